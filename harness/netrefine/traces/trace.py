"""A client trace in memory, and how it is written. Only swap_model reads one: see reading.py."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from netrefine.spec.fixed_size import FixedSize, native
from netrefine.spec.keys import has_fresh_keys
from netrefine.spec.protocol import Protocol

EventKind = Literal["connect", "to_server", "from_server", "shutdown", "close", "eof", "restart"]
# The `conn` of a restart, which no client does.
NOBODY = -1
FIRST_EVENT_LINE = 2


class Event(NamedTuple):
    kind: EventKind
    conn: int
    data: bytes = b""
    time_ns: int | None = None
    reset: bool = False
    line: int | None = None
    """Its line in the file that it was read from, if it was."""


@dataclass
class Trace:
    header: dict[str, Any]
    events: list[Event] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """What the reader had to say about the file, such as that it was cut off."""

    def numbered(self) -> Iterator[tuple[int, Event]]:
        """Each event with the line by which a verdict names it."""
        for line, event in enumerate(self.events, FIRST_EVENT_LINE):
            yield event.line or line, event

    def encode(self) -> bytes:
        """The trace as JSON Lines, each event on the line that `numbered` gives it."""
        # A newer version goes only into a trace that needs it, so that older readers open the rest.
        newer = {"version": 2} if any(event.kind == "restart" for event in self.events) else {}
        lines = [json.dumps(self.header | newer, separators=(",", ":"))]
        for line, event in self.numbered():
            lines += [""] * (line - 1 - len(lines))
            lines.append(_encode_event(event))
        return "\n".join([*lines, ""]).encode()


def header_for(protocol: Protocol[Any, Any], *, already_running: bool = False) -> dict[str, Any]:
    """The header of a new trace. Raises ProtocolError if the server's state would be a guess."""
    header: dict[str, Any] = {"format": "netrefine-trace", "version": 1, "side": "client"}
    header["protocol"] = protocol.name
    if isinstance(protocol, FixedSize):
        header["message_size"] = protocol.message_size
    if already_running and not has_fresh_keys(protocol):
        if not native(protocol):
            protocol.unknown_state()
        header["initial"] = "unknown"
    return header


def _encode_event(event: Event) -> str:
    fields = f'"event":"{event.kind}"' + f',"conn":{event.conn}' * (event.conn != NOBODY)
    if event.kind in ("to_server", "from_server"):
        if event.data.isascii():
            fields += f',"text":{json.dumps(event.data.decode())}'
        else:
            fields += f',"hex":"{event.data.hex()}"'
    if event.reset:
        fields += ',"reset":true'
    if event.time_ns is not None:
        fields += f',"time_ns":{event.time_ns}'
    return f"{{{fields}}}"
