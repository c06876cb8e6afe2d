"""A protocol's specification as the search sees it: in ids, and for partial replies too.

Two operations have the same request id only if either could stand in for the other.
"""

from collections.abc import Hashable
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

from netrefine.check.declarations import declares_effects
from netrefine.check.purity import Purity
from netrefine.check.states import Folded, Folding
from netrefine.check.steps import NO_REPLY, Ids, Question, States
from netrefine.core.quoting import quote
from netrefine.spec.blame import misbehaved
from netrefine.spec.codec import allows, allows_start, reader_name
from netrefine.spec.model import Model
from netrefine.spec.protocol import PerConnection, Starting, defines
from netrefine.spec.wire import Incomplete, Malformed, Wire
from netrefine.traces.history import History
from netrefine.traces.operations import Operation, Sighting

MAX_SILENCES_CHECKED = 8


class _Request(NamedTuple):
    operation: Operation
    is_last: bool
    """Nothing follows it on its connection, and that matters."""


class Transitions:
    def __init__(self, history: History, *, unknown_state: bool) -> None:
        protocol = self._protocol = history.framing.protocol
        self.model: Model[Any, Any] = protocol
        self._framing = history.framing
        self._blamed = history.framing.blamed
        self.purity = Purity(protocol)
        self._method = "outcomes" if defines(protocol, "outcomes") else "step"
        self._unknown_state = unknown_state
        self._states = States(protocol, self._method)
        self._requests: Ids[_Request] = Ids()
        self._replies: Ids[Sighting] = Ids()
        operations = [event for event in history.events if isinstance(event, Operation)]
        self._last = {operation.conn: operation for operation in operations}
        self._sighted = {event.operation for event in history.events if isinstance(event, Sighting)}
        with self._blamed:
            initial = protocol.unknown_state() if unknown_state else protocol.initial
        by_connection = isinstance(initial, PerConnection) or defines(protocol, "on_leave")
        # Of a pipeline that a restart killed, only a prefix can have taken effect.
        killed = [e.operation.conn for e in history.events if isinstance(e, Sighting) and e.killed]
        by_connection = by_connection or len(set(killed)) < len(killed)
        self._folding = Folding(initial) if by_connection else None
        self._declares = declares_effects(protocol) and not (unknown_state or by_connection)
        self.initial = self._states.id_of(self._folding.initial if self._folding else initial)
        self.purity.probe(initial, [each for each in operations if each.kind == "request"])
        unsighted = (each for each in operations if each not in self._sighted)
        for operation in islice(unsighted, MAX_SILENCES_CHECKED):
            self._check_silence(initial, operation)

    def request_id(self, operation: Operation) -> int:
        is_last = self._last[operation.conn] is operation
        if self._folding:
            identity: Hashable = (operation.request_bytes, operation.kind, operation.conn, is_last)
        else:
            is_last = is_last and operation not in self._sighted
            identity = (operation.request_bytes, is_last)
        return self._requests.add(identity, _Request(operation, is_last))

    def reply_id(self, sighting: Sighting) -> int:
        # A long reply may arrive byte by byte, so its prefixes are not copied until asked for.
        identity: Hashable = sighting.reply() if sighting.whole else sighting
        if self._framing.parses:  # The same bytes may mean something else after another request.
            identity = (identity, sighting.operation.request_bytes)
        return self._replies.add(identity, sighting)

    def state(self, state_id: int) -> Any:
        return self._states[state_id]

    def question(self, request_id: int, reply_id: int) -> Question | bool:
        operation = self._requests[request_id].operation
        if not self._declares or operation.kind != "request":
            return self.only_reads(request_id, reply_id)
        seen = self._seen(reply_id)
        return Question(operation.request, seen, reply_id != NO_REPLY and seen is None)

    def only_reads(self, request_id: int, reply_id: int) -> bool:
        operation, is_last = self._requests[request_id]
        # A read changes an unknown state, by making it known. Others here change a folded one.
        if self._unknown_state or operation.kind != "request":
            return False
        if self._folding and (is_last or self._seen(reply_id) is None and operation.is_cut_off):
            return False
        with self._blamed:
            return self._protocol.only_reads(operation.request, self._seen(reply_id))

    def next_states(self, state_id: int, request_id: int, reply_id: int) -> list[int]:
        """The states that can follow the request, if its client sees that reply."""
        state, (operation, is_last) = self._states[state_id], self._requests[request_id]
        if reply_id != NO_REPLY and self._replies[reply_id].killed:
            # It acts as an unanswered one may, or is passed over. Folding knows the second.
            acted = self.next_states(state_id, request_id, NO_REPLY)
            if self._folding and operation.kind == "connect" and not is_last:
                # Nothing acts on a connection that was never accepted.
                unaccepted = state._replace(left=state.left | {operation.conn})
                return [*acted, self._states.id_of(unaccepted)]
            is_skipped = is_last or not self._folding
            return list(dict.fromkeys([*acted, *[state_id] * is_skipped]))
        if self._folding and _is_passed_over(operation, state):
            return [state_id] if reply_id == NO_REPLY and not is_last else []
        outcomes = self.outcomes(state_id, request_id, reply_id)
        if reply_id != NO_REPLY:
            outcomes = self._fitting(outcomes, request_id, self._replies[reply_id])
        states = [after for after, _ in outcomes]
        if self._folding:
            states = self._folded(state, request_id, reply_id, states)
        ids = list(dict.fromkeys(map(self._states.id_of, states)))
        if any(after != state_id for after in ids) and self.only_reads(request_id, reply_id):
            complaint = f"is wrong: {operation.request!r} changes a state"
            raise misbehaved(self._protocol, "only_reads", complaint)
        if is_last and operation not in self._sighted:
            # It need never take effect and nothing waits for it, so it is taken only to some end.
            return [after for after in ids if self._shared(after) != self._shared(state_id)]
        return ids

    def view(self, state_id: int, conn: int) -> Any:
        """The state as the protocol sees it on this connection."""
        state = self._states[state_id]
        return self._folding.view(state, conn) if self._folding else state

    def outcomes(self, state_id: int, request_id: int, reply_id: int) -> list[tuple[Any, Any]]:
        """As the protocol gives them."""
        operation, seen = self._requests[request_id].operation, self._seen(reply_id)
        state = self.view(state_id, operation.conn)
        with self._blamed:
            if operation.kind == "request":
                outcomes = self.purity.outcomes(state, operation.request, seen)
            elif operation.kind == "connect":
                outcomes = [self.purity.call("on_connect", state, seen)]
            else:
                outcomes = [(self.purity.call("on_leave", state), None)]
        for outcome in outcomes:
            self._check_outcome(operation, outcome)
        return outcomes

    def fits(self, expected: Any, sighting: Sighting) -> bool:
        if sighting.operation.silent or sighting.killed:
            return True
        if sighting.whole:
            with self._blamed:
                return allows(expected, sighting.operation.seen)
        return self._framing.parses or allows_start(expected, sighting.reply())

    def check_framing(self, request_id: int, reply: Any) -> None:
        """Raises ProtocolError if the protocol's reader would not take its own reply as one."""
        operation = self._requests[request_id].operation
        if self._framing.parses or operation.silent:
            return
        data = reply.prefix if isinstance(reply, Starting) else reply
        wire = Wire(data, ended=True)
        with self._blamed, suppress(Malformed):
            try:
                self._framing.read(wire, operation.request)
            except Incomplete:
                if isinstance(reply, Starting):
                    return
            else:
                if wire.position == len(data):
                    return
        complaint = f"gives {quote(data)}, which read_reply() does not read as one reply"
        raise misbehaved(self._protocol, self._method_of(operation), complaint)

    def _fitting(
        self, outcomes: list[tuple[Any, Any]], request_id: int, sighting: Sighting
    ) -> list[tuple[Any, Any]]:
        fitting = [outcome for outcome in outcomes if self.fits(outcome[1], sighting)]
        # Or the server would be blamed for a stall.
        if not sighting.whole and not self._framing.parses:
            if any(reply == sighting.reply() for _, reply in fitting):
                self.check_framing(request_id, sighting.reply())
        return fitting

    def _folded(self, state: Folded, request_id: int, reply_id: int, views: list[Any]) -> list[Any]:
        assert self._folding
        operation, is_last = self._requests[request_id]
        ends = is_last or operation.kind == "leave"
        try:
            states = [self._folding.after(state, operation.conn, view, ends) for view in views]
        except (TypeError, ValueError):
            complaint = f"must give its state as (shared, own), not {views[0]!r}"
            raise misbehaved(self._protocol, self._method_of(operation), complaint) from None
        if operation.kind == "request" and reply_id == NO_REPLY and operation.is_cut_off:
            # The server may find the client gone before it reads this.
            states.append(state._replace(unread=state.unread | {operation.conn}))
        if ends and not is_last:  # It leaves here, if that does anything, or at a later chance.
            left = state.left | {operation.conn}
            return [state, *(s._replace(left=left) for s in states if s.shared != state.shared)]
        return states

    def _check_silence(self, state: Any, operation: Operation) -> None:
        """If the reader and the step disagree on whether there is a reply, the search may never ask
        the step, and the server would be blamed for a stall or for a reply too many."""
        outcomes = []
        if operation.kind == "request":
            with self._blamed, suppress(Exception):  # It need not be defined in this state.
                outcomes = list(islice(self._protocol.outcomes(state, operation.request, None), 1))
        for outcome in outcomes:
            self._check_outcome(operation, outcome)

    def _check_outcome(self, operation: Operation, outcome: Any) -> None:
        if isinstance(outcome, (tuple, list)) and len(outcome) == 2:
            reply = outcome[1]
            if operation.silent and reply is not None:
                complaint = f"must read at least one byte where the reply is {reply!r}"
                raise misbehaved(self._protocol, reader_name(self._protocol), complaint)
            data = reply.prefix if isinstance(reply, Starting) else reply
            is_value = self._framing.parses and reply is not None
            if operation.silent or is_value or isinstance(data, bytes):
                return
            if reply is None:
                complaint = "must read nothing where the reply is None"
                raise misbehaved(self._protocol, reader_name(self._protocol), complaint)
        wanted = "the reply" if self._framing.parses else "the reply's bytes"
        complaint = f"must give (state, {wanted}), not {outcome!r}"
        raise misbehaved(self._protocol, self._method_of(operation), complaint)

    def _shared(self, state_id: int) -> Any:
        return self._states[state_id].shared if self._folding else state_id

    def _method_of(self, operation: Operation) -> str:
        return self._method if operation.kind == "request" else f"on_{operation.kind}"

    def _seen(self, reply_id: int) -> Any:
        sighting = None if reply_id == NO_REPLY else self._replies[reply_id]
        return sighting.operation.seen if sighting and sighting.whole else None


def _is_passed_over(operation: Operation, state: Folded) -> bool:
    if operation.conn in state.unread:
        return operation.kind == "request" or not operation.is_cut_off
    return operation.conn in state.left
