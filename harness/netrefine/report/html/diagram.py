"""Draws a layout in SVG. Time runs down the page."""

from xml.etree.ElementTree import Element

from netrefine.report.finding import Finding
from netrefine.report.html.arrows import find_arrows
from netrefine.report.html.layout import (
    BAND_SPACING,
    GAP_HEIGHT,
    LINE,
    PILL_PADDING,
    SMALL_LINE,
    Band,
    Lane,
    Layout,
    note_size,
)
from netrefine.report.html.markup import add, add_runs
from netrefine.report.html.routes import routes
from netrefine.report.timeline import INITIAL, NO_MESSAGE, Connection, Exchange, Row, Timeline
from netrefine.traces.trace import NOBODY

HEADING_HEIGHT = 36
DIGIT = 7
FOCUS_ID = "focus"

# Paths, from the point on the lifeline where the event happened.
SIGNS = {
    "connect": "m-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0 -9 0",
    "shutdown": "m-6 -4h12l-6 9z",
    "close": "m-5 -5h10v10h-10z",
    "reset": "m-5 -5l10 10m0 -10l-10 10",
    "empty": "m-4 0h8",
}


def anchor(exchange: Exchange) -> str:
    return f"conn-{exchange.conn}-{exchange.serial + 1}"


class Diagram:
    def __init__(self, timeline: Timeline, finding: Finding, layout: Layout) -> None:
        self._timeline = timeline
        self._finding = finding
        self._layout = layout
        self._blamed = finding.blamed

    def draw(self, parent: Element) -> None:
        layout = self._layout
        self._gutter(parent)
        headings = add(parent, "svg.headings", width=layout.width, height=HEADING_HEIGHT)
        svg = add(parent, "svg.diagram", width=layout.width, height=layout.height)
        _define_arrowheads(svg)
        for lane in layout.lanes.values():
            style = "text.wronged" if lane.conn == self._finding.conn else "text"
            name = "server" if lane.conn == NOBODY else f"conn {lane.conn}"
            add(headings, style, name, x=lane.lifeline - 5, y=HEADING_HEIGHT // 2)
            self._lane(svg, lane)
        self._stripes(svg)
        self._arrows(svg)
        self._exchanges(svg)
        for row, band in layout.bands.items():
            if row.serial == NO_MESSAGE:
                self._row(svg, row, band)
        self._ending(svg)

    def _lane(self, svg: Element, lane: Lane) -> None:
        milestones = self._timeline.connections[lane.conn].milestones
        opened = [row for row in milestones if self._kind(row) == "connect"]
        top = self._layout.y_of(opened[0]) if opened else 0
        add(svg, "path.divider", d=f"M{lane.left} 0V{self._layout.height}")
        add(svg, "path.lifeline", d=f"M{lane.lifeline} {top}V{self._end_of(lane)}")

    def _kind(self, row: Row) -> str:
        return self._timeline.events[row.position].kind

    def _end_of(self, lane: Lane) -> int:
        milestones = self._timeline.connections[lane.conn].milestones
        ends = [row for row in milestones if self._kind(row) in ("close", "eof")]
        restarts = self._timeline.connections.get(NOBODY, Connection()).milestones
        ends = ends[-1:] or [row for row in restarts if lane.conn != NOBODY and row > milestones[0]]
        return self._layout.y_of(ends[0]) if ends else self._layout.height

    def _gutter(self, parent: Element) -> None:
        """Line numbers and what the gaps leave out. They stay in view as the lanes scroll by."""
        layout, lines = self._layout, self._timeline.lines
        x = PILL_PADDING + DIGIT * max(len(str(lines[layout.rows[-1].position])), len("line"))
        width = x + PILL_PADDING
        corner = add(parent, "svg.corner", width=width, height=HEADING_HEIGHT)
        add(corner, "text.number", "line", x=x, y=HEADING_HEIGHT // 2)
        svg = add(parent, "svg.gutter", width=width, height=layout.height)
        self._stripes(svg)
        for above, row in zip([INITIAL, *layout.rows], layout.rows):
            goes_on = row.position == above.position and row != self._blamed
            number = "⋮" if goes_on else str(lines[row.position])
            add(svg, "text.number", number, x=x, y=layout.y_of(row))
        left = width + next(iter(layout.lanes.values())).text_left
        for top, words in layout.gaps:
            add(svg, "text.left-out", words, x=left, y=top + GAP_HEIGHT // 2)

    def _stripes(self, svg: Element) -> None:
        """The gaps, and a wash behind the row that is to blame."""
        if self._blamed:
            band, margin = self._layout.bands[self._blamed], BAND_SPACING // 2
            height = band.bottom - band.top + 2 * margin
            add(svg, "rect.wash", y=band.top - margin, width="100%", height=height)
        for top, _ in self._layout.gaps:
            add(svg, "rect.gap", y=top, width="100%", height=GAP_HEIGHT)

    def _exchanges(self, svg: Element) -> None:
        """A group for each, so that pointing at any part of it lights up the rest."""
        timeline, layout = self._timeline, self._layout
        groups: dict[Exchange, Element] = {}
        for row in layout.rows:
            if exchange := timeline.exchange_of(row):
                if exchange not in groups:
                    part = "noted" if exchange in self._finding.notes else ""
                    part = "culprit" if exchange == self._finding.culprit else part
                    groups[exchange] = add(svg, f"g.exchange.{part}", id=anchor(exchange))
                    self._bar(groups[exchange], exchange)
                self._row(groups[exchange], row, layout.bands[row])

    def _bar(self, group: Element, exchange: Exchange) -> None:
        """From the request's first byte to the reply's last; dotted while a reply is owed."""
        layout, rows = self._layout, self._timeline.rows_of(exchange)
        connection = self._timeline.connections[exchange.conn]
        lane = layout.lanes[exchange.conn]
        x, top, bottom = lane.track(exchange), layout.y_of(rows[0]), layout.y_of(rows[-1])
        add(group, "path.bar", d=f"M{x} {top}V{bottom}")
        asked = connection.requests.is_whole(exchange.serial)
        if asked and not connection.replies.is_whole(exchange.serial):
            add(group, "path.bar.owed", d=f"M{x} {bottom}V{max(bottom, self._end_of(lane))}")

    def _row(self, parent: Element, row: Row, band: Band) -> None:
        label, lane = band.label, band.lane
        wrong = "wrong" if row == self._blamed else ""
        group = add(parent, f"g.row.{label.style}.{wrong}.{'unfinished' * label.unfinished}")
        add(group, "title", label.tooltip)
        if exchange := self._timeline.exchange_of(row):
            add(group, "path.tick", d=f"M{lane.track(exchange) + 2} {band.middle}H{lane.text_left}")
        if label.payload:
            _pill(group, band)
        else:
            add(group, "path.sign", d=f"M{lane.lifeline} {band.middle}{SIGNS[label.style]}")
            add(group, "text.words", label.verb, x=lane.text_left, y=band.middle)
        if band.note:
            _note(group, band.note, lane.text_left, band.note_top + BAND_SPACING // 2)
        if wrong:
            width = max(band.label_width, note_size(band.note)[0])
            _open_on(group, lane.text_left + width, band.bottom)

    def _arrows(self, svg: Element) -> None:
        timeline, layout, finding = self._timeline, self._layout, self._finding
        arrows = find_arrows(timeline, set(layout.rows), finding)
        for arrow, path in routes(layout, arrows, self._blamed):
            style = "wrong" if timeline.exchange_of(arrow.target) == finding.culprit else "right"
            drawn = add(svg, f"path.arrow.{style}.{'' if arrow.certain else 'guess'}", d=path)
            add(drawn, "title", f"{self._origin(arrow.source)}, {self._place(arrow.target)}")

    def _origin(self, row: Row) -> str:
        return "the initial value" if row == INITIAL else self._place(row)

    def _place(self, row: Row) -> str:
        verb = "sent" if self._kind(row) == "to_server" else "received"
        return f"{verb} at line {self._timeline.lines[row.position]}"

    def _ending(self, svg: Element) -> None:
        if not self._layout.ending:
            return
        lane, top, note = self._layout.ending
        group, (width, height) = add(svg, "g.ending"), note_size(note)
        add(group, "line.rule", x2="100%", y1=top + height // 2, y2=top + height // 2)
        _note(group, note, lane.text_left, top)
        _open_on(group, lane.text_left + width, top + height)


def _open_on(group: Element, right: int, bottom: int) -> None:
    """A browser scrolls to the element that has the focus, and needs no script to do so.

    It is content to show a part of it, so the focus goes to the group's far corner.
    """
    corner = {"x": right, "y": bottom, "width": 1, "height": 1}
    add(group, "rect", "", id=FOCUS_ID, tabindex=-1, autofocus="", **corner)


def _define_arrowheads(svg: Element) -> None:
    for style in ("right", "wrong"):
        size = {"markerWidth": 9, "markerHeight": 8, "markerUnits": "userSpaceOnUse"}
        head = add(svg, f"marker.{style}", "", id=style, refX=7, refY=4, orient="auto", **size)
        add(head, "path", d="M0 0l9 4l-9 4z")


def _pill(group: Element, band: Band) -> None:
    left, label = band.lane.text_left, band.label
    add(
        group, "rect.pill", x=left, y=band.top, width=band.pill_width, height=band.pill_height, rx=6
    )
    add(group, "text.verb", label.verb, x=left + PILL_PADDING, y=band.middle)
    for number, runs in enumerate(label.payload):
        line = add(group, "text.bytes", x=left + band.payload_indent, y=band.middle + number * LINE)
        add_runs(line, "tspan", runs)
    if label.caption:
        add(group, "text.caption", label.caption, x=left + 2, y=band.note_top - 6)


def _note(parent: Element, lines: list[str], left: int, top: int) -> None:
    group = add(parent, "g.note")
    width, height = note_size(lines)
    add(group, "rect", x=left, y=top, width=width, height=height, rx=5)
    for number, line in enumerate(lines):
        y = top + (PILL_PADDING + SMALL_LINE) // 2 + number * SMALL_LINE
        add(group, "text", line, x=left + PILL_PADDING, y=y)
