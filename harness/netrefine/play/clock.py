"""Measures how long the server has kept us waiting, on a machine that may be busy."""

import time

from netrefine.servers.server import Server

TICK_S = 0.01
# However much the server is excused, some of the time counts, so that every wait ends.
MIN_SHARE = 0.1


class Silence:
    """Counts only time that the server could have used and in which we were listening."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self._used_ns: dict[str, int] = {}
        self.restart()

    def restart(self) -> None:
        self.seconds = 0.0
        self._ticked = time.monotonic()

    def is_due(self) -> bool:
        return time.monotonic() - self._ticked >= TICK_S

    def tick(self, listened_s: float = TICK_S, excused: bool = False) -> None:
        """Adds the time since the last tick, which the caller meant to be about `listened_s`."""
        now = time.monotonic()
        elapsed_s, self._ticked = now - self._ticked, now
        share = 0.0 if excused else self._processor_share(elapsed_s)
        self.seconds += min(elapsed_s, listened_s + 2 * TICK_S) * max(MIN_SHARE, share)

    def _processor_share(self, elapsed_s: float) -> float:
        """1 for a server that sleeps or spins; less for one that is waiting for a processor."""
        before, self._used_ns = self._used_ns, self._server.runnable_threads()
        if not self._used_ns:
            return 1.0
        used_ns = sum(now - before.get(thread, now) for thread, now in self._used_ns.items())
        return min(1.0, used_ns / 1e9 / elapsed_s)
