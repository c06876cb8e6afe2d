"""Finds where the value in each reply was stored. This is for the eye: no verdict depends on it."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from netrefine.report.finding import Finding
from netrefine.report.timeline import INITIAL, Exchange, Row, Timeline
from netrefine.spec.blame import blame
from netrefine.spec.codec import allows
from netrefine.spec.protocol import PerConnection, Protocol
from netrefine.traces.operations import Operation


class Arrow(NamedTuple):
    source: Row
    """The last fragment of a request, or INITIAL."""
    target: Row
    """The last fragment of a reply, or the one that makes it impossible."""
    certain: bool
    """False if the source is one of several, or only resembles the reply."""


def find_arrows(timeline: Timeline, rows: set[Row], finding: Finding) -> list[Arrow]:
    """The arrows that end in one of the rows. Their sources may be anywhere."""
    exchanges = sorted(set(filter(None, map(timeline.exchange_of, rows))))
    if not timeline.native:
        with blame(timeline.protocol):
            return list(_by_specification(timeline, exchanges, _replies(timeline, exchanges, rows)))
    innocent = [exchange for exchange in exchanges if exchange != finding.culprit]
    arrows = list(_by_value(timeline, list(_replies(timeline, innocent, rows))))
    if finding.source and finding.focus and finding.culprit:
        conn, serial = finding.culprit
        replies = timeline.connections[conn].replies
        same = replies.is_whole(serial) and replies.message(serial) == finding.source_value
        arrows.append(Arrow(finding.source, finding.focus, certain=same))
    return arrows


class _Reply(NamedTuple):
    exchange: Exchange
    data: bytes
    first: Row
    last: Row


def _replies(timeline: Timeline, exchanges: list[Exchange], rows: set[Row]) -> Iterator[_Reply]:
    """The whole ones."""
    for exchange in exchanges:
        stream = timeline.connections[exchange.conn].replies
        ends = stream.rows(exchange.serial)
        if stream.is_whole(exchange.serial) and ends and ends[-1] in rows:
            yield _Reply(exchange, stream.message(exchange.serial), ends[0], ends[-1])


def _could_precede(timeline: Timeline, conn: int, reply: _Reply) -> int:
    """How many of the connection's requests could have taken effect before the reply's own."""
    sent = timeline.connections[conn].requests.whole_before(reply.first.position)
    return min(sent, reply.exchange.serial) if conn == reply.exchange.conn else sent


def _by_value(timeline: Timeline, replies: list[_Reply]) -> Iterator[Arrow]:
    """From the latest request with the same bytes that came in time."""
    senders = _senders(timeline, {reply.data for reply in replies})
    for reply in replies:
        sources = [INITIAL] if reply.data == timeline.initial else []
        count = len(sources)
        for conn, serials in senders[reply.data].items():
            if timely := bisect_left(serials, _could_precede(timeline, conn, reply)):
                sources.append(timeline.end_of_request(conn, serials[timely - 1]))
                count += timely
        if sources:
            yield Arrow(max(sources), reply.last, certain=count == 1)


def _senders(timeline: Timeline, values: set[bytes]) -> dict[bytes, dict[int, list[int]]]:
    """For each value and each connection, the requests that hold it."""
    senders: dict[bytes, dict[int, list[int]]] = {value: defaultdict(list) for value in values}
    for conn, connection in timeline.connections.items():
        data, start = bytes(connection.requests.data), 0
        for serial, end in enumerate(connection.requests.message_ends):
            if (found := senders.get(data[start:end])) is not None:
                found[conn].append(serial)
            start = end
    return senders


def _by_specification(
    timeline: Timeline, exchanges: list[Exchange], replies: Iterator[_Reply]
) -> Iterator[Arrow]:
    """From the latest request in view that, all alone, makes a reply possible that was not."""
    protocol = timeline.protocol
    if isinstance(protocol.initial, PerConnection):
        return  # There a request seldom does anything all alone.
    operations = {
        exchange: operation
        for exchange in exchanges
        for operation in timeline.connections[exchange.conn].operations[
            exchange.serial : exchange.serial + 1
        ]
        if operation.kind == "request"
    }
    stored = defaultdict(list)
    for exchange, operation in operations.items():
        for state, _ in protocol.outcomes(protocol.initial, operation.request, None):
            stored[protocol.key(operation.request)].append((exchange, state))
    for reply in replies:
        reader = operations.get(reply.exchange)
        if not reader or _gives(protocol, protocol.initial, reader):
            continue
        sources = [
            timeline.end_of_request(*source)
            for source, state in stored[protocol.key(reader.request)]
            if source.serial < _could_precede(timeline, source.conn, reply)
            if _gives(protocol, state, reader)
        ]
        if sources:
            yield Arrow(max(sources), reply.last, certain=False)


def _gives(protocol: Protocol[Any, Any], state: Any, operation: Operation) -> bool:
    outcomes = protocol.outcomes(state, operation.request, operation.seen)
    return any(allows(reply, operation.seen) for _, reply in outcomes)
