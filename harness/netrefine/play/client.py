"""One client's connection: what it has to send, what it is owed, and its lines of the trace.

A send is recorded before any later receive is tried, and a receive after it has happened. The
order of the lines can therefore only allow the server more than the true order would.
"""

import math
import time
from select import EPOLLIN, EPOLLOUT

from netrefine.core.faults import Circumstances
from netrefine.play.outbox import Outbox
from netrefine.play.peer import Peer
from netrefine.play.recorder import Recorder
from netrefine.play.timing import Timing
from netrefine.play.transport import Transport
from netrefine.traces.framer import Framer

RECEIVE_BYTES = 64 * 1024


class Client:
    def __init__(
        self, transport: Transport, outbox: Outbox, lazy: bool, dialled_at: float, record: Recorder
    ) -> None:
        self.transport = transport
        self.outbox = outbox
        self.framer: Framer = outbox.framer
        self.conn = self.framer.conn
        """Its number in the trace."""
        self.lazy = lazy
        self.timing = Timing(dialled_at)
        self.wanted_bytes = 0.0 if lazy else math.inf
        """How much more it reads."""
        self.backed_up = False
        """The server has stopped reading, because this client does not."""
        self.shut = False
        self.ended = False
        """The server has closed its end, or has refused to serve it."""
        self.ending: Circumstances | None = None
        self.dismissed = False
        """It has ended, and the server is not to blame."""
        self.waiting = False
        """It was left unserved while the server was full."""
        self.others = 0
        """How many other connections were open when it connected."""
        self.watched = 0
        """The events that epoll reports for it."""
        self._record = record
        self._shutdown_due = False

    @property
    def owed(self) -> int:
        return len(self.framer.awaited)

    @property
    def served(self) -> bool:
        return self.framer.answered > 0

    @property
    def caught_up(self) -> bool:
        """Whether it is owed nothing, not even a close, and has nothing to send."""
        if self.dismissed:
            return True
        return not self.framer.awaited and not self.framer.closing and self.outbox.is_drained

    @property
    def unconfirmed(self) -> int:
        """How many requests it has sent that get no reply, and may or may not have acted."""
        return max(0, len(self.framer.unconfirmed) - self.framer.closing)

    @property
    def is_established(self) -> bool:
        """Whether it has had all that the server says before a first request."""
        return not self.transport.is_shaking_hands and self.framer.is_greeted

    @property
    def interest(self) -> int:
        """The events of epoll that this client can act on."""
        if self.ended:
            return 0
        events = EPOLLIN if self.wanted_bytes > 0 or not self.is_established else 0
        return events | EPOLLOUT if self._can_write() else events

    @property
    def unanswered_span(self) -> tuple[int, int]:
        """Where in its bytes the first request lies that has had no reply."""
        framer = self.framer
        first = framer.awaited[0].index if framer.awaited else len(framer.operations)
        bounds = self.outbox.starts[first : first + 2]
        return bounds[0], bounds[-1]

    def note_peer(self, peer: Peer, when: float) -> None:
        if peer.unread_bytes:
            self.timing.note_input(when)
        elif self.timing.is_unseen(self.outbox.sent_bytes):
            if not self.transport.undelivered_bytes():
                self.timing.note_read(self.outbox.sent_bytes)

    def is_held_up_by_tcp(self, peer: Peer) -> bool:
        """Whether bytes are on their way to an end that is ready for them.

        With tiny buffers even loopback drops segments, and resends them after growing pauses.
        """
        if peer.unsent_bytes:
            return self.wanted_bytes > 0
        return bool(self.transport.undelivered_bytes()) and not peer.unread_bytes

    def start_reading(self, size_bytes: float = math.inf) -> None:
        if self.lazy:
            self.wanted_bytes, self.backed_up = size_bytes, False
            self.timing.note_reading()

    def stop_reading(self) -> None:
        if self.lazy:
            self.wanted_bytes = 0
            if self.owed:
                self.timing.note_not_reading()

    def write(self) -> None:
        """Sends what it can without blocking, and the half-close if that is next."""
        if data := self.outbox.due():
            now, begins = time.monotonic(), not self.outbox.mid_request
            if count := self.transport.send(data):
                line = self._record("to_server", self.conn, data[:count])
                self.outbox.sent(count, line)
                self.timing.note_write(self.outbox.sent_bytes, now, begins, self.wanted_bytes > 0)
                if self.framer.partial_bytes:  # It may be this request's reply, come early.
                    self._take(b"", line)
        if self._shutdown_due and self.outbox.is_drained:
            self._shutdown_due = False
            if self.transport.shutdown():
                self._record("shutdown", self.conn)

    def read(self) -> bool:
        """False if nothing had come."""
        data = self.transport.receive(RECEIVE_BYTES)
        if data:
            self.wanted_bytes -= len(data)
            self._take(data, self._record("from_server", self.conn, data))
            if self.framer.awaited:
                self.transport.acknowledge_now()
        elif data is not None:
            line, self.ended = self._record("eof", self.conn, reset=self.transport.is_broken), True
            if not self.transport.is_broken:
                self.framer.end(line)
        if not self.watched & EPOLLOUT and not self.ended and self._can_write():
            self.write()
        return data is not None

    def shutdown(self) -> None:
        self.shut = self._shutdown_due = True
        self.write()

    def close(self, reset: bool) -> None:
        self._record("close", self.conn, reset=reset)
        self.transport.close(reset)

    def _can_write(self) -> bool:
        transport = self.transport
        return self.outbox.due_bytes > 0 and not (transport.is_broken or transport.is_shaking_hands)

    def _take(self, data: bytes, line: int) -> None:
        self.framer.receive(data, line)
        self.ended = self.ended or self.framer.refused is not None
        if self.outbox.queued and not self.ended:
            self.outbox.advance()
