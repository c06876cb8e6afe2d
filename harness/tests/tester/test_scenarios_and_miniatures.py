"""A protocol's scenarios become the steps that they name, and miniatures keep to themselves."""

from random import Random

import pytest
from hypothesis import strategies as st

from netrefine import Abandoned, Lines, Pipeline, ProtocolError, Race, Unread
from netrefine.script.composer import Bounds
from netrefine.script.drawing import Scripts
from netrefine.script.miniatures import miniatures, side_by_side
from netrefine.script.pace import MAX_LOAD
from netrefine.script.scenarios import Scenarios
from netrefine.script.steps import Close, Connect, Send


class Echo(Lines):
    initial = None
    given = [["plain", Race("r1", "r2"), Pipeline("p1", "p2"), Unread("u", "v"), Abandoned("gone")]]

    def requests(self):
        return st.just("drawn")

    def step(self, state, request):
        return state, request

    def scenarios(self, random):
        return self.given


def test_the_third_script_plays_each_move_as_it_says():
    scripts = Scripts(1)
    *_, script = (scripts.next_script(Echo(), Bounds(MAX_LOAD)) for _ in range(3))
    sends = {}
    for step in reversed(script):
        sends[b"".join(step.requests) if isinstance(step, Send) else None] = step
    assert sends[b"r1\n"].conn != sends[b"r2\n"].conn and b"p1\np2\n" in sends
    assert Connect(sends[b"u\n"].conn, lazy=True) in script
    left = sends[b"gone\n"]
    assert left.hold_bytes and isinstance(script[script.index(left) + 1], Close)


def test_no_scenarios_at_all_is_a_mistake_and_no_endless_loop():
    (empty := Echo()).given = [[]]
    with pytest.raises(ProtocolError, match="must give some requests"):
        next(Scenarios(empty, Random(1))._supply)


@pytest.mark.parametrize("size", [2, 3, 4])
def test_each_miniature_has_its_size_and_keys_of_its_own(size):
    scripts = miniatures([b"aa", b"bb", b"cc"], b"zz", size)
    together = side_by_side(scripts)
    keys = {step.conn: step.keys for step in together if isinstance(step, Connect)}
    sent = [keys[step.conn] for step in together if isinstance(step, Send) and step.requests]
    assert sent == [number + 1 for number in range(len(scripts)) for _ in range(size)]
