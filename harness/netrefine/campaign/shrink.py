"""Makes a counterexample small, within a time bound, even if it fails only now and then."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any, TypeVar

from netrefine.campaign.plain_requests import make_plain, simplify_each
from netrefine.campaign.probes import trial
from netrefine.campaign.results import Reproduction
from netrefine.campaign.session import Counterexample, played
from netrefine.core.errors import SetupError
from netrefine.core.faults import Stalled, Violation
from netrefine.play.coverage import Coverage
from netrefine.play.rig import Rig
from netrefine.script import turns
from netrefine.script.conversations import has_conversations
from netrefine.script.excerpts import excerpts
from netrefine.script.pace import Load
from netrefine.script.requests import simplified
from netrefine.script.steps import Close, Connect, Pause, Script, Send, Step, playable
from netrefine.spec.fixed_size import DEFAULT_MESSAGE_SIZE, FixedSize, message_size
from netrefine.spec.protocol import Protocol, defines
from netrefine.traces.trace import NOBODY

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
# The last so many turns of a conversation are tried alone, and then all of them.
TAIL_TURNS = (8, 12, 20, 32, 64, 128)
# A candidate for a race is repeated within its play, until that has about so many turns.
RACE_TURNS = 200
RACE_ROUNDS = 2
RACE_TIME_SHARE = 0.6
# Plainer requests get this much time again, so that they never keep a script from getting shorter.
PLAIN_TIME_SHARE = 1 / 3


Keep = Callable[[Counterexample], None]


class OutOfTime(Exception):
    pass


def shrink(rig: Rig, example: Counterexample, resizable: bool, seconds: float, keep: Keep) -> None:
    """Hands `keep` ever smaller counterexamples of the same kind. May raise OutOfTime."""
    shrinker = _Shrinker(rig, example, time.monotonic() + seconds, keep)
    try:
        shrinker.run(resizable)
    except OutOfTime:
        shrinker.make_requests_plain(PLAIN_TIME_SHARE * seconds)
        raise
    shrinker.make_requests_plain(PLAIN_TIME_SHARE * seconds)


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


class _Shrinker:
    def __init__(self, rig: Rig, example: Counterexample, deadline: float, keep: Keep) -> None:
        self.best = example
        self._rig = rig
        self._deadline = deadline
        self._keep = keep
        self._passes_allowed = 0
        self._slow = False
        self._rejected: set[tuple[int | None, Script]] = set()

    def run(self, resizable: bool) -> None:
        self._isolate()
        self._shorten_pauses()
        if self._try_turns():  # To delete single steps now would only make it a race.
            self._adopts(_readable(self.best.script, self.best.protocol))
            self._simplify_steps("reset")
            return self._merge_connections()
        self._try_excerpts(LONG_SCRIPT_REQUESTS)
        # A fault that comes with the nth visit is surer without haste, but may then come later.
        self._adopts([_without(step, "rush") for step in self.best.script + self.best.untaken])
        self._empty_early_visits()
        self._passes_allowed = self._passes_to_expect()
        # A race is best left to excerpts, even in a short script: most deletions spoil its timing.
        if self._passes_allowed:
            self._try_excerpts(FEW_REQUESTS)
        self._reduce(resizable)
        # A race is sure to show in a long script, and turns out to be a race once that is short.
        if not self._passes_allowed and (passes := self._passes_to_expect()):
            self._passes_allowed = min(passes, FAILURES_NEEDED)
            self._try_excerpts(FEW_REQUESTS)
            self._rejected.clear()
            self._reduce(resizable)

    def _isolate(self) -> None:
        """In a session of many tests, tries the wronged client's alone; if it paused, just it."""
        example, conn = self.best, self.best.fault.conn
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
        script, given = self.best.script, self.best.fault.circumstances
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

    def _try_turns(self) -> bool:
        """Retells a violation in a conversation, and deletes turns. True if that shrank it."""
        example, fault = self.best, self.best.fault
        if not isinstance(fault, Violation) or not has_conversations(example.protocol):
            return False
        scripted = [visit.scripted for visit in example.visits]
        acts = turns.acts_of(example.protocol, example.trace, scripted, fault.verdict.line or 0)
        in_turn, racing = turns.one_by_one(acts), turns.as_they_overlapped(acts)
        if tail := _shortest_tail(in_turn, self._adopts_in_turn):
            while (shorter := _delete_runs(tail, self._adopts_in_turn)) != tail:
                tail = shorter
        elif tail := _shortest_tail(racing, self._races):
            self._shrink_race(tail)
        return self.best is not example

    def _adopts_in_turn(self, kept: Sequence[turns.Turn]) -> bool:
        """Where no requests overlap, one failure is no luck."""
        if found := self._play(self.best.protocol, turns.script_of_turns(kept)) if kept else None:
            self._adopt(found)
        return found is not None

    def _races(self, kept: Sequence[turns.Turn]) -> bool:
        script = turns.script_of_turns(kept, max(1, RACE_TURNS // max(1, len(kept))))
        return bool(script and self._play(self.best.protocol, script))

    def _shrink_race(self, tail: Sequence[turns.Turn]) -> None:
        end = time.monotonic() + RACE_TIME_SHARE * (self._deadline - time.monotonic())
        for _ in range(RACE_ROUNDS):
            tail = _delete_runs(tail, lambda kept: time.monotonic() < end and self._races(kept))
        for times in (1, 4, 16):
            script = turns.script_of_turns(tail, times)
            if found := self._recurring_failure(self.best.protocol, script, MAX_PASSES):
                return self._adopt(found)

    def make_requests_plain(self, seconds: float) -> None:
        protocol, tries = self.best.protocol, 1 + math.ceil(self._passes_allowed / FAILURES_NEEDED)

        def fails(script: Script) -> bool:
            return any(self._play(protocol, script) for _ in range(tries))

        self._deadline = time.monotonic() + seconds + REPRODUCTION_S  # to confirm the last one
        if defines(protocol, "simplify"):
            simplify_each(protocol, self.best.script, fails, self._adopts, seconds)
        else:
            make_plain(protocol, self.best.script, fails, self._adopts, seconds)

    def _try_excerpts(self, if_over_requests: int) -> None:
        if Load.of(self.best.script).requests <= if_over_requests:
            return
        started = time.monotonic()
        for script in self._excerpts():
            if time.monotonic() - started > EXCERPT_TIME_SHARE * (self._deadline - started):
                return
            protocol = self.best.protocol
            if self._play(protocol, script):
                if found := self._recurring_failure(protocol, script, MAX_PASSES):
                    self._adopt(found)
                    return

    def _excerpts(self) -> Iterator[Script]:
        """Each round follows a new failure if it can, whose verdict may name better suspects."""
        example = self.best
        for _ in range(EXCERPT_ROUNDS):
            if not isinstance(example.fault, Violation):
                return
            yield from excerpts(
                [each.scripted for each in example.visits],
                example.fault.verdict,
                [each.step.address for each in example.visits],
            )
            example = self._play(self.best.protocol, self.best.script) or example

    def _passes_to_expect(self) -> int:
        plays: list[Counterexample | None] = []
        while len(plays) < (SLOW_SAMPLE_PLAYS if self._slow and all(plays) else SAMPLE_PLAYS):
            plays.append(self._play(self.best.protocol, self.best.script))
        passes = plays.count(None)
        return min(MAX_PASSES, math.ceil(2 * FAILURES_NEEDED * passes / (len(plays) - passes + 1)))

    def _reduce(self, resizable: bool) -> None:
        before = None
        while before is not self.best:
            before = self.best
            self._drop_connections()
            self._adopts([_without(step, "rush") for step in self.best.script])
            if resizable and isinstance(self.best.protocol, FixedSize):
                self._shorten_messages(self.best.protocol)
            _delete_runs(self.best.script, self._adopts)
            self._shorten_pipelines()
            self._adopts(_readable(self.best.script, self.best.protocol))
            self._simplify_steps(*STEP_OPTIONS)
            self._merge_connections()

    def _empty_early_visits(self) -> None:
        """Of a crowd, perhaps only the number matters: all but the last few just come and go."""
        steps = self.best.script + self.best.untaken
        first_kept = sum(isinstance(step, Connect) for step in self.best.script) - FEW_CLIENTS
        if first_kept > FEW_CLIENTS:
            visits = (s for s in steps if s.conn >= first_kept or isinstance(s, Connect | Close))
            self._adopts([_without(step, "reset") for step in visits])

    def _drop_connections(self) -> None:
        script = self.best.script

        def adopts_only(conns: Sequence[int]) -> bool:
            kept = set(conns)
            return self._adopts(
                [step for step in script if step.conn in kept or step.conn == NOBODY]
            )

        _delete_runs([step.conn for step in script if isinstance(step, Connect)], adopts_only)

    def _shorten_messages(self, protocol: FixedSize) -> None:
        """Tries the usual size, and else searches for the least that fails."""
        script, size = self.best.script, protocol.message_size
        low, high, middle = DEFAULT_MESSAGE_SIZE, size, DEFAULT_MESSAGE_SIZE
        while low < high:
            if self._adopts(_resized(script, size, middle), protocol.resized(middle)):
                high = middle
            else:
                low = middle + 1
            middle = (low + high) // 2

    def _shorten_pipelines(self) -> None:
        for index in range(len(self.best.script)):
            step = self._step(index)
            if isinstance(step, Send) and len(step.requests) > 1:
                adopts = partial(self._adopts_requests, self.best.script, index, step)
                _delete_runs(step.requests, adopts, len(step.requests) // MAX_PIPELINE_PARTS)

    def _adopts_requests(
        self, script: Script, index: int, step: Send, requests: Sequence[bytes]
    ) -> bool:
        return self._adopts_step(script, index, replace(step, requests=tuple(requests)))

    def _simplify_steps(self, *options: str) -> None:
        for index in range(len(self.best.script)):
            for name in options:
                if (step := self._step(index)) and getattr(step, name, None):
                    self._adopts_step(self.best.script, index, _without(step, name))

    def _merge_connections(self) -> None:
        """Has an earlier client do a later one's work."""
        conns = [step.conn for step in self.best.script if isinstance(step, Connect)]
        for later in reversed(conns):
            for earlier in conns[:later][:2]:
                script = self.best.script
                if self._adopts(
                    [replace(s, conn=earlier) if s.conn == later else s for s in script]
                ):
                    break

    def _step(self, index: int) -> Step | None:
        """A script can get shorter under a pass, as it ends with the step that failed."""
        return self.best.script[index] if index < len(self.best.script) else None

    def _adopts_step(self, script: Script, index: int, step: Step) -> bool:
        return self._adopts([*script[:index], step, *script[index + 1 :]])

    def _adopts(self, steps: Sequence[Step], protocol: Protocol[Any, Any] | None = None) -> bool:
        """Plays a candidate, and makes it the best if it fails as the original did."""
        protocol, script = protocol or self.best.protocol, playable(steps)
        key = (message_size(protocol), script)
        if key == (message_size(self.best.protocol), self.best.script):
            return True
        if not script or key in self._rejected:
            return False
        if not (found := self._recurring_failure(protocol, script, self._passes_allowed)):
            self._rejected.add(key)
            return False
        self._adopt(found)
        return True

    def _adopt(self, found: Counterexample) -> None:
        self.best = found
        self._keep(found)

    def _recurring_failure(
        self, protocol: Protocol[Any, Any], script: Script, passes_allowed: int
    ) -> Counterexample | None:
        plays: list[Counterexample | None] = []
        while (passes := plays.count(None)) <= passes_allowed:
            trusted = plays and self._slow and not passes_allowed
            if trusted or len(plays) - passes == FAILURES_NEEDED:
                return plays[-1]
            plays.append(self._play(protocol, script))
        return None

    def _play(self, protocol: Protocol[Any, Any], script: Script) -> Counterexample | None:
        if (started := time.monotonic()) > self._deadline:
            raise OutOfTime
        hasty = isinstance(self.best.fault, Stalled)
        found = _fails_alike(self._rig, self.best, protocol, script, hasty)
        self._slow = time.monotonic() - started > SLOW_PLAY_S
        return found


def _delete_runs(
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


def _shortest_tail(
    items: Sequence[Item], fails: Callable[[Sequence[Item]], bool]
) -> Sequence[Item] | None:
    tails = (items[-length:] for length in (*TAIL_TURNS, len(items)) if length <= len(items))
    return next((tail for tail in tails if fails(tail)), None)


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
