"""When one client wrote and read: enough to tell what the server's timers can have seen."""

import math
import time

from netrefine.play.habits import MIN_IDLE_S

# A close that crosses a request comes this soon after the request was seen to be read, as a proxy
# reads it, or else after it was written.
CROSSING_S, BLIND_CROSSING_S = 0.05, 0.5


class Timing:
    """Offsets count the bytes that the client has sent."""

    def __init__(self, dialled_at: float) -> None:
        self.dialled_at = dialled_at
        self._written_at = [(0, dialled_at)]
        self._seen_read_at = [(0, dialled_at)]
        self._unread_since = math.inf
        self._longest_unread_s = 0.0
        self._had_input_at = dialled_at
        self._lulls: list[tuple[int, float]] = []

    def note_write(self, offset: int, when: float, begins_request: bool, is_reading: bool) -> None:
        if begins_request and (lull_s := time.monotonic() - self._had_input_at) >= MIN_IDLE_S:
            self._lulls.append((self._written_at[-1][0], lull_s))
        self._written_at.append((offset, when))
        self.note_input(when)
        if not is_reading:
            self.note_not_reading()

    def note_input(self, when: float) -> None:
        """The server had something to read, and so was not idle."""
        self._had_input_at = when

    def note_not_reading(self) -> None:
        self._unread_since = min(self._unread_since, time.monotonic())

    def note_reading(self) -> None:
        self._longest_unread_s = max(self._longest_unread_s, time.monotonic() - self._unread_since)
        self._unread_since = math.inf

    def is_unseen(self, offset: int) -> bool:
        return self._seen_read_at[-1][0] < offset

    def note_read(self, offset: int) -> None:
        """The server is seen to have read so far."""
        self._seen_read_at.append((offset, time.monotonic()))

    def idle_s(self, start: int, open_at: float) -> float:
        """The longest that the server can have waited for the request at this offset.

        It is 0 if that request had begun well before `open_at`, when the server had not closed.
        """
        seen = _first_past(self._seen_read_at, start)
        if open_at > min(
            seen + CROSSING_S, _first_past(self._written_at, start) + BLIND_CROSSING_S
        ):
            return 0.0
        return min(seen, time.monotonic()) - _first_past(self._written_at, start - 1)

    def lull_s(self, start: int) -> float:
        """The longest that the server can have waited for a request behind the one at this offset,
        of those that it was not seen to read."""
        first = max(start + 1, self._seen_read_at[-1][0])
        return max((lull_s for offset, lull_s in self._lulls if offset >= first), default=0.0)

    def paused_s(self, start: int, end: int) -> float:
        """The longest that it has left replies unread, or has taken over this request so far."""
        finished = min(_first_past(self._written_at, end - 1), time.monotonic())
        return max(self._longest_unread_s, finished - _first_past(self._written_at, start))


def _first_past(times: list[tuple[int, float]], offset: int) -> float:
    return next((when for reached, when in times if reached > offset), math.inf)
