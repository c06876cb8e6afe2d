"""A server that the tester starts, and may kill and start again."""

import os
import re
import shlex
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from netrefine.core.errors import SetupError
from netrefine.core.faults import Crashed
from netrefine.core.quoting import printable
from netrefine.script.steps import Connect
from netrefine.servers.dialing import Endpoint, descriptors_for_a_crowd
from netrefine.servers.placeholders import Placeholders
from netrefine.servers.ports import LOOPBACKS, has_listener
from netrefine.servers.process import Process
from netrefine.servers.scheduling import sharing_our_processor
from netrefine.servers.server import Server
from netrefine.servers.targets import Command, Target

NO_PORT_TIMEOUT_S = 2.0
FINISH_TRACE_S = 10.0
MAX_TRACE_BYTES = 256 << 20

_NEEDS_SHELL = re.compile(r"[|&;<>()$`*?~\n]|\A\s*(\w+=|exec\s)")


class Started(Server):
    process: Process

    def __init__(self, command: Command, size: int | None, stack: ExitStack) -> None:
        super().__init__(command)
        self._command = command
        self._values = Placeholders(size, stack)
        self._running = stack.enter_context(ExitStack())
        self._trace_overflowed = False
        self._is_restarted = False
        self.start()

    def start(self) -> None:
        # On a new port, since the old one's connections may be waiting out their TIME_WAIT.
        self._values.renew_port()
        self._endpoints.clear()
        self._line = self._values.command(self._command.text)
        try:
            self.process = Process(_arguments(self._line), self._bound_trace)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise SetupError(f"cannot run the server: {cause}\n{self._quote_command()}") from error
        self._running.callback(self.process.stop)

    def kill(self) -> None:
        self.check_alive()
        self.process.kill()
        self._running.close()
        self._is_restarted = True

    @contextmanager
    def held_back(self) -> Iterator[None]:
        with sharing_our_processor(self.process.thread_ids):
            yield

    def check_alive(self, wait_s: float = 0.0) -> None:
        if ending := self.process.ending(wait_s):
            if self.process.succeeded() and has_listener(self._values.port):
                raise self._went_to_background()
            raise Crashed(f"the server {ending}", output=self.output())

    def finished_trace(self) -> bytes | None:
        if self._values.trace is None or self._is_restarted:
            return None
        self.process.ask_to_end(FINISH_TRACE_S)
        self._bound_trace()
        if self._trace_overflowed:
            raise self.error(f"wrote more than {MAX_TRACE_BYTES >> 20} MiB to {{trace}}")
        try:
            return self._values.trace.read_bytes()
        except OSError as error:
            raise self.error("wrote nothing to {trace}") from error

    def error(self, complaint: str) -> SetupError:
        lines = [f"the server {complaint}", self._quote_command(), self.output()]
        if not self._values.has_port:
            lines.append("the command has no {port}, which tells the server where to listen")
        return SetupError("\n".join(filter(None, lines)))

    def _dial_first(self, step: Connect) -> socket.socket:
        started, port = time.monotonic(), self._values.port
        timeout_s = self._command.start_timeout_s if self._values.has_port else NO_PORT_TIMEOUT_S
        endpoints = [Endpoint(family, (host, port), "localhost") for family, host in LOOPBACKS]
        while not (ending := self.process.ending()):
            with suppress(OSError):
                return self._dial_any(endpoints, step)
            waited_s = time.monotonic() - started
            if waited_s > timeout_s:
                raise self._did_not_start(f"did not listen on port {port} within {waited_s:.0f} s")
            time.sleep(waited_s / 16)
        if self.process.succeeded() and (self.process.has_descendants() or has_listener(port)):
            raise self._went_to_background()
        raise self._did_not_start(f"{ending} before it listened")

    def _did_not_start(self, complaint: str) -> Exception:
        if self._is_restarted:
            return Crashed(f"after the restart the server {complaint}", output=self.output())
        return self.error(complaint)

    def _bound_trace(self) -> None:
        with suppress(OSError):
            if (trace := self._values.trace) and trace.stat().st_size > MAX_TRACE_BYTES:
                self._trace_overflowed = True
                os.truncate(trace, 0)

    def _went_to_background(self) -> SetupError:
        return self.error(
            "went to the background, and must stay in the foreground: "
            "drop the &, -d or --daemonize, or start it yourself and use --connect"
        )

    def _quote_command(self) -> str:
        return f"command: {printable(self._line)}"


@contextmanager
def serving(target: Target, size: int | None) -> Iterator[Server]:
    with descriptors_for_a_crowd(), ExitStack() as stack:
        yield Started(target, size, stack) if isinstance(target, Command) else Server(target)


def _arguments(line: str) -> list[str]:
    """Like make, this avoids the shell where it can: a shell would hide the signal of a crash."""
    words = shlex.split(line)
    if not words:
        raise ValueError("the command is empty")
    return ["/bin/sh", "-c", line] if _NEEDS_SHELL.search(line) else words
