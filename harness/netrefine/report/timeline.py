"""A trace as the rows of a picture: an event each, or one for each message that an event touches.

Rows are computed when asked for. A picture wants a few hundred of what may be millions.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate, filterfalse, takewhile
from typing import Any, NamedTuple

from netrefine.spec.describing import Describer
from netrefine.spec.fixed_size import native
from netrefine.spec.protocol import Protocol
from netrefine.traces.history import history_of_trace
from netrefine.traces.operations import Operation
from netrefine.traces.trace import Event, Trace

NO_MESSAGE = -1


class Row(NamedTuple):
    """Rows sort in the order of the trace."""

    position: int
    """Of the event, among the trace's."""
    serial: int = NO_MESSAGE
    """Of the message, among the requests or the replies of the event's connection."""


INITIAL = Row(-1)
"""Stands for the value that the store starts with."""


class Exchange(NamedTuple):
    """A request and its reply; either may be missing or unfinished."""

    conn: int
    serial: int


class Stream:
    """One direction of one connection. Whatever follows its last whole message counts as one.

    A greeting answers an empty request, and a request without a reply has an empty one.
    """

    def __init__(self) -> None:
        self.data = bytearray()
        self.positions: list[int] = []
        self.chunk_ends: list[int] = []
        self.message_ends: Sequence[int] = ()

    def is_whole(self, serial: int) -> bool:
        return serial < len(self.message_ends)

    def span(self, serial: int) -> range:
        """Where in `data` the message is; empty if it has not begun."""
        if serial > len(self.message_ends):
            return range(0)
        start = self.message_ends[serial - 1] if serial else 0
        return range(start, self.message_ends[serial] if self.is_whole(serial) else len(self.data))

    def message(self, serial: int) -> bytes:
        span = self.span(serial)
        return bytes(self.data[span.start : span.stop])

    def fragment(self, row: Row) -> range:
        """Which bytes of its message the row carries."""
        chunk, message = self._chunk(row.position), self.span(row.serial)
        start, stop = max(chunk.start, message.start), min(chunk.stop, message.stop)
        return range(start - message.start, stop - message.start)

    def serials_in(self, position: int) -> range:
        return _overlapping(self.message_ends, self._chunk(position))

    def whole_before(self, position: int) -> int:
        """How many messages were whole before the event at this position."""
        chunks = bisect_left(self.positions, position)
        return bisect_right(self.message_ends, self.chunk_ends[chunks - 1]) if chunks else 0

    def rows(self, serial: int, at_each_end: int = 1) -> list[Row]:
        """The first and the last few fragments of a message."""
        chunks = _overlapping(self.chunk_ends, self.span(serial))
        kept = sorted({*chunks[:at_each_end], *chunks[-at_each_end:]})
        return [Row(self.positions[chunk], serial) for chunk in kept]

    def _chunk(self, position: int) -> range:
        chunk = bisect_left(self.positions, position)
        return range(self.chunk_ends[chunk - 1] if chunk else 0, self.chunk_ends[chunk])


def _overlapping(ends: Sequence[int], span: range) -> range:
    """Of consecutive pieces that end at `ends`, those that share a byte with the span."""
    return range(bisect_right(ends, span[0]), bisect_right(ends, span[-1]) + 1) if span else span


class Connection:
    def __init__(self) -> None:
        self.requests = Stream()
        self.replies = Stream()
        self.operations: Sequence[Operation] = ()
        """By serial, unless the protocol is native."""
        self.milestones: list[Row] = []
        """The events without bytes, such as its connect and its close."""

    def number(self, serial: int) -> int:
        """As people count requests and replies: from 1, with 0 for a greeting."""
        return serial + (not self.operations or self.operations[0].kind != "connect")

    def stream(self, event: Event) -> Stream:
        return self.requests if event.kind == "to_server" else self.replies


class Timeline:
    def __init__(self, trace: Trace, protocol: Protocol[Any, Any]) -> None:
        self.protocol = protocol
        self.header = trace.header
        self.events = trace.events
        self.lines = [line for line, _ in trace.numbered()]
        self.connections: defaultdict[int, Connection] = defaultdict(Connection)
        self.native = native(protocol)
        self._words = Describer(protocol)
        self.noun = self.native.noun if self.native else "request"
        for position, event in enumerate(trace.events):
            connection = self.connections[event.conn]
            if event.data:
                stream = connection.stream(event)
                stream.data += event.data
                stream.positions.append(position)
                stream.chunk_ends.append(len(stream.data))
            else:
                connection.milestones.append(Row(position))
        if self.native:
            self._frame_by_size(self.native.message_size)
        else:
            self._frame_by_reading(trace)

    def _frame_by_size(self, size_bytes: int) -> None:
        for connection in self.connections.values():
            for stream in (connection.requests, connection.replies):
                stream.message_ends = range(size_bytes, len(stream.data) + 1, size_bytes)

    def _frame_by_reading(self, trace: Trace) -> None:
        for conn, framer in history_of_trace(self.protocol, trace).framers.items():
            connection, operations = self.connections[conn], framer.operations
            done = takewhile(
                lambda each: each.answered or each.silent and not each.void, operations
            )
            connection.operations = operations
            requests = (len(operation.request_bytes) for operation in operations)
            connection.requests.message_ends = list(accumulate(requests))
            connection.replies.message_ends = list(accumulate(len(each.reply) for each in done))

    def describe(self, row: Row) -> str | None:
        """The row's whole message in the protocol's words, if it has any."""
        event = self.events[row.position]
        operations = self.connections[event.conn].operations
        if not 0 <= row.serial < len(operations):
            return None
        operation = operations[row.serial]
        if event.kind == "to_server":
            return self._words.request(operation.request)
        return self._words.reply(operation.seen, operation.request) if operation.answered else None

    def number(self, row: Row) -> int:
        return self.connections[self.conn_of(row)].number(row.serial)

    @cached_property
    def initial(self) -> bytes | None:
        """The message that the server starts with, if it is known."""
        given = self.header.get("initial")
        if not self.native or given == "unknown":
            return None
        return bytes.fromhex(given["hex"]) if given else self.native.initial

    def position_of(self, line: int) -> int:
        """Of the last event on or before the line, or else of the first."""
        return max(bisect_right(self.lines, line) - 1, 0)

    def serials_in(self, position: int) -> range:
        event = self.events[position]
        if not event.data:
            return range(NO_MESSAGE, NO_MESSAGE + 1)
        return self.connections[event.conn].stream(event).serials_in(position)

    def last_row(self, position: int) -> Row:
        return Row(position, self.serials_in(position)[-1])

    def conn_of(self, row: Row) -> int:
        return self.events[row.position].conn

    def exchange_of(self, row: Row) -> Exchange | None:
        return None if row.serial == NO_MESSAGE else Exchange(self.conn_of(row), row.serial)

    def end_of_request(self, conn: int, serial: int) -> Row:
        return self.connections[conn].requests.rows(serial)[-1]

    def rows_of(self, exchange: Exchange, at_each_end: int = 1) -> list[Row]:
        connection = self.connections[exchange.conn]
        streams = (connection.requests, connection.replies)
        return sorted(row for each in streams for row in each.rows(exchange.serial, at_each_end))

    def rows_before(self, row: Row) -> Iterator[Row]:
        """The nearest first."""
        for position in range(row.position, -1, -1):
            serials = self.serials_in(position)
            stop = row.serial if position == row.position else serials.stop
            yield from self._rows(position, reversed(range(serials.start, stop)))

    def rows_after(self, row: Row) -> Iterator[Row]:
        for position in range(row.position, len(self.events)):
            serials = self.serials_in(position)
            start = row.serial + 1 if position == row.position else serials.start
            yield from self._rows(position, range(start, serials.stop))

    def _rows(self, position: int, serials: Iterable[int]) -> Iterator[Row]:
        return filterfalse(self.is_empty, (Row(position, serial) for serial in serials))

    def is_empty(self, row: Row) -> bool:
        event = self.events[row.position]
        stream = self.connections[event.conn].stream(event)
        return row.serial != NO_MESSAGE and not stream.span(row.serial)
