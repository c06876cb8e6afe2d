"""Turns a script's requests into those that are sent: on fresh keys, with the server's tokens."""

from typing import Any, NamedTuple

from netrefine.spec.blame import misbehaved
from netrefine.spec.codec import decode, encode
from netrefine.spec.keys import fresh_prefix, under_prefix
from netrefine.traces.framer import Framing


class Prepared(NamedTuple):
    request: Any
    data: bytes


class Requests:
    """Those of one trace."""

    def __init__(self, framing: Framing) -> None:
        self.framing = framing
        self.prefix = fresh_prefix()

    def prepare(self, scripted: bytes) -> Prepared:
        """Ask just before sending its first byte."""
        framing, protocol = self.framing, self.framing.protocol
        with framing.blamed:
            request = under_prefix(protocol, decode(protocol, scripted), self.prefix)
            followed = protocol.follow(request, framing.earlier)
            data = encode(protocol, followed)
            if followed is not request and len(data) != len(encode(protocol, request)):
                raise misbehaved(protocol, "follow", "must keep the length of the encoded request")
        return Prepared(followed, data)
