"""Puts a violation into words: the operations that conflict, and what was expected instead."""

from itertools import takewhile
from typing import Any

from netrefine.check.steps import NO_REPLY
from netrefine.check.transitions import Transitions
from netrefine.core.quoting import printable, quote
from netrefine.core.verdict import ShownOperation, Verdict
from netrefine.spec.describing import Describer
from netrefine.spec.keys import abridged
from netrefine.traces.history import History
from netrefine.traces.operations import Operation, Sighting, Stray

MAX_SHOWN_OPERATIONS = 6
MAX_SHOWN_BYTES = 128
MAX_SHOWN_REPLIES = 3


def stray_bytes(stray: Stray) -> Verdict:
    received = f"connection {stray.conn} received {quote(abridged(stray.data))}"
    if stray.complaint is None:
        reason, message = "reply_before_request", f"{received} when no reply was owed"
    else:
        reason = "malformed"
        message = f"{received}, which is no reply: {printable(stray.complaint)}"
    return Verdict("violation", message, stray.line, stray.conn, reason)


def no_order(
    transitions: Transitions,
    history: History,
    order: list[tuple[Operation, int]],
    impossible: Sighting,
) -> Verdict:
    """Shows the end of an order that explains all before the culprit, and what it would allow."""
    culprit, words = impossible.operation, Describer(history.framing.protocol)
    before = list(takewhile(lambda step: step[0] is not culprit, order))
    state = before[-1][1] if before else transitions.initial
    request_id = transitions.request_id(culprit)
    replies = [reply for _, reply in transitions.outcomes(state, request_id, NO_REPLY)]
    if history.from_bytes:  # No server could satisfy a protocol that disagrees with itself.
        for reply in replies:
            transitions.check_framing(request_id, reply)
    if not replies or any(transitions.fits(reply, impossible) for reply in replies):
        note = "this contradicts the other replies"
    else:
        note = _instead(words, replies, culprit)
    requests = [operation for operation, _ in before if operation.kind == "request"]
    shown = [_show(words, operation, "") for operation in requests[1 - MAX_SHOWN_OPERATIONS :]]
    return Verdict(
        "violation",
        f"no order of these requests explains what connection {culprit.conn} received",
        impossible.line,
        culprit.conn,
        "no_order",
        operations=(*shown, _show(words, culprit, note)),
        operations_not_shown=len(requests) - len(shown),
        state=words.state(transitions.view(state, culprit.conn)),
    )


def _instead(words: Describer, replies: list[Any], culprit: Operation) -> str:
    expected = list(dict.fromkeys(words.any_reply(reply, culprit.request) for reply in replies))
    if len(expected) > MAX_SHOWN_REPLIES:
        expected[MAX_SHOWN_REPLIES:] = [f"one of {len(expected) - MAX_SHOWN_REPLIES} more"]
    if culprit.answered:
        got = words.any_reply(culprit.seen, culprit.request)
    else:
        got = f"{quote(abridged(bytes(culprit.reply)))} so far"
    if got in expected:  # Such as 1 and "1", or long values that differ near their ends.
        got += f" (a {type(culprit.seen).__name__} that is not equal to it)"
    return f"expected {' or '.join(expected)}, got {got}"


def _show(words: Describer, operation: Operation, note: str) -> ShownOperation:
    return ShownOperation(
        operation.conn,
        operation.request_line,
        operation.reply_line,
        operation.request_bytes[:MAX_SHOWN_BYTES].hex(),
        operation.reply[:MAX_SHOWN_BYTES].hex(),
        note,
        operation.index,
        words.request(operation.request) if operation.kind == "request" else None,
        words.reply(operation.seen, operation.request) if operation.answered else None,
    )
