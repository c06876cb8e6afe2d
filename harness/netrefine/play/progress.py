"""Decides, as a script plays, whether the server is to blame for a close or an endless reply."""

import math
import time
from select import EPOLLIN
from typing import NoReturn

from netrefine.core.faults import Circumstances, EndlessReply, HungUp
from netrefine.play.client import Client
from netrefine.play.coverage import Coverage
from netrefine.play.habits import MIN_IDLE_S, Excuse
from netrefine.play.pool import Pool
from netrefine.play.recorder import Recorder
from netrefine.play.rig import Rig
from netrefine.servers.targets import Running
from netrefine.spec.keys import keeps_scripts_apart
from netrefine.spec.protocol import defines

MAX_REPLY_BYTES = 16 << 20
# A reply may take so many reply timeouts to end, however steadily its bytes come.
MAX_REPLY_TIMEOUTS = 10
# An unanswered request can take effect at any later time, and each makes the search longer. If the
# protocol bounds the overlap, a script ends once so many clients have been left with such requests.
MAX_LOST_CLIENTS = 4
MAX_LOST_REQUESTS = 48
# The same goes for a departure, if that is an operation.
MAX_DEPARTURES = 64
# A script ends when its trace has so many bytes, and none begins after a quarter of them.
MAX_TRACE_BYTES = 96 << 20


class Garbled(Exception):
    """Bytes have come that are no reply. The checker will say what is wrong with them."""


class NotReady(Exception):
    """The server has let a client down before it served any, and may still be starting."""

    def __init__(self, otherwise: HungUp) -> None:
        self.otherwise = otherwise
        self.refusal = otherwise.circumstances and otherwise.circumstances.refusal


class Progress:
    def __init__(self, pool: Pool, record: Recorder, rig: Rig, coverage: Coverage) -> None:
        self.met_limit = False
        self.recovering_since = math.inf
        """When everyone left a server that was full, if a newcomer has yet to be served."""
        self.lost_requests = 0
        """Those that a right server may have left unanswered, and did."""
        self.lost_clients = 0
        self._protocol = rig.protocol
        self._scripts_are_apart = keeps_scripts_apart(rig.protocol)
        self._strict = rig.strict
        self._pool = pool
        self._record = record
        self._habits = rig.habits
        self._coverage = coverage
        self._timeout_s = rig.reply_timeout_s
        was_ready = isinstance(rig.target, Running) and rig.habits.has_served
        self._first_served_at = -math.inf if was_ready else math.inf

    @property
    def may_be_starting(self) -> bool:
        return self._first_served_at == math.inf

    @property
    def has_waiting_clients(self) -> bool:
        clients = self._pool.clients if self.met_limit else ()
        return any(client.waiting and not client.served for client in clients)

    @property
    def is_spent(self) -> bool:
        """Whether the trace has grown as large, or as hard to judge, as it may."""
        if self._record.size_bytes > MAX_TRACE_BYTES:
            return True
        if self._protocol.max_overlap is None:
            return False
        if self._pool.departures > MAX_DEPARTURES and defines(self._protocol, "on_leave"):
            return True
        clients = self._pool.clients if self.met_limit else ()
        waiting = sum(client.waiting and not client.caught_up for client in clients)
        too_many_clients = self.lost_clients + waiting >= MAX_LOST_CLIENTS
        return too_many_clients or self.lost_requests > MAX_LOST_REQUESTS

    @property
    def has_room_for_script(self) -> bool:
        is_small = self._record.size_bytes < MAX_TRACE_BYTES / 4
        return is_small and (self._scripts_are_apart or not self.is_spent)

    def begin_script(self) -> None:
        """If it has keys of its own, what earlier scripts left open does not burden its search."""
        if self._scripts_are_apart:
            self.lost_clients = self.lost_requests = 0

    def note_restart(self) -> None:
        self._first_served_at, self.met_limit = math.inf, False

    def check(self, client: Client) -> None:
        """Raises a fault, Garbled or NotReady if the client has met with one."""
        if client.framer.stray:
            raise Garbled
        if client.framer.partial_bytes > MAX_REPLY_BYTES:
            self._endless(client, f"{MAX_REPLY_BYTES >> 20} MiB")
        if client.served and self.may_be_starting:
            self._first_served_at, self._habits.has_served = time.monotonic(), True
        if client.ended and not client.dismissed:
            self._check_end(client)

    def check_replies_end(self, without_progress_s: float) -> None:
        if without_progress_s > (limit_s := MAX_REPLY_TIMEOUTS * self._timeout_s):
            for client in self._pool.clients:
                if client.framer.partial_bytes and client.owed and client.interest & EPOLLIN:
                    self._endless(client, f"{limit_s:g} s")

    def check_refused_connection(self, conn: int) -> None:
        others, leaving = self._pool.others(None), self._leaving(time.monotonic())
        given = Circumstances(True, False, others=others, others_leaving=leaving)
        if not self.may_be_starting and self._habits.excuse(given):
            return self._turned_away()
        fault = HungUp(f"the server refused connection {conn}", conn, circumstances=given)
        raise NotReady(fault) if self.may_be_starting else fault

    def may_wait(self, client: Client | None) -> bool:
        """Whether the server may be full, so that the script should go on without this client."""
        if not self._habits.excuse(self.waiting(client)):
            return False
        self._meet_limit()
        if client and not client.waiting:
            client.waiting = True
            self._coverage.clients_kept_waiting += 1
        return True

    def waiting(self, client: Client | None) -> Circumstances:
        """Those of a client that is kept waiting; None is one that cannot even connect."""
        others = self._pool.others(client)
        return Circumstances(False, bool(client and client.served), others=others)

    def note_lost(self, client: Client) -> None:
        """Nothing will show any more whether its open requests have taken effect."""
        lost = sum(each.kind == "request" for each in client.framer.awaited)
        self._coverage.unanswered_requests += lost
        self.lost_requests += lost + client.unconfirmed
        self.lost_clients += lost + client.unconfirmed > 0

    def _check_end(self, client: Client) -> None:
        if client.ending is None:
            client.ending = self._closed(client)
        given = client.ending
        if client.framer.closing and not client.owed or client.outbox.was_answered_early():
            client.dismissed = True
            return self.note_lost(client)
        if client.caught_up and (client.shut or self.may_be_starting):
            return
        if given.mid_reply and self._lost_to_reset(client):
            self._warn_of_reset(client)
            client.dismissed = True
            return self.note_lost(client)
        starting = not given.served and client.timing.dialled_at < self._first_served_at
        excuse = None if starting else self._habits.excuse(given)
        # With nothing owed or begun, no habit needs to be known. But a client that was closed as
        # soon as it came goes on to send its request, and finds out.
        if client.caught_up and not client.outbox.mid_request and excuse != "limit":
            at_once: Excuse | None = "between replies" if given.served else None
            excuse = "idle" if given.idle_s >= MIN_IDLE_S else at_once
        if excuse == "limit":
            self._turned_away()
        elif excuse == "idle":
            self._coverage.idle_closes += not self._habits.may_have_limit(given)
        elif excuse == "between replies":
            self._coverage.closes_between_replies += 1
        elif excuse == "long pause":
            self._coverage.closes_after_long_pauses += 1
        elif client.caught_up:
            return
        else:
            message = f"the server closed connection {client.conn}, which {predicament(client)}"
            fault = HungUp(message, client.conn, circumstances=given)
            raise NotReady(fault) if starting else fault
        client.dismissed = True
        self.note_lost(client)

    def _lost_to_reset(self, client: Client) -> bool:
        """A server that closes on unread requests resets the connection, and what it had written
        and TCP had yet to deliver is lost. It may then have closed between two replies."""
        if not (self._habits.allow_close and client.transport.is_broken):
            return False
        awaited, outbox = client.framer.awaited, client.outbox
        return bool(awaited) and outbox.sent_bytes > outbox.starts[awaited[0].index + 1]

    def _warn_of_reset(self, client: Client) -> None:
        message = "the server closed with requests unread, and the reset cut off a reply"
        if self._strict:
            raise HungUp(message, client.conn)
        self._coverage.closes_between_replies += 1
        self._coverage.warnings.setdefault(HungUp.kind, message)

    def _closed(self, client: Client) -> Circumstances:
        refused, (start, end) = client.framer.refused, client.unanswered_span
        open_at = 0 if client.lazy else self._pool.polled_at
        # It may have written every reply and closed as idle. A later request then brings a reset,
        # which loses what TCP had yet to deliver.
        lull_s = client.timing.lull_s(start) if client.transport.is_broken else 0
        idle_s = max(lull_s, client.timing.idle_s(start, open_at))
        # A long request may cross the notice of an idle close, which then looks like its reply.
        is_notice = refused or idle_s >= MIN_IDLE_S and client.framer.has_early_refusal()
        return Circumstances(
            closed=True,
            served=client.served,
            mid_reply=client.framer.partial_bytes > 0 and not is_notice and not lull_s,
            half_closed=client.shut,
            idle_s=idle_s,
            paused_s=client.timing.paused_s(start, end),
            others=max(client.others, self._pool.others(client)),
            others_leaving=self._leaving(client.timing.dialled_at),
            refusal=refused and str(refused),
        )

    def _leaving(self, dialled_at: float) -> int:
        return self._pool.departures_since(min(dialled_at, self.recovering_since) - self._timeout_s)

    def _turned_away(self) -> None:
        self._meet_limit()
        self._coverage.clients_turned_away += 1

    def _meet_limit(self) -> None:
        self.met_limit = True
        self._coverage.connection_limit = self._habits.limit or self._habits.max_connections or 0

    def _endless(self, client: Client, limit: str) -> NoReturn:
        if client.owed and (line := client.framer.awaited[0].reply_line):
            self._record.cut_after(line)
        raise EndlessReply(
            f"a reply to connection {client.conn} has not ended after {limit}", client.conn
        )


def predicament(client: Client) -> str:
    if client.owed and client.framer.awaited[0].kind == "connect":
        return "is still owed its greeting"
    if not client.owed and client.framer.closing:
        return "is still open, though the server should have closed it"
    if client.owed:
        return "is still owed " + ("a reply" if client.owed == 1 else f"{client.owed:,} replies")
    return "has a request that the server does not read"
