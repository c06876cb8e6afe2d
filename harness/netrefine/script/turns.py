"""A trace retold as turns, so that a conversation can be shrunk by whole requests.

What a request does depends on those before it, which a verdict does not name. And deleting single
steps parts requests from their replies, and so makes races where there were none.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

from netrefine.script.steps import Close, Connect, Read, Script, Send, Step, playable
from netrefine.spec.protocol import Protocol
from netrefine.traces.history import history_of_trace
from netrefine.traces.trace import Trace

Turn = tuple[Connect | Send | Close, ...]
"""What clients do at the same moment. All of it is answered before the next turn."""


class Act(NamedTuple):
    last_line: int
    first_line: int
    step: Connect | Send | Close


def acts_of(
    protocol: Protocol[Any, Any], trace: Trace, scripted: Sequence[Sequence[bytes]], until_line: int
) -> list[Act]:
    """Each arrival, request and leaving up to this line, in the order in which they ended.

    `scripted` has the requests of each connection, as the script had them.
    """
    acts = [
        Act(line, line, Close(event.conn, event.reset))
        for line, event in trace.numbered()
        if event.kind == "close"
    ]
    history = history_of_trace(protocol, trace)
    for conn, framer in history.framers.items():
        line = framer.opening_line
        greeted_line = framer.operations[0].reply_line if history.framing.arrival else None
        acts.append(Act(greeted_line or line, line, Connect(conn)))
        for operation, request in zip(framer.operations, scripted[conn]):
            if request and not operation.void:
                line = operation.request_line
                # One without a reply must not overtake those before it on its connection.
                last_line = max(acts[-1].last_line, operation.reply_line or line)
                acts.append(Act(last_line, line, Send(conn, (request,))))
    begun = (act for act in acts if act.first_line <= until_line)
    return sorted(begun, key=lambda act: act.last_line)


def one_by_one(acts: Sequence[Act]) -> list[Turn]:
    return [(act.step,) for act in acts]


def as_they_overlapped(acts: Sequence[Act]) -> list[Turn]:
    turns: list[Turn] = []
    busy_until = 0
    for act in sorted(acts, key=lambda act: act.first_line):
        turns.append((*turns.pop(), act.step) if act.first_line < busy_until else (act.step,))
        busy_until = max(busy_until, act.last_line)
    return turns


def script_of_turns(turns: Sequence[Turn], times: int = 1) -> Script:
    """New clients take the turns each time, which gives a race so many chances in one play."""
    once = [step for turn in turns for step in _steps(turn)]
    conns = sorted({step.conn for step in once})
    stride = max(conns, default=0) + 1
    once += [Close(conn) for conn in conns if times > 1]
    return playable(replace(s, conn=s.conn + time * stride) for time in range(times) for s in once)


def _steps(turn: Turn) -> list[Step]:
    """If its own connect was deleted, a client connects just before its first act."""
    sends = [step for step in turn if isinstance(step, Send)]
    writes = [
        Send(conn, tuple(send.requests[0] for send in own), rush=True)
        for conn, own in groupby(sends, key=lambda send: send.conn)
    ]
    return [
        *(Connect(step.conn) for step in turn),
        *writes,
        *(Read(write.conn) for write in writes),
        *(step for step in turn if isinstance(step, Close)),
    ]
