"""Servers that are odd but right all pass, and a campaign that shows nothing does not."""

import math

import pytest
from small_servers import campaign, running, small_server

from netrefine.campaign import session
from netrefine.campaign.probes import trial
from netrefine.core.verdict import Verdict
from netrefine.play.rig import Rig
from netrefine.protocols.swap import Swap
from netrefine.script import scenes
from netrefine.script.steps import Connect, Send
from netrefine.servers.targets import Command
from netrefine.testing import assert_refines

RIGHT = [
    ("event", "unbounded-output"),
    ("threaded", "bytewise"),
    ("threaded", "peeks"),
    ("threaded", "tiny-buffers"),
    ("event", "slow"),
]


@pytest.mark.parametrize("style, quirk", RIGHT)
def test_an_odd_server_passes(style, quirk, tmp_path):
    assert campaign(small_server(style, quirk), tmp_path, tests=4).outcome == "passed"


def test_a_server_that_starts_slowly_gets_several_tests_in_a_session(tmp_path, monkeypatch):
    monkeypatch.setattr(session.Session, "start_up_s", 1000.0)
    result = campaign(small_server("threaded", "listens-late"), tmp_path, tests=3)
    assert (result.outcome, result.tests, result.coverage.server_starts) == ("passed", 3, 1)


def test_a_server_that_listens_before_it_accepts_is_still_starting(tmp_path):
    server = small_server("threaded", "accepts-late")
    result = campaign(server, tmp_path, reply_timeout_s=0.3, tests=1)
    assert (result.outcome, result.coverage.late_replies) == ("passed", 0)


def test_a_full_backlog_is_no_stall():
    conns = range(30)
    script = (*(Connect(c, rush=True) for c in conns), *(Send(c, (b"abc",)) for c in conns))
    played = trial(Rig(Command(small_server("threaded", "no-backlog")), Swap(), 0.5), script)
    assert played.fault is None and played.runner.replies == 30


@pytest.mark.parametrize("request_s, stalls", [(0.03, False), (0, True)])
def test_a_server_known_to_be_slow_gets_time_for_its_backlog(request_s, stalls):
    rig = Rig(Command(small_server("event", "slow")), Swap(), 0.1, request_s, confirms_stalls=False)
    played = trial(rig, (Connect(0), Send(0, (b"abc",) * 30)))
    assert (played.fault is not None) == stalls


def test_one_late_reply_is_forgiven(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    server = small_server("threaded", "late-once")
    result = campaign(server, tmp_path, reply_timeout_s=0.25, tests=1)
    assert result.outcome == "passed" and (tmp_path / "was-late").exists()


@pytest.fixture
def coverage_of_leavers(tmp_path, limit_tests, monkeypatch):
    """Of a campaign on a running server, whose third script would leave replies behind."""
    limit_tests(4)
    monkeypatch.setattr(scenes, "CHEAP", (scenes.abandoned_replies,))
    with running("dawdles-over-leavers") as address:
        yield lambda: assert_refines(connect=address, seed=1, out=tmp_path)["coverage"]


def test_no_request_is_abandoned_that_could_haunt_a_later_trace(coverage_of_leavers):
    covered = coverage_of_leavers()
    assert covered["most_replies_in_one_trace"] < covered["replies"]
    assert covered["closes_with_replies_pending"] == 0


def test_they_are_kept_for_a_last_trace(coverage_of_leavers, monkeypatch):
    monkeypatch.setattr("netrefine.campaign.hunt.LAST_TRACE_SHARE", 2)
    monkeypatch.setattr("netrefine.campaign.hunt.MAX_LAST_TRACE_S", math.inf)
    covered = coverage_of_leavers()
    assert covered["most_replies_in_one_trace"] == covered["replies"]
    assert covered["closes_with_replies_pending"] > 0


def test_a_campaign_that_tested_nothing_is_undecided(tmp_path):
    assert campaign(small_server("event"), tmp_path, seconds=0).outcome == "undecided"


def test_one_undecided_trace_is_no_pass(tmp_path, monkeypatch):
    verdicts = iter([Verdict("undecided", "too hard")])
    check = session.check_trace
    monkeypatch.setattr(session, "check_trace", lambda *a, **k: next(verdicts, check(*a, **k)))
    monkeypatch.setattr(session.Session, "judge_if_grown", lambda self: None)
    result = campaign(small_server("event"), tmp_path, tests=2)
    assert result.outcome == "undecided" and "too hard" in result.undecided
