"""The server under test, as a user names it."""

import re
import shlex
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from netrefine.core.errors import SetupError
from netrefine.core.programs import find_program
from netrefine.spec.fixed_size import FixedSize
from netrefine.spec.protocol import Protocol

START_TIMEOUT_S = 30.0
PLACEHOLDERS = ("port", "size", "trace")

# Not ${VAR}, curl's %{name}, git's @{name}, a template's {{name}} or bash's {fd}>file.
_BRACED_WORD = re.compile(r"(?<![$%@^{\\])\{([A-Za-z_][\w-]*)\}(?![<>])")
_QUOTED = re.compile(r"""\\.|'[^']*'|"(?:\\.|[^"\\])*\"""", re.DOTALL)
_LONG_OPTION = re.compile(r"""--[\w-]+[ =]['"]?\Z""")
_AWK_STATEMENTS = ("print", "next", "exit", "getline")


@dataclass(frozen=True)
class Command:
    """Starts a fresh server, once {port}, {size} and {trace} are filled in."""

    text: str
    start_timeout_s: float = START_TIMEOUT_S


@dataclass(frozen=True)
class Address:
    """Where a server is already running."""

    host: str
    port: int
    start_timeout_s: float = START_TIMEOUT_S

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


Target = Command | Address


def choose_target(
    protocol: Protocol[Any, Any],
    server: str | None,
    connect: str | None,
    start_timeout_s: float = START_TIMEOUT_S,
) -> Target:
    """With neither a command nor an address, our own server, recording its side too."""
    if connect is not None:
        if server is not None:
            raise SetupError("give a server's command or its address, not both")
        return Address(*_parse_address(connect), start_timeout_s)
    is_sized = isinstance(protocol, FixedSize)
    if server is None:
        if not is_sized:
            raise SetupError(
                f"protocol {protocol.name} needs a server: give its command or address"
            )
        server = f"{_own_server()} --port {{port}} --message-size {{size}} --trace {{trace}}"
    _check_placeholders(server)
    if "{size}" in server and not is_sized:
        raise SetupError(
            f"protocol {protocol.name} has no message size to put in place of {{size}}"
        )
    return Command(server, start_timeout_s)


def _check_placeholders(command: str) -> None:
    quoted = [range(*match.span()) for match in _QUOTED.finditer(command)]
    for match in _BRACED_WORD.finditer(command):
        if match[1] in PLACEHOLDERS + _AWK_STATEMENTS:
            continue
        meant = get_close_matches(match[1].lower(), PLACEHOLDERS, n=1, cutoff=0.75)
        # Quotes may hold a program in any language, so there a word must look like one of ours.
        in_quotes = any(match.start() in span for span in quoted)
        if meant or not in_quotes or _LONG_OPTION.search(command, 0, match.start()):
            known = ", ".join(f"{{{name}}}" for name in PLACEHOLDERS)
            guess = f"; did you mean {{{meant[0]}}}?" if meant else ""
            raise SetupError(
                f"the server's command has {match[0]}, but the placeholders are {known}{guess}"
            )


def _parse_address(text: str) -> tuple[str, int]:
    match = re.fullmatch(r"\[?(.+?)\]?:([0-9]{1,5})", text)
    if not match or not 0 < int(match[2]) < 65536:
        raise SetupError(f"{text!r} is not HOST:PORT with a port from 1 to 65535")
    return match[1], int(match[2])


def _own_server() -> str:
    if found := find_program("swap_server"):
        return shlex.quote(found)
    raise SetupError("cannot find swap_server: run `make`, or give another server's command")
