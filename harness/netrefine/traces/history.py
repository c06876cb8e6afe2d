"""A trace cut into operations and the sightings of their replies: what the search works on."""

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic

from netrefine.spec.codec import encode
from netrefine.spec.protocol import Protocol, Request, defines
from netrefine.traces.departures import departures
from netrefine.traces.framer import Framer, Framing
from netrefine.traces.operations import Operation, Sighting, Stray
from netrefine.traces.trace import Trace


@dataclass(frozen=True)
class Call(Generic[Request]):
    """A client has sent the whole of a request."""

    conn: int
    request: Request


@dataclass(frozen=True)
class Return:
    """A client has received the whole of a reply: its bytes or, with `parse_reply`, its value."""

    conn: int
    reply: Any


class History:
    """Operations and sightings in the order of the trace, up to the first stray bytes."""

    def __init__(self, protocol: Protocol[Any, Any], *, from_bytes: bool) -> None:
        self.from_bytes = from_bytes
        """Whether it was the protocol's readers that framed it."""
        self.framing = Framing(protocol)
        self.framers: dict[int, Framer] = {}
        self.events: list[Operation | Sighting] = []
        self.stray: Stray | None = None

    def framer(self, conn: int, line: int) -> Framer:
        """The connection's, which opens at this line if it is new."""
        if conn not in self.framers:
            self.framers[conn] = Framer(self.framing, conn, line)
            self.events += self.framers[conn].operations
        return self.framers[conn]

    def kill(self, line: int) -> None:
        """A restart settles whatever is still open, also on connections that were closed before."""
        sighted = {event.operation for event in self.events if isinstance(event, Sighting)}
        for framer in self.framers.values():
            for operation in framer.operations:
                if not operation.void and operation not in sighted:
                    operation.is_cut_off = True
                    self.events.append(Sighting(operation, line, 0, whole=False, killed=True))

    def add_departures(self, leavings: Sequence[Operation]) -> None:
        """One that is ahead of a killed request is settled by the same restart."""
        pending: defaultdict[int, deque[Operation]] = defaultdict(deque)
        for leaving in leavings:
            pending[leaving.conn].append(leaving)
        events: list[Operation | Sighting] = []
        for event in self.events:
            if isinstance(event, Sighting) and event.killed:
                ahead = pending[event.operation.conn]
                while ahead and ahead[0].request_line < event.operation.request_line:
                    events.append(event._replace(operation=ahead.popleft()))
            events.append(event)
        self.events = [*events, *leavings]

    def settle(self) -> None:
        """Takes out what later bytes showed to be nothing, and puts the rest in order."""
        # The start of a refusal looked like the start of a reply.
        refused = {f.awaited[0] for f in self.framers.values() if f.refused and f.awaited}
        refused.update([silent for operation in refused for silent in operation.confirms])
        self.events = [
            event
            for event in self.events
            if not (
                event.void
                if isinstance(event, Operation)
                else event.operation in refused and not event.killed
            )
        ]
        self.events.sort(key=lambda e: e.request_line if isinstance(e, Operation) else e.line)


def history_of_calls(
    protocol: Protocol[Any, Request], events: Iterable[Call[Request] | Return]
) -> History:
    history = History(protocol, from_bytes=False)
    framing = history.framing
    for line, event in enumerate(events, 1):
        if isinstance(event, Call):
            framer, request = history.framer(event.conn, line), event.request
            with framing.blamed:
                data, expected = encode(protocol, request), framing.expectation(request)
            history.events.append(framer.ask(request, data, line, expected))
        elif isinstance(event, Return) and (framing.parses or isinstance(event.reply, bytes)):
            framer = history.framer(event.conn, line)
            history.events += framer.answer(event.reply, line)
        else:
            raise TypeError(f"event {line} is neither a Call nor a Return of bytes: {event!r}")
        if framer.stray:
            history.stray = framer.stray
            break
    history.settle()
    return history


def history_of_trace(protocol: Protocol[Any, Any], trace: Trace) -> History:
    history = History(protocol, from_bytes=True)
    client_closes: dict[int, int] = {}
    eofs: set[int] = set()
    for line, event in trace.numbered():
        if event.kind == "restart":
            history.kill(line)
            client_closes = dict.fromkeys(history.framers, line) | client_closes
            continue
        framer = history.framer(event.conn, line)
        if event.kind == "to_server":
            history.events += framer.send(event.data, line)
            history.events += framer.receive(b"", line)
        elif event.kind == "from_server":
            history.events += framer.receive(event.data, line)
        elif event.kind == "eof":
            if not event.reset:
                history.events += framer.end(line)
            eofs.add(event.conn)
        elif event.kind != "connect":
            client_closes.setdefault(event.conn, line)
        if framer.stray:
            history.stray = framer.stray
            break
    if defines(protocol, "on_leave"):
        leavings: list[Operation] = []
        for conn, framer in history.framers.items():
            leavings += departures(framer, client_closes.get(conn), conn in eofs)
        history.add_departures(leavings)
    history.settle()
    return history
