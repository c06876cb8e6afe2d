"""Scripts of up to four requests, made from the last few on the key of a violation.

Under keys of their own, hundreds fit in one start of the server. That gives a race, or a fault
that needs two clients to reach different workers, more chances than whole plays ever could.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from netrefine.script.steps import Close, Connect, Read, Script, Send, Step, playable

MAX_REQUESTS = 4
# The culprit's client, and another.
OWN, OTHER = 0, 1


def miniatures(others: Sequence[bytes], culprit: bytes, size: int) -> list[Script]:
    """Those of so many requests. The surer ways to fail come first."""
    return list(dict.fromkeys(map(_connected, _arrangements(others, culprit, size))))


def close_races(before: bytes, rival: bytes, culprit: bytes) -> list[Script]:
    """The few in which the culprit meets a rival at the same moment, for a narrow window."""
    return [
        _connected(_in_turn(OTHER, before) + race(*pair))
        for race in (_at_once, _last_bytes_at_once)
        for pair in ((rival, culprit), (culprit, rival))
    ]


def side_by_side(scripts: Sequence[Script]) -> Script:
    """One after the other. The clients of each have its number as their `keys`, from 1."""
    steps: list[Step] = []
    for number, script in enumerate(scripts, 1):
        leaving = (Close(step.conn, rush=True) for step in script if isinstance(step, Connect))
        for step in (*script, *leaving):
            step = replace(step, conn=2 * number + step.conn)
            steps.append(replace(step, keys=number) if isinstance(step, Connect) else step)
    return playable(steps)


def _arrangements(others: Sequence[bytes], culprit: bytes, size: int) -> Iterator[list[Step]]:
    choices = list(combinations(others, size - 1))
    for chosen in choices:
        yield _in_turn(OWN, *chosen, culprit)
    for chosen in choices:
        yield _in_turn(OTHER, *chosen) + _in_turn(OWN, culprit)
    for *before, change in combinations(others, size - 2) if size > 2 else ():
        first = _in_turn(OTHER, *before) + _in_turn(OWN, culprit)
        yield first + _in_turn(OTHER, change) + _in_turn(OWN, culprit)
    for race in (_within, _at_once):
        for *before, rival in choices:
            yield _in_turn(OTHER, *before) + race(rival, culprit)
            yield _in_turn(OTHER, *before) + race(culprit, rival)
        for *before, one, other in choices if size > 2 else ():
            yield _in_turn(OTHER, *before) + race(one, other) + _in_turn(OWN, culprit)


def _in_turn(conn: int, *requests: bytes) -> list[Step]:
    steps: list[Step] = []
    for request in requests:
        steps += [Send(conn, (request,), rush=True), Read(conn)]
    return steps


def _within(outer: bytes, inner: bytes) -> list[Step]:
    return [Send(OTHER, (outer,), 1), *_in_turn(OWN, inner), Send(OTHER), Read(OTHER)]


def _at_once(one: bytes, other: bytes) -> list[Step]:
    return [Send(OTHER, (one,), rush=True), Send(OWN, (other,)), Read(OTHER), Read(OWN)]


def _last_bytes_at_once(one: bytes, other: bytes) -> list[Step]:
    ready = Send(OTHER, (one,), 1), Send(OWN, (other,), 1)
    return [*ready, Send(OTHER, rush=True), Send(OWN), Read(OTHER), Read(OWN)]


def _connected(steps: Sequence[Step]) -> Script:
    return playable([*(Connect(step.conn) for step in steps), *steps])
