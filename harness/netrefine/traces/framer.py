"""Pairs one connection's requests with its replies, for the runner, the judge and the report."""

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from netrefine.core.errors import ProtocolError
from netrefine.core.quoting import printable, quote
from netrefine.spec.blame import blame, misbehaved
from netrefine.spec.codec import Expectation, expectation, parses_replies, reader_name, reply_reader
from netrefine.spec.fixed_size import native
from netrefine.spec.protocol import Earlier, Protocol, Refusal, defines
from netrefine.spec.wire import Incomplete, Malformed, Wire
from netrefine.traces.known import KnownRequests
from netrefine.traces.operations import Operation, Prepared, Refused, Sighting, Stray

ONE_REPLY = Expectation()


class Framing:
    """What the framers of one trace share. Call its methods under `blamed`."""

    def __init__(self, protocol: Protocol[Any, Any]) -> None:
        self.protocol = protocol
        self.blamed = blame(protocol)
        self.earlier: Earlier[Any] = Earlier()
        self.read = reply_reader(protocol)
        self.parses = parses_replies(protocol)
        self.may_refuse = defines(protocol, "refusal")
        self.arrival: Expectation | None = None
        """What follows a connect, if connecting is an operation."""
        self.known = KnownRequests()
        self._is_uniform = native(protocol) is not None
        if defines(protocol, "on_connect"):
            with self.blamed:
                self.arrival = Expectation(reply=self._greets())

    def expectation(self, request: Any) -> Expectation:
        return ONE_REPLY if self._is_uniform else expectation(self.read, request)

    def refusal(self, request: Any, data: bytes, replies: int | None = None) -> Refused | None:
        """What the protocol makes of these bytes, after so many replies; by default after all."""
        earlier = self.earlier if replies is None else self.earlier[:replies]
        refusal = self.protocol.refusal(request, data, earlier)
        if not isinstance(refusal, Refusal | None):
            complaint = f"must return a Refusal or None, not {refusal!r}"
            raise misbehaved(self.protocol, "refusal", complaint)
        return Refused(refusal, self.protocol.conceal(data)) if refusal else None

    def _greets(self) -> bool:
        match self.protocol.on_connect(self.protocol.initial, None):
            case (_, greeting):
                return greeting is not None
        raise misbehaved(self.protocol, "on_connect", "must give (state, the greeting or None)")


class Framer:
    def __init__(self, framing: Framing, conn: int, line: int = 0) -> None:
        self.conn = conn
        self.opening_line = line
        self.operations: list[Operation] = []
        self.awaited: deque[Operation] = deque()
        """The operations that are owed a reply. The next byte belongs to the first."""
        self.unconfirmed: list[Operation] = []
        """The latest requests, if they get no reply. Only a later reply shows that they acted."""
        self.answered = 0
        self.closing = False
        """No further request takes effect, and the server closes once it owes no reply."""
        self.stray: Stray | None = None
        self.refused: Refused | None = None
        """A temporary refusal. It ends the connection as the server's close would."""
        self.unfinished: Callable[[], bytes | bytearray] = lambda: self._sent
        """Gives the bytes of a request that has been begun."""
        self._framing = framing
        self._sent = bytearray()
        self._received = bytearray()
        self._notes: dict[Any, Any] = {}
        self._answerable_line: int | None = None
        self._ended = False
        if framing.arrival:
            self.ask(None, b"", line, framing.arrival).kind = "connect"

    @property
    def partial_bytes(self) -> int:
        """The length of a reply that has begun and not ended."""
        return len(self._received)

    @property
    def is_greeted(self) -> bool:
        return not self.awaited or self.awaited[0].kind != "connect"

    def ask(self, request: Any, data: bytes, line: int, expected: Expectation) -> Operation:
        """The client has sent the last byte of a request that it knows."""
        operation = Operation(self.conn, request, data, line, len(self.operations))
        self.operations.append(operation)
        operation.silent, operation.void = not expected.reply, self.closing
        if operation.void:
            return operation
        self.closing = expected.close
        if operation.silent:
            self.unconfirmed.append(operation)
        else:
            self.awaited.append(operation)
            if self.unconfirmed:
                operation.confirms, self.unconfirmed = self.unconfirmed, []
        return operation

    def send(self, chunk: bytes, line: int) -> list[Operation]:
        """The requests that these bytes complete. Call `receive` next, for an early reply."""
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
        if self.stray or self.refused or not self._received:
            return sightings
        if not chunk and not self._ended and self.awaited and self.awaited[0].reply:
            return sightings
        with self._framing.blamed:
            while self._received and self.awaited and self._read_reply(line, sightings):
                pass
            if self._received and not self.awaited and not self._may_come_early():
                self._reject(None, line, None)
        return sightings

    def end(self, line: int) -> list[Sighting]:
        """The server has closed without a reset, which may be the end of a reply."""
        self._ended = True
        return self.receive(b"", line)

    def answer(self, reply: Any, line: int) -> list[Sighting]:
        """The client has received a whole reply that was framed elsewhere."""
        sightings: list[Sighting] = []
        data = reply if isinstance(reply, bytes) else repr(reply).encode()
        if self.awaited:
            self._complete(data, reply, line, sightings)
        else:
            self.stray = Stray(self.conn, line, data, None)
        return sightings

    def has_early_reply(self, request: Any) -> bool:
        """Whether the request that is being sent has had its whole reply already."""
        if self._received and not self.awaited:
            with self._framing.blamed, suppress(Incomplete, Malformed):
                self._framing.read(Wire(self._received, ended=True), request)
                return True
        return False

    def has_early_refusal(self) -> bool:
        """Whether what has come amid the request that is being sent is a temporary refusal."""
        if not self._received or self.awaited:
            return False
        with self._framing.blamed:
            return self._temporary_refusal(None, bytes(self._received)) is not None

    def read_unfinished(self) -> Wire:
        """What the protocol says of the request that has been begun."""
        wire = Wire(self.unfinished())
        with self._framing.blamed, suppress(Incomplete, Malformed):
            self._framing.protocol.read_request(wire)
        return wire

    def _read_request(self, line: int) -> Operation | None:
        if not (known := self._framing.known.at_start_of(self._sent)):
            if not (known := self._parse_request(line)):
                return None
            self._framing.known.add(known)
        request, data, expected = known
        del self._sent[: len(data)]
        line, self._answerable_line = self._answerable_line or line, None
        return self.ask(request, data, line, expected)

    def _parse_request(self, line: int) -> Prepared | None:
        protocol, wire = self._framing.protocol, Wire(self._sent)
        try:
            request = protocol.read_request(wire)
        except Incomplete:
            if wire.may_act:
                self._answerable_line = self._answerable_line or line
            return None
        except Malformed as error:
            raise ProtocolError(
                f"line {line}: connection {self.conn} sent {quote(bytes(self._sent))}, which "
                f"protocol {protocol.name} does not know: {printable(str(error))}"
            ) from None
        if wire.position == 0:
            raise misbehaved(protocol, "read_request", "must read at least one byte")
        data = bytes(self._sent[: wire.position])
        return Prepared(request, data, self._framing.expectation(request))

    def _may_come_early(self) -> bool:
        return self.read_unfinished().is_answerable and not self.closing

    def _read_reply(self, line: int, sightings: list[Sighting]) -> bool:
        """True if the reply is whole, and another may follow."""
        framing, operation = self._framing, self.awaited[0]
        wire = Wire(self._received, self._ended, self._notes)
        try:
            value = framing.read(wire, operation.request)
        except (Incomplete, Malformed) as error:
            if isinstance(error, Malformed):
                self._reject(operation, line, str(error))
            operation.reply = self._received
            # Of a value, nothing more is known until it is whole.
            if not wire.is_interim and not (framing.parses and operation.reply_line):
                self._sight(operation, line, sightings)
            return False
        if wire.position == 0 or value is None and framing.parses:
            complaint = "must return a value" if wire.position else "must read at least one byte"
            raise misbehaved(framing.protocol, reader_name(framing.protocol), complaint)
        reply = bytes(self._received[: wire.position])
        if framing.may_refuse and self._is_refusal(operation, reply):
            return False
        del self._received[: wire.position]
        self._notes.clear()
        self._complete(reply, value if framing.parses else reply, line, sightings)
        if wire.closes:
            self._void([*self.awaited, *self.unconfirmed])
        return True

    def _complete(self, reply: bytes, seen: Any, line: int, sightings: list[Sighting]) -> None:
        operation = self.awaited.popleft()
        operation.reply, operation.seen, operation.answered = reply, seen, True
        self.answered += 1
        self._framing.earlier.append((operation.request, seen))
        self._sight(operation, line, sightings)

    def _sight(self, operation: Operation, line: int, sightings: list[Sighting]) -> None:
        if operation.reply_line is None:
            operation.reply_line = line
            for silent in operation.confirms:
                sightings.append(Sighting(silent, line, 0, True))
        sightings.append(Sighting(operation, line, len(operation.reply), operation.answered))

    def _void(self, behind: Sequence[Operation]) -> None:
        for operation in behind:
            for each in (*operation.confirms, operation):
                each.void = True
        self.awaited.clear()
        self.unconfirmed, self.closing = [], True

    def _reject(self, operation: Operation | None, line: int, complaint: str | None) -> None:
        data = bytes(self._received)
        if not self._is_refusal(operation, data):
            self.stray = Stray(self.conn, line, data, complaint)

    def _is_refusal(self, operation: Operation | None, data: bytes) -> bool:
        self.refused = self._temporary_refusal(operation, data) or self.refused
        return self.refused is not None

    def _temporary_refusal(self, operation: Operation | None, data: bytes) -> Refused | None:
        refused = self._framing.refusal(operation and operation.request, data)
        return refused if refused and refused.refusal.temporary else None
