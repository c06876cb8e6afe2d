"""Idle closes, limits and slow starts pass, and the faults that look like them do not."""

from dataclasses import replace
from pathlib import Path

import pytest
from small_servers import BACK_PRESSURE, LARGE, campaign, rig, small_server

from netrefine.campaign.probes import trial
from netrefine.campaign.results import Failure, Result
from netrefine.core.errors import SetupError
from netrefine.play.coverage import Coverage
from netrefine.protocols.swap import Swap
from netrefine.report.text.summary import campaign_text
from netrefine.script.steps import Close, Connect, Pause, Read, Send
from netrefine.servers.targets import Command

ASK = (b"abc",)
# Long enough for a busy machine, short enough to wait out.
TIMEOUT_S = 0.4


def play(habits, *script, **declared):
    """The fault, what was covered, and the text that a user would get."""
    coverage = Coverage()
    session = trial(rig(small_server("wayward", habits), TIMEOUT_S, **declared), script, coverage)
    example = session.counterexample()
    failure = example and Failure(example, Path("none.jsonl"), 1, 0, len(script))
    return session.fault, coverage, campaign_text(Result(1, 0, coverage, 1, failure), ["netrefine"])


def exchange(conn):
    return Send(conn, ASK), Read(conn)


def crowd(clients):
    return [step for conn in range(clients) for step in (Connect(conn), *exchange(conn))]


def test_idle_connections_may_be_closed_served_or_not_and_their_clients_come_back():
    idlers = (Connect(0), *exchange(0), Connect(1), Read(1), Pause(0, 600))
    fault, covered, text = play("idle=0.05", *idlers, *exchange(0), *exchange(1))
    assert fault is None and covered.idle_closes >= 1 and " idle connection" in text


def test_a_request_may_cross_an_idle_close():
    fault, covered, _ = play("crossed", *crowd(1), Pause(0, 300), Send(0, (b"old",), rush=True))
    assert fault is None and covered.unanswered_requests >= 1


def play_large(habits, *script):
    return trial(replace(rig(small_server("wayward", habits)), protocol=Swap(len(LARGE))), script)


def test_a_request_that_crosses_an_idle_close_may_cost_the_replies_that_were_left_unread():
    unread = (Connect(0, lazy=True), Send(0, (LARGE,)), Pause(0, 600))
    assert play_large("idle=0.05", *unread, Send(0, (LARGE,)), Read(0)).fault is None


def test_an_idle_timeout_does_not_excuse_a_close_on_a_client_whose_requests_wait_to_be_read():
    blocked = (*BACK_PRESSURE[:2], Pause(0, 20), Send(0, (LARGE,)), Pause(0, 1500), Read(0))
    assert play_large("idle=0.5 send-timeout=0.5", *blocked).fault.kind == "hung up"


def test_a_close_after_a_pause_is_a_fault_if_the_server_closes_no_idle_connection():
    fault, _, text = play("", Connect(0), *exchange(0), Pause(0, 100), Send(0, (b"bad",)))
    assert fault.kind == "hung up" and "give --allow-close" in text
    assert "Too many open files" in text and " s later)" in text


def test_an_idle_timeout_does_not_excuse_a_close_in_mid_request():
    begun = (Connect(0), Send(0, ASK * 2, hold_bytes=1), Read(0))
    fault, _, _ = play("timer=0.6", *begun, Pause(0, 1200), Send(0))
    assert fault.kind == "hung up"


@pytest.mark.parametrize("habits", ["seats=20", "seats=20 turns-away", "seats=20 backlog=0"])
def test_a_limit_of_sixteen_or_more_passes_and_is_named(habits):
    fault, covered, text = play(habits, *crowd(24))
    assert fault is None and "a limit of 20 connections" in text
    assert covered.clients_kept_waiting + covered.clients_turned_away > 0


@pytest.mark.parametrize("habits, kind", [("", "stalled"), ("turns-away", "hung up")])
def test_a_lower_limit_must_be_declared_and_the_failure_says_how(habits, kind):
    fault, _, text = play(f"seats=3 {habits}", *crowd(5))
    assert fault.kind == kind and "give --max-connections 3" in text
    assert play(f"seats=3 {habits}", *crowd(5), max_connections=3)[0] is None


@pytest.mark.parametrize("habits, kind", [("", "stalled"), ("turns-away", "hung up")])
def test_a_server_that_stays_full_after_everyone_has_left_is_at_fault(habits, kind):
    fault, _, _ = play(f"seats=20 leaks-seats {habits}", *crowd(22))
    assert fault.kind == kind and "others have left" in fault.message


def test_a_client_that_waits_must_get_its_turn_even_if_the_script_would_have_it_leave():
    script = (*crowd(5), *map(Close, range(5)))
    fault, _, _ = play("seats=3 turns-away forgets", *script, max_connections=3)
    assert fault.kind == "stalled" and "others have left" in fault.message


@pytest.mark.parametrize(
    "habits, kind",
    [("seats=20", None), ("seats=20 forgets", "violation"), ("seats=9", "violation")],
)
def test_a_full_server_may_say_so_in_words_that_the_protocol_does_not_know(
    habits, kind, monkeypatch
):
    monkeypatch.setattr("netrefine.play.clients.SETTLE_S", 0.01 if kind else 5)
    fault, covered, _ = play(f"{habits} turns-away says-so", *crowd(22))
    assert (fault and fault.kind, covered.connection_limit) == (kind, 0 if kind else 20)


def test_a_hang_up_in_a_crowd_is_a_fault_if_the_server_has_no_limit():
    fault, _, _ = play("", *crowd(20), Connect(20), Send(20, (b"bad",)))
    assert (fault.kind, fault.conn) == ("hung up", 20)


def test_a_close_between_replies_passes_only_if_allowed():
    script = (Connect(0), Send(0, ASK * 3), Read(0), *exchange(0), Close(0))
    fault, _, text = play("requests=2", *script)
    assert fault.kind == "hung up" and "give --allow-close" in text
    fault, covered, _ = play("requests=2", *script, allow_close=True)
    assert fault is None and (covered.replies, covered.closes_between_replies) == (3, 1)


def test_allow_close_does_not_excuse_a_close_before_the_first_reply():
    script = (*crowd(1), Connect(1), Send(1, (b"bad",)))
    assert play("", *script, allow_close=True)[0].kind == "hung up"


def test_a_port_that_accepts_and_closes_until_the_server_is_up_is_waited_for(tmp_path):
    result = campaign(small_server("wayward", "unready=4"), tmp_path, tests=2)
    assert result.outcome == "passed" and result.coverage.waits_for_start >= 1


@pytest.mark.parametrize(
    "habits, complaint",
    [("unready=1e9", "closed every connection unanswered"), ("unready=9 gives-up=3", "code 125")],
)
def test_a_server_that_never_comes_up_cannot_be_tested(habits, complaint):
    server = small_server("wayward", habits)
    waiting = replace(rig(server), target=Command(server, 60 if "gives-up" in habits else 2))
    with pytest.raises(SetupError, match=complaint):
        trial(waiting, tuple(crowd(1)))


def test_a_server_that_has_served_before_and_closes_on_its_first_request_is_at_fault():
    assert play("", Connect(0), Send(0, (b"bad",)), has_served=True)[0].kind == "hung up"


def test_a_campaign_in_which_most_went_unanswered_is_no_pass():
    assert "next to nothing" in Coverage(replies=5, unanswered_requests=6).shortfall()
    assert Coverage(replies=500, unanswered_requests=6000).shortfall() is None


@pytest.mark.long
@pytest.mark.parametrize("habits", ["idle=0.05", "idle=0.01", "seats=32", "seats=32 turns-away"])
def test_a_whole_campaign_passes(habits, tmp_path):
    assert campaign(small_server("wayward", habits), tmp_path, tests=30).outcome == "passed"
