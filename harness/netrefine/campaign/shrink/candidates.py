"""Plays candidates for a smaller counterexample, and keeps the best that fails as the first did."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from netrefine.campaign.probes import trial
from netrefine.campaign.results import Reproduction
from netrefine.campaign.session import Counterexample, played
from netrefine.core.errors import SetupError
from netrefine.core.faults import Stalled
from netrefine.play.coverage import Coverage
from netrefine.play.rig import Rig
from netrefine.script.steps import Script, Step, playable
from netrefine.spec.fixed_size import message_size
from netrefine.spec.protocol import Protocol

Item = TypeVar("Item")

ATTEMPTS = 10
REPRODUCTION_S = 2.5
# A candidate must fail this often. One failure could be luck, and shrinking would then drift
# towards scripts that almost never fail.
FAILURES_NEEDED = 3
# It may pass about as often meanwhile as the original would, but no more often than this.
MAX_PASSES = 16
SAMPLE_PLAYS = 6
# When a play takes longer than this, a fault that has always recurred is trusted sooner.
SLOW_PLAY_S = 0.2
SLOW_SAMPLE_PLAYS = 2
# A candidate that is harder than this to judge is not wanted.
CANDIDATE_CHECK_S = 1.5
# Candidates for a stall wait this share of the reply timeout. The last one is then confirmed.
QUICK_TIMEOUT_SHARE = 0.05

Keep = Callable[[Counterexample], None]


class OutOfTime(Exception):
    pass


def reproduce(rig: Rig, example: Counterexample) -> Reproduction:
    deadline = time.monotonic() + REPRODUCTION_S
    failures = attempts = 0
    while attempts < ATTEMPTS and time.monotonic() < deadline:
        attempts += 1
        failures += _fails_alike(rig, example, example.protocol, example.script) is not None
    return Reproduction(failures, attempts)


def _fails_alike(
    rig: Rig,
    example: Counterexample,
    protocol: Protocol[Any, Any],
    script: Script,
    hasty: bool = False,
) -> Counterexample | None:
    rig = replace(rig, protocol=protocol, confirms_stalls=False, check_s=CANDIDATE_CHECK_S)
    try:
        if hasty:  # Probes would draw wrong conclusions from so short a timeout.
            rig = replace(rig, reply_timeout_s=rig.reply_timeout_s * QUICK_TIMEOUT_SHARE)
            found = played(rig, script, Coverage()).counterexample()
        else:
            found = trial(rig, script).counterexample()
    except SetupError:  # Such as a size that the server refuses. The evidence in hand stands.
        return None
    if not found or hasty and rig.habits.may_excuse(found.fault.circumstances):
        return None
    return found if found.fault.__class__ is example.fault.__class__ else None


class Candidates:
    def __init__(self, rig: Rig, example: Counterexample, deadline: float, keep: Keep) -> None:
        self.best = example
        self._rig = rig
        self.deadline = deadline
        self._keep = keep
        self.passes_allowed = 0
        self._slow = False
        self.rejected: set[tuple[int | None, Script]] = set()

    def passes_to_expect(self) -> int:
        plays: list[Counterexample | None] = []
        while len(plays) < (SLOW_SAMPLE_PLAYS if self._slow and all(plays) else SAMPLE_PLAYS):
            plays.append(self.play(self.best.protocol, self.best.script))
        passes = plays.count(None)
        return min(MAX_PASSES, math.ceil(2 * FAILURES_NEEDED * passes / (len(plays) - passes + 1)))

    def adopts(self, steps: Sequence[Step], protocol: Protocol[Any, Any] | None = None) -> bool:
        """Plays a candidate, and makes it the best if it fails as the original did."""
        protocol, script = protocol or self.best.protocol, playable(steps)
        key = (message_size(protocol), script)
        if key == (message_size(self.best.protocol), self.best.script):
            return True
        if not script or key in self.rejected:
            return False
        if not (found := self.recurring_failure(protocol, script, self.passes_allowed)):
            self.rejected.add(key)
            return False
        self.adopt(found)
        return True

    def adopt(self, found: Counterexample) -> None:
        self.best = found
        self._keep(found)

    def recurring_failure(
        self, protocol: Protocol[Any, Any], script: Script, passes_allowed: int
    ) -> Counterexample | None:
        plays: list[Counterexample | None] = []
        while (passes := plays.count(None)) <= passes_allowed:
            trusted = plays and self._slow and not passes_allowed
            if trusted or len(plays) - passes == FAILURES_NEEDED:
                return plays[-1]
            plays.append(self.play(protocol, script))
        return None

    def fails_once(self, script: Script) -> bool:
        """A quick look, with as many tries as a race needs to show once."""
        tries = 1 + math.ceil(self.passes_allowed / FAILURES_NEEDED)
        return any(self.play(self.best.protocol, script) for _ in range(tries))

    def play(self, protocol: Protocol[Any, Any], script: Script) -> Counterexample | None:
        if (started := time.monotonic()) > self.deadline:
            raise OutOfTime
        hasty = isinstance(self.best.fault, Stalled)
        found = _fails_alike(self._rig, self.best, protocol, script, hasty)
        self._slow = time.monotonic() - started > SLOW_PLAY_S
        return found


def delete_runs(
    items: Sequence[Item], adopts: Callable[[Sequence[Item]], bool], shortest_run: int = 1
) -> Sequence[Item]:
    """Delta debugging: tries to delete ever shorter runs of items, the last ones first."""
    run = max(1, len(items) // 2)
    while run >= max(1, shortest_run):
        for end in range(len(items), 0, -run):
            rest = [*items[: max(0, end - run)], *items[end:]]
            if adopts(rest):
                items = rest
        run //= 2
    return items
