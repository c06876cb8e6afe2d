"""Has the search look for an order that explains a trace's history, key by key."""

from collections import defaultdict

from netrefine.check.conflicts import no_order, stray_bytes
from netrefine.check.search import decide
from netrefine.check.steps import KeyHistory
from netrefine.check.transitions import Transitions
from netrefine.core.verdict import Verdict
from netrefine.spec.keys import key_of
from netrefine.spec.protocol import PerConnection, defines
from netrefine.traces.history import History
from netrefine.traces.operations import Operation, Sighting


def find_order(history: History, *, unknown_state: bool, seconds: float) -> Verdict:
    transitions, parts = Transitions(history, unknown_state=unknown_state), _by_key(history)
    decision = decide(transitions, [_in_ids(transitions, part) for part in parts], seconds)
    violations = []
    if decision.violation:
        key, impossible = decision.violation
        operations = [event for event in parts[key] if isinstance(event, Operation)]
        sightings = [event for event in parts[key] if isinstance(event, Sighting)]
        order = [(operations[operation], state) for operation, state in decision.orders[key]]
        violations.append(no_order(transitions, history, order, sightings[impossible]))
    if history.stray:
        violations.append(stray_bytes(history.stray))
    transitions.purity.confirm(thoroughly=bool(violations))
    count = sum(isinstance(each, Operation) and each.kind == "request" for each in history.events)
    violations.sort(key=lambda each: each.line or 0)
    return decision.conclude(violations[0] if violations else None, count)


def _in_ids(transitions: Transitions, events: list[Operation | Sighting]) -> KeyHistory:
    key = KeyHistory()
    numbers: dict[Operation, int] = {}
    for event in events:
        if isinstance(event, Operation):
            numbers[event] = key.send(event.conn, transitions.request_id(event), event.request_line)
        else:
            key.receive(numbers[event.operation], transitions.reply_id(event), event.line)
    return key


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
