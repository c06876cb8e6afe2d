"""Draws a Jepsen history: a lane for each process, a bar for each operation, and the order."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

from netrefine.core.counting import counted
from netrefine.core.verdict import Verdict
from netrefine.report.html.markup import add, clipped
from netrefine.report.html.page import add_head, serialized
from netrefine.traces.jepsen import MAX_SHOWN_CHARS, Entry, Op, frozen, shortened, spell

# The window: so many operations that were invoked up to the focus, and after it.
MAX_BEFORE = 150
MAX_AFTER = 10
MAX_LABEL_CHARS = 60
CHAR_PX = 6.7
STEP_PX = 12
LANE_PX = 34
BAR_PX = 20
MARGIN_PX = 12


@dataclass
class _Bar:
    number: int
    process: str
    request: Op
    line: int
    start: int
    """This and `end` are positions among the entries."""
    end: int | None = None
    end_line: int | None = None
    outcome: str = "info"
    seen: Any = None

    def label(self) -> str:
        if self.outcome != "ok":
            return f"{self.request}: {'failed' if self.outcome == 'fail' else 'no reply'}"
        if self.request.value is not None and self.seen in (self.request.value, None):
            return str(self.request)
        seen = spell(self.seen)  # A long value has most often changed at its end.
        return f"{self.request}: {shortened(seen, max(0, len(seen) - MAX_SHOWN_CHARS // 2))}"

    def place(self) -> str:
        return f"lines {self.line} to {self.end_line}" if self.end_line else f"line {self.line}"


def history_page(entries: Sequence[Entry], order: Sequence[int], verdict: Verdict) -> str:
    """HTML, in ASCII. `order` has the numbers of the operations, as they took effect."""
    bars = _bars(entries)
    shown = _window(bars, order, verdict)
    html = Element("html", lang="en")
    add_head(add(html, "head"), f"{verdict.verdict}: {verdict.message}")
    body = add(html, f"body.{'fault' if verdict.verdict == 'violation' else verdict.verdict}")
    header = add(body, "header")
    add(header, "span.badge", verdict.verdict)
    add(header, "h1", verdict.message)
    if verdict.line:
        add(header, "a", f"line {verdict.line}", href=f"#op{verdict.operations[-1].index}")
    placed = [(rank, shown[number]) for rank, number in enumerate(order, 1) if number in shown]
    _draw(add(body, "main"), list(shown.values()), placed, verdict)
    aside = add(body, "aside")
    _conflict(aside, verdict)
    _extent(aside, len(bars), len(shown), verdict)
    _order(aside, placed, verdict)
    return serialized(html)


def _bars(entries: Sequence[Entry]) -> list[_Bar]:
    bars: list[_Bar] = []
    for position, (line, number, kind, process, f, key, value) in enumerate(entries):
        if kind == "invoke":
            request = Op(f, frozen(value), frozen(key))
            bars.append(_Bar(number, str(process), request, line, position))
        elif kind != "info":
            bar = bars[number]
            bar.end, bar.end_line, bar.outcome, bar.seen = position, line, kind, frozen(value)
    return bars


def _window(bars: list[_Bar], order: Sequence[int], verdict: Verdict) -> dict[int, _Bar]:
    """The start of an explained history; otherwise the operations around where the order ends."""
    noted = [bars[shown.index or 0] for shown in verdict.operations]
    if verdict or not noted and not order:
        return {bar.number: bar for bar in bars[: MAX_BEFORE + MAX_AFTER]}
    focus = noted[-1] if noted else bars[order[-1]]
    keys = {bar.request.key for bar in (*noted, focus)}
    near = [bar for bar in bars if bar.request.key in keys]
    count = sum(bar.start <= (focus.end or focus.start) for bar in near)
    chosen = [*near[max(0, count - MAX_BEFORE) : count + MAX_AFTER], *noted, focus]
    return {bar.number: bar for bar in sorted(chosen, key=lambda bar: bar.number)}


def _columns(bars: list[_Bar]) -> dict[int, float]:
    """An x for each position, in their order, with room in each bar for its label."""
    ending = {bar.end: bar for bar in bars if bar.end is not None}
    xs: dict[int, float] = {}
    x = 0.0
    for position in sorted([*(bar.start for bar in bars), *ending]):
        x += STEP_PX
        if bar := ending.get(position):
            x = max(x, xs[bar.start] + _label_px(bar))
        xs[position] = x
    return xs


def _label_px(bar: _Bar) -> float:
    return min(len(bar.label()), MAX_LABEL_CHARS) * CHAR_PX + 2 * STEP_PX


def _draw(
    main: Element, bars: list[_Bar], placed: list[tuple[int, _Bar]], verdict: Verdict
) -> None:
    xs, lanes = _columns(bars), _lanes(bars)
    width = max(xs[bar.start] + _label_px(bar) for bar in bars)
    width, height = max(width, *xs.values()) + MARGIN_PX, (max(lanes.values()) + 1) * LANE_PX
    names = {lanes[bar.number]: f"process {clipped(bar.process, 12)}" for bar in bars}
    gutter_px = round(max(map(len, names.values())) * CHAR_PX) + 2 * MARGIN_PX
    gutter = add(main, "svg.gutter", width=gutter_px, height=height + MARGIN_PX)
    svg = add(main, "svg.diagram", width=round(width), height=height + MARGIN_PX)

    def top(lane: int) -> int:
        return MARGIN_PX + lane * LANE_PX

    for lane, name in names.items():
        add(gutter, "text.number", name, x=gutter_px - MARGIN_PX, y=top(lane) + BAR_PX // 2)
        add(svg, "path.divider", d=f"M0 {top(lane) + BAR_PX // 2}H{width:.0f}")
    points, x = [], 0.0
    for _, bar in placed:
        x = max(x + 2, xs[bar.start] + STEP_PX / 3)
        x = min(x, xs[bar.end]) if bar.end is not None else x
        points.append((round(x), top(lanes[bar.number]) + BAR_PX))
    add(svg, "polyline.order", points=" ".join(f"{x},{y}" for x, y in points))
    culprit = verdict.operations[-1].index if verdict.line else None
    for bar in bars:
        style = "reply" if bar.outcome == "ok" else "initial"
        style = "wrong" if bar.number == culprit else style + ".unfinished" * (bar.end is None)
        group = add(svg, f"g.exchange.{style}", id=f"op{bar.number}")
        if bar.number == culprit:  # So that the page opens there.
            group.attrib.update(tabindex="-1", autofocus="")
        left, y = xs[bar.start], top(lanes[bar.number])
        size = (width if bar.end is None else xs[bar.end]) - left
        add(group, "title", f"{bar.label()} ({bar.place()})")
        add(group, "rect.pill", x=round(left), y=y, width=round(size), height=BAR_PX, rx=4)
        label = clipped(bar.label(), MAX_LABEL_CHARS)
        add(group, "text", label, x=round(left + STEP_PX), y=y + BAR_PX // 2)
    for (rank, _), (x, y) in zip(placed, points):
        add(add(svg, "circle.point", cx=x, cy=y, r=3), "title", f"step {rank:,} of the order")


def _lanes(bars: list[_Bar]) -> dict[int, int]:
    """An operation that has no end keeps its lane, so its process goes on in another."""
    lanes: dict[int, int] = {}
    current: dict[str, int] = {}
    count = 0
    for bar in bars:
        lanes[bar.number] = current.setdefault(bar.process, count)
        count = max(count, lanes[bar.number] + 1)
        if bar.end is None:
            del current[bar.process]
    return lanes


def _conflict(aside: Element, verdict: Verdict) -> None:
    if not verdict.line:
        return
    add(aside, "h2", "The operations to look at")
    for shown in verdict.operations:
        card = add(aside, "a.card", href=f"#op{shown.index}")
        add(card, "span.place", f"line {shown.reply_line or shown.request_line}")
        add(card, "b", f"process {shown.process}")
        reply = shown.reply_text or "no reply"
        add(add(card, "span.entry"), "code", f"{shown.request_text}: {reply}")
        if shown.note:
            add(card, "span.why", shown.note)


def _extent(aside: Element, total: int, shown: int, verdict: Verdict) -> None:
    add(aside, "h2", "This history")
    part = f"The picture shows {shown:,} of its" if shown < total else "It has"
    add(aside, "p", f"{part} {counted(total, 'operation')}. Time runs to the right.")
    add(aside, "p", "A dot marks where an operation takes effect, and a line joins them in order.")
    if verdict.shortest is False:
        add(aside, "p", "The budget ran out, and an earlier line may be impossible too.")
    for warning in verdict.warnings:
        add(aside, "p", f"Warning: {warning}.")


def _order(aside: Element, placed: list[tuple[int, _Bar]], verdict: Verdict) -> None:
    add(aside, "h2", "The order that explains it" if verdict else "The longest order found")
    steps = add(aside, "ol")
    for rank, bar in placed:
        add(add(add(steps, "li", value=rank), "a", href=f"#op{bar.number}"), "code", bar.label())
