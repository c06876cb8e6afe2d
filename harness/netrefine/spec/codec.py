"""Cuts bytes into requests and replies with a protocol's readers."""

from typing import Any

from netrefine.spec.blame import misbehaved
from netrefine.spec.protocol import Protocol, Request
from netrefine.spec.wire import Incomplete, Malformed, Wire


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


def reply_end(protocol: Protocol[Any, Request], request: Request, data: bytearray) -> int | None:
    """Where the first reply in `data` ends; None if it goes on. May raise Malformed."""
    wire = Wire(data)
    try:
        protocol.read_reply(wire, request)
    except Incomplete:
        return None
    if wire.position == 0:
        raise misbehaved(protocol, "read_reply", "must read at least one byte")
    return wire.position
