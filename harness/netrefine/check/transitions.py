"""A protocol's specification as the search sees it: in ids, and for partial replies too."""

from collections.abc import Hashable
from contextlib import suppress
from typing import Any

from netrefine.check.purity import Purity
from netrefine.core.quoting import quote
from netrefine.spec.blame import blame, misbehaved
from netrefine.spec.codec import reply_end
from netrefine.spec.protocol import Protocol, Reply, Starting
from netrefine.spec.wire import Malformed
from netrefine.traces.framer import Operation, Sighting

# The id of a reply of which nothing has been seen.
NO_REPLY = 2**32 - 1


class Transitions:
    def __init__(self, protocol: Protocol[Any, Any], *, unknown_state: bool) -> None:
        self._protocol = protocol
        self._blamed = blame(protocol)
        self.purity = Purity(protocol)
        self._method = "step" if type(protocol).outcomes is Protocol.outcomes else "outcomes"
        self._unknown_state = unknown_state
        self._states = _Ids()
        self._requests = _Ids()
        self._replies = _Ids()
        with self._blamed:
            initial = protocol.unknown_state() if unknown_state else protocol.initial
        self.initial = self._state_id(initial)

    def probe(self, operations: list[Operation]) -> None:
        self.purity.probe(self._states[self.initial], operations)

    def request_id(self, operation: Operation) -> int:
        return self._requests.add(operation.request_bytes, operation.request)

    def reply_id(self, sighting: Sighting) -> int:
        # A long reply may arrive byte by byte, so its prefixes are not copied until asked for.
        return self._replies.add(sighting.reply() if sighting.whole else sighting, sighting)

    def only_reads(self, request_id: int, reply_id: int) -> bool:
        # A read changes an unknown state: it makes it known.
        if self._unknown_state:
            return False
        with self._blamed:
            return self._protocol.only_reads(self._requests[request_id], self._whole(reply_id))

    def next_states(self, state_id: int, request_id: int, reply_id: int) -> list[int]:
        """The states that can follow the request, if its client sees that reply."""
        outcomes = self.outcomes(state_id, request_id, reply_id)
        if reply_id != NO_REPLY:
            sighting = self._replies[reply_id]
            outcomes = [outcome for outcome in outcomes if allows(outcome[1], sighting)]
            # Or the server would be blamed for a stall.
            if not sighting.whole and any(reply == sighting.reply() for _, reply in outcomes):
                self.check_framing(request_id, sighting.reply())
        states = list(dict.fromkeys(self._state_id(state) for state, _ in outcomes))
        if any(state != state_id for state in states) and self.only_reads(request_id, reply_id):
            request = self._requests[request_id]
            raise misbehaved(self._protocol, "only_reads", f"is wrong: {request!r} changes a state")
        return states

    def outcomes(self, state_id: int, request_id: int, reply_id: int) -> list[tuple[Any, Reply]]:
        state, request = self._states[state_id], self._requests[request_id]
        with self._blamed:
            outcomes = self.purity.outcomes(state, request, self._whole(reply_id))
        for outcome in outcomes:
            match outcome:
                case (_, bytes() | Starting(bytes())):
                    pass
                case _:
                    complaint = f"must give (state, the reply's bytes), not {outcome!r}"
                    raise misbehaved(self._protocol, self._method, complaint)
        return outcomes

    def check_framing(self, request_id: int, reply: Reply) -> None:
        """Raises ProtocolError if the protocol's reader would not take its own reply as one."""
        data = reply.prefix if isinstance(reply, Starting) else reply
        ends = (len(data), None) if isinstance(reply, Starting) else (len(data),)
        with self._blamed, suppress(Malformed):
            if reply_end(self._protocol, self._requests[request_id], bytearray(data)) in ends:
                return
        complaint = f"gives {quote(data)}, which read_reply() does not read as one reply"
        raise misbehaved(self._protocol, self._method, complaint)

    def _whole(self, reply_id: int) -> bytes | None:
        sighting: Sighting | None = None if reply_id == NO_REPLY else self._replies[reply_id]
        return sighting.reply() if sighting and sighting.whole else None

    def _state_id(self, state: Any) -> int:
        try:
            return self._states.add(state, state)
        except TypeError as error:
            complaint = f"needs states that can be hashed, such as tuples and frozensets: {error}"
            raise misbehaved(self._protocol, self._method, complaint) from None


def allows(reply: Reply, sighting: Sighting) -> bool:
    seen = sighting.reply()
    if isinstance(reply, Starting):
        return seen.startswith(reply.prefix) or not sighting.whole and reply.prefix.startswith(seen)
    return seen == reply if sighting.whole else reply.startswith(seen)


class _Ids:
    """Numbers things from 0, so that those with equal identities get equal ids."""

    def __init__(self) -> None:
        self._ids: dict[Hashable, int] = {}
        self._things: list[Any] = []

    def add(self, identity: Hashable, thing: Any) -> int:
        found = self._ids.setdefault(identity, len(self._things))
        if found == len(self._things):
            self._things.append(thing)
        return found

    def __getitem__(self, found: int) -> Any:
        return self._things[found]
