"""Starts the server under test, or finds it running, and connects to it."""

import ipaddress
import os
import re
import shlex
import socket
import tempfile
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from netrefine.core.errors import SetupError
from netrefine.core.faults import Crashed
from netrefine.core.quoting import printable
from netrefine.script.steps import Connect
from netrefine.servers.ports import LOOPBACKS, has_listener, refuse_self_connection, reserved_port
from netrefine.servers.process import Process
from netrefine.servers.targets import Address, Command, Target

NO_PORT_TIMEOUT_S = 2.0
FINISH_TRACE_S = 10.0
MAX_TRACE_BYTES = 256 << 20
# A full backlog drops a connection attempt in silence. On loopback there is no other reason for
# one to take time, so it is better to try again than to wait a second for the kernel to do so.
LOCAL_DIAL_S = 0.005
REMOTE_DIAL_S = 3.0
# Linux sizes the server's send buffer by the segment size. With these its send blocks after some
# 50 KB, and with a small window alone only after megabytes.
LAZY_WINDOW_BYTES = 2048
# Odd, so that the kernel's buffers do not end where the server's do, and a send comes up short.
LAZY_SEGMENT_BYTES = 257
TIMESTAMP_OPTION_BYTES = 12

_NEEDS_SHELL = re.compile(r"[|&;<>()$`*?~\n]|\A\s*(\w+=|exec\s)")

Endpoint = tuple[socket.AddressFamily, str, int]


class Unreachable(SetupError):
    """Nothing answers at the address of a server that should be running."""


class Server(ABC):
    """One start of a server, or one visit to a running one."""

    def __init__(self) -> None:
        self.process: Process | None = None
        self.dial_timeout_s = LOCAL_DIAL_S
        self.dialled_at = 0.0
        """When the latest connection was begun."""
        self._endpoint: Endpoint | None = None

    def dial(self, step: Connect) -> socket.socket:
        """A new connection, or TimeoutError or ConnectionError.

        The first one waits for the server to start. There is no probe before it, because to
        the server a probe is a client, and one that the trace would not show.
        """
        if self._endpoint is None:
            return self._dial_first(step)
        return self._dial_at(self._endpoint, step)

    def check_alive(self, wait_s: float = 0.0) -> None:
        if self.process and (ending := self.process.ending(wait_s)):
            raise Crashed(f"the server {ending}", output=self.process.output())

    def runnable_threads(self) -> dict[str, int]:
        return self.process.runnable_threads() if self.process else {}

    def finished_trace(self) -> bytes | None:
        """If the server records its socket calls, ends it and returns that record."""
        return None

    def output(self) -> str:
        return self.process.output() if self.process else ""

    def error(self, complaint: str) -> SetupError:
        """The error for a server that cannot be tested. The complaint follows its name."""
        return SetupError(f"the server {complaint}")

    @abstractmethod
    def _dial_first(self, step: Connect) -> socket.socket:
        """The first connection, or SetupError."""

    def _dial_any(self, endpoints: list[Endpoint], step: Connect) -> socket.socket:
        for endpoint in endpoints[:-1]:
            with suppress(OSError):
                return self._dial_at(endpoint, step)
        return self._dial_at(endpoints[-1], step)

    def _dial_at(self, endpoint: Endpoint, step: Connect) -> socket.socket:
        with ExitStack() as stack:
            client = stack.enter_context(socket.socket(endpoint[0]))
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if step.lazy:
                _narrow(client, step.segment_bytes or LAZY_SEGMENT_BYTES)
            client.settimeout(self.dial_timeout_s)
            self.dialled_at = time.monotonic()
            try:
                client.connect(endpoint[1:])
            except ConnectionResetError:
                pass  # It was accepted first, and the first read will find it ended.
            refuse_self_connection(client)
            client.setblocking(False)
            stack.pop_all()
        self._endpoint = endpoint
        return client


class _Running(Server):
    def __init__(self, address: Address) -> None:
        super().__init__()
        self._address = address

    def _dial_first(self, step: Connect) -> socket.socket:
        self.dial_timeout_s = REMOTE_DIAL_S
        try:
            found = socket.getaddrinfo(self._address.host, None, type=socket.SOCK_STREAM)
            endpoints = [(entry[0], str(entry[4][0]), self._address.port) for entry in found]
            client = self._dial_any(endpoints, step)
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise Unreachable(f"cannot connect to {self._address}: {cause}") from error
        if self._endpoint and ipaddress.ip_address(self._endpoint[1]).is_loopback:
            self.dial_timeout_s = LOCAL_DIAL_S
        return client


class _Started(Server):
    process: Process

    def __init__(self, command: Command, size: int | None, stack: ExitStack) -> None:
        super().__init__()
        self._has_port = "{port}" in command.text
        self._start_timeout_s = command.start_timeout_s if self._has_port else NO_PORT_TIMEOUT_S
        self._port = stack.enter_context(reserved_port())
        self._line = command.text.replace("{port}", str(self._port))
        if size is not None:
            self._line = self._line.replace("{size}", str(size))
        self._trace: Path | None = None
        self._trace_overflowed = False
        if "{trace}" in self._line:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="netrefine-"))
            self._trace = Path(folder, "server.jsonl")
            self._line = self._line.replace("{trace}", shlex.quote(str(self._trace)))
        try:
            self.process = Process(_arguments(self._line), self._bound_trace)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise SetupError(f"cannot run the server: {cause}\n{self._quote_command()}") from error
        stack.callback(self.process.stop)

    def check_alive(self, wait_s: float = 0.0) -> None:
        try:
            super().check_alive(wait_s)
        except Crashed:
            if self.process.succeeded() and has_listener(self._port):
                raise self._went_to_background() from None
            raise

    def finished_trace(self) -> bytes | None:
        if self._trace is None:
            return None
        self.process.ask_to_end(FINISH_TRACE_S)
        self._bound_trace()
        if self._trace_overflowed:
            raise self.error(f"wrote more than {MAX_TRACE_BYTES >> 20} MiB to {{trace}}")
        try:
            return self._trace.read_bytes()
        except OSError as error:
            raise self.error("wrote nothing to {trace}") from error

    def _dial_first(self, step: Connect) -> socket.socket:
        started = time.monotonic()
        while not (ending := self.process.ending()):
            with suppress(OSError):
                return self._dial_any([(*loopback, self._port) for loopback in LOOPBACKS], step)
            waited_s = time.monotonic() - started
            if waited_s > self._start_timeout_s:
                raise self.error(f"did not listen on port {self._port} within {waited_s:.0f} s")
            time.sleep(waited_s / 16)
        if self.process.succeeded():
            if self.process.has_descendants() or has_listener(self._port):
                raise self._went_to_background()
        raise self.error(f"{ending} before it listened")

    def _bound_trace(self) -> None:
        with suppress(OSError):
            if self._trace and self._trace.stat().st_size > MAX_TRACE_BYTES:
                self._trace_overflowed = True
                os.truncate(self._trace, 0)

    def _went_to_background(self) -> SetupError:
        return self.error(
            "went to the background, and must stay in the foreground: "
            "drop the &, -d or --daemonize, or start it yourself and use --connect"
        )

    def error(self, complaint: str) -> SetupError:
        lines = [f"the server {complaint}", self._quote_command(), self.process.output()]
        if not self._has_port:
            lines.append("the command has no {port}, which tells the server where to listen")
        return SetupError("\n".join(filter(None, lines)))

    def _quote_command(self) -> str:
        return f"command: {printable(self._line)}"


@contextmanager
def serving(target: Target, size: int | None) -> Iterator[Server]:
    with ExitStack() as stack:
        yield _Running(target) if isinstance(target, Address) else _Started(target, size, stack)


def _narrow(client: socket.socket, segment_bytes: int) -> None:
    segment_bytes = min(segment_bytes, LAZY_WINDOW_BYTES) + TIMESTAMP_OPTION_BYTES
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, LAZY_WINDOW_BYTES)
    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, segment_bytes)


def _arguments(line: str) -> list[str]:
    """Like make, this avoids the shell where it can: a shell would hide the signal of a crash."""
    words = shlex.split(line)
    if not words:
        raise ValueError("the command is empty")
    return ["/bin/sh", "-c", line] if _NEEDS_SHELL.search(line) else words
