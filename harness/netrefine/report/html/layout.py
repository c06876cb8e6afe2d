"""Where everything goes: a lane for each connection, and a band for each row or gap. In pixels."""

import textwrap
from bisect import bisect_left
from dataclasses import dataclass, field
from typing import NamedTuple

from netrefine.core.counting import counted
from netrefine.report.finding import Finding
from netrefine.report.html.labels import Label, initial_label, label_of, width_chars
from netrefine.report.html.markup import clipped
from netrefine.report.html.tracks import MAX_TRACKS, assign_tracks
from netrefine.report.html.window import LANES_ON_A_SCREEN, Window
from netrefine.report.timeline import INITIAL, Exchange, Row, Timeline

# The widths of a character are those of the monospaced fonts that page.css asks for.
CHAR = 7.9
SMALL_CHAR = 6.7
LINE = 18
SMALL_LINE = 15
PILL_PADDING = 9
PILL_HEIGHT = 26
BAND_SPACING = 10
GAP_HEIGHT = 20
LANE_PADDING = 20
TRACK = 7
ARROW_ROOM = TRACK * (MAX_TRACKS + 1) + 12
MIN_NOTE_CHARS = 25
MAX_NOTE_CHARS = 300
# How the checker's notes begin when they are about a swap's reply, and not its request.
ABOUT_THE_REPLY = ("receives", "shows")


@dataclass
class Lane:
    conn: int
    left: int = 0
    width: int = 0
    tracks: dict[Exchange, int] = field(default_factory=dict)
    """Exchanges that overlap in time run side by side."""

    @property
    def lifeline(self) -> int:
        return self.left + LANE_PADDING

    def track(self, exchange: Exchange) -> int:
        return self.lifeline + TRACK * self.tracks[exchange]

    @property
    def text_left(self) -> int:
        return self.lifeline + TRACK * max(self.tracks.values(), default=0) + LANE_PADDING


@dataclass
class Band:
    """A row as it is drawn: a label, and perhaps a note under it."""

    label: Label
    lane: Lane
    note: list[str] = field(default_factory=list)
    top: int = 0

    @property
    def payload_indent(self) -> int:
        return round(PILL_PADDING + (len(self.label.verb) + 1) * SMALL_CHAR)

    @property
    def pill_width(self) -> int:
        chars = max(map(width_chars, self.label.payload), default=0)
        return round(self.payload_indent + chars * CHAR + PILL_PADDING)

    @property
    def label_width(self) -> int:
        return max(self.pill_width, round(len(self.label.caption) * SMALL_CHAR))

    @property
    def pill_right(self) -> int:
        return self.lane.text_left + self.pill_width

    @property
    def pill_height(self) -> int:
        return PILL_HEIGHT + LINE * max(len(self.label.payload) - 1, 0)

    @property
    def middle(self) -> int:
        """Of the first line."""
        return self.top + PILL_HEIGHT // 2

    @property
    def note_top(self) -> int:
        return self.top + self.pill_height + SMALL_LINE * bool(self.label.caption)

    @property
    def bottom(self) -> int:
        return self.note_top + (note_size(self.note)[1] + BAND_SPACING // 2 if self.note else 0)


class Ending(NamedTuple):
    """A rule across the lanes, with a note on it. It follows a focus that is not to blame."""

    lane: Lane
    top: int
    note: list[str]


def note_size(lines: list[str]) -> tuple[int, int]:
    width = round(max(map(len, lines), default=0) * SMALL_CHAR) + 2 * PILL_PADDING
    return width, SMALL_LINE * len(lines) + PILL_PADDING


class Layout:
    def __init__(self, timeline: Timeline, finding: Finding, window: Window) -> None:
        self._timeline = timeline
        self.rows = sorted(window.rows)
        self.lanes = {conn: Lane(conn) for conn in _lane_order(timeline, finding, window)}
        self.bands: dict[Row, Band] = {}
        self.gaps: list[tuple[int, str]] = []
        """The top of each, and what was left out there."""
        self.ending: Ending | None = None
        self.height = BAND_SPACING
        self._assign_tracks()
        self._make_bands(finding)
        self._stack(finding)
        self.width = self._spread_lanes()

    def y_of(self, row: Row) -> int:
        """The middle of a row, or of the gap where it was left out."""
        if row in self.bands:
            return self.bands[row].middle
        following = bisect_left(self.rows, row)
        bottom = self.bands[self.rows[following]].top if following < len(self.rows) else self.height
        return bottom - BAND_SPACING - GAP_HEIGHT // 2

    def _assign_tracks(self) -> None:
        timeline = self._timeline
        spans: dict[int, dict[Exchange, tuple[Row, Row]]] = {conn: {} for conn in self.lanes}
        for exchange in set(filter(None, map(timeline.exchange_of, self.rows))):
            rows = timeline.rows_of(exchange)
            answered = timeline.connections[exchange.conn].replies.is_whole(exchange.serial)
            last = rows[-1] if answered else Row(len(timeline.events))
            spans[exchange.conn][exchange] = (rows[0], last)
        for conn, lane in self.lanes.items():
            lane.tracks = assign_tracks(spans[conn])

    def _make_bands(self, finding: Finding) -> None:
        timeline = self._timeline
        if self.rows and timeline.initial is not None:
            first_lane = next(iter(self.lanes.values()))
            self.bands[INITIAL] = Band(initial_label(timeline.initial, finding), first_lane)
        for row in self.rows:
            label, lane = label_of(timeline, row, finding), self.lanes[timeline.conn_of(row)]
            if label.payload and any(lane.tracks.values()) and timeline.number(row):
                label.verb += f" #{timeline.number(row)}"
            self.bands[row] = Band(label, lane)
        for exchange, note in finding.notes.items():
            if exchange != finding.culprit:
                connection = timeline.connections[exchange.conn]
                replies = connection.replies.rows(exchange.serial)
                is_greeting = not connection.number(exchange.serial)
                about_reply = replies and (is_greeting or note.startswith(ABOUT_THE_REPLY))
                band = self.bands[
                    replies[-1] if about_reply else timeline.end_of_request(*exchange)
                ]
                band.note = self._wrap(note, band.lane)
        if finding.blamed:
            band = self.bands[finding.blamed]
            band.note = self._wrap(finding.reason, band.lane)

    def _bands_in(self, lane: Lane) -> list[Band]:
        return [band for band in self.bands.values() if band.lane is lane]

    def _wrap(self, note: str, lane: Lane) -> list[str]:
        """To the width of the lane, for a wider note would hide the arrows beside it."""
        room = max(band.label_width for band in self._bands_in(lane)) - 2 * PILL_PADDING
        chars = max(int(room / SMALL_CHAR), MIN_NOTE_CHARS)
        return textwrap.wrap(clipped(note, MAX_NOTE_CHARS), chars)

    def _stack(self, finding: Finding) -> None:
        above = INITIAL
        for row, band in self.bands.items():
            if row != INITIAL:
                self._leave_gap(above, row)
            band.top, above = self.height, row
            self.height = band.bottom + BAND_SPACING
            if row == finding.focus and not finding.blames_focus:
                lane = band.lane if finding.conn is None else self.lanes[finding.conn]
                note = self._wrap(finding.reason, lane)
                self.ending = Ending(lane, self.height + BAND_SPACING, note)
                self.height += note_size(note)[1] + 3 * BAND_SPACING
        self._leave_gap(above, Row(len(self._timeline.events)))

    def _leave_gap(self, above: Row, below: Row) -> None:
        if left_out := _left_out(self._timeline, above, below):
            self.gaps.append((self.height, f"{left_out} not shown"))
            self.height += GAP_HEIGHT + BAND_SPACING

    def _spread_lanes(self) -> int:
        left = 0
        for lane in self.lanes.values():
            lane.left = left
            bands = self._bands_in(lane)
            widths = [max(band.label_width, note_size(band.note)[0]) for band in bands]
            if self.ending and self.ending.lane is lane:
                widths.append(note_size(self.ending.note)[0])
            lane.width = lane.text_left - left + max(widths) + ARROW_ROOM
            left += lane.width
        return left


def _lane_order(timeline: Timeline, finding: Finding, window: Window) -> list[int]:
    """By number. Where some must be scrolled to: those involved, then the nearest to the focus."""
    if len(window.conns) <= LANES_ON_A_SCREEN:
        return sorted(window.conns)
    involved = window.conns & {finding.conn, *(exchange.conn for exchange in finding.notes)}
    focus = finding.focus or INITIAL
    nearest = sorted(window.rows, key=lambda row: (abs(row.position - focus.position), row))
    return list(dict.fromkeys([*sorted(involved), *map(timeline.conn_of, nearest)]))


def _left_out(timeline: Timeline, above: Row, below: Row) -> str:
    """What lies between two rows. Either may be just off the trace."""
    if above.position == below.position:
        lines, messages = 0, below.serial - above.serial - 1
    else:
        lines, messages = below.position - above.position - 1, 0
        if above != INITIAL:
            messages += timeline.serials_in(above.position)[-1] - above.serial
        if below.position < len(timeline.events):
            messages += below.serial - timeline.serials_in(below.position)[0]
    parts = [lines and counted(lines, "event"), messages and counted(messages, "pipelined message")]
    return " and ".join(part for part in parts if part)
