"""Without `simplify`, Hypothesis makes the requests of a counterexample simple."""

from dataclasses import replace
from itertools import cycle
from types import SimpleNamespace

import pytest
from hypothesis import strategies as st
from small_servers import UNTIL_FOUND_S

from netrefine import Lines
from netrefine.campaign import shrink
from netrefine.campaign.investigation import Investigation
from netrefine.campaign.results import Failure
from netrefine.campaign.session import Counterexample
from netrefine.campaign.shrink import candidates, requests as plain_requests
from netrefine.core.faults import HungUp
from netrefine.play.rig import Rig
from netrefine.script.steps import Connect, Send
from netrefine.spec.keys import UNPLAYED_PREFIX
from netrefine.traces.trace import Trace, header_for

PREFIX = UNPLAYED_PREFIX.decode()
LONG = "kqzwmxrtplvnbhgfdsjy"


class Store(Lines):
    initial = ""
    keys = st.sampled_from("abc")

    def requests(self):
        values = st.text("abcdefghijklmnopqrstuvwxyz", min_size=1)
        gets = st.tuples(st.just("get"), self.keys)
        return (gets | st.tuples(st.just("set"), self.keys, values)).map(" ".join)

    def step(self, state, request):
        return state, "ok"


class KeyedStore(Store):
    keys = st.text("abcdefghijklmnopqrstuvwxyz", min_size=1)

    def key(self, request):
        return request.split()[1].encode()

    def with_key(self, request, key):
        verb, _, *value = request.split()
        return " ".join([verb, key.decode(), *value])


def lines(script):
    sends = (step for step in script if isinstance(step, Send))
    return [data.decode().strip().replace(PREFIX, "") for step in sends for data in step.requests]


def values(script):
    return [line.split()[2] for line in lines(script) if line.startswith("set")]


@pytest.fixture
def shrunk(monkeypatch, tmp_path):
    """Shrinks one client's requests on a pretended server, and counts the last phase's plays."""
    monkeypatch.setattr(plain_requests, "BATCHES", 1)

    def run(requests, fails, protocol=None, hold_bytes=0):
        protocol, plays = protocol or Store(), []
        script = (Connect(0), Send(0, tuple(map(protocol.encode, requests)), hold_bytes))
        example = Counterexample(HungUp("gone"), protocol, script, Trace(header_for(protocol)))

        def trial(rig, script):
            plays.append(script)
            found = replace(example, script=script) if fails(script) else None
            return SimpleNamespace(counterexample=lambda: found)

        def make_plain(*arguments):
            plays.clear()
            plain_requests.make_plain(*arguments)

        monkeypatch.setattr(candidates, "trial", trial)
        monkeypatch.setattr(shrink, "make_plain", make_plain)
        monkeypatch.setattr(candidates, "ATTEMPTS", 0)
        failure = Failure(example, tmp_path / "failure.jsonl", 1, 0, len(script))
        investigation = Investigation(failure, Rig(None, protocol), lambda event: None, None)
        investigation.run(False, UNTIL_FOUND_S)
        script, remarks = investigation.failure.example.script, investigation.failure.remarks
        return SimpleNamespace(lines=lines(script), plays=len(plays), remarks=remarks)

    return run


def has_long_value(script):
    return any(len(value) >= 10 for value in values(script))


def test_a_threshold_is_found_exactly_and_in_few_plays(shrunk):
    result = shrunk([f"set c {LONG}"], has_long_value)
    assert result.lines == ["set a aaaaaaaaaa"] and result.plays < 80


@pytest.mark.long
def test_values_stay_distinct_where_the_fault_needs_that(shrunk):
    result = shrunk([f"set b {LONG}", "set c zebra"], lambda script: len(set(values(script))) > 1)
    assert result.lines == ["set a a", "set a b"]


def test_equal_requests_change_together(shrunk):
    result = shrunk([f"set b {LONG}"] * 2, lambda s: len(set(values(s))) < len(values(s)))
    assert result.lines == ["set a a"] * 2


@pytest.mark.long
def test_equal_requests_part_where_only_one_must_be_long(shrunk):
    result = shrunk([f"set b {LONG}"] * 2, lambda s: len(values(s)) == 2 and has_long_value(s))
    assert result.lines == ["set a a", "set a aaaaaaaaaa"]


def test_a_shared_key_changes_in_all_its_requests_and_keeps_its_prefix(shrunk):
    def fails(script):
        assert all(PREFIX.encode() in data for s in script for data in getattr(s, "requests", ()))
        match [line.split() for line in lines(script)]:
            case [["set", first, _], ["set", other, _], ["get", last]]:
                return first == last != other
        return False

    requests = [f"set {PREFIX}{LONG} zebra", f"set {PREFIX}okapi gnu", f"get {PREFIX}{LONG}"]
    assert shrunk(requests, fails, KeyedStore()).lines == ["set a a", "set b a", "get a"]


@pytest.mark.long
def test_a_cut_stays_inside_its_request(shrunk):
    def fails(script):
        return bool(values(script)) and 0 < script[-1].hold_bytes < len(script[-1].requests[-1])

    assert shrunk([f"set b {LONG}"], fails, hold_bytes=20).lines == ["set a a"]


@pytest.mark.long
def test_a_fault_that_shows_one_time_in_three_gets_its_threshold_too(shrunk):
    luck = cycle([False, False, True])
    result = shrunk([f"set c {LONG}"], lambda script: has_long_value(script) and next(luck))
    assert result.lines == ["set a aaaaaaaaaa"]


def test_a_candidate_that_failed_once_by_luck_is_not_adopted(shrunk):
    luck = iter([True])
    result = shrunk([f"set c {LONG}"], lambda s: LONG in values(s) or values(s) and next(luck, 0))
    assert result.lines == [f"set c {LONG}"]


def test_a_request_that_no_draw_can_replace_stays_and_costs_few_plays(shrunk):
    result = shrunk([f"set c {LONG}"], lambda script: LONG in values(script))
    assert result.lines == [f"set c {LONG}"] and 0 < result.plays <= plain_requests.MAX_STARTS


@pytest.mark.long
def test_an_error_in_the_middle_of_a_search_does_not_cost_the_failure(shrunk):
    def fails(script):
        if values(script) == ["a" * 10]:
            raise IndexError("boom")
        return has_long_value(script)

    result = shrunk([f"set c {LONG}"], fails)
    assert result.lines == [f"set c {LONG}"]
    assert result.remarks == ("shrinking stopped early: IndexError: boom",)


@pytest.mark.long
def test_when_its_time_is_up_the_best_so_far_is_kept(shrunk, monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(plain_requests, "time", clock)

    def fails(script):
        if has_long_value(script) and len(values(script)[0]) < 1000:
            clock.now += UNTIL_FOUND_S
        return has_long_value(script)

    result = shrunk([f"set c {LONG * 50}"], fails)
    assert len(result.lines[0]) < 1000 and result.plays < 10 and not result.remarks


@pytest.mark.long
def test_it_has_its_own_time_when_the_other_phases_have_used_up_theirs(shrunk, monkeypatch):
    def run(self, resizable):
        raise shrink.OutOfTime

    monkeypatch.setattr(shrink.Steps, "shrink", run)
    result = shrunk([f"set c {LONG}"], values)
    assert result.lines == ["set a a"] and "ran out of time" in result.remarks[0]


def test_a_protocols_own_simplify_has_the_last_word(shrunk):
    class Tidy(Store):
        def simplify(self, request, serial):
            return "set c something"

    assert shrunk([f"set b {LONG}"], values, Tidy()).lines == ["set c something"]
