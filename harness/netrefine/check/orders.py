"""Has the search look for an order that explains a history, key by key."""

from collections import defaultdict
from dataclasses import replace

from netrefine.check.conflicts import no_order, stray_bytes
from netrefine.check.search import OutOfMemory, open_search
from netrefine.check.transitions import Transitions
from netrefine.core.counting import counted
from netrefine.core.verdict import Verdict
from netrefine.spec.keys import key_of
from netrefine.spec.protocol import PerConnection, defines
from netrefine.traces.history import History
from netrefine.traces.operations import Operation, Sighting


def find_order(history: History, *, unknown_state: bool, seconds: float) -> Verdict:
    transitions = Transitions(history, unknown_state=unknown_state)
    violations, undecided = [], []
    with open_search(transitions, seconds) as search:
        # The short ones first: a key that uses up the budget then hides the fewest others.
        for events in sorted(_by_key(history), key=len):
            try:
                decision = search.decide(events)
            except OutOfMemory:
                undecided.append("memory")
                break
            if decision.impossible:
                violations.append(no_order(transitions, history, decision, decision.impossible))
            if decision.spent:
                undecided.append(decision.spent)
    if history.stray:
        violations.append(stray_bytes(history.stray))
    transitions.purity.confirm(thoroughly=bool(violations))
    if violations:
        return replace(min(violations, key=lambda found: found.line or 0), shortest=not undecided)
    if undecided:
        message = (
            f"the search ran out of {undecided[0]} before it found or ruled out an order "
            '(see "The cost of the search" in protocols.md)'
        )
        return Verdict("undecided", message, reason=undecided[0])
    count = sum(isinstance(each, Operation) and each.kind == "request" for each in history.events)
    requests = counted(count, "request")
    return Verdict("explained", f"the linear specification explains the replies to {requests}")


def _by_key(history: History) -> list[list[Operation | Sighting]]:
    """An explanation of the whole explains each part, so parting raises no false alarm.

    That holds only while a step reads nothing but its key: a connection's state joins the keys.
    """
    protocol = history.framing.protocol
    if not defines(protocol, "key") or isinstance(protocol.initial, PerConnection):
        return [history.events] if history.events else []
    keys: dict[Operation, bytes | None] = {}
    parts: defaultdict[bytes | None, list[Operation | Sighting]] = defaultdict(list)
    with history.framing.blamed:
        for event in history.events:
            if isinstance(event, Operation):
                keys[event] = key_of(protocol, event.request) if event.kind == "request" else None
            parts[keys[event if isinstance(event, Operation) else event.operation]].append(event)
    return list(parts.values())
