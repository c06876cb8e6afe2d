"""Greetings, silent requests, closes, departures and pipelining, as they are played and shown."""

import shlex
import sys
from pathlib import Path

import pytest
from example_protocols import fresh_requests, trace_of
from hypothesis import strategies as st
from lobby import Lobby

from netrefine import Lines, ProtocolError
from netrefine.campaign.probes import trial
from netrefine.campaign.run import Settings, run_campaign
from netrefine.check.judge import check_trace
from netrefine.play.outbox import Outbox
from netrefine.play.rig import Rig
from netrefine.protocols.redis import Redis
from netrefine.report.html.page import report_page
from netrefine.report.text.lanes import lanes
from netrefine.script.steps import Close, Connect, Read, Send
from netrefine.script.turns import acts_of, one_by_one, script_of_turns
from netrefine.servers.targets import Command
from netrefine.traces.framer import Framer
from netrefine.traces.trace import NOBODY, Event, Trace, header_for


def rig(fault="", **terms):
    program = shlex.join([sys.executable, "-IS", str(Path(__file__).with_name("lobby_server.py"))])
    return Rig(Command(f"{program} {{port}} {fault}"), Lobby(), **terms)


def send(conn, *lines):
    return Send(conn, tuple(f"{line}\n".encode() for line in lines))


def sent(session):
    events = session.runner.record.events
    return [(event.conn, event.data) for event in events if event.kind == "to_server"]


@pytest.mark.parametrize("depth", [None, 1])
def test_a_right_server_passes(depth, tmp_path):
    result = run_campaign(Settings(rig(max_pipeline=depth), 1, 120, 0, tmp_path, max_tests=6))
    assert result.outcome == "passed"


def test_a_full_server_may_say_so_in_a_greeting_to_a_burst_too_large_to_judge():
    burst = [Connect(conn, rush=True) for conn in range(100)]
    session = trial(rig("20-seats", check_s=0.2), (*burst, send(99, "who"), Read(99)))
    assert session.fault is None and session.rig.habits.limit == 20


@pytest.mark.parametrize(
    "fault, steps, line",
    [
        ("one-name", [send(1, "name bob", "who"), Read(1), send(0, "who")], "<- expected nobody"),
        ("stays", [send(0, "quit")], "wait"),
        ("no-greeting", [], "wait"),
    ],
)
def test_a_fault_is_shown_in_the_protocols_words(fault, steps, line):
    faulty = rig(fault, reply_timeout_s=0.2, confirms_stalls=False)
    example = trial(faulty, (Connect(0), Connect(1), *steps)).counterexample()
    assert line in "\n".join(lanes(example)) and "\\n" not in "".join(lanes(example))


def test_without_pipelining_each_request_waits_for_the_reply_before_it():
    session = trial(rig(max_pipeline=1), (Connect(0), send(0, "who", "name ann", "lock", "lock")))
    # The second lock became an unlock, for `follow` had seen the reply to the first.
    assert sent(session) == [(0, b"who\n"), (0, b"name ann\nlock\n"), (0, b"unlock\n")]


def test_two_requests_follow_a_closing_one_and_the_rest_take_a_new_connection():
    session = trial(
        rig(), (Connect(0), send(0, "quit", "lock", "who", "unlock"), Read(0), Close(0))
    )
    assert session.fault is None and sent(session) == [(0, b"quit\nlock\nwho\n"), (1, b"unlock\n")]


class Longer(Lines):
    initial = 0

    def requests(self):
        return st.just("ab")

    def step(self, state, request):
        return state, request

    def follow(self, request, earlier):
        return request * 3 if not earlier.own else ""


@pytest.mark.parametrize(
    "hold_bytes, due", [(0, b"ababab\n\n"), (2, b"ababab\n\n"), (3, b"ababab\n"), (4, b"ababab")]
)
def test_a_cut_stays_in_its_request_whatever_length_that_takes(hold_bytes, due):
    requests = fresh_requests(Longer())
    outbox = Outbox(requests, Framer(requests.framing, 0), None, False)
    outbox.queue([b"ab\n", b"ab\n"], hold_bytes)
    assert outbox.due() == due


class Upload(Lines):
    """A line and then four bytes. The server may say "wait" first, or answer "no" at once."""

    initial = "open"

    def requests(self):
        return st.just("put")

    def read_request(self, wire):
        line = self.read_line(wire)
        if line == "put":
            wire.answerable()
            wire.take(4)
        return line

    def parse_reply(self, wire, request):
        with wire.interim():
            while (line := self.read_line(wire)) == "wait":
                pass
        return wire.rest().decode() if line == "until closed" else line

    def step(self, state, request):
        if request == "put":
            return state, "ok" if state == "open" else "no"
        return request, "done"


@pytest.mark.parametrize(
    "events, explained",
    [
        (["0>put\n", "0<wait\n", "0>data", "1>shut\n", "1<done\n", "0<no\n"], True),
        (["1>shut\n", "1<done\n", "0>put\n", "0<no\n", "1>open\n", "1<done\n", "0>data"], True),
        (["0>put\nda", "0<no\n"], True),
        (["0>put\n", "0<no\n", "0>data"], False),
        (["0>pu", "0<wait\n"], False),
    ],
)
def test_a_server_may_speak_from_where_a_request_is_answerable(events, explained):
    assert bool(check_trace(trace_of(Upload(), *events), Upload())) == explained


@pytest.mark.parametrize("body, explained", [("done", True), ("don", False)])
def test_a_close_may_end_a_reply(body, explained):
    trace = trace_of(Upload(), "0>shut\n", f"0<until closed\n{body}")
    trace.events.append(Event("eof", 0))
    verdict = check_trace(trace, Upload())
    assert bool(verdict) == explained and "<svg" in report_page(trace, Upload(), verdict)


def test_a_state_that_is_no_pair_is_the_protocols_mistake():
    class Forgetful(Lobby):
        def step(self, state, request):
            return "free", "nobody"

    with pytest.raises(ProtocolError, match=r"step\(\) must give its state as \(shared, own\)"):
        check_trace(trace_of(Lobby(), "0<hello\n", "0>who\n", "0<nobody\n"), Forgetful())


def test_redis_reads_as_commands_and_values_with_its_bytes_one_click_away():
    set_, get = (
        Redis().encode(words).decode() for words in [(b"SET", b"a", b"def"), (b"GET", b"a")]
    )
    trace = trace_of(Redis(), f"0>{set_}", "0<+OK\r\n", f"1>{get}", "1<$-1\r\n")
    verdict = check_trace(trace, Redis())
    assert [each.request_text for each in verdict.operations] == ['SET a "def"', "GET a"]
    assert verdict.operations[-1].note == 'expected "def", got nil'
    diagram, _, wire = report_page(trace, Redis(), verdict).partition("<details>")
    assert ">GET a<" in diagram and r"*2\r\n$3\r\nGET" in wire


@pytest.mark.parametrize(
    "before, after, explained",
    [
        ([], [], False),
        ([], [("close", b"")], False),
        ([], [("eof", b"")], True),
        ([], [("to_server", b"who\n"), ("eof", b"")], True),
        ([], [("shutdown", b""), ("eof", b"")], True),
        ([], [("to_server", b"who\n"), ("from_server", b"nobody\n"), ("eof", b"")], False),
        ([("to_server", b"quit\n")], [], True),
    ],
)
def test_a_lock_is_freed_only_once_either_side_may_have_closed(before, after, explained):
    trace = trace_of(Lobby(), "0<hello\n", "1<hello\n", "0>lock\n", "0<yours\n")
    trace.events += [Event(kind, 0, data) for kind, data in before]
    trace.events += [Event("to_server", 1, b"lock\n"), Event("from_server", 1, b"yours\n")]
    trace.events += [Event(kind, 0, data) for kind, data in after]
    assert bool(check_trace(trace, Lobby())) == explained


class Census(Lines):
    """Says how many clients have come, and how many have gone."""

    initial = (0, 0)

    def requests(self):
        return st.just("?")

    def on_connect(self, state, seen):
        return (state[0] + 1, state[1]), None

    def on_leave(self, state):
        return state[0], state[1] + 1

    def step(self, state, request):
        return state, "{} {}".format(*state)


@pytest.mark.parametrize("reply, explained", [("1 0", True), ("2 1", True), ("1 1", False)])
def test_a_client_that_a_restart_killed_leaves_only_if_it_had_come(reply, explained):
    events = [Event("connect", 0), Event("restart", NOBODY), Event("connect", 1)]
    events += [Event("to_server", 1, b"?\n"), Event("from_server", 1, f"{reply}\n".encode())]
    assert bool(check_trace(Trace(header_for(Census()), events), Census())) == explained


def test_a_request_that_crossed_a_close_may_be_killed_by_a_restart():
    trace = trace_of(Census(), "0>?\n", "0<1 0\n", "1>?\n", "1<2 1\n", "0>?\n")
    trace.events += [Event("eof", 0), Event("restart", NOBODY)]
    assert check_trace(trace, Census())


@pytest.mark.parametrize("closes_first, explained", [(True, True), (False, False)])
def test_only_a_close_lets_the_server_skip_what_is_ahead_of_a_closing_request(
    closes_first, explained
):
    class Keeping(Lobby):
        """A client that names itself leaves the lock held for good."""

        def on_leave(self, state):
            return super().on_leave(state) if state.own[0] == "nobody" else state

    trace = trace_of(
        Lobby(), "0<hello\n", "1<hello\n", "0>lock\n", "0<yours\n", "0>name ann\nquit\n"
    )
    seen = [Event("to_server", 1, b"lock\n"), Event("from_server", 1, b"yours\n")]
    trace.events += [Event("close", 0), *seen] if closes_first else [*seen, Event("close", 0)]
    assert bool(check_trace(trace, Keeping())) == explained


def test_a_client_does_not_leave_before_it_connects():
    class Exits(Census):
        on_connect = Lines.on_connect

    trace = trace_of(Exits(), "0>?\n", "0<0 1\n")
    trace.events += [Event("connect", 1), Event("eof", 1)]
    assert not check_trace(trace, Exits())


def test_a_conversation_is_retold_with_each_connect_where_it_was():
    """An arrival can do harm of its own, long before that client says anything."""
    events = []
    for conn in (0, 1):
        events += [Event("connect", conn), Event("from_server", conn, b"hello\n")]
    for conn in (0, 1):
        events += [Event("to_server", conn, b"who\n"), Event("from_server", conn, b"no\n")]
    acts = acts_of(Lobby(), Trace(header_for(Lobby()), events), [[b"", b"who\n"]] * 2, 9)
    script = script_of_turns(one_by_one(acts))
    assert [type(step) for step in script] == [Connect, Connect, Send, Read, Send, Read]
