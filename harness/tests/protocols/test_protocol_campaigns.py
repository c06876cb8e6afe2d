"""What campaigns do for a protocol written in Python: excerpts, polls and undecided traces."""

from example_protocols import Register
from real_servers import REDIS

from netrefine import Call, Return, Verdict, check_calls
from netrefine.campaign import session
from netrefine.campaign.hunt import DECIDABLE_LOAD
from netrefine.campaign.run import Settings, run_campaign
from netrefine.play.rig import CHECK_S, Rig
from netrefine.protocols.redis import Redis
from netrefine.script.composer import Bounds
from netrefine.script.drawing import Scripts
from netrefine.script.excerpts import excerpts
from netrefine.script.pace import MIN_LOAD
from netrefine.script.steps import Connect, Read, Send
from netrefine.servers.targets import Command
from netrefine.spec.codec import decode


def test_excerpts_put_the_conflict_in_turn_around_the_culprit_and_in_a_race():
    requests = [(b"w1\n", b"w9\n"), (b"r\n",)]
    events = [Call(0, b"w1"), Return(0, b"done\n"), Call(1, b"r"), Return(1, b"0\n")]
    write, read = [Send(0, (b"w1\n",)), Read(0)], [Send(1, (b"r\n",)), Read(1)]
    in_turn, around, race = excerpts(requests, check_calls(Register(), events))
    assert in_turn == (Connect(0), Connect(1), *write, *read)
    sent = [(step.conn, *step.requests) for step in around if isinstance(step, Send)]
    assert sent == [(0, b"r\n"), (1, b"w1\n"), (0, b"r\n")]
    assert race[2:] == (Send(0, (b"w1\n",), rush=True), Send(1, (b"r\n",)), Read(0), Read(1))


def test_verdict_that_names_no_request_has_no_excerpts():
    assert excerpts([()], check_calls(Register(), [Return(0, b"0\n")])) == []


def test_every_script_has_one_client_repeat_a_read_while_another_acts():
    protocol, scripts = Redis(), Scripts(seed=1)
    for _ in range(5):
        script = scripts.next_script(protocol, Bounds(MIN_LOAD))
        *_, first, between, again, _ = (step for step in script if isinstance(step, Send))
        assert first == again and between.conn != first.conn
        assert protocol.only_reads(decode(protocol, first.requests[0]), None)


def test_after_an_undecided_trace_small_tests_go_on_to_find_a_fault(tmp_path, monkeypatch):
    budgets, sizes = [], []

    def check(trace, protocol, seconds):
        budgets.append(seconds)
        sizes.append(sum(event.data.count(b"netrefine:") for event in trace.events))
        if len(budgets) == 1:
            return Verdict("undecided", "too hard")
        return Verdict("explained" if len(budgets) < 8 else "violation", "so it is", line=2)

    monkeypatch.setattr(session, "check_trace", check)
    # Or, after a busy spell of the machine, a probe would get one of these verdicts.
    monkeypatch.setattr("netrefine.campaign.probes.send_buffers_are_inflated", lambda: False)
    monkeypatch.setattr(session.Session, "judge_if_grown", lambda self: None)
    monkeypatch.setattr("netrefine.campaign.hunt.SLOW_START_S", 1000)
    rig = Rig(Command(REDIS), Redis())
    result = run_campaign(Settings(rig, seed=1, seconds=120, shrink_s=0, out=tmp_path))
    assert (result.outcome, result.undecided) == ("failed", None)
    assert budgets == [CHECK_S] + [session.QUICK_CHECK_S] * 7
    # A race shares its trace with the test before it, and a scene may overrun its allowance.
    assert max(sizes[1:]) < 6 * DECIDABLE_LOAD.requests
