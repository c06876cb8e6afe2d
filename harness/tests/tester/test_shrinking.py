"""Counterexamples end up small, and say how often they recur."""

from dataclasses import replace
from itertools import cycle
from pathlib import Path
from types import SimpleNamespace

import pytest
from small_servers import UNTIL_FOUND_S, campaign

from netrefine import check_file
from netrefine.campaign import shrink
from netrefine.campaign.session import Counterexample
from netrefine.campaign.shrink import candidates
from netrefine.core.faults import HungUp
from netrefine.play.rig import Rig
from netrefine.protocols.swap import Swap
from netrefine.script.pace import Load
from netrefine.script.steps import Connect, Read, Send

MUTANTS = sorted(path.stem for path in Path(__file__).parents[3].glob("mutants/*.patch"))
NEEDS_BACK_PRESSURE = "12-short-send-restarts"
QUICK_SAMPLE = ("05", "08")


@pytest.mark.parametrize(
    "name",
    [
        name if name.startswith(QUICK_SAMPLE) else pytest.param(name, marks=pytest.mark.long)
        for name in MUTANTS
        if name != NEEDS_BACK_PRESSURE
    ],
)
def test_a_mutant_shrinks_to_at_most_eight_steps(name, mutant, tmp_path):
    failure = campaign(mutant(name), tmp_path, reply_timeout_s=0.2, shrink_s=UNTIL_FOUND_S).failure
    assert len(failure.example.script) <= 8
    assert failure.reproduction.failures > failure.reproduction.attempts / 2


def test_the_first_failing_trace_is_kept_beside_the_shrunk_one(mutant, tmp_path):
    campaign(mutant("03-stored-copy-short"), tmp_path, shrink_s=UNTIL_FOUND_S)
    first, shrunk = tmp_path / "first-failure.jsonl", tmp_path / "failure.jsonl"
    assert check_file(first).verdict == check_file(shrunk).verdict == "violation"
    assert first.stat().st_size > shrunk.stat().st_size


def shrunk(monkeypatch, fails, size=3, seconds=UNTIL_FOUND_S):
    """Shrinks a script of four clients against a pretended server."""
    script = []
    for conn in range(4):
        script += [Connect(conn), Send(conn, (b"x" * size,) * 5), Read(conn)]
    example = Counterexample(HungUp("gone"), Swap(size), tuple(script), None)

    def trial(rig, script):
        found = replace(example, script=script, protocol=rig.protocol)
        return SimpleNamespace(counterexample=lambda: found if fails(found) else None)

    monkeypatch.setattr(candidates, "trial", trial)
    monkeypatch.setattr(candidates, "REPRODUCTION_S", UNTIL_FOUND_S)
    rig, found = Rig(None, Swap()), [example]
    shrink.shrink(rig, example, True, seconds, found.append)
    return found[-1], shrink.reproduce(rig, found[-1])


def test_a_fault_that_shows_one_time_in_three_still_shrinks(monkeypatch):
    luck = cycle([False, False, True])
    example, tried = shrunk(monkeypatch, lambda e: Load.of(e.script).requests > 1 and next(luck))
    assert example.script == (Connect(0), Send(0, (b"abc", b"def")))
    assert tried.failures in (3, 4) and tried.attempts == 10


def test_a_fault_that_never_recurs_is_kept_whole(monkeypatch):
    example, tried = shrunk(monkeypatch, lambda e: False)
    assert (len(example.script), tried.failures) == (12, 0)


def test_messages_shrink_to_the_least_size_that_fails(monkeypatch):
    example, _ = shrunk(monkeypatch, lambda e: e.protocol.message_size > 255, size=4096)
    assert example.protocol.message_size == 256


def test_shrinking_stops_when_its_time_is_up(monkeypatch):
    with pytest.raises(shrink.OutOfTime):
        shrunk(monkeypatch, lambda e: True, seconds=-1)
