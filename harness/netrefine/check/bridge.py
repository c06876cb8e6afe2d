"""The process that searches, which is kept between quick checks."""

import atexit
import os
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from netrefine.core.errors import CheckerError
from netrefine.core.programs import OVERRIDE_VARIABLE, failure, find_swap_model

# After a longer check, starting again costs little, and gives the memory back.
MAX_REUSED_AFTER_S = 0.5


class Bridge:
    def __init__(self) -> None:
        pipe = subprocess.PIPE
        try:
            self._process = subprocess.Popen(
                [find_swap_model(), "bridge"], stdin=pipe, stdout=pipe, stderr=pipe
            )
        except OSError as error:
            raise CheckerError(f"cannot run swap_model: {error.strerror}") from error
        assert self._process.stdin and self._process.stdout
        self._input, self._output = self._process.stdin, self._process.stdout
        self._origin = _origin()

    def say(self, lines: bytes) -> bytes:
        """Returns the line that comes back."""
        try:
            self._input.write(lines)
            self._input.flush()
        except BrokenPipeError:
            pass
        answer = self._output.readline()
        if not answer.endswith(b"\n"):
            assert self._process.stderr
            complaints = self._process.stderr.read()
            raise failure(self._process.wait(), complaints)
        return answer

    def is_usable(self) -> bool:
        return self._origin == _origin() and self._process.poll() is None

    def close(self) -> None:
        # Closing the pipe flushes it, which fails if the search has died with lines unread.
        with suppress(BrokenPipeError), self._process:
            if self._origin[0] == os.getpid():
                self._process.kill()


_idle: list[Bridge] = []


@contextmanager
def open_bridge() -> Iterator[Bridge]:
    bridge, started = _take_idle() or Bridge(), time.monotonic()
    try:
        yield bridge
    except BaseException:
        bridge.close()
        raise
    if _idle or time.monotonic() - started > MAX_REUSED_AFTER_S:
        bridge.close()
    else:
        _idle.append(bridge)


@atexit.register
def close_idle() -> None:
    while bridge := _take_idle():
        bridge.close()


def _take_idle() -> Bridge | None:
    with suppress(IndexError):  # Another thread may take the last one.
        while not (bridge := _idle.pop()).is_usable():
            bridge.close()
        return bridge
    return None


def _origin() -> tuple[int, str | None]:
    return os.getpid(), os.environ.get(OVERRIDE_VARIABLE)
