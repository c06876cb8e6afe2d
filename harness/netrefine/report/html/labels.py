"""What each row says."""

import textwrap
from dataclasses import dataclass, field

from netrefine.core.counting import counted
from netrefine.core.quoting import quote
from netrefine.report.finding import Finding
from netrefine.report.html.markup import Run
from netrefine.report.timeline import NO_MESSAGE, Row, Stream, Timeline
from netrefine.report.wording import milestone
from netrefine.spec.keys import UNPLAYED_PREFIX, abridged

OPAQUE_BYTES_SHOWN = 16
OTHER_BYTES_SHOWN = 96
TOOLTIP_BYTES = 128
LINE_CHARS = 36


@dataclass
class Label:
    style: str
    verb: str
    tooltip: str
    payload: list[list[Run]] = field(default_factory=list)
    """Line by line."""
    caption: str = ""
    unfinished: bool = False


def label_of(timeline: Timeline, row: Row, finding: Finding) -> Label:
    event = timeline.events[row.position]
    place = f"line {timeline.lines[row.position]}"
    start_ns = timeline.events[0].time_ns
    if event.time_ns is not None and start_ns is not None:
        place += f", at {(event.time_ns - start_ns) / 1e6:,.3f} ms"
    if row.serial == NO_MESSAGE:
        return Label(*milestone(event), place)
    stream = timeline.connections[event.conn].stream(event)
    message, fragment = stream.message(row.serial), stream.fragment(row)
    style, verb = ("request", "send") if event.kind == "to_server" else ("reply", "recv")
    own = quote(message[fragment.start : fragment.stop], TOOLTIP_BYTES)
    name = f"{style} {number:,}" if (number := timeline.number(row)) else "the greeting"
    return Label(
        style,
        verb,
        f"{name} of connection {event.conn}, {place}: {own}",
        payload(timeline, finding, row, fragment),
        _caption(stream, row, _max_bytes(timeline)) or ("" if number else name),
        unfinished=fragment.stop < len(message) or not stream.is_whole(row.serial),
    )


def initial_label(value: bytes, finding: Finding) -> Label:
    lines = _quoted(value, range(len(value)), finding.offset, OPAQUE_BYTES_SHOWN)
    return Label("initial", "at start", "the value that the server starts with", lines)


def payload(timeline: Timeline, finding: Finding, row: Row, part: range) -> list[list[Run]]:
    """Some of the row's message. In an impossible reply, the bytes that are wrong stand out."""
    if (text := timeline.describe(row)) is not None:
        return [[Run(line)] for line in textwrap.wrap(text, LINE_CHARS, drop_whitespace=False)]
    event = timeline.events[row.position]
    message = timeline.connections[event.conn].stream(event).message(row.serial)
    impossible = event.kind == "from_server" and timeline.exchange_of(row) == finding.culprit
    expected = finding.source_value if impossible else b""
    return _quoted(message, part, finding.offset, _max_bytes(timeline), expected)


def _max_bytes(timeline: Timeline) -> int:
    return OPAQUE_BYTES_SHOWN if timeline.native else OTHER_BYTES_SHOWN


def _quoted(
    message: bytes, part: range, offset: int, max_bytes: int, expected: bytes = b""
) -> list[list[Run]]:
    """Where there is room, the bytes before the part stand faintly before it."""
    if part.stop <= max_bytes:
        start = 0
    else:
        start = offset if offset in part else part.start
    stop = min(start + max_bytes, part.stop)
    runs = [Run('…"' if start else '"', "faint")]
    for at in range(start, stop):
        faint = at < part.start or _is_clutter(message, at)
        differs = at < len(expected) and message[at] != expected[at]
        style = "differs" if differs else "faint" if faint else ""
        runs.append(Run(quote(message[at : at + 1])[1:-1], style))
    runs.append(Run('"…' if stop < part.stop else '"', "faint"))
    return _wrapped(runs)


def _is_clutter(message: bytes, at: int) -> bool:
    """Text protocols are easier to read when line ends and the tester's key prefixes recede."""

    def around(size_bytes: int) -> bytes:
        return message[max(at + 1 - size_bytes, 0) : at + size_bytes]

    nearby = around(len(UNPLAYED_PREFIX))
    return b"\r\n" in around(2) or abridged(nearby) != nearby


def _wrapped(runs: list[Run]) -> list[list[Run]]:
    """Breaks lines between bytes, never inside an escape, and joins neighbours of one style."""
    lines: list[list[Run]] = [[runs[0]]]
    for run in runs[1:]:
        line = lines[-1]
        if width_chars(line) + len(run.text) > LINE_CHARS and run is not runs[-1]:
            lines.append([run])
        elif line[-1].style == run.style:
            line[-1] = Run(line[-1].text + run.text, run.style)
        else:
            line.append(run)
    return lines


def width_chars(line: list[Run]) -> int:
    return sum(len(run.text) for run in line)


def _caption(stream: Stream, row: Row, max_bytes: int) -> str:
    fragment, size_bytes = stream.fragment(row), len(stream.span(row.serial))
    if len(fragment) == size_bytes and stream.is_whole(row.serial):
        return counted(size_bytes, "byte") if size_bytes > max_bytes else ""
    which = f"bytes {fragment.start + 1:,}–" if len(fragment) > 1 else "byte "
    of = f" of {size_bytes:,}" if stream.is_whole(row.serial) else ", unfinished"
    return f"{which}{fragment.stop:,}{of}"
