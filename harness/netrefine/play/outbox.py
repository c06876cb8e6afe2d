"""What one client has yet to send, and when the conversation lets it."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any

from netrefine.play.requests import Requests
from netrefine.traces.framer import Framer
from netrefine.traces.operations import Prepared

# So many requests follow a closing one in its write, to see that they are not acted on. With more,
# or with other replies owed, a server that closes on unread input could lose replies to the reset.
REQUESTS_BEHIND_A_CLOSE = 2


class Outbox:
    """A request is queued as the script has it, and prepared once it may be sent.

    Offsets count the bytes of the connection from its first. Lists go by operation, as the
    framer's does.
    """

    def __init__(self, requests: Requests, framer: Framer, depth: int | None, lazy: bool) -> None:
        self.scripted: list[bytes] = [b""] * len(framer.operations)
        self.starts = [0] * (len(framer.operations) + 1)
        """The offset at which each starts, and then that at which the last one ends."""
        self.sent_bytes = 0
        self.queued: deque[bytes] = deque()
        self.hold_bytes = 0
        """So many bytes at the end are held back, as the script counts them."""
        self._requests = requests
        self.framer = framer
        self._depth = depth or math.inf
        self._lazy = lazy
        self._queued_bytes = 0
        self._unsent: deque[Prepared] = deque()
        self._unsent_with_reply = 0
        self._data = bytearray()
        self._released_bytes = 0
        self._closing = False
        self._own = _Conversation(framer, self._unsent)
        framer.unfinished = self._unfinished

    @property
    def due_bytes(self) -> int:
        return self._released_bytes - self.sent_bytes

    @property
    def is_drained(self) -> bool:
        """Whether all has been sent that the script does not hold back."""
        return self._released_bytes == self.sent_bytes and self._queued_bytes <= self.hold_bytes

    @property
    def mid_request(self) -> bool:
        return self.starts[-1 - len(self._unsent)] != self.sent_bytes

    def was_answered_early(self) -> bool:
        return self.mid_request and self.framer.has_early_reply(self._unsent[0].request)

    def queue(self, requests: Sequence[bytes], hold_bytes: int) -> None:
        size_bytes = sum(map(len, requests))
        self.queued += requests
        self._queued_bytes += size_bytes
        self.hold_bytes = min(hold_bytes, self.hold_bytes + size_bytes)
        self.advance()

    def abandon(self) -> None:
        """Nothing more is sent."""
        self.queued.clear()
        self._queued_bytes, self._released_bytes = 0, self.sent_bytes

    def advance(self) -> None:
        """Prepares what the replies so far have made room for."""
        framer = self.framer
        is_open = not (self._closing or framer.closing)
        while self.queued and is_open and framer.is_greeted and self._in_flight() < self._depth:
            alone = not self._in_flight() and not self._lazy
            if self._prepare().expected.close:
                self._closing, is_open = True, False
                room = min(REQUESTS_BEHIND_A_CLOSE, len(self.queued), self._depth - 1)
                for _ in range(int(room) if alone else 0):
                    self._prepare()
        self._released_bytes = max(self._released_bytes, self.starts[-1] - self._held_bytes())

    def due(self) -> bytes:
        return bytes(self._data[: self.due_bytes])

    def sent(self, size_bytes: int, line: int) -> None:
        self.sent_bytes += size_bytes
        del self._data[:size_bytes]
        while self._unsent and self.starts[-len(self._unsent)] <= self.sent_bytes:
            request, data, expected = self._unsent.popleft()
            self._unsent_with_reply -= expected.reply
            self.framer.ask(request, data, line, expected)

    def _in_flight(self) -> int:
        return len(self.framer.awaited) + self._unsent_with_reply

    def _prepare(self) -> Prepared:
        scripted = self.queued.popleft()
        prepared = self._requests.prepare(scripted, self._own)
        self._queued_bytes -= len(scripted)
        self.scripted.append(scripted)
        self.starts.append(self.starts[-1] + len(prepared.data))
        self._unsent.append(prepared)
        self._unsent_with_reply += prepared.expected.reply
        self._data += prepared.data
        return prepared

    def _held_bytes(self) -> int:
        """Of those prepared. A request may have changed its length; its cut stays inside it."""
        left_bytes, held_bytes = self.hold_bytes - self._queued_bytes, 0
        for back, prepared in enumerate(reversed(self._unsent), 1):
            if left_bytes < len(self.scripted[-back]):
                return held_bytes + max(0, min(left_bytes, len(prepared.data) - 1))
            left_bytes -= len(self.scripted[-back])
            held_bytes += len(prepared.data)
        return held_bytes

    def _unfinished(self) -> bytes:
        begun_bytes = self.sent_bytes - self.starts[-1 - len(self._unsent)]
        return self._unsent[0].data[:begun_bytes] if begun_bytes else b""


class _Conversation(Sequence[tuple[Any, Any]]):
    """A connection's requests with their replies, as a view: `follow` seldom reads far back."""

    def __init__(self, framer: Framer, unsent: Sequence[Prepared]) -> None:
        self._sent = framer.operations
        self._unsent = unsent

    def __len__(self) -> int:
        return len(self._sent) + len(self._unsent)

    def __getitem__(self, index: Any) -> Any:
        at = range(len(self))[index]
        if isinstance(at, range):
            return [self[each] for each in at]
        if at < len(self._sent):
            return self._sent[at].request, self._sent[at].seen
        return self._unsent[at - len(self._sent)].request, None
