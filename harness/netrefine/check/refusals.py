"""Tells a server that cannot be tested from one that is wrong."""

from collections.abc import Iterator

from netrefine.core.errors import Untestable
from netrefine.core.verdict import Verdict
from netrefine.traces.history import History
from netrefine.traces.operations import Refused, Sighting


def check_refusals(history: History, verdict: Verdict) -> None:
    """Raises Untestable if the verdict may rest on a refusal to serve."""
    for framer in history.framers.values():
        # Nothing says which of the connection's requests took effect.
        if framer.refused and framer.partial_bytes > len(framer.refused.data):
            raise Untestable(str(framer.refused))
    if verdict.line and history.framing.may_refuse:
        with history.framing.blamed:
            refused = next(filter(None, _suspects(history, verdict.line)), None)
        if refused:
            raise Untestable(str(refused))


def _suspects(history: History, line: int) -> Iterator[Refused | None]:
    """Any request that was in flight can have failed, and left the state in disorder."""
    framing, replies = history.framing, 0
    for event in history.events:
        if isinstance(event, Sighting) and not event.killed:
            operation = event.operation
            if operation.request_line <= line <= event.line:
                yield framing.refusal(operation.request, bytes(operation.reply), replies)
            replies += event.whole
    if history.stray and history.stray.line == line:
        yield framing.refusal(None, history.stray.data)
