"""Recognises requests that were parsed before: races and floods repeat, and parsing is slow."""

from bisect import bisect_right

from netrefine.traces.operations import Prepared

MAX_REQUEST_BYTES = 4096
# Adding one takes time in proportion to their number.
MAX_REQUESTS = 8192


class KnownRequests:
    """A reader stops at the end of a request, so none is the start of another. Of those in sorted
    order, only the last that does not come after some bytes can then be their start."""

    def __init__(self) -> None:
        self._sorted: list[bytes] = []
        self._parsed: dict[bytes, Prepared] = {}

    def at_start_of(self, data: bytearray) -> Prepared | None:
        start = bytes(data[:MAX_REQUEST_BYTES])
        if (place := bisect_right(self._sorted, start)) == 0:
            return None
        candidate = self._sorted[place - 1]
        return self._parsed[candidate] if start.startswith(candidate) else None

    def add(self, request: Prepared) -> None:
        if len(self._sorted) == MAX_REQUESTS:
            self._sorted.clear()
            self._parsed.clear()
        if len(request.data) <= MAX_REQUEST_BYTES:
            self._sorted.insert(bisect_right(self._sorted, request.data), request.data)
            self._parsed[request.data] = request
