"""Writes down what the clients of one trace do and see."""

import time
from typing import NamedTuple

from netrefine.script.steps import Connect
from netrefine.traces.trace import FIRST_EVENT_LINE, Event, EventKind

# So much of a reply that never ends is kept in the trace.
ENDLESS_REPLY_BYTES = 4096


class Visit(NamedTuple):
    """What the trace does not say about one of its connections."""

    step: Connect
    scripted: list[bytes]
    """Its operations as the script has them, without fresh keys and tokens. A connect is empty."""
    address: str | None = None
    """Where it connected, if there was a choice."""


class Mark(NamedTuple):
    events: int
    visits: int


class Recorder:
    def __init__(self) -> None:
        self.events: list[Event] = []
        self.visits: list[Visit] = []
        """By connection. A client of the script that has to connect again makes a new one."""
        self.size_bytes = 0
        self._started_ns = time.monotonic_ns()

    def __call__(self, kind: EventKind, conn: int, data: bytes = b"", reset: bool = False) -> int:
        """Returns the event's line."""
        self.events.append(Event(kind, conn, data, time.monotonic_ns() - self._started_ns, reset))
        self.size_bytes += len(data)
        return len(self.events) - 1 + FIRST_EVENT_LINE

    def connect(self, visit: Visit) -> None:
        self.visits.append(visit)
        self("connect", len(self.visits) - 1)

    def mark(self) -> Mark:
        return Mark(len(self.events), len(self.visits))

    def forget_since(self, mark: Mark) -> None:
        del self.events[mark.events :], self.visits[mark.visits :]

    def cut_after(self, line: int) -> None:
        """Ends the trace a few kilobytes past this line. Any prefix of a trace is a trace."""
        room_bytes = ENDLESS_REPLY_BYTES
        for position in range(line - FIRST_EVENT_LINE, len(self.events)):
            room_bytes -= len(self.events[position].data)
            if room_bytes < 0:
                del self.events[position + 1 :]
                return
