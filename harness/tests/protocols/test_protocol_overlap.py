"""Scripts for a Python specification keep few enough requests in flight for the search."""

from collections import Counter

import pytest

from netrefine.protocols.memcached import Memcached
from netrefine.protocols.redis import Redis
from netrefine.protocols.swap import Swap
from netrefine.script.composer import Bounds
from netrefine.script.drawing import Scripts
from netrefine.script.overlap import MAX_ABANDONED_REQUESTS, Overlap
from netrefine.script.pace import Load
from netrefine.script.steps import Connect, Read, Send


def busiest_moments(protocol, seed=1):
    """The most requests ever in flight beside the deepest pipeline, and the deepest one."""
    scripts, overlap, deepest = Scripts(seed), 0, 0
    for _ in range(30):
        started, answered, held = Counter(), Counter(), {}
        in_turn = set()
        for step in scripts.next_script(protocol, Bounds(Load(500, 500, 1 << 20), max_clients=80)):
            if isinstance(step, Connect) and step.in_turn:
                in_turn.add(step.conn)
            if isinstance(step, Send):
                started[step.conn] += 1 if step.conn in in_turn else len(step.requests)
                held[step.conn] = step.hold_bytes > 0
            whole = started - Counter(held)
            if step == Read(step.conn) and (
                protocol.replies_mid_request or not held.get(step.conn)
            ):
                answered[step.conn] = whole[step.conn]
            *others, most = sorted([0, *(whole - answered).values()])
            overlap, deepest = max(overlap, sum(others)), max(deepest, most)
    return overlap, deepest


@pytest.mark.parametrize("limit", [0, pytest.param(1, marks=pytest.mark.long), 3])
def test_overlap_is_bounded_and_deep_pipelines_remain(limit):
    protocol = Redis()
    protocol.max_overlap = limit
    overlap, deepest = busiest_moments(protocol)
    assert overlap == limit and deepest > 100


def test_replies_withheld_behind_a_fragment_count_as_in_flight():
    # Getting them takes one more request: the end of that fragment.
    assert busiest_moments(Memcached())[0] <= Memcached.max_overlap + 1


@pytest.mark.parametrize("limit, extra, may", [(3, 0, True), (3, 1, False), (None, 1, True)])
def test_only_a_short_pipeline_is_abandoned(limit, extra, may):
    overlap = Overlap(limit)
    overlap.sent(0, MAX_ABANDONED_REQUESTS + extra)
    assert overlap.abandons(0) == may


def test_swap_is_not_bounded():
    assert busiest_moments(Swap())[0] > 30
