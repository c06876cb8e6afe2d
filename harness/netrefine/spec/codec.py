"""Calls a protocol's encoder and readers, and compares its replies with those that were seen."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from netrefine.spec.blame import misbehaved
from netrefine.spec.protocol import Protocol, Request, Starting, defines
from netrefine.spec.wire import Incomplete, Malformed, Wire


class Expectation(NamedTuple):
    """What follows a request, as far as the request alone decides it."""

    reply: bool = True
    close: bool = False


def encode(protocol: Protocol[Any, Request], request: Request) -> bytes:
    data = protocol.encode(request)
    if not isinstance(data, bytes) or not data:
        raise misbehaved(protocol, "encode", f"must return some bytes, not {data!r}")
    return data


def decode(protocol: Protocol[Any, Request], data: bytes) -> Request:
    """The request that is exactly these bytes."""
    wire = Wire(data)
    try:
        request = protocol.read_request(wire)
    except Incomplete:
        raise misbehaved(protocol, "read_request", f"wants more than {data!r}") from None
    except Malformed as error:
        raise misbehaved(protocol, "read_request", f"refuses {data!r}: {error}") from None
    if wire.position != len(data):
        raise misbehaved(protocol, "read_request", f"stops before the end of {data!r}")
    return request


def parses_replies(protocol: Protocol[Any, Any]) -> bool:
    """Whether its replies are values. Otherwise they are their bytes."""
    return not defines(protocol, "read_reply")


def reader_name(protocol: Protocol[Any, Any]) -> str:
    return "parse_reply" if parses_replies(protocol) else "read_reply"


def reply_reader(protocol: Protocol[Any, Any]) -> Callable[[Wire, Any], Any]:
    return protocol.parse_reply if parses_replies(protocol) else protocol.read_reply


def expectation(reader: Callable[[Wire, Any], Any], request: Any) -> Expectation:
    """What the reader does before any byte has come says it."""
    wire = Wire(b"")
    with suppress(Incomplete, Malformed):
        reader(wire, request)
        return Expectation(False, wire.closes)
    return Expectation(True, wire.closes)


def allows(expected: Any, seen: Any) -> bool:
    """Whether a whole reply is the one that the specification gives."""
    if isinstance(expected, Starting):
        return isinstance(seen, type(expected.prefix)) and bool(seen.startswith(expected.prefix))
    return bool(expected == seen)


def allows_start(expected: bytes | Starting, seen: bytes) -> bool:
    """Whether some bytes may begin it."""
    if isinstance(expected, Starting):
        return seen.startswith(expected.prefix) or bool(expected.prefix.startswith(seen))
    return expected.startswith(seen)
