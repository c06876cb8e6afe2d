"""The page around the diagram: the verdict, what to look at, and what was left out."""

import base64
import hashlib
from importlib.resources import files
from itertools import chain
from typing import Any
from xml.etree.ElementTree import Element, tostring

from netrefine.core.counting import counted
from netrefine.core.quoting import quote
from netrefine.core.verdict import Verdict
from netrefine.report.finding import Finding, find
from netrefine.report.html.diagram import FOCUS_ID, SIGNS, Diagram, anchor
from netrefine.report.html.labels import payload
from netrefine.report.html.layout import Layout
from netrefine.report.html.markup import add, add_runs
from netrefine.report.html.window import Window
from netrefine.report.timeline import Timeline
from netrefine.spec.protocol import Protocol
from netrefine.traces.trace import NOBODY, Trace

MAX_OUTPUT_LINES = 40
MAX_WIRE_BYTES = 240


def report_page(trace: Trace, protocol: Protocol[Any, Any], verdict: Verdict | None) -> str:
    """HTML, in ASCII, of a violation; else of the failure in the header; else of the verdict."""
    timeline = Timeline(trace, protocol)
    finding = find(timeline, verdict)
    finding.remarks += [f"Warning: {warning}." for warning in trace.warnings]
    layout = Layout(timeline, finding, Window(timeline, finding))

    html = Element("html", lang="en")
    add_head(add(html, "head"), f"{finding.kind}: {finding.message}")
    body = add(html, f"body.{finding.tone}")
    _banner(add(body, "header"), timeline, finding)
    main = add(body, "main")
    if layout.rows:
        Diagram(timeline, finding, layout).draw(main)
    else:
        add(main, "p", "The trace has no events.")
    aside = add(body, "aside")
    _involved(aside, timeline, finding, layout)
    _server_output(aside, finding)
    _bytes(aside, timeline, layout)
    _extent(aside, timeline, finding, layout)
    if layout.rows:
        _legend(aside, timeline)
    return serialized(html)


def serialized(html: Element) -> str:
    return f"<!DOCTYPE html>\n{tostring(html, 'us-ascii', method='html').decode()}\n"


def add_head(head: Element, title: str) -> None:
    style = files(__package__).joinpath("page.css").read_text("ascii")
    digest = base64.b64encode(hashlib.sha256(style.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'sha256-{digest}'; base-uri 'none'; form-action 'none'"
    add(head, "meta", charset="utf-8")
    add(head, "meta", content=policy).set("http-equiv", "Content-Security-Policy")
    add(head, "meta", name="viewport", content="width=device-width, initial-scale=1")
    add(head, "title", title)
    add(head, "style").text = style


def _banner(header: Element, timeline: Timeline, finding: Finding) -> None:
    add(header, "span.badge", finding.kind)
    add(header, "h1", finding.message)
    if finding.focus:
        line = timeline.lines[finding.focus.position]
        add(header, "a", f"line {line}", href=f"#{FOCUS_ID}")


def _involved(aside: Element, timeline: Timeline, finding: Finding, layout: Layout) -> None:
    """They may be screens apart in the diagram, so here they stand together."""
    if not finding.notes:
        return
    add(aside, "h2", f"The {timeline.noun}{'s' * (len(finding.notes) > 1)} to look at")
    for exchange, note in finding.notes.items():
        card = add(aside, "a.card", href=f"#{anchor(exchange)}")
        add(card, "b", f"conn {exchange.conn}")
        connection = timeline.connections[exchange.conn]
        streams = (connection.requests, connection.replies)
        for row, stream in sorted(
            (row, stream) for stream in streams for row in stream.rows(exchange.serial)[-1:]
        ):
            label, whole = layout.bands[row].label, range(len(stream.span(exchange.serial)))
            entry = add(card, f"span.entry.{label.style}")
            add(entry, "span.place", f"line {timeline.lines[row.position]}")
            add(entry, "span.verb", label.verb)
            add_runs(add(entry, "code"), "span", chain(*payload(timeline, finding, row, whole)))
        if note:
            add(card, "span.why", note)


def _server_output(aside: Element, finding: Finding) -> None:
    if lines := finding.output.splitlines()[-MAX_OUTPUT_LINES:]:
        add(aside, "h2", "The server's last output")
        output = add(aside, "pre")
        for line in lines:
            add(output, "samp", line).tail = "\n"


def _bytes(aside: Element, timeline: Timeline, layout: Layout) -> None:
    """Of the messages that the diagram gives in the protocol's words."""
    if described := [row for row in layout.rows if timeline.describe(row)]:
        details = add(aside, "details")
        add(details, "summary", "The bytes on the wire")
        for row in described:
            event = timeline.events[row.position]
            stream = timeline.connections[event.conn].stream(event)
            fragment, label = stream.fragment(row), layout.bands[row].label
            entry = add(details, f"span.entry.{label.style}")
            add(entry, "span.place", f"line {timeline.lines[row.position]}")
            add(entry, "span.verb", label.verb)
            data = stream.message(row.serial)[fragment.start : fragment.stop]
            add(entry, "code", quote(data, MAX_WIRE_BYTES))


def _extent(aside: Element, timeline: Timeline, finding: Finding, layout: Layout) -> None:
    add(aside, "h2", "This trace")
    protocol = timeline.protocol
    connections = [each for conn, each in timeline.connections.items() if conn != NOBODY]
    requests = sum(each.number(len(each.requests.message_ends) - 1) for each in connections)
    facts = f"Protocol {protocol.name}: {counted(requests, timeline.noun)}"
    if timeline.native:
        facts += f" of {counted(timeline.native.message_size, 'byte')}"
    add(aside, "p", f"{facts} on {counted(len(connections), 'connection')}.")
    if layout.gaps:
        events = len({row.position for row in layout.rows})
        messages = (row for row in layout.rows if timeline.number(row) > 0)
        exchanges = len(set(map(timeline.exchange_of, messages)))
        add(
            aside,
            "p.extent",
            f"The picture is a window. It shows {counted(exchanges, timeline.noun)}, from "
            f"{events:,} of {counted(len(timeline.events), 'event')} and {len(layout.lanes):,} of "
            f"{counted(len(connections), 'connection')}. Grey bands count what is left out.",
        )
    if finding.offset:
        add(aside, "p", f"Long messages are shown from byte {finding.offset + 1:,}.")
    for remark in finding.remarks:
        add(aside, "p", remark)


def _legend(aside: Element, timeline: Timeline) -> None:
    add(aside, "h2", "Legend")
    legend = add(aside, "ul.legend")
    box, across = "M2 2h24v12h-24z", "M2 8h24"
    for group, style, path, meaning in (
        ("request", "pill", box, "the client sends"),
        ("reply", "pill", box, "the client receives"),
        ("request.unfinished", "pill", box, "a fragment; more follows"),
        ("", "bar", across, f"one {timeline.noun}, until its reply ends"),
        ("", "bar.owed", across, "a reply is owed"),
        ("", "arrow.right", across, "a value comes back"),
        ("", "arrow.wrong", across, "a value comes back wrongly"),
        ("", "arrow.right.guess", across, "dashed: the likeliest source"),
        *((sign, "sign", f"M14 8{SIGNS[sign]}", meaning) for sign, meaning in _SIGN_MEANINGS),
    ):
        item = add(legend, "li")
        add(add(item, f"svg.{group}", width=30, height=16), f"path.{style}", d=path)
        add(item, "span", meaning)


_SIGN_MEANINGS = (("shutdown", "half-close"), ("close", "close"), ("reset", "reset"))
