"""Short scripts made of just the requests that a verdict names, for the shrinker to try first.

Deleting steps from a long script is slow, and stops early when the fault is a race, since most
deletions spoil the timing. But the verdict has already said which few requests conflict.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from netrefine.core.verdict import Verdict
from netrefine.script.steps import Connect, Read, Script, Send, Step, playable


class Suspect(NamedTuple):
    conn: int
    request: bytes
    """As the script has it, before fresh keys and tokens were put in."""


Turn = Sequence[Suspect]
"""Requests that are sent at the same moment, and answered before any other is sent."""


def excerpts(
    requests: Sequence[Sequence[bytes]], verdict: Verdict, addresses: Sequence[int] = ()
) -> list[Script]:
    """None of them need fail. The likelier ones come first.

    `requests` and `addresses` have those of each connection of the trace.
    """
    suspects = [
        Suspect(shown.conn, requests[shown.conn][shown.index])
        for shown in verdict.operations
        # A verdict may also name a greeting, or a reply that no request accounts for.
        if shown.index is not None and any(requests[shown.conn][shown.index : shown.index + 1])
    ]
    places, arrangements = dict(enumerate(addresses)), _arrangements(suspects) if suspects else ()
    return list(dict.fromkeys(_script(turns, places) for turns in arrangements))


def _arrangements(suspects: Sequence[Suspect]) -> Iterator[list[Turn]]:
    """All in turn; the culprit before and after another client's request; each pair in a race."""
    turns: list[Turn] = [[suspect] for suspect in suspects]
    yield turns
    *others, culprit = suspects
    for other in reversed(others):
        if other.conn != culprit.conn:
            yield [[culprit], [other], [culprit]]
    for late, early in combinations(reversed(range(len(suspects))), 2):
        if suspects[early].conn != suspects[late].conn:
            race = [suspects[early], suspects[late]]
            yield [*turns[:early], race, *turns[early + 1 : late], *turns[late + 1 :]]


def _script(turns: Sequence[Turn], addresses: dict[int, int]) -> Script:
    steps: list[Step] = [
        Connect(conn, address=addresses.get(conn, 0)) for turn in turns for conn, _ in turn
    ]
    for turn in turns:
        steps += [Send(conn, (request,), rush=conn != turn[-1].conn) for conn, request in turn]
        steps += [Read(conn) for conn, _ in turn]
    return playable(steps)
