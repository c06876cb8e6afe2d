"""The paths of the arrows. They run up and down only between lanes, where there is no label."""

from collections import defaultdict
from collections.abc import Iterator

from netrefine.report.html.arrows import Arrow
from netrefine.report.html.layout import TRACK, Band, Layout
from netrefine.report.html.tracks import MAX_TRACKS, assign_tracks
from netrefine.report.timeline import Row

CORNER = 10
# On the left of a label, an arrow keeps below the tick that joins the label to its bar.
BELOW_TICK = 6


def routes(layout: Layout, arrows: list[Arrow], blamed: Row | None) -> Iterator[tuple[Arrow, str]]:
    bands = layout.bands
    by_margin: defaultdict[int, dict[Arrow, tuple[Row, Row]]] = defaultdict(dict)
    for arrow in arrows:
        ends = (arrow.source, arrow.target)
        if arrow.source in bands:
            margin = min(bands[end].lane.left + bands[end].lane.width for end in ends)
            by_margin[margin][arrow] = (min(ends), max(ends))
        else:
            target = bands[arrow.target]
            yield arrow, f"M{target.pill_right + 30} {target.middle - 14}q0 14 -14 14h-14"
    for margin, spans in by_margin.items():
        tracks = assign_tracks({each: spans[each] for each in spans if each.target != blamed})
        for arrow in spans:
            # The arrow to the blamed row never shares a track.
            x = margin - TRACK * (MAX_TRACKS + 1 - tracks.get(arrow, MAX_TRACKS))
            yield arrow, _by_way_of(x, bands[arrow.source], bands[arrow.target])


def _by_way_of(x: int, source: Band, target: Band) -> str:
    (x1, y1), (x2, y2) = _side_facing(x, source), _side_facing(x, target)
    out, into, down = _toward(x1, x), _toward(x, x2), _toward(y1, y2)
    return f"M{x1} {y1}H{x - out}q{out} 0 {out} {down}V{y2 - down}q0 {down} {into} {down}H{x2}"


def _side_facing(x: int, band: Band) -> tuple[int, int]:
    if band.lane.text_left > x:
        return band.lane.text_left - 2, band.middle + BELOW_TICK
    return band.pill_right + 2, band.middle


def _toward(start: int, end: int) -> int:
    return CORNER if end > start else -CORNER
