"""Runs the C++ search on a Python specification. model/bridge/bridge.hpp gives their language."""

import json
import mmap
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from netrefine.check.bridge import open_bridge
from netrefine.check.declarations import ANYTHING, ONLY_READS, Declarations
from netrefine.check.encoding import Encoding
from netrefine.check.steps import NO_REPLY, KeyHistory, Steps
from netrefine.core.counting import counted
from netrefine.core.verdict import Verdict
from netrefine.spec.blame import blame, misbehaved

# The search bounds its own memory; this bounds the states that are kept here on its behalf.
MAX_GROWTH_BYTES = 1 << 30
STEPS_BETWEEN_LOOKS_AT_MEMORY = 256
# Before a violation is believed, so many operations near it are tried in so many states.
MAX_SUSPECTS = 24
MAX_RECENT_STATES = 4

Order = list[tuple[int, int]]
"""Operations as they took effect, each with the id of the state that it left."""


@dataclass(frozen=True)
class Decision:
    orders: list[Order]
    """For each key, the order that explains the most."""
    violation: tuple[int, int] | None
    """The key, and its sighting that ends a prefix with no explanation."""
    undecided: Verdict | None
    """If the budget ran out."""

    def conclude(self, violation: Verdict | None, request_count: int) -> Verdict:
        if violation is not None and self.undecided is not None:
            cleared = self.undecided.explained_through_line or 0
            if cleared + 1 < (violation.line or 0):
                return replace(violation, shortest=False, explained_through_line=cleared)
        if violation is not None:
            return replace(violation, shortest=True)
        if self.undecided is not None:
            return self.undecided
        requests = counted(request_count, "request")
        return Verdict("explained", f"the linear specification explains the replies to {requests}")


def decide(steps: Steps, keys: Sequence[KeyHistory], seconds: float) -> Decision:
    return _Search(steps, keys).decide(seconds)


class _Search:
    def __init__(self, steps: Steps, keys: Sequence[KeyHistory]) -> None:
        self._steps, self._keys = steps, keys
        self._blamed = blame(steps.model)
        with self._blamed:
            self._declarations = [Declarations(steps, key) for key in keys]
            try:
                self._encodings = [Encoding(each, steps.initial) for each in self._declarations]
            except TypeError as error:
                if "unhashable" not in str(error):
                    raise
                complaint = f"needs values that can be hashed: {error}"
                raise misbehaved(steps.model, "effects_of", complaint) from None
        self._asked = 0
        self._has_outgrown_memory = False
        self._max_resident_bytes: int | None = None

    def decide(self, seconds: float) -> Decision:
        started = time.monotonic()
        found = self._run(seconds)
        with self._blamed:
            orders = [self._order(*each) for each in enumerate(found["keys"])]
        if self._has_outgrown_memory and None in orders:
            message = f"the model's states outgrew {MAX_GROWTH_BYTES >> 20:,} MiB"
            return Decision(
                [[] for _ in orders], None, Verdict("undecided", message, reason="memory")
            )
        whole = [order for order in orders if order is not None]
        if len(whole) < len(orders):  # A reply is wrong in a way that the effects do not cover.
            for encoding in self._encodings:
                encoding.is_complete = False
            return self.decide(max(0, seconds - (time.monotonic() - started)))
        violation = None
        if found["verdict"] == "violation":
            violation = found["culprit"], found["keys"][found["culprit"]]["impossible"]
            with self._blamed:
                self._cross_examine(*violation, whole[found["culprit"]])
        undecided = Verdict.from_json(found["undecided"]) if "undecided" in found else None
        return Decision(whole, violation, undecided)

    def _run(self, seconds: float) -> Any:
        lines, asked = [], {}
        for key, declarations, encoding in zip(self._keys, self._declarations, self._encodings):
            lines += [encoding.text(), "\n".join(key.words).encode()]
            if not encoding.is_complete:
                asked.update(dict.fromkeys(key.requests, declarations))
        with open_bridge() as bridge:
            answer = bridge.say(b"\n".join([*lines, b"decide %f\n" % seconds]))
            while answer.startswith(b"step"):
                state, *run = map(int, answer.split()[1:])
                with self._blamed:
                    numbers = self._answer(asked[run[0]], state, run)
                answer = bridge.say(f"{' '.join(map(str, numbers))}\n".encode())
        return json.loads(answer)

    def _answer(self, declarations: Declarations, state: int, run: list[int]) -> list[int]:
        numbers: list[int] = []
        for request, reply in zip(run[::2], run[1::2]):
            if self._is_out_of_memory():
                return [*numbers, NO_REPLY]
            states = declarations.next_states(state, request, reply)
            numbers += [len(states), *states]
            if not states:
                break
            state = states[0]
        return numbers

    def _is_out_of_memory(self) -> bool:
        self._asked += 1
        if self._asked % STEPS_BETWEEN_LOOKS_AT_MEMORY:
            return False
        resident_bytes = int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE
        self._max_resident_bytes = self._max_resident_bytes or resident_bytes + MAX_GROWTH_BYTES
        return resident_bytes > self._max_resident_bytes

    def _order(self, index: int, found: dict[str, Any]) -> Order | None:
        """An order that was found by the effects alone counts only if the steps allow it."""
        if not self._encodings[index].is_complete:
            return list(zip(found["operations"], found["states"]))
        key, next_states = self._keys[index], self._declarations[index].next_states
        replies = dict(key.sightings[: found["horizon"]])
        order, state = [], self._steps.initial
        for operation in found["operations"]:
            after = next_states(state, key.requests[operation], replies.get(operation, NO_REPLY))
            self._has_outgrown_memory |= self._is_out_of_memory()
            if not after or self._has_outgrown_memory:
                return None
            order.append((operation, state := after[0]))
        return order

    def _cross_examine(self, index: int, impossible: int, order: Order) -> None:
        """The search does not ask the steps that a wrong promise has ruled out."""
        key, declarations = self._keys[index], self._declarations[index]
        if all(each is ANYTHING or each is ONLY_READS for each in declarations.of.values()):
            return
        replies = dict(key.sightings[: impossible + 1])
        culprit, taken = key.sightings[impossible][0], dict(order)
        left = [each for each in range(max(replies) + 1) if each not in taken]
        suspects = [*left[-MAX_SUSPECTS:], *list(taken)[-MAX_RECENT_STATES:]]
        recent = [self._steps.initial, *list(taken.values())[-MAX_RECENT_STATES:]]

        def after(operation: int, states: list[int]) -> list[int]:
            pair = key.requests[operation], replies.get(operation, NO_REPLY)
            asked = (declarations.next_states(state, *pair) for state in dict.fromkeys(states))
            return [state for each in asked for state in each]

        after(culprit, [*recent, *(state for each in suspects for state in after(each, recent))])
