"""Pairs one connection's requests with its replies, for the runner, the judge and the report."""

from collections import deque
from dataclasses import dataclass
from typing import Any, NamedTuple

from netrefine.core.errors import ProtocolError
from netrefine.core.quoting import printable, quote
from netrefine.spec.blame import blame, misbehaved
from netrefine.spec.codec import reply_end
from netrefine.spec.protocol import Protocol, Refusal
from netrefine.spec.wire import Incomplete, Malformed, Wire


@dataclass(eq=False, slots=True)
class Operation:
    """A whole request, and as much of its reply as has arrived."""

    conn: int
    request: Any
    request_bytes: bytes
    request_line: int
    index: int
    """Its position among the requests of its connection."""
    reply: bytes | bytearray = b""
    reply_line: int | None = None
    answered: bool = False


class Sighting(NamedTuple):
    """By this line, so many bytes of the operation's reply had arrived."""

    operation: Operation
    line: int
    size_bytes: int
    whole: bool

    def reply(self) -> bytes:
        return bytes(self.operation.reply[: self.size_bytes])


class Stray(NamedTuple):
    """Bytes from the server that no order of requests could explain."""

    conn: int
    line: int
    data: bytes
    complaint: str | None
    """Why they are no reply; None if no reply was owed."""


class Refused(NamedTuple):
    """Bytes with which the server declined to serve."""

    refusal: Refusal
    data: bytes

    def __str__(self) -> str:
        return f"{printable(self.refusal.cause)}: it said {quote(self.data, 200)}"


class Framing:
    """What the framers of one trace share."""

    def __init__(self, protocol: Protocol[Any, Any]) -> None:
        self.protocol = protocol
        self.blamed = blame(protocol)
        self.earlier: list[tuple[Any, bytes]] = []
        """Each request with its whole reply, as they arrived."""
        self.may_refuse = type(protocol).refusal is not Protocol.refusal

    def refusal(self, request: Any, data: bytes, replies: int | None = None) -> Refused | None:
        """What the protocol makes of these bytes, after so many replies; by default after all."""
        earlier = self.earlier if replies is None else self.earlier[:replies]
        refusal = self.protocol.refusal(request, data, earlier)
        if not isinstance(refusal, Refusal | None):
            complaint = f"must return a Refusal or None, not {refusal!r}"
            raise misbehaved(self.protocol, "refusal", complaint)
        return Refused(refusal, data) if refusal else None


class Framer:
    def __init__(self, framing: Framing, conn: int) -> None:
        self.conn = conn
        self.asked = 0
        self.answered = 0
        self.awaited: deque[Operation] = deque()
        """The operations that are owed a reply. The next byte belongs to the first."""
        self.stray: Stray | None = None
        self.refused: Refused | None = None
        """A temporary refusal. It ends the connection as the server's close would."""
        self._framing = framing
        self._sent = bytearray()
        self._received = bytearray()

    @property
    def partial_bytes(self) -> int:
        """The length of a reply that has begun and not ended."""
        return len(self._received)

    def ask(self, request: Any, data: bytes, line: int) -> Operation:
        """The client has sent the last byte of a request that it knows."""
        operation = Operation(self.conn, request, data, line, self.asked)
        self.asked += 1
        self.awaited.append(operation)
        return operation

    def send(self, chunk: bytes, line: int) -> list[Operation]:
        """The requests that these bytes complete."""
        self._sent += chunk
        operations = []
        with self._framing.blamed:
            while self._sent and (operation := self._read_request(line)):
                operations.append(operation)
        return operations

    def receive(self, chunk: bytes, line: int) -> list[Sighting]:
        """The replies that these bytes begin, continue or complete."""
        sightings: list[Sighting] = []
        self._received += chunk
        if self.stray or self.refused:
            return sightings
        with self._framing.blamed:
            while self._received and self.awaited and self._read_reply(line, sightings):
                pass
            if self._received and not self.awaited:
                self._reject(None, line, None)
        return sightings

    def answer(self, reply: bytes, line: int) -> list[Sighting]:
        """The client has received a whole reply that was framed elsewhere."""
        if not self.awaited:
            self.stray = Stray(self.conn, line, reply, None)
            return []
        return [self._complete(reply, line)]

    def _read_request(self, line: int) -> Operation | None:
        protocol, wire = self._framing.protocol, Wire(self._sent)
        try:
            request = protocol.read_request(wire)
        except Incomplete:
            return None
        except Malformed as error:
            raise ProtocolError(
                f"line {line}: connection {self.conn} sent {quote(bytes(self._sent))}, which "
                f"protocol {protocol.name} does not know: {printable(str(error))}"
            ) from None
        if wire.position == 0:
            raise misbehaved(protocol, "read_request", "must read at least one byte")
        data = bytes(self._sent[: wire.position])
        del self._sent[: wire.position]
        return self.ask(request, data, line)

    def _read_reply(self, line: int, sightings: list[Sighting]) -> bool:
        """True if the reply is whole, and another may follow."""
        operation, end = self.awaited[0], None
        try:
            end = reply_end(self._framing.protocol, operation.request, self._received)
        except Malformed as error:
            self._reject(operation, line, str(error))
        if end is None:
            operation.reply, operation.reply_line = self._received, operation.reply_line or line
            sightings.append(Sighting(operation, line, len(self._received), whole=False))
            return False
        reply = bytes(self._received[:end])
        if self._framing.may_refuse and self._is_refusal(operation, reply):
            return False
        del self._received[:end]
        sightings.append(self._complete(reply, line))
        return True

    def _complete(self, reply: bytes, line: int) -> Sighting:
        operation = self.awaited.popleft()
        operation.reply, operation.reply_line = reply, operation.reply_line or line
        operation.answered = True
        self.answered += 1
        self._framing.earlier.append((operation.request, reply))
        return Sighting(operation, line, len(reply), whole=True)

    def _reject(self, operation: Operation | None, line: int, complaint: str | None) -> None:
        data = bytes(self._received)
        if not self._is_refusal(operation, data):
            self.stray = Stray(self.conn, line, data, complaint)

    def _is_refusal(self, operation: Operation | None, data: bytes) -> bool:
        refused = self._framing.refusal(operation and operation.request, data)
        if refused and refused.refusal.temporary:
            self.refused = refused
        return self.refused is not None
