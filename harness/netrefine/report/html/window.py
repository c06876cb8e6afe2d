"""Chooses the rows to draw: those that a finding names, however far apart, then their context."""

from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice, zip_longest

from netrefine.report.finding import Finding
from netrefine.report.timeline import Row, Timeline
from netrefine.traces.trace import NOBODY

MAX_ROWS = 400
MAX_LANES = 16
LANES_ON_A_SCREEN = 4
FRAGMENTS_AT_EACH_END = 4
NEIGHBOURS = 2


class Window:
    def __init__(self, timeline: Timeline, finding: Finding) -> None:
        self.rows: set[Row] = set()
        self.conns: set[int] = set()
        self._timeline = timeline
        # Nothing after a violation bears on it, and the bytes there may be past framing.
        self._last = finding.focus if finding.kind == "violation" else None
        # When most connections must be left out anyway, more lanes only push the fault apart.
        self._crowded = len(timeline.connections) > MAX_LANES
        self._max_lanes = LANES_ON_A_SCREEN if self._crowded and finding.notes else MAX_LANES
        if timeline.events:
            self._fill(finding, finding.focus or Row(0, timeline.serials_in(0)[0]))

    def _fill(self, finding: Finding, focus: Row) -> None:
        timeline = self._timeline
        self._add([focus])
        for exchange in finding.notes:
            self._add(timeline.rows_of(exchange, FRAGMENTS_AT_EACH_END))
        if finding.conn is not None and finding.conn not in self.conns:
            self._add(timeline.connections[finding.conn].milestones[-1:])
        if restarts := timeline.connections.get(NOBODY):
            self._add([row for row in restarts.milestones if row <= focus][-NEIGHBOURS:])
        for row in sorted(self.rows, reverse=True):
            self._add_context(islice(self._around(row), 2 * NEIGHBOURS))
        if finding.conn is not None:
            self._add_context(self._last_of(finding.conn, focus))
        self._add_context(self._around(focus))

    def _around(self, row: Row) -> Iterator[Row]:
        after = self._timeline.rows_after(row) if self._last is None or row < self._last else ()
        pairs = zip_longest(self._timeline.rows_before(row), after)
        return filter(None, chain.from_iterable(pairs))

    def _last_of(self, conn: int, focus: Row) -> Iterator[Row]:
        """How the wronged connection had fared."""
        connection = self._timeline.connections[conn]
        yield from connection.milestones[-NEIGHBOURS:]
        if answered := connection.replies.whole_before(focus.position):
            yield from connection.replies.rows(answered - 1)

    def _add_context(self, rows: Iterable[Row]) -> None:
        """Adds rows, each with both ends of its request and its reply, until one does not fit."""
        for row in rows:
            exchange = self._timeline.exchange_of(row)
            opens_lane = self._timeline.conn_of(row) not in self.conns
            if opens_lane and self._crowded and not exchange:
                continue
            group = {row, *self._timeline.rows_of(exchange)} if exchange else {row}
            group = {each for each in group - self.rows if not self._last or each <= self._last}
            full = len(self.rows) + len(group) > MAX_ROWS
            if full or opens_lane and len(self.conns) >= self._max_lanes:
                return
            self._add(group)

    def _add(self, rows: Collection[Row]) -> None:
        self.rows.update(rows)
        self.conns.update(map(self._timeline.conn_of, rows))
