"""Has the search look for an order that explains a history, key by key, and words the outcome."""

from collections import defaultdict
from dataclasses import replace
from itertools import takewhile
from typing import Any

from netrefine.check.search import Decision, OutOfMemory, open_search
from netrefine.check.transitions import NO_REPLY, Transitions, allows
from netrefine.core.quoting import printable, quote
from netrefine.core.verdict import ShownOperation, Verdict
from netrefine.spec.blame import blame
from netrefine.spec.keys import abridged, key_of
from netrefine.spec.protocol import Protocol, Reply, Starting
from netrefine.traces.framer import Operation, Sighting, Stray
from netrefine.traces.history import History

MAX_SHOWN_OPERATIONS = 6
MAX_SHOWN_BYTES = 128
MAX_SHOWN_REPLIES = 3


def find_order(
    protocol: Protocol[Any, Any], history: History, *, unknown_state: bool, seconds: float
) -> Verdict:
    steps = Transitions(protocol, unknown_state=unknown_state)
    operations = [event for event in history.events if isinstance(event, Operation)]
    steps.probe(operations)
    violations, undecided = [], []
    with open_search(steps, seconds) as search:
        # The short ones first: a key that uses up the budget then hides the fewest others.
        for events in sorted(_by_key(protocol, history), key=len):
            try:
                decision = search.decide(events)
            except OutOfMemory:
                undecided.append("memory")
                break
            if decision.impossible:
                violations.append(_no_order(steps, history, decision, decision.impossible))
            if decision.spent:
                undecided.append(decision.spent)
    if history.stray:
        violations.append(_stray(history.stray))
    steps.purity.confirm(thoroughly=bool(violations))
    if violations:
        return replace(min(violations, key=lambda found: found.line or 0), shortest=not undecided)
    if undecided:
        message = (
            f"the search ran out of {undecided[0]} before it found or ruled out an order "
            '(see "The cost of the search" in protocols.md)'
        )
        return Verdict("undecided", message, reason=undecided[0])
    count = len(operations)
    requests = "1 request" if count == 1 else f"{count:,} requests"
    return Verdict("explained", f"the linear specification explains the replies to {requests}")


def _by_key(protocol: Protocol[Any, Any], history: History) -> list[list[Operation | Sighting]]:
    """An explanation of the whole explains each part, so parting raises no false alarm."""
    keys: dict[Operation, bytes | None] = {}
    parts: defaultdict[bytes | None, list[Operation | Sighting]] = defaultdict(list)
    with blame(protocol):
        for event in history.events:
            if isinstance(event, Operation):
                keys[event] = key_of(protocol, event.request)
            parts[keys[event if isinstance(event, Operation) else event.operation]].append(event)
    return list(parts.values())


def _stray(stray: Stray) -> Verdict:
    received = f"connection {stray.conn} received {_quote(stray.data)}"
    if stray.complaint is None:
        reason, message = "reply_before_request", f"{received} when no reply was owed"
    else:
        reason, message = (
            "malformed",
            f"{received}, which is no reply: {printable(stray.complaint)}",
        )
    return Verdict("violation", message, stray.line, stray.conn, reason)


def _no_order(
    steps: Transitions, history: History, decision: Decision, impossible: Sighting
) -> Verdict:
    """Shows the end of an order that explains all before the culprit, and what it would allow."""
    culprit = impossible.operation
    before = list(takewhile(lambda step: step[0] is not culprit, decision.order))
    state = before[-1][1] if before else steps.initial
    request_id = steps.request_id(culprit)
    replies = [reply for _, reply in steps.outcomes(state, request_id, NO_REPLY)]
    if history.from_bytes:  # No server could satisfy a protocol that disagrees with itself.
        for reply in replies:
            steps.check_framing(request_id, reply)
    shown = [_show(operation, "") for operation, _ in before[1 - MAX_SHOWN_OPERATIONS :]]
    return Verdict(
        "violation",
        f"no order of these requests explains what connection {culprit.conn} received",
        impossible.line,
        culprit.conn,
        "no_order",
        operations=(*shown, _show(culprit, _instead(replies, impossible))),
        operations_not_shown=len(before) - len(shown),
    )


def _instead(replies: list[Reply], impossible: Sighting) -> str:
    if not replies or any(allows(reply, impossible) for reply in replies):
        return "this reply contradicts the others"
    described = [
        f"one that starts {_quote(reply.prefix)}" if isinstance(reply, Starting) else _quote(reply)
        for reply in dict.fromkeys(replies)
    ]
    if len(described) > MAX_SHOWN_REPLIES:
        described[MAX_SHOWN_REPLIES:] = [f"one of {len(described) - MAX_SHOWN_REPLIES} more"]
    return f"a possible reply was {' or '.join(described)}"


def _quote(data: bytes) -> str:
    return quote(abridged(data))


def _show(operation: Operation, note: str) -> ShownOperation:
    return ShownOperation(
        operation.conn,
        operation.request_line,
        operation.reply_line,
        operation.request_bytes[:MAX_SHOWN_BYTES].hex(),
        operation.reply[:MAX_SHOWN_BYTES].hex(),
        note,
        operation.index,
    )
