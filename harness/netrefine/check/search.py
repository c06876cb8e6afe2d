"""Runs the C++ search on a Python specification. model/bridge/bridge.hpp gives their language."""

import mmap
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from netrefine.check.transitions import NO_REPLY, Transitions
from netrefine.core.errors import CheckerError
from netrefine.core.programs import failure, find_swap_model
from netrefine.traces.operations import Operation, Sighting

# The search bounds its own memory; this bounds the states that are kept here on its behalf.
MAX_GROWTH_BYTES = 1 << 30
STEPS_BETWEEN_LOOKS_AT_MEMORY = 256


class OutOfMemory(Exception):
    """The specification's states have outgrown MAX_GROWTH_BYTES."""


@dataclass(frozen=True)
class Decision:
    spent: str | None
    """The budget that ran out, if one did: "time" or "memory"."""
    impossible: Sighting | None
    order: list[tuple[Operation, int]]
    """Operations as they took effect, each with the id of the state that it left."""


class Search:
    def __init__(self, process: "subprocess.Popen[bytes]", steps: Transitions) -> None:
        assert process.stdin and process.stdout and process.stderr
        self._process = process
        self._input, self._output, self._errors = process.stdin, process.stdout, process.stderr
        self._steps = steps
        self._asked = 0
        self._max_resident_bytes = _resident_bytes() + MAX_GROWTH_BYTES

    def decide(self, events: Sequence[Operation | Sighting]) -> Decision:
        words = self._say("\n".join(self._describe(events)))
        while words[0] == "step":
            words = self._say(self._answer(*map(int, words[1:])))
        _, spent, _, impossible, *order = words
        operations = [event for event in events if isinstance(event, Operation)]
        sightings = dict(enumerate(event for event in events if isinstance(event, Sighting)))
        return Decision(
            spent=None if spent == "-" else spent,
            impossible=sightings.get(int(impossible)),
            order=[(operations[int(at)], int(state)) for at, state in zip(order[::2], order[1::2])],
        )

    def _describe(self, events: Sequence[Operation | Sighting]) -> Iterator[str]:
        conns: dict[int, int] = {}
        numbers: dict[Operation, int] = {}
        for event in events:
            if isinstance(event, Operation):
                numbers[event] = len(numbers)
                request, reply = self._steps.request_id(event), NO_REPLY
                yield f"send {conns.setdefault(event.conn, len(conns))} {request}"
            else:
                request = self._steps.request_id(event.operation)
                reply = self._steps.reply_id(event)
                yield f"receive {numbers[event.operation]} {reply}"
            if self._steps.only_reads(request, reply):
                yield f"reads {request} {reply}"
        yield f"decide {self._steps.initial}"

    def _answer(self, state: int, request: int, reply: int) -> str:
        self._asked += 1
        if self._asked % STEPS_BETWEEN_LOOKS_AT_MEMORY == 0:
            if _resident_bytes() > self._max_resident_bytes:
                raise OutOfMemory
        states = self._steps.next_states(state, request, reply)
        return " ".join(map(str, [len(states), *states]))

    def _say(self, lines: str) -> list[str]:
        """Sends lines, and returns the words of the line that comes back."""
        with suppress(BrokenPipeError):
            self._input.write(f"{lines}\n".encode())
            self._input.flush()
        answer = self._output.readline()
        if not answer.endswith(b"\n"):
            complaints = self._errors.read()
            raise failure(self._process.wait(), complaints)
        return answer.decode().split()


@contextmanager
def open_search(steps: Transitions, seconds: float) -> Iterator[Search]:
    command = [find_swap_model(), "bridge", f"--seconds={seconds:f}"]
    pipe = subprocess.PIPE
    try:
        process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe)
    except OSError as error:
        raise CheckerError(f"cannot run swap_model: {error.strerror}") from error
    # Closing the pipe flushes it, which fails if the search has died with lines unread.
    with suppress(BrokenPipeError), process:
        try:
            yield Search(process, steps)
        finally:
            process.kill()


def _resident_bytes() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE
