"""What the framer finds in the bytes of a connection."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from netrefine.core.quoting import printable, quote
from netrefine.spec.codec import Expectation
from netrefine.spec.protocol import Refusal


class Prepared(NamedTuple):
    """A request as a value and as bytes."""

    request: Any
    data: bytes
    expected: Expectation


@dataclass(eq=False, slots=True)
class Operation:
    """A whole request, or a client's arrival or departure, and as much of its reply as has come."""

    conn: int
    request: Any
    request_bytes: bytes
    request_line: int
    """From this line on it can take effect."""
    index: int
    """Its position among the operations of its connection."""
    kind: Literal["request", "connect", "leave"] = "request"
    silent: bool = False
    """It gets no reply."""
    void: bool = False
    """It is behind a closing reply, and never takes effect."""
    is_cut_off: bool = False
    """A close may end its connection while requests are unread. Set only if leaving matters."""
    confirms: Sequence["Operation"] = ()
    """The silent ones just before it, which have taken effect once its reply begins."""
    reply: bytes | bytearray = b""
    reply_line: int | None = None
    answered: bool = False
    seen: Any = None
    """The whole reply, as the specification compares it: a value, or its bytes."""


class Sighting(NamedTuple):
    """By this line the operation had taken effect, and so many bytes of its reply had arrived."""

    operation: Operation
    line: int
    size_bytes: int
    whole: bool
    killed: bool = False
    """In truth a restart came here. The operation has taken effect by now, or never does."""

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
