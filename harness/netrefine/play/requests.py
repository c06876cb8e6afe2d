"""Turns a script's requests into those that are sent: on fresh keys, following the conversation."""

from collections.abc import Sequence
from typing import Any

from netrefine.spec.codec import decode, encode
from netrefine.spec.keys import fresh_prefix, under_prefix
from netrefine.spec.protocol import defines
from netrefine.traces.framer import Framing
from netrefine.traces.operations import Prepared


class Requests:
    """Those of one trace."""

    def __init__(self, framing: Framing) -> None:
        self.framing = framing
        self.prefix = fresh_prefix()
        self._follows = defines(framing.protocol, "follow")
        self._known: dict[bytes, Prepared] = {}

    def prepare(self, scripted: bytes, own: Sequence[tuple[Any, Any]] = ()) -> Prepared:
        """Ask just before sending its first byte. `own` is its connection's conversation."""
        framing, protocol = self.framing, self.framing.protocol
        prepared = self._known.get(scripted)
        if prepared and not self._follows:
            return prepared
        with framing.blamed:
            if prepared is None:
                request = under_prefix(protocol, decode(protocol, scripted), self.prefix)
                prepared = self._known[scripted] = self._encoded(request)
            if self._follows:
                framing.earlier.own = own
                followed = protocol.follow(prepared.request, framing.earlier)
                if followed is not prepared.request:
                    prepared = self._encoded(under_prefix(protocol, followed, self.prefix))
        return prepared

    def _encoded(self, request: Any) -> Prepared:
        data = encode(self.framing.protocol, request)
        return Prepared(request, data, self.framing.expectation(request))
