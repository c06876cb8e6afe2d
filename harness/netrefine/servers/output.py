"""Reads all that a server prints, so that it never waits, and keeps only the end."""

import fcntl
import os
import select
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from netrefine.core.quoting import printable

LAST_WORDS_BYTES = 4096
LAST_WORDS_LINES = 40
PIPE_BYTES = 1 << 20
# Waking for each line of a log would take the processor from the clients.
GATHER_S = 0.002
PATROL_MS = 50


class Tail:
    """A pipe that remembers the last bytes that went through it."""

    def __init__(self) -> None:
        self.reader, self.writer = os.pipe()
        os.set_blocking(self.reader, False)
        if sys.platform == "linux":
            with suppress(OSError):  # A user's pipes have a quota.
                fcntl.fcntl(self.reader, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
        self._end = b""
        self._open = True
        self._lock = threading.Lock()

    def drain(self) -> None:
        with self._lock, suppress(BlockingIOError):
            if self._open:
                chunk = os.read(self.reader, PIPE_BYTES)
                self._end = (self._end + chunk[-LAST_WORDS_BYTES:])[-LAST_WORDS_BYTES:]

    def text(self) -> str:
        """The last lines, safe to print."""
        self.drain()
        lines = self._end.decode(errors="backslashreplace").expandtabs().strip().splitlines()
        return "\n".join(map(printable, lines[-LAST_WORDS_LINES:]))

    def close(self) -> None:
        self.drain()
        with self._lock:
            self._open = False
            os.close(self.reader)
            os.close(self.writer)


@contextmanager
def draining(tails: Sequence[Tail], patrol: Callable[[], None]) -> Iterator[None]:
    """Empties the pipes from a thread, which also calls `patrol` at least every PATROL_MS."""
    done = threading.Event()
    wake, waker = os.pipe()
    ready = select.poll()
    for descriptor in (wake, *(tail.reader for tail in tails)):
        ready.register(descriptor, select.POLLIN)

    def drain() -> None:
        while not done.wait(GATHER_S):
            ready.poll(PATROL_MS)
            for tail in tails:
                tail.drain()
            patrol()

    thread = threading.Thread(target=drain, name="netrefine-output", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        os.write(waker, b".")
        thread.join()
        os.close(wake)
        os.close(waker)
