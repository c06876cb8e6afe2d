"""The server under test, as a user names it."""

import re
import shlex
import ssl
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from netrefine.core.errors import SetupError
from netrefine.core.programs import find_program
from netrefine.servers.placeholders import check_placeholders
from netrefine.spec.fixed_size import FixedSize
from netrefine.spec.protocol import Protocol

START_TIMEOUT_S = 30.0


@dataclass(frozen=True)
class Command:
    """Starts a fresh server, once its placeholders are filled in."""

    text: str
    start_timeout_s: float = START_TIMEOUT_S
    tls: ssl.SSLContext | None = None


class Address(NamedTuple):
    host: str
    port: int | None
    """None if `host` is the path of a Unix socket."""

    def __str__(self) -> str:
        if self.port is None:
            return f"unix:{self.host}"
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class Running:
    """One service that is already running, at all these addresses."""

    addresses: tuple[Address, ...]
    start_timeout_s: float = START_TIMEOUT_S
    tls: ssl.SSLContext | None = None


Target = Command | Running


def choose_target(
    protocol: Protocol[Any, Any],
    server: str | None,
    connect: Sequence[str],
    start_timeout_s: float = START_TIMEOUT_S,
    tls: ssl.SSLContext | None = None,
) -> Target:
    """With neither a command nor an address, our own server, recording its side too."""
    if connect:
        if server is not None:
            raise SetupError("give a server's command or its address, not both")
        return Running(tuple(map(_parse_address, connect)), start_timeout_s, tls)
    is_sized = isinstance(protocol, FixedSize)
    if server is None:
        if not is_sized:
            raise SetupError(
                f"protocol {protocol.name} needs a server: give its command or address"
            )
        server = f"{_own_server()} --port {{port}} --message-size {{size}} --trace {{trace}}"
    check_placeholders(server)
    if "{size}" in server and not is_sized:
        raise SetupError(
            f"protocol {protocol.name} has no message size to put in place of {{size}}"
        )
    return Command(server, start_timeout_s, tls)


def tls_context(authority_file: str | None, verify: bool) -> ssl.SSLContext:
    """Trusts the certificates in the file, or else those of the system."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        if not verify:
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        elif authority_file:
            context.load_verify_locations(authority_file)
        else:
            context.load_default_certs()
    except OSError as error:
        raise SetupError(
            f"cannot use {authority_file} as certificates: {error.strerror}"
        ) from error
    return context


def _parse_address(text: str) -> Address:
    match = re.fullmatch(r"\[?(.+?)\]?:([0-9]{1,5})", text)
    if text.startswith("unix:") and len(text) > len("unix:") and not (match and match[1] == "unix"):
        return Address(text.removeprefix("unix:"), None)
    if not match or not 0 < int(match[2]) < 65536:
        raise SetupError(f"{text!r} is not HOST:PORT with a port from 1 to 65535, nor unix:PATH")
    return Address(match[1], int(match[2]))


def _own_server() -> str:
    if found := find_program("swap_server"):
        return shlex.quote(found)
    raise SetupError("cannot find swap_server: run `make`, or give another server's command")
