"""Keeps a script within what the search can decide, by bounding the requests that overlap.

The orders to try grow exponentially with the requests in flight on different connections, unless
each reply gives its place away, as a swap's does. One deep pipeline costs little, so the deepest
connection is not counted.
"""

import sys
from collections import Counter
from collections.abc import Collection

# There must always be room for a write that ends a fragment and adds one request.
MIN_WRITE_REQUESTS = 2
# Any part of an abandoned pipeline may take effect before each later request, and no reply tells.
MAX_ABANDONED_REQUESTS = 48


class Overlap:
    """Counts each connection's whole requests since it last waited for its replies."""

    def __init__(self, limit: int | None, max_pipeline: int | None = None) -> None:
        self._max_pipeline = max_pipeline or sys.maxsize
        self._limit = sys.maxsize if limit is None else limit
        self._max_abandoned = sys.maxsize if limit is None else MAX_ABANDONED_REQUESTS
        self._in_flight: Counter[int] = Counter()
        self._abandoned: list[int] = []

    def must_read(self, conn: int, count: int) -> list[int]:
        """The connections that must have their replies before `conn` sends so many more."""
        if self._excess(conn, count) <= 0:
            return []
        readers = [other for other, _ in self._in_flight.most_common()]
        # If it can, the deepest goes on waiting, for it may be there to block the server's send.
        left = Counter(dict(self._in_flight.most_common(1))) + Counter({conn: count})
        has_room = _beside_deepest([*left.values(), *self._abandoned]) <= self._limit
        return readers[1:] if has_room else readers

    def allowed(self, conn: int, wanted: int) -> int:
        """How many it may send. One that cannot have all gets half the room, to leave some."""
        excess = self._excess(conn, wanted)
        if excess <= 0:
            return wanted
        return min(wanted, max(1, (1 - self._excess(conn, 0)) // 2))

    def sent(self, conn: int, count: int) -> None:
        if count:
            self._in_flight[conn] = min(self._max_pipeline, self._in_flight[conn] + count)

    def awaits(self, conn: int) -> bool:
        return self._in_flight[conn] > 0

    def read(self, conn: int) -> None:
        del self._in_flight[conn]

    def abandons(self, conn: int) -> bool:
        """Whether it may leave without its replies. Its requests then stay in flight for good."""
        abandoned = [*self._abandoned, self._in_flight[conn]]
        if sum(abandoned) > self._max_abandoned or _beside_deepest(abandoned) > self._limit // 2:
            return False
        if _beside_deepest([*abandoned, MIN_WRITE_REQUESTS]) > self._limit:
            return False
        self._abandoned = [depth for depth in abandoned if depth]
        self.read(conn)
        return True

    def _excess(self, conn: int, count: int) -> int:
        others = [depth for other, depth in self._in_flight.items() if other != conn]
        depths = [min(self._max_pipeline, self._in_flight[conn] + count), *others, *self._abandoned]
        return _beside_deepest(depths) - self._limit


def _beside_deepest(depths: Collection[int]) -> int:
    return sum(depths) - max(depths, default=0)
