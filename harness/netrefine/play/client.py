"""One client's connection: what it has to send, what it is owed, and its lines of the trace.

A send is recorded before any later receive is tried, and a receive after it has happened. The
order of the lines can therefore only allow the server more than the true order would.
"""

import fcntl
import math
import socket
import struct
import termios
import time
from contextlib import suppress
from select import EPOLLIN, EPOLLOUT

from netrefine.core.faults import Circumstances
from netrefine.play.outbox import Outbox
from netrefine.play.peer import Peer, peer_query
from netrefine.play.recorder import Recorder
from netrefine.play.requests import Requests
from netrefine.traces.framer import Framer

RECEIVE_BYTES = 256 * 1024
RESET_ON_CLOSE = struct.pack("ii", 1, 0)  # SO_LINGER: on, for no time
# A close that crosses a request comes this soon after the request was seen to be read, as a proxy
# reads it, or else after it was written.
CROSSING_S, BLIND_CROSSING_S = 0.05, 0.5


class Client:
    def __init__(
        self,
        connection: socket.socket,
        lazy: bool,
        dialled_at: float,
        requests: Requests,
        record: Recorder,
        max_pipeline: int | None,
    ) -> None:
        self.socket = connection
        self.lazy = lazy
        self.dialled_at = dialled_at
        self.conn = len(record.visits)
        """Its number in the trace."""
        self.framer = Framer(requests.framing, self.conn)
        self.outbox = Outbox(requests, self.framer, max_pipeline, lazy)
        record.connect(lazy, self.outbox.scripted)
        self.peer_query = peer_query(connection)
        self.reading = not lazy
        self.backed_up = False
        """The server has stopped reading, because this client does not."""
        self.shut = False
        self.ended = False
        """The server has closed its end, or has refused to serve it."""
        self.was_reset = False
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
        self._broken = False
        self._shutdown_due = False
        self._written_at = [(0, dialled_at)]
        self._seen_read_at: list[tuple[int, float]] = []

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
        return len(self.framer.unconfirmed) - (
            self.framer.closing and bool(self.framer.unconfirmed)
        )

    @property
    def interest(self) -> int:
        """The events of epoll that this client can act on."""
        if self.ended:
            return 0
        writes = self.outbox.due_bytes and not self._broken
        return (EPOLLIN if self.reading or not self.framer.is_greeted else 0) | (
            EPOLLOUT if writes else 0
        )

    def idle_s(self, open_at: float) -> float:
        """The longest that the server can have waited for the first request that is unanswered.

        It is 0 if that request had begun well before `open_at`, when the server had not closed.
        """
        framer = self.framer
        start = self.outbox.starts[
            framer.awaited[0].index if framer.awaited else len(framer.operations)
        ]
        since = next(when for offset, when in self._written_at if offset >= start)
        written = next((when for offset, when in self._written_at if offset > start), math.inf)
        seen = next((when for offset, when in self._seen_read_at if offset > start), math.inf)
        if not self.lazy and open_at > min(seen + CROSSING_S, written + BLIND_CROSSING_S):
            return 0.0
        return min(seen, time.monotonic()) - since

    def note_peer(self, peer: Peer) -> None:
        """Remembers when the server was first seen to have read all that was sent."""
        sent_bytes, seen = self.outbox.sent_bytes, self._seen_read_at
        if peer.unread_bytes or not sent_bytes or seen and seen[-1][0] == sent_bytes:
            return
        if not self._undelivered_bytes():
            seen.append((sent_bytes, time.monotonic()))

    def is_held_up_by_tcp(self, peer: Peer) -> bool:
        """Whether bytes are on their way to an end that is ready for them.

        With tiny buffers even loopback drops segments, and resends them after growing pauses.
        """
        if self.socket.fileno() < 0:
            return False
        if peer.unsent_bytes:
            return self.reading
        return bool(self._undelivered_bytes()) and not peer.unread_bytes

    def write(self) -> None:
        """Sends what it can without blocking, and the half-close if that is next."""
        try:
            if data := self.outbox.due():
                now = time.monotonic()
                count = self.socket.send(data, socket.MSG_NOSIGNAL)
                line = self._record("to_server", self.conn, data[:count])
                self.outbox.sent(count, line)
                self._written_at.append((self.outbox.sent_bytes, now))
                if self.framer.partial_bytes:  # It may be this request's reply, come early.
                    self._take(b"", line)
            if self._shutdown_due and self.outbox.is_drained:
                self._shutdown_due = False
                self.socket.shutdown(socket.SHUT_WR)
                self._record("shutdown", self.conn)
        except BlockingIOError:
            pass
        except OSError:
            self._broken = True  # Reading finds the replies that came first, and then the end.

    def read(self) -> None:
        try:
            data, reset = self.socket.recv(RECEIVE_BYTES), self._broken
        except BlockingIOError:
            return
        except OSError:
            data, reset = b"", True
        if data:
            self._take(data, self._record("from_server", self.conn, data))
            self._acknowledge_now()
            if self.interest & EPOLLOUT and not self.watched & EPOLLOUT:
                self.write()
        else:
            line, self.ended = self._record("eof", self.conn, reset=reset), True
            self.was_reset = reset
            if not reset:
                self.framer.end(line)

    def shutdown(self) -> None:
        self.shut = self._shutdown_due = True
        self.write()

    def close(self, reset: bool) -> None:
        self._record("close", self.conn, reset=reset)
        if reset:
            self.discard()
        else:
            self.socket.close()

    def discard(self) -> None:
        """Resets the connection, which leaves no port waiting out its TIME_WAIT."""
        with suppress(OSError):
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, RESET_ON_CLOSE)
        self.socket.close()

    def _take(self, data: bytes, line: int) -> None:
        self.framer.receive(data, line)
        self.ended = self.ended or self.framer.refused is not None
        if self.outbox.queued and not self.ended:
            self.outbox.advance()

    def _undelivered_bytes(self) -> int:
        if self.socket.fileno() < 0:
            return 0
        (count,) = struct.unpack("i", fcntl.ioctl(self.socket, termios.TIOCOUTQ, bytes(4)))
        return int(count)

    def _acknowledge_now(self) -> None:
        # A server that writes in pieces without TCP_NODELAY would wait 40 ms for each delayed ACK.
        if self.framer.awaited:
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
