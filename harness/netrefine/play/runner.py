"""Takes the steps of a script, on one thread, waiting only for things that it can see."""

import math
import time
from collections import deque
from collections.abc import Collection, Sequence
from contextlib import ExitStack
from itertools import chain, islice, takewhile

from netrefine.core.faults import HungUp
from netrefine.play.clients import Clients, KeepsWaiting
from netrefine.play.clock import TICK_S
from netrefine.play.coverage import Coverage
from netrefine.play.progress import NotReady
from netrefine.play.readiness import await_recovery, await_start
from netrefine.play.resources import Resources
from netrefine.play.rig import Rig
from netrefine.script.steps import (
    Close,
    Connect,
    Measure,
    Pause,
    Read,
    Restart,
    Script,
    Send,
    Shutdown,
    Step,
)
from netrefine.servers.server import Server
from netrefine.spec.codec import Expectation
from netrefine.traces.trace import NOBODY

# A process closes its sockets a moment before its exit can be seen.
DYING_S = 0.05
# So many clients that connect in a rush are a burst: the server finds them all waiting.
MIN_BURST_CLIENTS = 16
PLAIN_CANDIDATES = 64
RESUME_INTERVAL_S = 0.005


class _TimeIsUp(Exception):
    pass


class Runner:
    """Raises a progress fault, Garbled or NotReady as soon as there is one."""

    def __init__(
        self, server: Server, rig: Rig, coverage: Coverage, keeps_waiting: KeepsWaiting
    ) -> None:
        self._deferred: dict[int, deque[Step]] = {}
        self.clients = Clients(
            server, rig, coverage, keeps_waiting, self._on_progress, self.pausing
        )
        self.record, self.progress = self.clients.record, self.clients.progress
        self.resources = Resources(self.clients, coverage, rig.strict)
        self.steps: list[Step] = []
        """Those taken so far, the one that failed included."""
        self.ready_at = math.inf
        """When the server was first seen to be ready."""
        self._server = server
        self._rig = rig
        self._coverage = coverage
        self._upcoming: deque[Step] = deque()
        self._is_deferring = False
        self._resumed_at = 0.0
        self._acted_at: dict[int, float] = {}
        self._play_started = self._limit_s = math.inf

    @property
    def replies(self) -> int:
        return len(self.clients.framing.earlier)

    @property
    def pausing(self) -> Collection[int]:
        """The clients whose steps go on beside later scripts, as a view that stays current."""
        return self._deferred.keys()

    @property
    def untaken(self) -> Script:
        """The steps that it was given and did not get to."""
        return (*self._upcoming, *chain(*self._deferred.values()))

    def close(self) -> None:
        self.clients.pool.close()

    def play(self, steps: Sequence[Step], limit_s: float = math.inf, defer: bool = False) -> None:
        """Takes the steps, then collects the replies still owed.

        After `limit_s` it stops at the next whole reply or step, but never in a silence: that may
        be a stall. The time that the server takes to start does not count.

        With `defer`, nobody waits for a pause. That client's later steps are taken when they are
        due, between those of other scripts, or by a play of no steps, which waits for them.
        """
        self.clients.plain_request = self.clients.plain_request or self._plain_request(steps)
        self.progress.begin_script()
        self._upcoming, self._is_deferring = deque(steps), defer
        try:
            if self._rig.habits.unready_s is not None and self.progress.may_be_starting:
                self._await_start()
            self._play_started, self._limit_s = time.monotonic(), limit_s
            if steps:
                self._take_upcoming()
            else:
                self._await_deferred()
            self._finish()
        except _TimeIsUp:
            pass
        except (HungUp, NotReady):
            self._server.check_alive(DYING_S)
            raise
        self._server.check_alive()

    def _take_upcoming(self) -> None:
        with ExitStack() as burst:
            in_burst = False
            while self._upcoming:
                step = self._upcoming[0]
                if in_burst and not _is_rushed_connect(step):
                    burst.close()
                    in_burst = False
                elif not in_burst and self.ready_at < math.inf and _starts_burst(self._upcoming):
                    burst.enter_context(self._server.held_back())
                    in_burst = True
                if isinstance(step, Connect | Send) and self.progress.is_spent:
                    return
                if step.conn in self._deferred or self._is_deferring and isinstance(step, Pause):
                    self._deferred.setdefault(step.conn, deque()).append(self._upcoming.popleft())
                else:
                    self._take(self._upcoming.popleft())
                self._on_progress()

    def _await_deferred(self) -> None:
        while self._deferred:
            self.clients.pool.pump(TICK_S)
            self._on_progress()

    def _resume_those_due(self) -> None:
        if (now := time.monotonic()) < self._resumed_at + RESUME_INTERVAL_S:
            return
        self._resumed_at = math.inf  # Their own waits must not resume anything.
        try:
            for conn, steps in list(self._deferred.items()):
                while steps and not (isinstance(steps[0], Pause) and self._left_s(steps[0]) > 0):
                    self._take(steps.popleft())
                if not steps:
                    del self._deferred[conn]
        finally:
            self._resumed_at = now

    def _take(self, step: Step) -> None:
        self.steps.append(step)
        match step:
            case Connect():
                self.clients.connect(step)
                self.ready_at = min(self.ready_at, self.clients.accepted_at)
            case Send():
                self.clients.send(step)
            case Read():
                self.clients.read(step)
            case Shutdown():
                self.clients.shutdown(step.conn)
            case Close():
                self.clients.leave(step)
            case Pause():
                self._pause(step)
            case Restart():
                self._restart()
            case Measure():
                self.resources.measure()
        self._acted_at[step.conn] = time.monotonic()

    def _left_s(self, step: Pause) -> float:
        client = self.clients.open.get(step.conn)
        if not client or client.ended:
            return 0.0
        return self._acted_at[step.conn] + step.ms / 1000 - time.monotonic()

    def _pause(self, step: Pause) -> None:
        while (left_s := self._left_s(step)) > 0:
            self.clients.pool.pump(min(left_s, TICK_S))
        self._coverage.note_pause(time.monotonic() - self._acted_at[step.conn])

    def _restart(self) -> None:
        self._server.kill()
        for client in self.clients.pool.clients:  # What had been answered must have lasted.
            client.outbox.abandon()
            while not client.ended and client.read():
                pass
        self.clients.discard_all()
        self._deferred.clear()
        self.record("restart", NOBODY)
        self._coverage.restarts += 1
        self.clients.accepted_at = math.inf
        self.progress.note_restart()
        began = time.monotonic()
        self._server.start()
        self._await_start()
        self._play_started += time.monotonic() - began

    def _await_start(self) -> None:
        habits, first = self._rig.habits, self.ready_at == math.inf
        unready_s = await_start(self.clients, self._rig)
        self._coverage.waits_for_start += unready_s > 0
        if first:
            self.ready_at, habits.unready_s = time.monotonic(), max(
                habits.unready_s or 0, unready_s
            )

    def _finish(self) -> None:
        later = {*self._deferred, *self.clients.staying}
        for conn in [conn for conn in self.clients.open if conn not in later]:
            self.clients.read(Read(conn))
        self.clients.pool.pump(0)
        if self.progress.met_limit:
            self._deferred.clear()  # They may hold the very seats that others wait for.
            await_recovery(self.clients, self._rig)

    def _plain_request(self, steps: Sequence[Step]) -> tuple[bytes, ...]:
        """One that gets a reply and leaves its connection open. A read hides nothing."""
        sends = (step for step in steps if isinstance(step, Send))
        candidates = islice((each for step in sends for each in step.requests), PLAIN_CANDIDATES)
        plain: tuple[bytes, ...] = ()
        for scripted in candidates:
            request, _, expected = self.clients.requests_on(0).prepare(scripted)
            if expected == Expectation():
                with self.clients.framing.blamed:
                    if self._rig.protocol.only_reads(request, None):
                        return (scripted,)
                plain = plain or (scripted,)
        return plain

    def _on_progress(self) -> None:
        """After each step, and within one: a race is a single long wait."""
        self._mind_the_time()
        if self._deferred and not self._is_deferring:
            self._resume_those_due()

    def _mind_the_time(self) -> None:
        if time.monotonic() > max(self._play_started, self.ready_at) + self._limit_s:
            raise _TimeIsUp


def _is_rushed_connect(step: Step) -> bool:
    return isinstance(step, Connect) and step.rush


def _starts_burst(steps: deque[Step]) -> bool:
    rushed = takewhile(_is_rushed_connect, islice(steps, MIN_BURST_CLIENTS))
    return len(list(rushed)) == MIN_BURST_CLIENTS
