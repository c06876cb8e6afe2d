"""A campaign: tests until the time is up or one fails."""

import math
import secrets
import time
from dataclasses import dataclass, field, replace
from pathlib import Path

from netrefine.campaign import evidence
from netrefine.campaign.evidence import Draw
from netrefine.campaign.investigation import Investigation
from netrefine.campaign.probes import settled
from netrefine.campaign.results import Failure, Interrupted, Listener, Result, Tested
from netrefine.campaign.session import QUICK_CHECK_S, Counterexample, Session, open_session
from netrefine.core.faults import Crashed
from netrefine.play.coverage import Coverage
from netrefine.play.rig import Rig
from netrefine.script.composer import Bounds
from netrefine.script.drawing import Scripts
from netrefine.script.pace import Load, Pace
from netrefine.script.steps import Script
from netrefine.servers.server import Unreachable
from netrefine.servers.targets import Address, Command
from netrefine.spec.fixed_size import FixedSize
from netrefine.spec.keys import has_fresh_keys

SECONDS = 10.0
# The last script may go on for this long after the time is up.
OVERTIME_S = 0.5
SHRINK_S = 15.0
OUT = Path("netrefine-out")
# A server that takes longer than this to start is given more scripts than one in each session.
SLOW_START_S = 0.1
# A request that is abandoned can take effect at any later time, so on a running server it must
# stay in the trace for good. Such requests are kept for a last trace, which lasts this long.
LAST_TRACE_SHARE = 0.25
MAX_LAST_TRACE_S = 5.0
# After an undecided trace there can be no pass, but tests this small may still find a fault.
DECIDABLE_LOAD = Load(steps=150, requests=40, size_bytes=1 << 20)


def random_seed() -> int:
    return secrets.randbelow(1_000_000)


@dataclass(frozen=True)
class Settings:
    rig: Rig
    seed: int = field(default_factory=random_seed)
    seconds: float = SECONDS
    shrink_s: float = SHRINK_S
    out: Path = OUT
    fixed_size: bool = False
    draw: Draw | None = None
    """Makes the page that goes beside a saved failure."""
    max_tests: float = math.inf
    """With ample seconds, this makes a campaign as long on a slow machine as on a quick one."""

    @property
    def varies_size(self) -> bool:
        target = self.rig.target
        has_slot = isinstance(target, Command) and "{size}" in target.text
        return has_slot and isinstance(self.rig.protocol, FixedSize) and not self.fixed_size


def run_campaign(settings: Settings, emit: Listener = lambda event: None) -> Result:
    """Raises SetupError, ProtocolError or CheckerError if the server could not be tested."""
    evidence.check_writable(settings.out)
    campaign = _Campaign(settings, emit)
    investigation = None
    try:
        if example := campaign.search():
            path, steps = settings.out / evidence.FAILURE, len(example.script)
            failure = Failure(example, path, campaign.tests, campaign.elapsed_s(), steps)
            investigation = Investigation(failure, campaign.paced_rig(), emit, settings.draw)
            investigation.run(settings.varies_size, settings.shrink_s)
    except KeyboardInterrupt as interruption:
        campaign.undecided = "interrupted"
        raise Interrupted(campaign.result(investigation)) from interruption
    return campaign.result(investigation)


class _Campaign:
    def __init__(self, settings: Settings, emit: Listener) -> None:
        self.tests = 0
        self.coverage = Coverage()
        self.undecided: str | None = None
        self._settings = settings
        self._emit = emit
        self._scripts = Scripts(settings.seed)
        self._pace = Pace(settings.rig.reply_timeout_s)
        self._started = time.monotonic()
        self._deadline = self._started + settings.seconds
        self._start_up_s = math.inf
        """The least time that the server has needed to start."""

    def elapsed_s(self) -> float:
        return time.monotonic() - self._started

    def result(self, investigation: Investigation | None) -> Result:
        failure = investigation.failure if investigation else None
        undecided = None if failure else self.undecided or self.coverage.shortfall()
        seed, parts = self._settings.seed, self._settings.rig.protocol.left_out
        return Result(self.tests, self.elapsed_s(), self.coverage, seed, failure, undecided, parts)

    def search(self) -> Counterexample | None:
        session = None
        while self._left_s() > 0:
            try:
                with open_session(self._next_rig(), self.coverage) as next_session:
                    self._fill(next_session)
                    next_session.end()
                session, paused = next_session, time.monotonic()
                session = settled(session, self.coverage)
                self._deadline += time.monotonic() - paused
            except Unreachable:
                if session is None or not session.rig.habits.has_served:
                    raise
                session.fault = session.fault or Crashed("the server takes no more connections")
            if session.fault:
                return session.counterexample()
            if session.undecided and not self.undecided:
                self.undecided = f"test {self.tests}: {session.undecided}"
                self._deadline += session.undecided_s
        return None

    def paced_rig(self) -> Rig:
        return replace(self._settings.rig, request_s=self._pace.request_s)

    def _next_rig(self) -> Rig:
        rig = self.paced_rig()
        if self.undecided:
            rig = replace(rig, check_s=min(rig.check_s, QUICK_CHECK_S))
        if isinstance(rig.protocol, FixedSize) and self._settings.varies_size and self.tests:
            size = self._scripts.next_size(self._allowance())
            rig = replace(rig, protocol=rig.protocol.resized(size))
        return rig

    def _allowance(self) -> Load:
        if not self.undecided:
            return self._pace.allowance
        return Load(*(min(pair) for pair in zip(self._pace.allowance, DECIDABLE_LOAD)))

    def _left_s(self) -> float:
        return self._deadline - time.monotonic() if self.tests < self._settings.max_tests else 0.0

    def _fill(self, session: Session) -> None:
        rig = session.rig
        shares_state = isinstance(rig.target, Address) and not has_fresh_keys(rig.protocol)
        last_trace_s = min(MAX_LAST_TRACE_S, LAST_TRACE_SHARE * self._settings.seconds)
        is_last = shares_state and self._left_s() < last_trace_s
        while True:
            bounds = Bounds(self._allowance(), is_last or not shares_state, rig.pipeline_depth)
            self._test(session, self._scripts.next_script(rig.protocol, bounds))
            if session.is_over or self._left_s() <= 0:
                return
            # What was left unanswered can take effect at any later time, so this trace must go on.
            is_last = is_last or shares_state and session.runner.progress.lost_requests > 0
            if not is_last and not self._is_worth_keeping(session):
                return
            session.judge_if_grown()
            if session.is_over:
                return

    def _test(self, session: Session, script: Script) -> None:
        limit_s = max(0, self._left_s()) + OVERTIME_S
        self.tests += 1
        started, processor_s = time.monotonic(), time.process_time()
        taken = session.play(script, limit_s)
        if session.fault or session.found_unready:
            return
        if (
            self._start_up_s == math.inf
        ):  # However long the server takes to start, the testing gets its time.
            self._deadline += session.start_up_s
        self._start_up_s = min(self._start_up_s, session.start_up_s)
        elapsed_s = time.monotonic() - max(started, session.runner.ready_at)
        self._pace.learn(taken, elapsed_s, time.process_time() - processor_s)
        session.rig = replace(session.rig, request_s=self._pace.request_s)
        self._emit(Tested(self.tests, self.elapsed_s(), self.coverage))

    def _is_worth_keeping(self, session: Session) -> bool:
        """A server that is slow to start is tested for as long as starting another would take."""
        age_s = time.monotonic() - session.runner.ready_at
        start_up_s = self._start_up_s
        return start_up_s > SLOW_START_S and (age_s < start_up_s or self._left_s() < 2 * start_up_s)
