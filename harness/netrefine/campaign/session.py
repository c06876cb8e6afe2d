"""A session: scripts are played on one start of a server, and the trace of them all is judged."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from netrefine.campaign.concealing import concealed
from netrefine.check.judge import check_natively, check_trace
from netrefine.core.faults import Circumstances, Fault, ServerViolation, Violation
from netrefine.play.coverage import Coverage
from netrefine.play.habits import MIN_CONNECTION_LIMIT
from netrefine.play.progress import Garbled, NotReady
from netrefine.play.recorder import Visit
from netrefine.play.rig import Rig
from netrefine.play.runner import Runner
from netrefine.script.steps import Script, continuation
from netrefine.servers.server import Server
from netrefine.servers.started import serving
from netrefine.servers.targets import Running
from netrefine.spec.fixed_size import message_size
from netrefine.spec.protocol import Protocol
from netrefine.traces.trace import Trace, header_for

# Once a check has run out of time, later ones are given only this.
QUICK_CHECK_S = 1.0
# A long trace is not a hard one, so a check gets its time again for so many replies.
REPLIES_PER_BUDGET = 10_000
# Beside a progress fault, a check decides only what the failure is called.
CHECK_BESIDE_FAULT_S = 3.0
# After this much silence the trace so far is judged: a violation need not wait for the timeout.
SUSPICIOUS_SILENCE_S = 0.015
# A silence that cannot be reproduced is a stall once it has lasted so many reply timeouts.
PATIENCE = 4
# A running server cannot be asked twice at once, so it is stalled if it is late this often.
MAX_LATE_REPLIES = 2
BACKLOG_MARGIN = 2
# After this share of the reply timeout, a probe looks for a limit that would excuse the silence.
PROBE_SHARE = 0.25


@dataclass(frozen=True)
class Counterexample:
    fault: Fault
    protocol: Protocol[Any, Any]
    script: Script
    trace: Trace = field(repr=False)
    visits: Sequence[Visit] = field(default=(), repr=False)
    untaken: Script = field(default=(), repr=False)
    """The steps that would have followed."""


class Session:
    def __init__(self, rig: Rig, server: Server, coverage: Coverage) -> None:
        self.runner = Runner(server, rig, coverage, self._keeps_waiting)
        self.found_unready = False
        """It let a client down before it served any, so there is nothing to judge."""
        self.undecided: str | None = None
        """Why the checker could not decide, if it could not."""
        self.undecided_s = 0.0
        """The time that went into checks without a decision."""
        self.judging_s = 0.0
        """The time that the latest check took, if it came to a decision."""
        self.fault: Fault | None = None
        self.latest_script: Script = ()
        """The last that it was given, unless that was to run beside others."""
        self._opened_at = time.monotonic()
        self.rig = rig
        self._server = server
        self._coverage = coverage
        header = header_for(rig.protocol, already_running=isinstance(rig.target, Running))
        self._trace = Trace(header, self.runner.record.events)
        self._judged_events = 0
        self._late = False

    @property
    def start_up_s(self) -> float:
        return self.runner.ready_at - self._opened_at

    @property
    def script(self) -> Script:
        """All that it was given to play, also what it did not get to."""
        return (*self.runner.steps, *self.runner.untaken)

    @property
    def is_over(self) -> bool:
        has_ended = self.fault or self.undecided or self.found_unready
        return bool(has_ended) or not self.runner.progress.has_room_for_script

    @property
    def some_request(self) -> bytes | None:
        return next(iter(self.runner.clients.plain_request), None)

    def play(self, script: Script, limit_s: float = math.inf, defer: bool = False) -> Script:
        """Plays the script once the clients of any earlier one have left; returns what it took."""
        self._late, earlier = False, len(self.runner.steps)
        self.latest_script = () if defer else script or self.latest_script
        steps = continuation(self.runner.steps, script, self.runner.pausing) if script else ()
        try:
            self.runner.play(steps, limit_s, defer)
        except NotReady as not_ready:
            self.found_unready = self.rig.habits.unready_s is None
            self.fault = None if self.found_unready else not_ready.otherwise
        except Fault as fault:
            # A wrong reply can look like a missing one, so the checker has the first word.
            self._judge(CHECK_BESIDE_FAULT_S)
            self.fault = self.fault or fault
        except Garbled:
            if len(self.runner.record.visits) > MIN_CONNECTION_LIMIT:
                self.runner.clients.hear_out()
            self._judge()
            self.undecided = self.undecided or "a reply could not be framed"
        else:
            self._coverage.late_replies += self._late
        return tuple(self.runner.steps[earlier:])

    def judge_if_grown(self) -> None:
        """Judging again only when the trace has doubled keeps the total cost linear."""
        # A pause would run over meanwhile.
        if len(self._trace.events) > 2 * self._judged_events and not self.runner.pausing:
            self._judge()

    def end(self) -> None:
        if self.found_unready:
            return
        self._judge()
        if not self.fault and not self.undecided:
            self._judge_server_side()
        if self.fault:
            self.fault.output = self._server.output()
        coverage, replies = self._coverage, self.runner.replies
        coverage.replies += replies
        coverage.most_replies_in_one_trace = max(coverage.most_replies_in_one_trace, replies)

    def counterexample(self) -> Counterexample | None:
        if not self.fault:
            return None
        steps, untaken = tuple(self.runner.steps), self.runner.untaken
        if not steps:  # It failed before the first, in the visit that waits for the start.
            steps, untaken = untaken, ()
        visits = self.runner.record.visits
        fault, trace = concealed(self.fault, self._trace, self.rig.protocol, self.rig.check_s)
        return Counterexample(fault, self.rig.protocol, steps, trace, visits, untaken)

    def _judge(self, most_s: float = math.inf) -> None:
        if self.fault or not self.rig.check_s or self._judged_events == len(self._trace.events):
            return
        self._judged_events = len(self._trace.events)
        started = time.monotonic()
        seconds = min(self.rig.check_s, QUICK_CHECK_S if self.undecided else most_s)
        seconds *= 1 + self.runner.replies // REPLIES_PER_BUDGET
        verdict = check_trace(self._trace, self.rig.protocol, seconds=seconds)
        self.undecided = verdict.message if verdict.verdict == "undecided" else None
        if self.undecided:
            self.undecided_s += time.monotonic() - started
        else:
            self.judging_s = time.monotonic() - started
        if verdict.verdict == "violation":
            self.fault = Violation(verdict.message, verdict.conn, verdict=verdict)

    def _judge_server_side(self) -> None:
        if not self.rig.check_s or (calls := self._server.finished_trace()) is None:
            return
        verdict = check_natively("-", self.rig.check_s, calls)
        self._coverage.server_traces_checked += bool(verdict)
        if verdict.verdict == "undecided":
            self.undecided = verdict.message
        elif verdict.verdict == "violation":
            message = f"line {verdict.line} of the server's trace: {verdict.message}"
            self.fault = ServerViolation(message, server_trace=calls)

    def _keeps_waiting(self, silent_s: float, given: Circumstances) -> bool:
        if silent_s >= SUSPICIOUS_SILENCE_S:
            self.judge_if_grown()
        if self.fault:
            return False
        # A slow server may be working through earlier requests, abandoned ones too.
        backlog = max(0, self.runner.clients.requests - self.runner.replies - 1)
        silent_s -= BACKLOG_MARGIN * backlog * self.rig.request_s
        if self.rig.habits.may_have_limit(given):
            return silent_s < PROBE_SHARE * self.rig.reply_timeout_s
        if silent_s < self.rig.reply_timeout_s:
            return True
        if not self.rig.confirms_stalls:
            return False
        if not self._late:
            self._late = True
            if self._stall_recurs():
                return False
        return silent_s < PATIENCE * self.rig.reply_timeout_s

    def _stall_recurs(self) -> bool:
        """Plays the same steps on a second server, while the first still has time to answer."""
        if isinstance(self.rig.target, Running):
            return self._coverage.late_replies >= MAX_LATE_REPLIES
        if time.monotonic() - self.runner.ready_at > (PATIENCE - 1) * self.rig.reply_timeout_s:
            return False  # To wait the silence out is quicker.
        rig = replace(self.rig, confirms_stalls=False)
        fault = played(rig, tuple(self.runner.steps), Coverage()).fault
        return fault is not None and not rig.habits.may_excuse(fault.circumstances)


@contextmanager
def open_session(rig: Rig, coverage: Coverage) -> Iterator[Session]:
    size = message_size(rig.protocol)
    with serving(rig.target, size) as server:
        server.any_loopback = bool(rig.habits.any_loopback)
        coverage.server_starts += server.process is not None
        coverage.message_sizes.update([size] if size else [])
        session = Session(rig, server, coverage)
        with closing(session.runner):
            yield session


def played(rig: Rig, script: Script, coverage: Coverage) -> Session:
    """A whole session, with just this script."""
    with open_session(rig, coverage) as session:
        session.play(script)
        session.end()
    return session
