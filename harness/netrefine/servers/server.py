"""The server under test, as the runner sees it. This one is already running."""

import socket
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from netrefine.core.errors import SetupError
from netrefine.script.steps import Connect
from netrefine.servers.dialing import LOCAL_DIAL_S, Endpoint, dial
from netrefine.servers.process import Process
from netrefine.servers.targets import Address, Running, Target


class Unreachable(SetupError):
    """Nothing answers at the address of a server that should be running."""


class Server:
    def __init__(self, target: Target) -> None:
        self.process: Process | None = None
        self.dial_timeout_s = LOCAL_DIAL_S
        self.dialled_at = 0.0
        """When the latest connection was begun."""
        self.any_loopback = False
        """Whether lazy clients may come from other loopback addresses than the usual one."""
        self._target = target
        self._addresses = target.addresses if isinstance(target, Running) else ()
        self._endpoints: dict[int, Endpoint] = {}

    def dial(self, step: Connect) -> socket.socket:
        """A new connection, or TimeoutError or ConnectionError.

        The first one waits for the server to start. There is no probe before it, because to
        the server a probe is a client, and one that the trace would not show.
        """
        if endpoint := self._endpoints.get(self._place(step)):
            return self._dial_any([endpoint], step)
        return self._dial_first(step)

    def address_of(self, step: Connect) -> str | None:
        """Where the client connects, if there is a choice."""
        return str(self._addresses[self._place(step)]) if len(self._addresses) > 1 else None

    def check_alive(self, wait_s: float = 0.0) -> None:
        """Raises Crashed if its process is known to have ended."""

    def runnable_threads(self) -> dict[str, int]:
        return self.process.runnable_threads() if self.process else {}

    def output(self) -> str:
        return self.process.output() if self.process else ""

    def finished_trace(self) -> bytes | None:
        """If the server records its socket calls, ends it and returns that record."""
        return None

    def kill(self) -> None:
        raise SetupError("only a server that the tester starts can be restarted: give --server")

    def start(self) -> None:
        """Starts it again after `kill`."""

    @contextmanager
    def held_back(self) -> Iterator[None]:
        """In here it gets no processor while we have work, if that can be arranged."""
        yield

    def error(self, complaint: str) -> SetupError:
        """The error for a server that cannot be tested. The complaint follows its name."""
        return SetupError(f"the server {complaint}")

    def _place(self, step: Connect) -> int:
        return step.address % max(1, len(self._addresses))

    def _dial_first(self, step: Connect) -> socket.socket:
        """The first connection to an address, or SetupError."""
        address = self._addresses[self._place(step)]
        try:
            return self._dial_any(_resolve(address), step)
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            if isinstance(error, TimeoutError) and self.dial_timeout_s == LOCAL_DIAL_S:
                raise  # Something listens, and its backlog is full.
            raise Unreachable(f"cannot connect to {address}: {cause}") from error

    def _dial_any(self, endpoints: Sequence[Endpoint], step: Connect) -> socket.socket:
        for endpoint in endpoints[:-1]:
            with suppress(OSError):
                return self._dial_any([endpoint], step)
        self.dialled_at, self.dial_timeout_s = time.monotonic(), endpoints[-1].timeout_s
        client = dial(endpoints[-1], step, self._target.tls, self.any_loopback)
        self._endpoints[self._place(step)] = endpoints[-1]
        return client


def _resolve(address: Address) -> list[Endpoint]:
    if address.port is None:
        return [Endpoint(socket.AF_UNIX, address.host, "localhost")]
    found = socket.getaddrinfo(address.host, None, type=socket.SOCK_STREAM)
    return [Endpoint(entry[0], (str(entry[4][0]), address.port), address.host) for entry in found]
