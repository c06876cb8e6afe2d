"""What one client has yet to send."""

from collections import deque
from collections.abc import Iterator, Sequence

from netrefine.play.requests import Prepared, Requests


class Outbox:
    """Offsets count the bytes of the connection from its first."""

    def __init__(self, requests: Requests) -> None:
        self.scripted: list[bytes] = []
        """Every request that was prepared, as the script has it."""
        self.ends = [0]
        """The offset at which each of them starts, and then that at which the last one ends."""
        self.sent_bytes = 0
        self._requests = requests
        self._unsent: deque[Prepared] = deque()
        self._data = bytearray()
        self._released_bytes = 0

    @property
    def due_bytes(self) -> int:
        return self._released_bytes - self.sent_bytes

    @property
    def mid_request(self) -> bool:
        return self.ends[-1 - len(self._unsent)] != self.sent_bytes

    def queue(self, requests: Sequence[bytes], hold_bytes: int) -> None:
        for scripted in requests:
            prepared = self._requests.prepare(scripted)
            self.scripted.append(scripted)
            self.ends.append(self.ends[-1] + len(prepared.data))
            self._unsent.append(prepared)
            self._data += prepared.data
        self._released_bytes = max(self._released_bytes, self.ends[-1] - hold_bytes)

    def due(self) -> bytes:
        return bytes(self._data[: self.due_bytes])

    def sent(self, size_bytes: int) -> Iterator[Prepared]:
        """The requests that so many more bytes complete."""
        self.sent_bytes += size_bytes
        del self._data[:size_bytes]
        while self._unsent and self.ends[-len(self._unsent)] <= self.sent_bytes:
            yield self._unsent.popleft()
