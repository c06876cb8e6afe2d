"""The part of a trace that shows a fault, with a column for each connection.

Each request and each reply has a line of its own. Where a request was cut is the client's doing,
and is shown. Where a reply was cut is TCP's, so it stands whole at its first byte.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from netrefine.campaign.session import Counterexample
from netrefine.core.counting import counted
from netrefine.core.faults import Crashed, EndlessReply, Leaks, Stalled, Violation
from netrefine.core.quoting import printable, quote
from netrefine.report.finding import Finding, find
from netrefine.report.timeline import NO_MESSAGE, Row, Timeline
from netrefine.report.wording import milestone
from netrefine.script.steps import Pause
from netrefine.spec.keys import abridged
from netrefine.traces.trace import NOBODY

MAX_ROWS = 40
CONTEXT_ROWS = 4
MAX_WIDTH = 100
LANE_GAP = 4
MIN_PAUSE_S = 0.04
# A swap's bytes mean nothing, so a few will do. Other protocols' are there to be read.
OPAQUE_SHOWN_BYTES = 16
SHOWN_BYTES = 96


class _Line(NamedTuple):
    conn: int | None
    """None for a line across all lanes."""
    text: str
    note: str = ""


def lanes(example: Counterexample) -> list[str]:
    if isinstance(example.fault, Leaks):  # No one step is to blame.
        return []
    lines = list(_Listing(example).lines())
    indents: dict[int | None, int] = {None: 0}
    heading = ""
    for conn in sorted({line.conn for line in lines if line.conn is not None}):
        indents[conn] = len(heading)
        width = max(len(line.text) for line in lines if line.conn == conn)
        heading += f"conn {conn}".ljust(width) + " " * LANE_GAP
    texts = [line.text + (line.note and f"   <- {line.note}") for line in lines]
    if len(heading) > MAX_WIDTH:
        names = ("" if line.conn is None else f"conn {line.conn}: " for line in lines)
        return [name + text for name, text in zip(names, texts)]
    placed = [" " * indents[line.conn] + text for line, text in zip(lines, texts)]
    return [heading.rstrip(), *placed] if heading else []


class _Listing:
    def __init__(self, example: Counterexample) -> None:
        fault = self._fault = example.fault
        self._timeline = timeline = Timeline(example.trace, example.protocol)
        self._lazy = {conn for conn, visit in enumerate(example.visits) if visit.step.lazy}
        self._addresses = {conn: visit.address for conn, visit in enumerate(example.visits)}
        self._finding: Finding | None = None
        self._last = timeline.last_row(len(timeline.events) - 1) if timeline.events else None
        # That a crash closes every connection goes without saying.
        while isinstance(fault, Crashed) and self._last and self._last.position:
            if timeline.events[self._last.position].kind != "eof":
                break
            self._last = timeline.last_row(self._last.position - 1)
        if isinstance(fault, Violation):
            self._finding = find(timeline, fault.verdict)
            self._last = self._finding.focus
        self._shows_pauses = not isinstance(fault, Violation | EndlessReply) or any(
            isinstance(step, Pause) for step in example.script
        )

    def lines(self) -> Iterator[_Line]:
        rows = self._choose() if self._last else []
        for above, row in zip([None, *rows], rows):
            if next(self._rows_before(row), None) != above:
                yield _Line(None, self._gap(above, row))
            if pause_s := self._pause_before(row):
                yield _Line(None, f"({pause_s:.2f} s later)")
            conn = self._timeline.conn_of(row)
            yield _Line(None if conn == NOBODY else conn, self._describe(row), self._note(row))
        if isinstance(self._fault, Stalled) and self._fault.conn is not None:
            endless = isinstance(self._fault, EndlessReply)
            yield _Line(self._fault.conn, "wait", "it never ends" if endless else "nothing comes")

    def _gap(self, above: Row | None, below: Row) -> str:
        events = self._timeline.events[above.position + 1 if above else 0 : below.position]
        counts: Counter[str] = Counter(event.kind for event in events)
        kinds = {"connect": "connect", "to_server": "write", "close": "close"}
        left_out = [counted(counts[kind], noun) for kind, noun in kinds.items() if counts[kind]]
        return " ".join(["...", ", ".join(left_out)]).rstrip()

    def _choose(self) -> list[Row]:
        """All rows if they are few, and else those that tell the most."""
        assert self._last
        last = self._start_of(self._last)
        latest = [last, *islice(self._rows_before(last), MAX_ROWS)]
        if len(latest) <= MAX_ROWS:
            return sorted({*latest, *self._named()})
        chosen: set[Row] = set()
        for row in chain(self._named(), latest[:CONTEXT_ROWS], self._telling()):
            if len(chosen) == MAX_ROWS:
                break
            chosen.add(self._start_of(row))
        return sorted(chosen)

    def _named(self) -> Iterator[Row]:
        """The rows of the requests that a verdict names, the culprit first."""
        for exchange in reversed(self._finding.notes if self._finding else {}):
            rows = self._timeline.rows_of(exchange, at_each_end=2)
            yield from (self._start_of(row) for row in rows if self._last and row <= self._last)

    def _telling(self) -> Iterator[Row]:
        """How the clients involved fared, and the latest of each unusual thing that others did."""
        assert self._last
        timeline = self._timeline
        involved = {self._fault.conn, *(timeline.conn_of(row) for row in self._named())}
        ends = [
            Row(position, serial)
            for position in range(self._last.position, -1, -1)
            for serials in [timeline.serials_in(position)]
            for serial in dict.fromkeys((serials[-1], serials[0]))
            if Row(position, serial) <= self._last
        ]
        own = (row for row in ends if timeline.conn_of(row) == self._fault.conn)
        yield from islice(own, CONTEXT_ROWS)
        unusual = [row for row in ends if self._is_unusual(row)]
        yield from islice((r for r in unusual if timeline.conn_of(r) in involved), MAX_ROWS // 3)
        latest_of_kind = {
            (event.kind, event.reset): row
            for row in reversed(unusual)
            if (event := timeline.events[row.position]).conn not in involved
        }
        yield from latest_of_kind.values()
        if len(ends) <= 2 * MAX_ROWS:
            yield from ends

    def _is_unusual(self, row: Row) -> bool:
        event = self._timeline.events[row.position]
        if self._pause_before(row):
            return True
        if row.serial == NO_MESSAGE:
            return event.kind != "connect" or event.conn in self._lazy | {self._fault.conn}
        requests = self._timeline.connections[event.conn].requests
        if event.kind != "to_server":
            return False
        cut = requests.fragment(row).stop < len(requests.span(row.serial))
        return cut or not requests.is_whole(row.serial)

    def _rows_before(self, row: Row) -> Iterator[Row]:
        return (each for each in self._timeline.rows_before(row) if each == self._start_of(each))

    def _start_of(self, row: Row) -> Row:
        """A reply stands where it begins."""
        event = self._timeline.events[row.position]
        if event.kind != "from_server" or row.serial == NO_MESSAGE:
            return row
        return self._timeline.connections[event.conn].replies.rows(row.serial)[0]

    def _pause_before(self, row: Row) -> float:
        events, position = self._timeline.events, row.position
        if not self._shows_pauses or not position:
            return 0.0
        before, now = events[position - 1].time_ns, events[position].time_ns
        if before is None or now is None or row.serial != self._timeline.serials_in(position)[0]:
            return 0.0
        return pause_s if (pause_s := (now - before) / 1e9) >= MIN_PAUSE_S else 0.0

    def _describe(self, row: Row) -> str:
        timeline = self._timeline
        event = timeline.events[row.position]
        if row.serial == NO_MESSAGE:
            address = self._addresses.get(event.conn) if event.kind == "connect" else None
            return milestone(event)[1] + (f" to {printable(address)}" if address else "")
        stream = timeline.connections[event.conn].stream(event)
        verb, message = "send" if event.kind == "to_server" else "recv", stream.message(row.serial)
        part = stream.fragment(row) if event.kind == "to_server" else range(len(message))
        if text := timeline.describe(row):
            cut = f" (bytes {part.start + 1:,} to {part.stop:,} of {len(message):,})"
            return f"{verb} {text}{cut * (len(part) < len(message))}"
        shown = abridged(message[part.start : part.stop])
        shown_bytes = OPAQUE_SHOWN_BYTES if timeline.native else SHOWN_BYTES
        length = f" ({len(part):,} bytes)" if len(shown) > shown_bytes else ""
        return f"{verb} {quote(shown, shown_bytes)}{length}"

    def _note(self, row: Row) -> str:
        timeline, finding = self._timeline, self._finding
        event = timeline.events[row.position]
        if finding and finding.focus and row == self._start_of(finding.focus):
            return finding.reason
        if event.kind == "eof" and event.conn == self._fault.conn and not finding:
            return "too soon"
        if event.kind == "connect" and event.conn in self._lazy:
            return "this client puts off reading"  # That is no event, and is often the cause.
        if event.kind == "to_server" and row.serial > timeline.serials_in(row.position)[0]:
            return "in the same write"
        if event.kind == "from_server" and not timeline.number(row):
            return "the greeting"
        return ""
