"""The netrefine command. Only this package prints."""

import gc
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import FrameType

from netrefine.cli.arguments import parse
from netrefine.core.errors import CheckerError, ProtocolError, SetupError
from netrefine.core.quoting import printable

BAD_INPUT = 2
KILLED_BY_SIGNAL = 128
# A trace is a great many objects with no cycles. At Python's default of 700, looking for cycles
# among them takes a fifth of a check's time, and makes the pauses of slow clients run over.
OBJECTS_BETWEEN_COLLECTIONS = 100_000


class _Interrupted(Exception):
    def __init__(self, number: int) -> None:
        self.number = number


def main(arguments: Sequence[str] | None = None) -> int:
    options = parse(arguments)
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    try:
        with _unwinding_on_signals():
            code: int = options.command(options)
            sys.stdout.flush()
        return code
    except (SetupError, ProtocolError, CheckerError) as error:
        return _complain(str(error), BAD_INPUT)
    except _Interrupted as interruption:
        return _complain("interrupted", KILLED_BY_SIGNAL + interruption.number)
    except MemoryError:
        return _complain("ran out of memory", BAD_INPUT)
    except BrokenPipeError:
        # Or Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return KILLED_BY_SIGNAL + signal.SIGPIPE
    except OSError as error:  # Such as a full disk. Exit code 1 would blame the server.
        return _complain(str(error), BAD_INPUT)


@contextmanager
def _unwinding_on_signals() -> Iterator[None]:
    """Ends in _Interrupted after a signal, whatever the code that it landed in made of it."""
    received: list[int] = []

    def unwind(number: int, frame: FrameType | None) -> None:
        received.append(number)
        raise KeyboardInterrupt  # Hypothesis takes any other exception for a failing example.

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, unwind)
    try:
        yield
    finally:
        if received:
            raise _Interrupted(received[0])


def _complain(message: str, code: int) -> int:
    print("netrefine: " + "\n  ".join(map(printable, message.splitlines())), file=sys.stderr)
    return code
