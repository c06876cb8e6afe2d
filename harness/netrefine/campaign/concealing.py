"""Blots a protocol's secrets out of a failure, before anything is made of it."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from netrefine.check.judge import check_trace
from netrefine.core.faults import Fault, Violation
from netrefine.script.steps import Script, Send
from netrefine.spec.protocol import Protocol, defines
from netrefine.traces.trace import Event, Trace


def concealed(
    fault: Fault, trace: Trace, protocol: Protocol[Any, Any], check_s: float
) -> tuple[Fault, Trace]:
    if not defines(protocol, "conceal"):
        return fault, trace
    blotted = replace(trace, events=_events(trace.events, protocol))
    output = concealed_text(fault.output, protocol)
    if isinstance(fault, Violation) and _needs_new_words(trace, blotted):
        verdict = check_trace(blotted, protocol, seconds=check_s)
        if verdict.verdict == "violation":
            fault = Violation(verdict.message, verdict.conn, verdict=verdict)
    return replace(fault, message=concealed_text(fault.message, protocol), output=output), blotted


def concealed_script(script: Script, protocol: Protocol[Any, Any]) -> Script:
    return tuple(
        replace(step, requests=tuple(map(protocol.conceal, step.requests)))
        if isinstance(step, Send)
        else step
        for step in script
    )


def concealed_text(text: str, protocol: Protocol[Any, Any]) -> str:
    return protocol.conceal(text.encode(errors="surrogateescape")).decode(errors="surrogateescape")


def _needs_new_words(trace: Trace, blotted: Trace) -> bool:
    """A verdict quotes replies, and may cut one short in the middle of a secret."""
    pairs = zip(trace.events, blotted.events)
    return any(old.kind == "from_server" and old.data != new.data for old, new in pairs)


def _events(events: list[Event], protocol: Protocol[Any, Any]) -> list[Event]:
    """A secret may lie across several events, so each direction of a connection is taken whole."""
    places: defaultdict[tuple[int, str], list[int]] = defaultdict(list)
    for place, event in enumerate(events):
        if event.data:
            places[event.conn, event.kind].append(place)
    events = list(events)
    for stream in places.values():
        data, start = protocol.conceal(b"".join(events[place].data for place in stream)), 0
        for place in stream:
            end = start + len(events[place].data)
            events[place], start = events[place]._replace(data=data[start:end]), end
    return events
