"""Shrinks a violation in a conversation by whole turns, which keep their meaning when others go."""

import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from netrefine.campaign.shrink.candidates import MAX_PASSES, Candidates, delete_runs
from netrefine.core.faults import Violation
from netrefine.script import turns
from netrefine.spec.protocol import has_conversations

Item = TypeVar("Item")

# The last so many turns of a conversation are tried alone, and then all of them.
TAIL_TURNS = (8, 12, 20, 32, 64, 128)
# A candidate for a race is repeated within its play, until that has about so many turns.
RACE_TURNS = 200
RACE_ROUNDS = 2
RACE_TIME_SHARE = 0.6


class Turns:
    def __init__(self, candidates: Candidates) -> None:
        self._candidates = candidates

    def shrink(self, shorten_pipelines: Callable[[], None]) -> bool:
        """Retells a violation in a conversation, and deletes turns. True if that shrank it."""
        example = self._candidates.best
        if not isinstance(example.fault, Violation) or not has_conversations(example.protocol):
            return False
        if not self._shrink_in_turn():
            if tail := _shortest_tail(turns.as_they_overlapped(self._acts()), self._races):
                self._shrink_race(tail)
                if self._candidates.best is not example:
                    shorten_pipelines()
                    self._shrink_in_turn()  # What is left may turn out to need no race.
        return self._candidates.best is not example

    def _acts(self) -> list[turns.Act]:
        example = self._candidates.best
        assert isinstance(example.fault, Violation)
        scripted = [visit.scripted for visit in example.visits]
        line = example.fault.verdict.line or 0
        return turns.acts_of(example.protocol, example.trace, scripted, line)

    def _shrink_in_turn(self) -> bool:
        tail = _shortest_tail(turns.one_by_one(self._acts()), self._adopts_in_turn)
        while tail and (shorter := delete_runs(tail, self._adopts_in_turn)) != tail:
            tail = shorter
        return bool(tail)

    def _adopts_in_turn(self, kept: Sequence[turns.Turn]) -> bool:
        """Where no requests overlap, one failure is no luck."""
        protocol, script = self._candidates.best.protocol, turns.script_of_turns(kept)
        if not script or not (found := self._candidates.play(protocol, script)):
            return False
        self._candidates.adopt(found)
        return True

    def _races(self, kept: Sequence[turns.Turn]) -> bool:
        script = turns.script_of_turns(kept, max(1, RACE_TURNS // max(1, len(kept))))
        return bool(script and self._candidates.play(self._candidates.best.protocol, script))

    def _shrink_race(self, tail: Sequence[turns.Turn]) -> None:
        end = time.monotonic() + RACE_TIME_SHARE * (self._candidates.deadline - time.monotonic())
        for _ in range(RACE_ROUNDS):
            tail = delete_runs(tail, lambda kept: time.monotonic() < end and self._races(kept))
        for times in (1, 4, 16):
            script = turns.script_of_turns(tail, times)
            if found := self._candidates.recurring_failure(
                self._candidates.best.protocol, script, MAX_PASSES
            ):
                return self._candidates.adopt(found)


def _shortest_tail(
    items: Sequence[Item], fails: Callable[[Sequence[Item]], bool]
) -> Sequence[Item] | None:
    tails = (items[-length:] for length in (*TAIL_TURNS, len(items)) if length <= len(items))
    return next((tail for tail in tails if fails(tail)), None)
