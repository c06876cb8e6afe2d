"""A trace cut into whole requests and the sightings of their replies: what the search works on."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Generic

from netrefine.spec.codec import encode
from netrefine.spec.protocol import Protocol, Request
from netrefine.traces.framer import Framer, Framing, Operation, Sighting, Stray
from netrefine.traces.trace import Trace


@dataclass(frozen=True)
class Call(Generic[Request]):
    """A client has sent the whole of a request."""

    conn: int
    request: Request


@dataclass(frozen=True)
class Return:
    """A client has received the whole of a reply."""

    conn: int
    reply: bytes


class History:
    """Requests and sightings in the order of the trace, up to the first stray bytes."""

    def __init__(self, protocol: Protocol[Any, Any], *, from_bytes: bool) -> None:
        self.from_bytes = from_bytes
        """Whether it was the protocol's readers that framed it."""
        self.framing = Framing(protocol)
        self.framers: dict[int, Framer] = {}
        self.events: list[Operation | Sighting] = []
        self.stray: Stray | None = None

    def framer(self, conn: int) -> Framer:
        if conn not in self.framers:
            self.framers[conn] = Framer(self.framing, conn)
        return self.framers[conn]


def history_of_calls(
    protocol: Protocol[Any, Request], events: Iterable[Call[Request] | Return]
) -> History:
    history = History(protocol, from_bytes=False)
    for line, event in enumerate(events, 1):
        if isinstance(event, Call):
            with history.framing.blamed:
                request_bytes = encode(protocol, event.request)
            history.events.append(
                history.framer(event.conn).ask(event.request, request_bytes, line)
            )
        elif isinstance(event, Return) and isinstance(event.reply, bytes):
            history.events += history.framer(event.conn).answer(event.reply, line)
        else:
            raise TypeError(f"event {line} is neither a Call nor a Return of bytes: {event!r}")
        if stray := history.framer(event.conn).stray:
            history.stray = stray
            break
    return history


def history_of_trace(protocol: Protocol[Any, Any], trace: Trace) -> History:
    history = History(protocol, from_bytes=True)
    for line, event in trace.numbered():
        framer = history.framer(event.conn)
        if event.kind == "to_server":
            history.events += framer.send(event.data, line)
        elif event.kind == "from_server":
            history.events += framer.receive(event.data, line)
        if framer.stray:
            history.stray = framer.stray
            break
    # The start of a refusal looked like the start of a reply.
    if refused := {f.awaited[0] for f in history.framers.values() if f.refused and f.awaited}:
        history.events = [
            event
            for event in history.events
            if isinstance(event, Operation) or event.operation not in refused
        ]
    return history
