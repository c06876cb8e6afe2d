"""Takes the steps of a script, on one thread, waiting only for things that it can see."""

import math
import time
from collections.abc import Callable, Sequence

from netrefine.core.errors import SetupError
from netrefine.core.faults import Circumstances, Crashed, Fault, HungUp, Stalled
from netrefine.play.client import Client
from netrefine.play.clock import TICK_S, Silence
from netrefine.play.coverage import Coverage
from netrefine.play.pool import FIRST_NAP_S, Pool
from netrefine.play.progress import NotReady, Progress, predicament
from netrefine.play.recorder import Recorder
from netrefine.play.requests import Requests
from netrefine.play.rig import Rig
from netrefine.script.steps import Close, Connect, Pause, Read, Send, Shutdown, Step
from netrefine.servers.server import Server
from netrefine.spec.codec import Expectation
from netrefine.spec.protocol import defines
from netrefine.traces.framer import Framing

# How long to wait for what a server need not do, such as reading a fragment.
SETTLE_S = 0.01
# A server that has left its end open after so many clients is not waited for again.
MAX_CLOSES_MISSED = 8
# A server that listens, but has accepted nobody yet, is taken to be starting for this long.
FIRST_ACCEPT_S = 8.0
# The pause after a fragment when the server's end of the connection cannot be seen.
BLIND_PAUSE_S = 0.002
# A process closes its sockets a moment before its exit can be seen.
DYING_S = 0.05
# Between two visits to a server that turns clients away.
FIRST_RETRY_S, MAX_RETRY_S = 0.005, 0.25
# Once a server has been seen to start, it may take so many times as long in a later start.
START_MARGIN = 4
# An unanswered request can take effect at any later time, and each makes the search longer. If the
# protocol bounds the overlap, a script ends once so many clients have been left with such requests.
MAX_LOST_CLIENTS = 4
MAX_LOST_REQUESTS = 48
# The same goes for a departure, if that is an operation.
MAX_DEPARTURES = 64
MAX_TRACE_BYTES = 128 << 20
# The client that finds out whether the server serves. No script has its number.
VISITOR = -1


class _TimeIsUp(Exception):
    pass


class Runner:
    """Raises a progress fault, Garbled or NotReady as soon as there is one.

    `keeps_waiting` is told how many seconds the server has been silent, and to whom; a no is a
    stall.
    """

    def __init__(
        self,
        server: Server,
        rig: Rig,
        coverage: Coverage,
        keeps_waiting: Callable[[float, Circumstances], bool],
    ) -> None:
        self.record = Recorder()
        self.steps: list[Step] = []
        """Those taken so far, the one that failed included."""
        self.requests = 0
        self.ready_at = math.inf
        """When the server was first seen to be ready."""
        self._server = server
        self._rig = rig
        self._coverage = coverage
        self._keeps_waiting = keeps_waiting
        self._requests = Requests(Framing(rig.protocol))
        self._pool = Pool(server, lambda client: self.progress.check(client), self._watch)
        self.progress: Progress = Progress(self._pool, self.record, rig, coverage)
        self._clients: dict[int, Client] = {}
        self._connects: dict[int, Connect] = {VISITOR: Connect(VISITOR)}
        self.some_request: tuple[bytes, ...] = ()
        self._play_started = self._limit_s = math.inf
        self._closes_missed = 0

    @property
    def replies(self) -> int:
        return len(self._requests.framing.earlier)

    @property
    def is_spent(self) -> bool:
        """Whether the trace has grown as large, or as hard to judge, as it may."""
        if self.record.size_bytes > MAX_TRACE_BYTES:
            return True
        if self._rig.protocol.max_overlap is None:
            return False
        if self._pool.departures > MAX_DEPARTURES and defines(self._rig.protocol, "on_leave"):
            return True
        clients = self._pool.clients if self.progress.met_limit else ()
        waiting = sum(client.waiting and not client.caught_up for client in clients)
        too_many_clients = self.progress.lost_clients + waiting >= MAX_LOST_CLIENTS
        return too_many_clients or self.progress.lost_requests > MAX_LOST_REQUESTS

    def close(self) -> None:
        self._pool.close()

    def play(self, steps: Sequence[Step], limit_s: float = math.inf) -> None:
        """Takes the steps, then collects the replies still owed.

        After `limit_s` it stops at the next whole reply or step, but never in a silence: that may
        be a stall. The time that the server takes to start does not count.
        """
        self.some_request = self.some_request or self._plain_request(steps)
        try:
            if self._rig.habits.unready_s is not None and self.progress.may_be_starting:
                self._await_readiness(steps)
            self._play_started, self._limit_s = time.monotonic(), limit_s
            for step in steps:
                self._mind_the_time()
                if isinstance(step, Connect | Send) and self.is_spent:
                    break
                self.steps.append(step)
                self._take(step)
            self._finish()
        except _TimeIsUp:
            pass
        except (HungUp, NotReady):
            self._server.check_alive(DYING_S)
            raise
        self._server.check_alive()

    def _plain_request(self, steps: Sequence[Step]) -> tuple[bytes, ...]:
        """The first that gets a reply and leaves its connection open, if any does."""
        for step in steps:
            for request in step.requests if isinstance(step, Send) else ():
                if self._requests.prepare(request).expected == Expectation():
                    return (request,)
        return ()

    def _mind_the_time(self) -> None:
        if time.monotonic() > max(self._play_started, self.ready_at) + self._limit_s:
            raise _TimeIsUp

    def _watch(self, without_progress_s: float) -> None:
        if without_progress_s:
            self.progress.check_replies_end(without_progress_s)
        else:
            self._mind_the_time()

    def _take(self, step: Step) -> None:
        client = self._clients.get(step.conn)
        match step:
            case Connect():
                self._connects[step.conn] = step
                self._connect(step)
            case Send():
                self._send(step)
            case Pause():
                self._pause(step.ms / 1000)
            case Read():
                self._read_all(step.conn)
            case Shutdown() if client and not client.dismissed:
                self._coverage.half_closes += 1
                client.shutdown()
            case Close() if client:
                self._close(step)

    def _connect(self, step: Connect) -> Client | None:
        """None if the server is full, and takes no more connections."""
        if (client := self._dial(step)) is None:
            return None
        first = self.ready_at == math.inf
        self._coverage.note_connect(len(self._clients), first)
        self._clients[step.conn] = client
        self._pool.add(client)
        if first or not step.rush and not self.progress.has_waiting_clients:
            limit_s = FIRST_ACCEPT_S if first and self._server.process else SETTLE_S
            self._pool.settle(client, lambda peer: not peer.unaccepted, limit_s)
            framer = client.framer
            self._pool.wait(client, lambda: framer.is_greeted, lambda silent_s: silent_s < SETTLE_S)
        self.ready_at = min(self.ready_at, time.monotonic())
        return client

    def _dial(self, step: Connect) -> Client | None:
        silence, conn = Silence(self._server), len(self.record.visits)
        while True:
            try:
                connection, dialled_at = self._server.dial(step), self._server.dialled_at
                return Client(
                    connection,
                    step.lazy,
                    dialled_at,
                    self._requests,
                    self.record,
                    self._rig.pipeline_depth,
                )
            except TimeoutError:
                silence.tick(self._server.dial_timeout_s)
            except ConnectionError:
                self.progress.check_refused_connection(conn)
                return None
            except OSError as error:
                raise SetupError(f"cannot open connection {conn}: {error.strerror}") from error
            if self._pool.pump(0):
                silence.restart()
            self._server.check_alive()
            if self.progress.may_wait(None):
                return None
            if not self._keeps_waiting(silence.seconds, given := self.progress.waiting(None)):
                raise Stalled(f"connection {conn} was never accepted", conn, circumstances=given)

    def _sender(self, step: Send) -> Client | None:
        """A client that the server has dismissed connects again, as a real one would."""
        client = self._clients.get(step.conn)
        if client and not client.dismissed:
            return client
        left = tuple(client.outbox.queued) if client and self._carries_on(client) else ()
        if not step.requests and not left:
            return None
        hold_bytes = client.outbox.hold_bytes if client else 0
        if client:
            self._close(Close(step.conn, rush=True))
        if not (client := self._connect(self._connects[step.conn])) or client.dismissed:
            return None
        client.outbox.queue(left, hold_bytes)
        return client

    def _carries_on(self, client: Client) -> bool:
        """Whether a client that was dismissed takes its queued requests to a new connection."""
        made_progress = len(client.framer.operations) > bool(self._requests.framing.arrival)
        was_served = client.served or client.framer.closing
        return made_progress and was_served and not client.shut and not self.is_spent

    def _send(self, step: Send) -> None:
        if not (client := self._sender(step)):
            return
        outbox, asked = client.outbox, len(client.framer.operations)
        outbox.queue(step.requests, step.hold_bytes)
        self.requests += len(step.requests)
        self._coverage.note_content(step.requests)
        if outbox.is_drained:
            return
        client.write()
        self._pool.update(client)
        self.progress.check(client)
        self._coverage.note_write(client, len(client.framer.operations) - asked, self._pool.clients)
        if step.rush or client.backed_up or client.waiting and not client.served:
            return
        if self._pool.settle(
            client, lambda peer: not peer.unread_bytes and outbox.is_drained, SETTLE_S
        ):
            self._coverage.fragments_read_alone += outbox.mid_request
        elif (peer := self._pool.peer(client)) is None:
            self._pool.pump(BLIND_PAUSE_S)
        elif client.lazy and peer.unsent_bytes:
            client.backed_up = True
            self._coverage.blocked_sends += 1

    def _pause(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while (left_s := end - time.monotonic()) > 0:
            self._pool.pump(min(left_s, TICK_S))

    def _read_all(self, conn: int) -> None:
        """Reads what the client is owed, on as many connections as its queue takes."""
        while client := self._clients.get(conn):
            self._read(client)
            if client.dismissed and client.outbox.queued and self._carries_on(client):
                self._send(Send(conn, (), client.outbox.hold_bytes, rush=True))
            elif self._must_confirm(client):
                self._send(Send(conn, self.some_request, rush=True))
                return self._read(client)
            else:
                return

    def _must_confirm(self, client: Client) -> bool:
        """A request with no reply is in flight until a later reply. Only one client's may stay."""
        if not client.unconfirmed or self._rig.protocol.max_overlap is None:
            return False
        if client.shut or client.ended or client.outbox.hold_bytes:
            return False
        others = (other.unconfirmed for other in self._pool.clients if other is not client)
        return self.progress.lost_clients > 0 or any(others)

    def _read(self, client: Client) -> None:
        def keeps_waiting(silent_s: float) -> bool:
            if self.progress.may_wait(client):
                return False
            return self._keeps_waiting(silent_s, self.progress.waiting(client))

        client.reading, client.backed_up = True, False
        self._pool.update(client)
        if not self._pool.wait(client, lambda: self._is_served(client), keeps_waiting, TICK_S):
            if not self.progress.may_wait(client):
                raise self._stalled(client)
        elif client.shut:  # Whatever comes between the last reply and the end is a violation.
            self._await_close(client, lambda: client.ended, TICK_S)
        client.reading = not client.lazy
        self._pool.update(client)

    def _is_served(self, client: Client) -> bool:
        if client.outbox.mid_request and not self._rig.protocol.replies_mid_request:
            return client.dismissed or client.outbox.is_drained
        return client.caught_up

    def _stalled(self, client: Client) -> Stalled:
        message = f"connection {client.conn} {predicament(client)}"
        return Stalled(message, client.conn, circumstances=self.progress.waiting(client))

    def _close(self, step: Close) -> None:
        client = self._clients[step.conn]
        if client.outbox.mid_request and not client.ended and not client.shut:
            if client.framer.read_unfinished().may_pass_for_whole:
                client.outbox.queue((), 0)
                self._read(client)
        del self._clients[step.conn]
        self._coverage.note_close(client, step.reset)
        if (client.waiting or client.unconfirmed) and not client.dismissed:
            self.progress.note_lost(client)
        self._pool.remove(client, step.reset)
        if not step.rush and not client.waiting:
            # After a reset there is no peer to look at, but a server that is asleep has seen it.
            self._await_close(
                client, lambda: not self._pool.peer(client) and not self._server.runnable_threads()
            )

    def _await_close(
        self, client: Client, closed: Callable[[], bool], nap_s: float = FIRST_NAP_S
    ) -> None:
        """Gives the server a chance to close its end, unless it has shown that it does not."""
        if self._closes_missed < MAX_CLOSES_MISSED:
            in_time = self._pool.wait(client, closed, lambda silent_s: silent_s < SETTLE_S, nap_s)
            self._closes_missed += not in_time

    def _finish(self) -> None:
        for conn in list(self._clients):
            self._read_all(conn)
        self._pool.pump(0)
        if self.progress.met_limit:
            self.progress.recovering_since = time.monotonic()
            self._make_room()
            self._await_recovery()
            self.progress.met_limit, self.progress.recovering_since = False, math.inf

    def _make_room(self) -> None:
        """Each client leaves once it is served, and so all that wait must have their turn."""

        def leavers() -> list[int]:
            return [conn for conn, client in self._clients.items() if self._is_served(client)]

        for client in self._pool.clients:
            client.reading = True
            self._pool.update(client)
        while self._clients:
            oldest, given = next(iter(self._clients.values())), Circumstances(False, False)
            if not self._pool.wait(
                oldest, lambda: bool(leavers()), lambda s: self._keeps_waiting(s, given), TICK_S
            ):
                message = f"{self._stalled(oldest).message}, though others have left"
                raise Stalled(message, oldest.conn)
            for conn in leavers():
                self._close(Close(conn, rush=True))

    def _await_recovery(self) -> None:
        """A server that was full may need a moment to notice that everyone has left."""
        silence, retry_s = Silence(self._server), FIRST_RETRY_S
        while not self._visit():
            if silence.seconds > self._rig.reply_timeout_s:
                conn = len(self.record.visits) - 1
                raise HungUp("the server turns clients away, though all others have left", conn)
            time.sleep(retry_s)
            silence.tick(retry_s)
            retry_s = min(2 * retry_s, MAX_RETRY_S)

    def _await_readiness(self, steps: Sequence[Step]) -> None:
        """Visits until one visit is served. The others were not, so the trace leaves them out."""
        habits, retry_s, since = self._rig.habits, FIRST_RETRY_S, math.inf
        patience_s = self._rig.target.start_timeout_s
        if habits.has_served:
            usual_s = max(habits.unready_s or 0, self._rig.reply_timeout_s)
            patience_s = min(patience_s, START_MARGIN * usual_s)
        self.steps += steps  # If it fails here, it is this script that fails.
        try:
            while (not_ready := self._visit_unready()) is not None:
                since = min(since, time.monotonic())
                self._server.check_alive()
                if time.monotonic() - since > patience_s:
                    raise self._never_ready(not_ready, patience_s)
                self._clients.clear()
                self._pool.discard_all()
                self.record.forget()
                time.sleep(retry_s)
                retry_s = min(2 * retry_s, MAX_RETRY_S)
        except Crashed as crash:
            if habits.has_served or since == math.inf:
                raise
            ending = crash.message.removeprefix("the server ")
            raise self._server.error(f"{ending} before it served anyone") from None
        self.steps.clear()
        self.ready_at = time.monotonic()
        habits.unready_s = max(habits.unready_s or 0, self.ready_at - since)
        self._coverage.waits_for_start += since < math.inf

    def _visit_unready(self) -> NotReady | None:
        try:
            self._visit()
        except NotReady as not_ready:
            return not_ready
        return None

    def _never_ready(self, not_ready: NotReady, waited_s: float) -> SetupError | Fault:
        if refusal := not_ready.refusal:
            return self._server.error(f"would not serve within {waited_s:g} s, because {refusal}")
        if self._rig.habits.has_served:
            return not_ready.otherwise
        return self._server.error(f"closed every connection unanswered for {waited_s:g} s")

    def _visit(self) -> bool:
        """A new client asks once and leaves; true if it was served."""
        self._send(Send(VISITOR, self.some_request, rush=True))
        if not (client := self._clients.get(VISITOR)):
            return not self.some_request
        self._read(client)
        self._close(Close(VISITOR))
        return client.served or not client.dismissed
