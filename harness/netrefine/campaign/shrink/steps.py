"""Drops connections, steps and requests from a script, and simplifies those that are left."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

from netrefine.campaign.session import Counterexample
from netrefine.campaign.shrink.candidates import (
    FAILURES_NEEDED,
    MAX_PASSES,
    Candidates,
    delete_runs,
)
from netrefine.campaign.shrink.miniatures import try_miniatures
from netrefine.campaign.shrink.turns import Turns
from netrefine.core.faults import Violation
from netrefine.script.excerpts import excerpts
from netrefine.script.pace import Load
from netrefine.script.requests import simplified
from netrefine.script.steps import Close, Connect, Pause, Script, Send, Step
from netrefine.spec.fixed_size import DEFAULT_MESSAGE_SIZE, FixedSize
from netrefine.spec.protocol import Protocol
from netrefine.traces.trace import NOBODY

# Halving a long pipeline more often than this gains little, and each try is slow.
MAX_PIPELINE_PARTS = 16
LONG_SCRIPT_REQUESTS = 16
FEW_REQUESTS = 6
FEW_CLIENTS = 8
STEP_OPTIONS = (
    *("lazy", "segment_bytes", "rush", "reset", "hold_bytes"),
    *("size_bytes", "in_turn", "address", "keys"),
)
MIN_PAUSE_MS = 10
# A pause is shrunk to within this factor of the shortest that fails.
PAUSE_PRECISION = 1.2
# Excerpts are tried in rounds, since one that holds the race may well pass at first.
EXCERPT_ROUNDS = 4
EXCERPT_TIME_SHARE = 0.5
# Miniatures are tried with plain requests and as they were; for a race, again and again.
# These are the rounds and the share of the time.
BRIEFLY, AT_LENGTH = (2, 0.35), (40, 0.7)
# A script with more requests is so slow to play that miniatures are the best hope.
HUGE_SCRIPT_REQUESTS = 1000


class Steps:
    def __init__(self, candidates: Candidates) -> None:
        self._candidates = candidates
        self._adopts = candidates.adopts

    @property
    def _best(self) -> Counterexample:
        return self._candidates.best

    def shrink(self, resizable: bool) -> None:
        is_huge = Load.of(self._best.script).requests > HUGE_SCRIPT_REQUESTS
        if try_miniatures(self._candidates, *(AT_LENGTH if is_huge else BRIEFLY)):
            return self._finish_miniature()
        self._isolate()
        self._shorten_pauses()
        # To delete single steps from a conversation would only make it a race.
        if Turns(self._candidates).shrink(self._shorten_pipelines):
            self._adopts(_readable(self._best.script, self._best.protocol))
            self._simplify_steps("reset")
            return self._merge_connections()
        self._try_excerpts(LONG_SCRIPT_REQUESTS)
        # A fault that comes with the nth visit is surer without haste, but may then come later.
        self._adopts([_without(step, "rush") for step in self._best.script + self._best.untaken])
        self._empty_early_visits()
        self._candidates.passes_allowed = self._candidates.passes_to_expect()
        # A race is best left to excerpts, even in a short script: most deletions spoil its timing.
        if self._candidates.passes_allowed:
            if try_miniatures(self._candidates, *AT_LENGTH):
                return self._finish_miniature()
            self._try_excerpts(FEW_REQUESTS)
        self._reduce(resizable)
        # A race is sure to show in a long script, and turns out to be a race once that is short.
        if not self._candidates.passes_allowed and (passes := self._candidates.passes_to_expect()):
            self._candidates.passes_allowed = min(passes, FAILURES_NEEDED)
            self._try_excerpts(FEW_REQUESTS)
            self._candidates.rejected.clear()
            self._reduce(resizable)

    def _finish_miniature(self) -> None:
        """If it fails only now and then, there is more to lose than to gain."""
        if self._candidates.recurring_failure(self._best.protocol, self._best.script, 0):
            self._candidates.passes_allowed = 0
            self._reduce(resizable=False)

    def _isolate(self) -> None:
        """In a session of many tests, tries the wronged client's alone; if it paused, just it."""
        example, conn = self._best, self._best.fault.conn
        connects = [step for step in example.script if isinstance(step, Connect)]
        if not connects:
            return
        visit = example.visits[conn] if conn is not None and conn < len(example.visits) else None
        wronged = visit.step if visit else connects[-1]
        own = [step for step in example.script if step.conn == wronged.conn]
        if any(isinstance(step, Pause) for step in own) and self._adopts(own):
            return
        test = {step.conn for step in connects if step.keys == wronged.keys}
        self._adopts([step for step in example.script if step.conn in test or step.conn == NOBODY])

    def _shorten_pauses(self) -> None:
        """All by one factor. A try costs its pauses, so it starts short, or from what was seen."""
        script, given = self._best.script, self._best.fault.circumstances
        total_ms = sum(step.ms for step in script if isinstance(step, Pause))

        def adopts(factor: float) -> bool:
            scaled = (
                replace(s, ms=int(s.ms * factor)) if isinstance(s, Pause) else s for s in script
            )
            return self._adopts([step for step in scaled if step != Pause(step.conn)])

        if not total_ms or adopts(0):
            return
        low, high = MIN_PAUSE_MS / total_ms / 2, 1.0
        if given and 0 < (seen := 1000 * given.paused_s / total_ms) < 1 / PAUSE_PRECISION:
            if adopts(seen * PAUSE_PRECISION**0.5):
                low, high = seen / PAUSE_PRECISION**0.5, seen * PAUSE_PRECISION**0.5
        while high > low * PAUSE_PRECISION * 1.01:
            middle = min(4 * low, math.sqrt(low * high))
            low, high = (low, middle) if adopts(middle) else (middle, high)

    def _try_excerpts(self, if_over_requests: int) -> None:
        if Load.of(self._best.script).requests <= if_over_requests:
            return
        started = time.monotonic()
        for script in self._excerpts():
            if time.monotonic() - started > EXCERPT_TIME_SHARE * (
                self._candidates.deadline - started
            ):
                return
            protocol = self._best.protocol
            if self._candidates.play(protocol, script):
                if found := self._candidates.recurring_failure(protocol, script, MAX_PASSES):
                    self._candidates.adopt(found)
                    return

    def _excerpts(self) -> Iterator[Script]:
        """Each round follows a new failure if it can, whose verdict may name better suspects."""
        example = self._best
        for _ in range(EXCERPT_ROUNDS):
            if not isinstance(example.fault, Violation):
                return
            yield from excerpts(
                [each.scripted for each in example.visits],
                example.fault.verdict,
                [each.step.address for each in example.visits],
            )
            example = self._candidates.play(self._best.protocol, self._best.script) or example

    def _reduce(self, resizable: bool) -> None:
        before = None
        while before is not self._best:
            before = self._best
            self._drop_connections()
            self._adopts([_without(step, "rush") for step in self._best.script])
            if resizable and isinstance(self._best.protocol, FixedSize):
                self._shorten_messages(self._best.protocol)
            delete_runs(self._best.script, self._adopts)
            self._shorten_pipelines()
            self._adopts(_readable(self._best.script, self._best.protocol))
            self._simplify_steps(*STEP_OPTIONS)
            self._merge_connections()

    def _empty_early_visits(self) -> None:
        """Of a crowd, perhaps only the number matters: all but the last few just come and go."""
        steps = self._best.script + self._best.untaken
        first_kept = sum(isinstance(step, Connect) for step in self._best.script) - FEW_CLIENTS
        if first_kept > FEW_CLIENTS:
            visits = (s for s in steps if s.conn >= first_kept or isinstance(s, Connect | Close))
            self._adopts([_without(step, "reset") for step in visits])

    def _drop_connections(self) -> None:
        script = self._best.script

        def adopts_only(conns: Sequence[int]) -> bool:
            kept = set(conns)
            return self._adopts(
                [step for step in script if step.conn in kept or step.conn == NOBODY]
            )

        delete_runs([step.conn for step in script if isinstance(step, Connect)], adopts_only)

    def _shorten_messages(self, protocol: FixedSize) -> None:
        """Tries the usual size, and else searches for the least that fails."""
        script, size = self._best.script, protocol.message_size
        low, high, middle = DEFAULT_MESSAGE_SIZE, size, DEFAULT_MESSAGE_SIZE
        while low < high:
            if self._adopts(_resized(script, size, middle), protocol.resized(middle)):
                high = middle
            else:
                low = middle + 1
            middle = (low + high) // 2

    def _shorten_pipelines(self) -> None:
        for index in range(len(self._best.script)):
            step = self._step(index)
            if isinstance(step, Send) and len(step.requests) > 1:
                adopts = partial(self._adopts_requests, self._best.script, index, step)
                delete_runs(step.requests, adopts, len(step.requests) // MAX_PIPELINE_PARTS)

    def _adopts_requests(
        self, script: Script, index: int, step: Send, requests: Sequence[bytes]
    ) -> bool:
        return self._adopts_step(script, index, replace(step, requests=tuple(requests)))

    def _simplify_steps(self, *options: str) -> None:
        for index in range(len(self._best.script)):
            for name in options:
                if (step := self._step(index)) and getattr(step, name, None):
                    self._adopts_step(self._best.script, index, _without(step, name))

    def _merge_connections(self) -> None:
        """Has an earlier client do a later one's work."""
        conns = [step.conn for step in self._best.script if isinstance(step, Connect)]
        for later in reversed(conns):
            for earlier in conns[:later][:2]:
                script = self._best.script
                if self._adopts(
                    [replace(s, conn=earlier) if s.conn == later else s for s in script]
                ):
                    break

    def _step(self, index: int) -> Step | None:
        """A script can get shorter under a pass, as it ends with the step that failed."""
        return self._best.script[index] if index < len(self._best.script) else None

    def _adopts_step(self, script: Script, index: int, step: Step) -> bool:
        return self._adopts([*script[:index], step, *script[index + 1 :]])


def _without(step: Step, option: str) -> Step:
    """The step with this option at its default, if it has such an option."""
    return replace(step, **{option: getattr(type(step), option)}) if hasattr(step, option) else step


def _readable(script: Script, protocol: Protocol[Any, Any]) -> list[Step]:
    serials = count()

    def plain(step: Send) -> Send:
        requests = (simplified(protocol, request, next(serials)) for request in step.requests)
        return replace(step, requests=tuple(requests))

    return [plain(step) if isinstance(step, Send) else step for step in script]


def _resized(script: Script, old_size: int, size: int) -> list[Step]:
    """Each message loses its middle, and each cut stays inside its message."""

    def shorter(step: Send) -> Send:
        head = size // 2
        requests = tuple(request[:head] + request[head - size :] for request in step.requests)
        held = step.hold_bytes and min(size - 1, max(1, step.hold_bytes * size // old_size))
        return replace(step, requests=requests, hold_bytes=held)

    return [shorter(step) if isinstance(step, Send) else step for step in script]
