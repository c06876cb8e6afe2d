"""Puts things that overlap in time side by side."""

from collections.abc import Hashable
from typing import TypeVar

from netrefine.report.timeline import Row

MAX_TRACKS = 6
Thing = TypeVar("Thing", bound=Hashable)


def assign_tracks(spans: dict[Thing, tuple[Row, Row]]) -> dict[Thing, int]:
    """The lowest free track for each, given its first and last row. Too many at once must share."""
    last_rows: dict[int, Row] = {}
    tracks: dict[Thing, int] = {}
    for thing, (first, last) in sorted(spans.items(), key=lambda item: item[1]):
        free = (n for n in range(MAX_TRACKS) if n not in last_rows or last_rows[n] < first)
        track = tracks[thing] = next(free, len(tracks) % MAX_TRACKS)
        last_rows[track] = max(last, last_rows.get(track, last))
    return tracks
