"""The clients of one trace, by their numbers in the script, and the steps that each can take."""

import math
import time
from collections.abc import Callable, Collection

from netrefine.core.errors import SetupError
from netrefine.core.faults import Circumstances, Stalled
from netrefine.play.client import Client
from netrefine.play.clock import TICK_S, Silence
from netrefine.play.coverage import Coverage
from netrefine.play.outbox import Outbox
from netrefine.play.pool import FIRST_NAP_S, Pool
from netrefine.play.progress import Progress, predicament
from netrefine.play.recorder import Recorder, Visit
from netrefine.play.requests import Requests
from netrefine.play.rig import Rig
from netrefine.play.transport import Transport
from netrefine.script.steps import Close, Connect, Read, Send
from netrefine.servers.server import Server
from netrefine.traces.framer import Framer, Framing

# How long to wait for what a server need not do, such as reading a fragment.
SETTLE_S = 0.01
# A server that has left its end open after so many clients is not waited for again.
MAX_CLOSES_MISSED = 8
# A server that listens, but has accepted nobody yet, is taken to be starting for this long.
FIRST_ACCEPT_S = 8.0
# The pause after a fragment when the server's end of the connection cannot be seen.
BLIND_PAUSE_S = 0.002
# No more clients than this go beyond a limit that is known.
MAX_CLIENTS_PAST_LIMIT = 40
# So many that wait for a reply do not leave when the script says, to see that they get their turn.
STAYING_WAITERS = 2

KeepsWaiting = Callable[[float, Circumstances], bool]
"""Is told how many seconds the server has been silent, and to whom. A no is a stall."""


class Clients:
    """Each step raises a progress fault, Garbled or NotReady as soon as there is one."""

    def __init__(
        self,
        server: Server,
        rig: Rig,
        coverage: Coverage,
        keeps_waiting: KeepsWaiting,
        on_progress: Callable[[], None],
        pausing: Collection[int],
    ) -> None:
        self.server = server
        self.keeps_waiting = keeps_waiting
        self.record = Recorder()
        self.framing = Framing(rig.protocol)
        self.pool = Pool(server, lambda client: self.progress.check(client), self._watch)
        self.progress: Progress = Progress(self.pool, self.record, rig, coverage)
        self.open: dict[int, Client] = {}
        self.staying: set[int] = set()
        self.requests = 0
        self.accepted_at = math.inf
        """When this start of the server took its first connection."""
        self.plain_request: tuple[bytes, ...] = ()
        """One that gets a reply and leaves its connection open, for when any will do."""
        self.latest_keys = 0
        self._rig = rig
        self._coverage = coverage
        self._on_progress = on_progress
        self._pausing = pausing
        self._connects: dict[int, Connect] = {}
        self._requests: dict[int, Requests] = {}
        self._closes_missed = 0

    def requests_on(self, keys: int) -> Requests:
        if keys not in self._requests:
            self._requests[keys] = Requests(self.framing)
        return self._requests[keys]

    def connect(self, step: Connect, is_needed: bool = False) -> Client | None:
        """None if the server is full. One that `is_needed` has a request to send at once."""
        self._connects[step.conn], self.latest_keys = step, max(self.latest_keys, step.keys)
        past_limit = MAX_CLIENTS_PAST_LIMIT * (2 if is_needed else 1)
        most = self._rig.habits.most_clients(past_limit, beside_pauses=bool(self._pausing))
        if len(self.open) > most or not (client := self._dial(step)):
            return None
        first = self.accepted_at == math.inf
        self._coverage.note_connect(len(self.open), first)
        self.open[step.conn] = client
        self.pool.add(client)
        if first or not step.rush and not self.progress.has_waiting_clients:
            limit_s = FIRST_ACCEPT_S if first and self.server.process else SETTLE_S
            self.pool.settle(client, lambda peer: not peer.unaccepted, limit_s)
            self._await_start_of(client)
        self.accepted_at = min(self.accepted_at, time.monotonic())
        return client

    def send(self, step: Send) -> None:
        if not (client := self._sender(step)):
            return
        outbox, asked = client.outbox, len(client.framer.operations)
        outbox.queue(step.requests, step.hold_bytes)
        self.requests += len(step.requests)
        self._coverage.note_content(step.requests)
        if outbox.is_drained:
            return
        if client.lazy and client.owed:
            self.pool.peer(client)  # If the server has input left, no idle close can excuse it.
        client.write()
        self.pool.update(client)
        self.progress.check(client)
        self._coverage.note_write(client, len(client.framer.operations) - asked, self.pool.clients)
        if step.rush or client.backed_up or client.waiting and not client.served:
            return
        if self.pool.settle(
            client, lambda peer: not peer.unread_bytes and outbox.is_drained, SETTLE_S
        ):
            self._coverage.fragments_read_alone += outbox.mid_request
        elif (peer := self.pool.peer(client)) is None:
            self.pool.pump(BLIND_PAUSE_S)
        elif client.lazy and peer.unsent_bytes:
            client.backed_up = True
            self._coverage.blocked_sends += 1

    def read(self, step: Read) -> None:
        """Reads what the client is owed, on as many connections as its queue takes."""
        while client := self.open.get(step.conn):
            self._read(client, step.size_bytes or math.inf)
            if step.size_bytes:
                return self._await_refill(client)
            if client.dismissed and client.outbox.queued and self._carries_on(client):
                self.send(Send(step.conn, (), client.outbox.hold_bytes, rush=True))
            elif self._must_confirm(client):
                self.send(Send(step.conn, self.plain_request, rush=True))
                return self._read(client)
            else:
                return

    def shutdown(self, conn: int) -> None:
        client = self.open.get(conn)
        # Under TLS a half-close is an attack or an alert, and few servers answer after either.
        if client and not client.dismissed and not client.transport.is_encrypted:
            self._coverage.half_closes += 1
            client.shutdown()

    def leave(self, step: Close) -> None:
        client = self.open.get(step.conn)
        if client and client.waiting and client.owed and not (client.served or client.ended):
            if len(self.staying) < STAYING_WAITERS:
                return self.staying.add(step.conn)
        self.close(step)

    def close(self, step: Close) -> None:
        self.staying.discard(step.conn)
        if not (client := self.open.get(step.conn)):
            return
        if client.outbox.mid_request and not client.ended and not client.shut:
            if client.framer.read_unfinished().may_pass_for_whole:
                client.outbox.queue((), 0)
                self._read(client)
        del self.open[step.conn]
        self._coverage.note_close(client, step.reset)
        if (client.waiting or client.unconfirmed) and not client.dismissed:
            self.progress.note_lost(client)
        self.pool.remove(client, step.reset)
        if not step.rush and not client.waiting:
            # After a reset there is no peer to look at, but a server that is asleep has seen it.
            gone = client
            self._await_close(
                client, lambda: not self.pool.peer(gone) and not self.server.runnable_threads()
            )

    def hear_out(self) -> None:
        """Gives a server that has said something unreadable a moment to close too."""
        deadline = time.monotonic() + 5 * SETTLE_S
        for client in self.pool.clients:
            while client.framer.stray and not client.ended and time.monotonic() < deadline:
                if not client.read():
                    time.sleep(SETTLE_S / 10)

    def discard_all(self) -> None:
        """They vanish without a line in the trace."""
        self.open.clear()
        self.staying.clear()
        self.pool.discard_all()

    def is_served(self, client: Client) -> bool:
        if client.outbox.mid_request and not self._rig.protocol.replies_mid_request:
            return client.dismissed or client.outbox.is_drained
        return client.caught_up

    def _watch(self, without_progress_s: float) -> None:
        if without_progress_s:
            self.progress.check_replies_end(without_progress_s)
        else:
            self._on_progress()

    def _dial(self, step: Connect) -> Client | None:
        silence, conn = Silence(self.server), len(self.record.visits)
        while True:
            try:
                return self._client(Transport(self.server.dial(step)), step)
            except TimeoutError:
                due = self.server.dialled_at + self.server.dial_timeout_s
                self.pool.pump(due - time.monotonic())
                silence.tick(self.server.dial_timeout_s)
            except (ConnectionError, FileNotFoundError):
                self.progress.check_refused_connection(conn)
                return None
            except OSError as error:
                raise SetupError(f"cannot open connection {conn}: {error.strerror}") from error
            if self.pool.pump(0):
                silence.restart()
            self.server.check_alive()
            if self.progress.may_wait(None):
                return None
            if not self.keeps_waiting(silence.seconds, given := self.progress.waiting(None)):
                raise Stalled(f"connection {conn} was never accepted", conn, circumstances=given)

    def _client(self, transport: Transport, step: Connect) -> Client:
        framer = Framer(self.framing, len(self.record.visits))
        depth = 1 if step.in_turn else self._rig.pipeline_depth
        outbox = Outbox(self.requests_on(step.keys), framer, depth, step.lazy)
        self.record.connect(Visit(step, outbox.scripted, self.server.address_of(step)))
        return Client(transport, outbox, step.lazy, self.server.dialled_at, self.record)

    def _await_start_of(self, client: Client) -> None:
        self.pool.wait(client, lambda: client.is_established, _within_settling)

    def _sender(self, step: Send) -> Client | None:
        """A client that the server has dismissed connects again, as a real one would."""
        client = self.open.get(step.conn)
        if client and not client.dismissed:
            return client
        left = tuple(client.outbox.queued) if client and self._carries_on(client) else ()
        if not step.requests and not left:
            return None
        hold_bytes = client.outbox.hold_bytes if client else 0
        self.close(Close(step.conn, rush=True))
        if (
            not (client := self.connect(self._connects[step.conn], is_needed=True))
            or client.dismissed
        ):
            return None
        client.outbox.queue(left, hold_bytes)
        return client

    def _carries_on(self, client: Client) -> bool:
        """Whether a client that was dismissed takes its queued requests to a new connection."""
        made_progress = len(client.framer.operations) > bool(self.framing.arrival)
        was_served = client.served or client.framer.closing
        return made_progress and was_served and not client.shut and not self.progress.is_spent

    def _must_confirm(self, client: Client) -> bool:
        """A request with no reply is in flight until a later reply. Only one client's may stay."""
        if not client.unconfirmed or self._rig.protocol.max_overlap is None:
            return False
        if client.shut or client.ended or client.outbox.hold_bytes:
            return False
        others = (other.unconfirmed for other in self.pool.clients if other is not client)
        return self.progress.lost_clients > 0 or any(others)

    def _read(self, client: Client, size_bytes: float = math.inf) -> None:
        def done() -> bool:
            return client.wanted_bytes <= 0 or self.is_served(client)

        def keeps_waiting(silent_s: float) -> bool:
            if self.progress.may_wait(client):
                return False
            return self.keeps_waiting(silent_s, self.progress.waiting(client))

        client.start_reading(size_bytes)
        self.pool.update(client)
        if not self.pool.wait(client, done, keeps_waiting, TICK_S):
            if not self.progress.may_wait(client):
                message, given = predicament(client), self.progress.waiting(client)
                raise Stalled(
                    f"connection {client.conn} {message}", client.conn, circumstances=given
                )
        elif client.shut and client.caught_up:
            # Whatever comes between the last reply and the end is a violation.
            self._await_close(client, lambda: client.ended, TICK_S)
        client.stop_reading()
        self.pool.update(client)

    def _await_refill(self, client: Client) -> None:
        """Lets the server use the room that was made, until its send is blocked again."""
        if client.lazy and not client.caught_up:
            self.pool.wait(client, lambda: not self.server.runnable_threads(), _within_settling)

    def _await_close(
        self, client: Client, closed: Callable[[], bool], nap_s: float = FIRST_NAP_S
    ) -> None:
        """Gives the server a chance to close its end, unless it has shown that it does not."""
        if self._closes_missed < MAX_CLOSES_MISSED:
            self._closes_missed += not self.pool.wait(client, closed, _within_settling, nap_s)


def _within_settling(silent_s: float) -> bool:
    return silent_s < SETTLE_S
