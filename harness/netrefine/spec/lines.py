"""The framing of a protocol whose requests and replies are lines of text."""

from typing import Any

from netrefine.spec.protocol import Protocol, State
from netrefine.spec.wire import Wire


class Lines(Protocol[State, str]):
    """Requests and replies are strings, without their line ends. Write `requests` and `step`."""

    newline = "\n"

    def encode(self, request: str) -> bytes:
        return (request + self.newline).encode(errors="surrogateescape")

    def read_request(self, wire: Wire) -> str:
        return self.read_line(wire)

    def parse_reply(self, wire: Wire, request: str | None) -> Any:
        return self.read_line(wire)

    def read_line(self, wire: Wire) -> str:
        return wire.until(self.newline.encode()).decode(errors="surrogateescape")
