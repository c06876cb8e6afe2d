"""The tests of a campaign, one after another, until the time is up or one fails."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from netrefine.campaign.probes import prepare_pressure, settled
from netrefine.campaign.results import Listener, Tested
from netrefine.campaign.schedule import Schedule
from netrefine.campaign.session import QUICK_CHECK_S, Counterexample, Session, open_session
from netrefine.campaign.settings import Settings
from netrefine.core.faults import Crashed
from netrefine.play.coverage import Coverage
from netrefine.play.resources import ROUNDS
from netrefine.play.rig import Rig
from netrefine.script.composer import Bounds
from netrefine.script.drawing import Scripts
from netrefine.script.pace import Load, Pace
from netrefine.script.steps import Script
from netrefine.servers.dialing import max_clients
from netrefine.servers.server import Unreachable
from netrefine.servers.targets import Running
from netrefine.spec.fixed_size import FixedSize, native
from netrefine.spec.keys import has_fresh_keys

# The last script may go on for this long after the time is up, and pauses for a little longer.
OVERTIME_S = 0.5
PAUSES_OVERTIME_S = 2.0
# A slow server is not measured to the end, for that would leave no time for anything else.
MAX_MEASURING_S = 3.0
# A server that takes longer than this to start is given more scripts than one in each session.
SLOW_START_S = 0.1
# A request that is abandoned can take effect at any later time, so on a running server it must
# stay in the trace for good. Such requests are kept for a last trace, which lasts this long.
LAST_TRACE_SHARE = 0.25
MAX_LAST_TRACE_S = 5.0
# After an undecided trace there can be no pass, but tests this small may still find a fault.
DECIDABLE_LOAD = Load(steps=150, requests=40, size_bytes=1 << 20)


class Hunt:
    def __init__(self, settings: Settings, emit: Listener) -> None:
        self.tests = 0
        self.coverage = Coverage()
        self.undecided: str | None = None
        rig = settings.rig
        self._settings = settings
        self._emit = emit
        self._scripts = Scripts(settings.seed, settings.restarts)
        self._pace = Pace(rig.reply_timeout_s)
        is_running = isinstance(rig.target, Running)
        self._schedule = Schedule(
            settings.seconds, rig.habits.max_pause_s, not is_running, not native(rig.protocol)
        )
        self._shares_state = is_running and not has_fresh_keys(rig.protocol)
        self._started = time.monotonic()
        self._deadline = self._started + settings.seconds
        self._start_up_s = math.inf
        """The least time that the server has needed to start."""

    def elapsed_s(self) -> float:
        return time.monotonic() - self._started

    def next_failure(self) -> Counterexample | None:
        session = None
        while self._left_s() > 0:
            visits = self._schedule.visits_due(self.tests, self._tested_s())
            try:
                with open_session(self._next_rig(visits > 0), self.coverage) as next_session:
                    self._fill(next_session, visits)
                    next_session.end()
                session = next_session
                self._pace.learn_judging(session.runner.replies, session.judging_s)
                with self.off_the_clock():
                    session = settled(session, self.coverage)
                    if not session.fault:
                        prepare_pressure(session.rig, session.some_request)
            except Unreachable:
                if session is None or not session.rig.habits.has_served:
                    raise
                session.fault = session.fault or Crashed("the server takes no more connections")
            if session.fault:
                return session.counterexample()
            if session is not next_session and next_session.runner.pausing:
                self._deadline += self._schedule.repeat_pauses(self._tested_s())
            if session.undecided and not self.undecided:
                self.undecided = f"test {self.tests}: {session.undecided}"
                self._deadline += session.undecided_s
        return None

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        began = time.monotonic()
        yield
        self._deadline += time.monotonic() - began

    def paced_rig(self) -> Rig:
        return replace(self._settings.rig, request_s=self._pace.request_s)

    def _next_rig(self, measured: bool) -> Rig:
        rig = self.paced_rig()
        if self.undecided:
            rig = replace(rig, check_s=min(rig.check_s, QUICK_CHECK_S))
        if isinstance(rig.protocol, FixedSize) and self._settings.varies_size and self.tests:
            lasting = measured or self._schedule.pauses_are_due(self._tested_s())
            size = self._scripts.next_size(self._allowance(), lasting)
            rig = replace(rig, protocol=rig.protocol.resized(size))
        return rig

    def _allowance(self) -> Load:
        if not self.undecided:
            return self._pace.allowance
        return Load(*(min(pair) for pair in zip(self._pace.allowance, DECIDABLE_LOAD)))

    def _bounds(self, rig: Rig, is_last: bool) -> Bounds:
        return Bounds(
            self._allowance(),
            may_abandon=is_last or not self._shares_state,
            max_pipeline=rig.pipeline_depth,
            addresses=len(rig.target.addresses) if isinstance(rig.target, Running) else 1,
            max_clients=max_clients(),
            unmet=self.coverage.unmet(),
        )

    def _left_s(self) -> float:
        return self._deadline - time.monotonic() if self.tests < self._settings.max_tests else 0.0

    def _tested_s(self) -> float:
        return self._settings.seconds - (self._deadline - time.monotonic())

    def _fill(self, session: Session, visits: int) -> None:
        """With `visits`, the whole session goes to the hunt for leaks."""
        rig, runner = session.rig, session.runner
        last_trace_s = min(MAX_LAST_TRACE_S, LAST_TRACE_SHARE * self._settings.seconds)
        if visits:
            return self._measure(session, visits)
        is_last = False
        while True:
            is_last |= self._shares_state and self._left_s() < last_trace_s
            bounds = self._bounds(rig, is_last)
            if self.tests and self._schedule.pauses_are_due(self._tested_s()):
                self._schedule.note_pauses(self._tested_s())
                script = self._scripts.pauses(rig.protocol, bounds, self._schedule.pause_s)
                self._test(session, script, defer=True)
            else:
                self._test(session, self._scripts.next_script(rig.protocol, bounds))
            # What was left unanswered can take effect at any later time, so this trace must go on.
            is_last |= self._shares_state and runner.progress.lost_requests > 0
            judging_s = 0 if is_last else self._pace.judging_s(runner.replies)
            goes_on = is_last or runner.pausing or self._keeps(session)
            if session.is_over or self._left_s() <= judging_s or not goes_on:
                break
            session.judge_if_grown()
            if session.is_over:
                break
        if runner.pausing and not session.fault and self.tests < self._settings.max_tests:
            session.play((), max(0, self._left_s()) + PAUSES_OVERTIME_S)

    def _measure(self, session: Session, visits: int) -> None:
        bounds = self._bounds(session.rig, False)
        script = self._scripts.resources(session.rig.protocol, bounds, visits, ROUNDS)
        self._test(session, script, max_s=MAX_MEASURING_S)
        self._schedule.note_measured(session.runner.resources.suspects_leak)

    def _test(
        self, session: Session, script: Script, defer: bool = False, max_s: float = math.inf
    ) -> None:
        limit_s = min(max_s, max(0, self._left_s()) + OVERTIME_S)
        self.tests += 1
        started, processor_s = time.monotonic(), time.process_time()
        taken = session.play(script, limit_s, defer)
        if session.fault or session.found_unready:
            return
        if self._start_up_s == math.inf:
            self._deadline += session.start_up_s  # However slow the start, testing gets its time.
        self._start_up_s = min(self._start_up_s, session.start_up_s)
        elapsed_s = time.monotonic() - max(started, session.runner.ready_at)
        self._pace.learn(taken, elapsed_s, time.process_time() - processor_s)
        session.rig = replace(session.rig, request_s=self._pace.request_s)
        self._emit(Tested(self.tests, self.elapsed_s(), self.coverage))

    def _keeps(self, session: Session) -> bool:
        """A server that is slow to start is tested for as long as starting another would take."""
        if self._scripts.next_is_race:  # It has no use for a new one.
            return True
        age_s = time.monotonic() - session.runner.ready_at
        start_up_s = self._start_up_s
        return start_up_s > SLOW_START_S and (age_s < start_up_s or self._left_s() < 2 * start_up_s)
