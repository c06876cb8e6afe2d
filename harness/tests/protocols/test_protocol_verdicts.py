"""Verdicts by a Python specification, which the C++ search reaches through the bridge."""

import subprocess
from collections import Counter
from random import Random

import pytest
from example_protocols import Register, in_turn, trace_of

from netrefine import Call, CheckerError, ProtocolError, Return, check_calls, check_file
from netrefine.check import search
from netrefine.check.judge import check_trace
from netrefine.protocols.redis import Redis
from netrefine.protocols.swap import Swap
from netrefine.traces.trace import Event, Trace, header_for


def judge(*events, protocol=Register()):
    return check_trace(trace_of(protocol, *events), protocol)


@pytest.mark.parametrize(
    "events",
    [
        pytest.param([], id="nothing"),
        pytest.param(["0>w1\n", "1>r\n", "1<0\n", "0<done\n"], id="read before a concurrent write"),
        pytest.param(["0>w1\n", "1>r\n", "1<1\n"], id="write that is never answered"),
        pytest.param(["0>w1\nr\nw", "0<do", "0<ne\n1", "0<\n"], id="pipelined and in fragments"),
        pytest.param(["0>w12\nr\n", "0<done\n1"], id="right part of a reply"),
        pytest.param(["0>?\n?\n", "0<ok then\no"], id="replies that only need to start right"),
    ],
)
def test_explained(events):
    assert judge(*events).verdict == "explained"


@pytest.mark.parametrize(
    "events, reason",
    [
        pytest.param(["0>w1\n", "0<done\n", "1>r\n", "1<0\n"], "no_order", id="stale read"),
        pytest.param(["0>w1", "1>r\n", "1<1\n"], "no_order", id="part of a request took effect"),
        pytest.param(["0>w1\n", "0<d", "1>r\n", "1<0\n"], "no_order", id="first byte commits"),
        pytest.param(["0>w12\nr\n", "0<done\n1", "0<3"], "no_order", id="wrong part of a reply"),
        pytest.param(["0>w12\nr\n", "0<done\n1", "0<\n"], "no_order", id="reply ends early"),
        pytest.param(["0>?\n", "0<o", "0<\n"], "no_order", id="reply shorter than its start"),
        pytest.param(["0>r", "0<0"], "reply_before_request", id="early reply"),
        pytest.param(["0>r\n", "0<0\n0"], "reply_before_request", id="extra byte"),
        pytest.param(["0>?\n", "0<ok", "0<!\n"], "malformed", id="unframable reply"),
    ],
)
def test_violation_is_placed_at_the_event_that_makes_it_one(events, reason):
    trace = trace_of(Register(), *events)
    line = len(trace.events) + 1
    trace.events += [Event("to_server", 0, b"\n"), Event("from_server", 0, b"later nonsense\n")]
    verdict = check_trace(trace, Register())
    assert (verdict.verdict, verdict.reason, verdict.line) == ("violation", reason, line)
    assert verdict.conn == int(events[-1][0]) and verdict.shortest and not verdict
    assert verdict.message.isprintable()


def test_violation_shows_the_conflict_and_a_possible_reply():
    write, read = judge("0>w\x1b\n", "0<done\n", "1>r\n", "1<0\n").operations
    assert (write.conn, write.request_line, write.reply_line) == (0, 4, 5)
    assert (read.request_hex, read.reply_hex) == (b"r\n".hex(), b"0\n".hex())
    assert read.note == r'expected "\x1b\n", got "0\n"'


def random_swaps(random):
    """What three clients see of a right server, with bytes split at random and now and then bad."""
    events = [Event("connect", conn) for conn in range(3)]
    store, inboxes, outboxes = b"00", [b""] * 3, [b""] * 3
    for _ in range(random.randint(10, 50)):
        conn, size, move = random.randrange(3), random.randint(1, 3), random.randrange(3)
        if move == 0:
            events.append(Event("to_server", conn, bytes(random.choices(b"01a", k=size))))
            inboxes[conn] += events[-1].data
        elif move == 1 and len(inboxes[conn]) >= 2:
            outboxes[conn] += store if random.random() < 0.85 else random.choice([b"00", b"1a0"])
            store, inboxes[conn] = inboxes[conn][:2], inboxes[conn][2:]
        elif outboxes[conn]:
            events.append(Event("from_server", conn, outboxes[conn][:size]))
            outboxes[conn] = outboxes[conn][size:]
    return Trace(header_for(Swap(2)), events)


def test_swap_in_python_agrees_with_swap_in_cpp():
    class ThroughTheBridge(Swap):
        pass

    verdicts = Counter()
    for seed in range(150):
        trace = random_swaps(Random(seed))
        native, bridged = check_trace(trace, Swap(2)), check_trace(trace, ThroughTheBridge(2))
        assert (bridged.verdict, bridged.line) == (native.verdict, native.line), seed
        verdicts[native.verdict] += 1
    assert min(verdicts["explained"], verdicts["violation"]) >= 30


def test_a_step_that_recurs_is_not_asked_for_again():
    asked = Counter()

    class Counting(Register):
        def step(self, state, request):
            asked[state, request] += 1
            return super().step(state, request)

    round_trip = [(b"w1", b"done\n"), (b"r", b"1\n"), (b"w0", b"done\n")]
    assert in_turn(Counting(), *round_trip * 100)
    in_a_hundred_rounds = asked.copy()
    asked.clear()
    assert in_turn(Counting(), *round_trip * 200)
    assert len(asked) >= 3 and asked == in_a_hundred_rounds


def test_call_that_never_returns_may_take_effect_late_but_only_once():
    events = [Call(7, b"w1"), Call(1, b"r"), Return(1, b"0\n"), Call(1, b"r"), Return(1, b"1\n")]
    assert check_calls(Register(), events)
    events += [Call(1, b"w2"), Return(1, b"done\n"), Call(1, b"r"), Return(1, b"1\n")]
    assert check_calls(Register(), events).line == len(events)


def test_return_without_a_call_is_a_violation_and_other_events_are_refused():
    assert check_calls(Register(), [Call(0, b"r"), Return(1, b"0\n")]).line == 2
    with pytest.raises(TypeError, match="event 2"):
        check_calls(Register(), [Call(0, b"r"), Return(0, "0\n")])


def test_several_outcomes_stay_open_until_a_reply_settles_them():
    class Lossy(Register):
        def outcomes(self, state, request, seen):
            after, reply = self.step(state, request)
            return [(after, reply), (state, reply)]

    write, old, new = (b"w1", b"done\n"), (b"r", b"0\n"), (b"r", b"1\n")
    assert in_turn(Lossy(), write, old) and in_turn(Lossy(), write, new)
    assert in_turn(Lossy(), write, old, new).verdict == "violation"


def test_unknown_state_is_whatever_was_first_seen():
    class Running(Register):
        def unknown_state(self):
            return None

        def only_reads(self, request, seen):
            return request == b"r"

        def outcomes(self, state, request, seen):
            return [self.step(seen[:-1] if state is None and seen else state or b"", request)]

    events = [Call(0, b"r"), Return(0, b"7\n"), Call(0, b"r")]
    assert check_calls(Running(), [*events, Return(0, b"7\n")], unknown_state=True)
    assert check_calls(Running(), [*events, Return(0, b"0\n")], unknown_state=True).line == 4
    assert header_for(Running(), already_running=True)["initial"] == "unknown"
    with pytest.raises(ProtocolError, match="cannot start from an unknown state"):
        header_for(Register(), already_running=True)


def test_earliest_violation_among_the_keys_is_reported():
    fine = [((b"GET", b"a"), b"$-1\r\n")] * 3
    wrong = [((b"GET", key), b"$1\r\nx\r\n") for key in (b"a", b"b")]
    assert in_turn(Redis(), *fine, *wrong).line == 8


def test_keys_alone_give_up_the_order_within_a_pipeline():
    """The limit in docs/protocols.md: one client saw the second write without the first."""
    writes = [Call(0, (b"SET", key, b"1")) for key in (b"a", b"b")]
    reads = [Call(1, (b"GET", b"b")), Return(1, b"$1\r\n1\r\n")]
    reads += [Call(1, (b"GET", b"a")), Return(1, b"$-1\r\n")]
    assert check_calls(Redis(), writes + reads)
    assert not check_calls(Redis(), [writes[0], Return(0, b"+OK\r\n"), writes[1], *reads])


def hopeless_appends(size_bytes):
    """Every order of the appends is another state, and only the last reply rules them all out."""
    calls = [Call(conn, (b"APPEND", b"a", bytes([conn]) * size_bytes)) for conn in range(20)]
    return [*calls, Call(20, (b"GET", b"a")), Return(20, b"$1\r\nx\r\n")]


class Undeclared(Redis):
    def effects_of(self, request, seen):
        return None


def test_declared_effects_rule_all_those_orders_out_at_once():
    assert check_calls(Redis(), hopeless_appends(1), seconds=600).line == 22


def test_search_that_runs_out_of_time_is_undecided():
    verdict = check_calls(Undeclared(), hopeless_appends(1), seconds=0.1)
    assert (verdict.verdict, verdict.reason, bool(verdict)) == ("undecided", "time", False)


def test_states_that_outgrow_the_memory_limit_leave_it_undecided(monkeypatch):
    monkeypatch.setattr(search, "MAX_GROWTH_BYTES", 8 << 20)
    verdict = check_calls(Undeclared(), hopeless_appends(2000))
    assert (verdict.verdict, verdict.reason) == ("undecided", "memory")


def test_saved_trace_is_judged_by_the_protocol_in_its_header(tmp_path):
    path = tmp_path / "trace.jsonl"
    text = trace_of(Redis(), "0>*2\r\n$4\r\nincr\r\n$1\r\nk\r\n", "0<:2\r\n").encode()
    path.write_bytes(text.replace(b"}\n", b"}\n\n", 1))
    verdict = check_file(path)
    assert (verdict.line, verdict.operations[-1].note) == (5, "expected 1, got 2")
    with pytest.raises(ProtocolError, match="'redis', not of swap"):
        check_file(path, Swap())


def test_trace_never_gets_its_protocol_file_run(tmp_path):
    (tmp_path / "planted.py").write_text("raise SystemExit('it ran')")
    trace = trace_of(Register(), "0>r\n", "0<0\n")
    trace.header["protocol"] = str(tmp_path / "planted.py")
    (tmp_path / "trace.jsonl").write_bytes(trace.encode())
    with pytest.raises(ProtocolError, match="name its file with --protocol"):
        check_file(tmp_path / "trace.jsonl")
    verdict = check_file(tmp_path / "trace.jsonl", Register())
    assert verdict and "was judged as 'register'" in verdict.warnings[0]


def test_request_outside_the_protocol_is_an_error_and_no_verdict():
    with pytest.raises(ProtocolError, match="line 3: connection 0 sent .*PING"):
        judge("0>*1\r\n$4\r\nPING\r\n", protocol=Redis())


def test_search_that_dies_is_an_error(tmp_path, monkeypatch):
    program = tmp_path / "dying"
    program.write_text("#!/bin/sh\nkill -KILL $$\n")
    program.chmod(0o755)
    monkeypatch.setenv("NETREFINE_SWAP_MODEL", str(program))
    with pytest.raises(CheckerError, match="ended by signal 9"):
        in_turn(Register(), *[(b"r", b"0\n")] * 10_000)


@pytest.mark.parametrize("words", ["send 0", "send 9 0", "receive 0 0", "hello 1"])
def test_bridge_refuses_what_it_does_not_understand(swap_model, words):
    done = subprocess.run([swap_model, "bridge"], input=words, capture_output=True, text=True)
    assert done.returncode == 2 and done.stderr.startswith("swap_model: bridge: ")
