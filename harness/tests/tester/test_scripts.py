"""What is drawn, what is saved, and what a script really does on the wire."""

import json
import shlex

import pytest
from hypothesis import strategies as st
from small_servers import small_server

from netrefine.campaign import evidence
from netrefine.campaign.probes import trial
from netrefine.campaign.session import Counterexample, open_session
from netrefine.core.faults import HungUp
from netrefine.play import clients
from netrefine.play.coverage import Coverage
from netrefine.play.rig import Rig
from netrefine.protocols.http.store import Store
from netrefine.protocols.swap import Swap
from netrefine.script import long_scenes
from netrefine.script.composer import Bounds
from netrefine.script.drawing import Scripts
from netrefine.script.pace import MAX_LOAD, MIN_LOAD, Load, Pace
from netrefine.script.saved import script_of, script_to_json
from netrefine.script.steps import Close, Connect, Read, Send, continuation, playable
from netrefine.servers.targets import Command
from netrefine.traces.reading import read_trace
from netrefine.traces.trace import Event, Trace, header_for

ROOMY = Load(steps=700, requests=3000, size_bytes=300_000)
ONE_ROUND = 37
WHAT_TIMING_DECIDES = ("late_replies", "blocked_sends")
WHAT_OTHER_SERVERS_DO = (
    *("idle_closes", "closes_between_replies", "waits_for_start", "unanswered_requests"),
    *("clients_kept_waiting", "clients_turned_away", "connection_limit"),
    *("closes_after_long_pauses", "warnings", "restarts", "measurements"),
    *("pauses", "longest_pause_s"),
)


def draw(seed, size=3, allowance=ROOMY, may_abandon=True, count=ONE_ROUND):
    scripts = Scripts(seed)
    bounds = Bounds(allowance, may_abandon, max_clients=100, unmet=frozenset(["blocked_sends"]))
    return [scripts.next_script(Swap(size), bounds) for _ in range(count)]


@pytest.fixture(scope="module")
def drawn():
    return draw(seed=1, size=100)


def test_the_seed_decides_the_scripts():
    assert draw(1, count=4) == draw(1, count=4) != draw(2, count=4)


def test_every_step_drawn_can_be_taken_also_in_a_shared_session(drawn):
    session = ()
    for script in drawn:
        session += continuation(session, script)
    assert playable(session) == session


def test_a_script_survives_being_saved(drawn):
    for script in drawn:
        header = json.loads(json.dumps({"script": script_to_json(script)}))
        assert script_of(Trace(header), Swap(100)) == script


def test_a_failure_with_a_script_too_long_for_a_header_still_opens(tmp_path):
    script = (Connect(0), Send(0, (bytes(1 << 20),) * 33))
    protocol = Swap(1 << 20)
    trace = Trace(header_for(protocol), [Event("connect", 0)])
    example = Counterexample(HungUp("gone", 0), protocol, script, trace)
    evidence.save(example, Rig(None, protocol), tmp_path / "failure.jsonl")
    assert script_of(read_trace(tmp_path / "failure.jsonl"), protocol) == (Connect(0),)


def test_a_slow_server_gets_only_short_scripts():
    for script in draw(1, allowance=MIN_LOAD):
        assert Load.of(script).requests < 5 * MIN_LOAD.requests


def test_nothing_is_abandoned_where_it_could_take_effect_in_a_later_trace():
    for script in draw(1, may_abandon=False):
        closes = [index for index, step in enumerate(script) if isinstance(step, Close)]
        assert all(script[index - 1] == Read(script[index].conn) for index in closes)


def test_the_allowance_follows_the_servers_speed():
    script = (Connect(0), Send(0, (b"abc",) * 1000))
    slow, fast = Pace(reply_timeout_s=1), Pace(reply_timeout_s=1)
    slow.learn(script, elapsed_s=5, own_processor_s=0)
    fast.learn(script, elapsed_s=0.001, own_processor_s=0)
    assert (slow.allowance.requests, fast.allowance.requests) == (50, MAX_LOAD.requests)


def played(swap_server, scripts, tmp_path):
    """The coverage of these scripts, and the server's own record of its calls."""
    flags = f"--port {{port}} --message-size {{size}} --trace {shlex.quote(str(tmp_path))}/calls"
    coverage = Coverage()
    rig = Rig(Command(f"{shlex.quote(str(swap_server))} {flags}"), Swap(100))
    rig.habits.any_loopback = True
    with open_session(rig, coverage) as session:
        for script in scripts:
            session.play(script)
        session.end()
    assert not session.fault and not session.undecided
    return coverage, (tmp_path / "calls").read_text().splitlines()[1:-1]


def test_one_round_of_scripts_exercises_everything_that_is_counted(swap_server, drawn, tmp_path):
    coverage, _ = played(swap_server, drawn, tmp_path)
    unexercised = {name for name, count in vars(coverage).items() if not count}
    assert unexercised >= {"server_traces_checked", *WHAT_OTHER_SERVERS_DO}
    assert unexercised <= {"server_traces_checked", *WHAT_TIMING_DECIDES, *WHAT_OTHER_SERVERS_DO}
    assert len(coverage.byte_values) == 256 and coverage.most_connections_at_once > 64


def came_up_short(lines):
    sends = [call for call in map(json.loads, lines) if call["event"] == "send" and "hex" in call]
    return any(len(call["hex"]) // 2 < call["size"] for call in sends)


@pytest.mark.long
def test_one_round_of_scripts_fills_the_servers_socket(swap_server, drawn, tmp_path, monkeypatch):
    monkeypatch.setattr(clients, "SETTLE_S", 0.5)  # The server must get to run, on any machine.
    coverage, lines = played(swap_server, drawn, tmp_path)
    assert coverage.blocked_sends and came_up_short(lines)
    assert any('"send"' in line and '"again"' in line for line in lines), "no send took nothing"


def test_a_write_behind_replies_that_nobody_reads_counts_as_blocked(swap_server, tmp_path):
    ask = (b"\xff" * 100,)
    flood = (Connect(0, lazy=True), Send(0, ask * 12_000, rush=True))
    # With each reply to the other client, the server has had a turn with the flood.
    script = (*flood, Connect(1), *[Send(1, ask), Read(1)] * 80, Send(0, ask))
    coverage, lines = played(swap_server, [script], tmp_path)
    assert coverage.blocked_sends == 1 and came_up_short(lines)


def test_fragments_reach_even_a_sleepy_server_one_by_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(clients, "SETTLE_S", 60)
    script = (Connect(0), Send(0, (b"0123456789",), 9), *(Send(0, (), hold) for hold in (7, 4, 0)))
    trial(Rig(Command(small_server("event", "reports-sleepy-reads") + " >reads"), Swap(10)), script)
    assert (tmp_path / "reads").read_text().split() == ["1", "2", "3", "4"]


def test_requests_that_are_costly_for_us_are_fewer_however_quick_the_server():
    pace = Pace(reply_timeout_s=1)
    pace.learn((Connect(0), Send(0, (b"abc",) * 1000)), elapsed_s=0.25, own_processor_s=0.25)
    assert pace.allowance.requests == 2000


@pytest.mark.parametrize("protocol", [Swap(3), Store()], ids=lambda protocol: protocol.name)
def test_the_second_script_and_every_sixth_after_it_is_a_race(protocol, monkeypatch):
    races = []
    note = st.just(lambda script: races.append(number))
    monkeypatch.setattr(long_scenes, "first_race", note)
    monkeypatch.setattr(long_scenes, "RACES", [note])
    scripts = Scripts(1)
    for number in range(1, 16):
        scripts.next_script(protocol, Bounds(MIN_LOAD, max_clients=20))
    assert races == [2, 8, 14]


def test_scripts_are_shorter_where_judging_is_slow():
    pace = Pace(reply_timeout_s=1)
    pace.learn_judging(10, 5.0)  # So few say nothing.
    pace.learn_judging(1000, 0.49)
    pace.learn((Connect(0), Send(0, (b"abc",) * 1000)), elapsed_s=0.01, own_processor_s=0.01)
    assert pace.judging_s(100) == pytest.approx(0.049) and 1999 <= pace.allowance.requests <= 2000
