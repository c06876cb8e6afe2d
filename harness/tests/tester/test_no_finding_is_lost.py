"""Whatever happens after a fault is found, the user gets it."""

import json
import signal
import subprocess
from collections import Counter
from pathlib import Path
from random import Random
from types import SimpleNamespace

import pytest
from small_servers import UNTIL_FOUND_S, campaign

from netrefine import Starting, check_file
from netrefine.campaign import evidence
from netrefine.campaign.investigation import Investigation
from netrefine.campaign.results import Failure, Interrupted, Result
from netrefine.campaign.session import Counterexample
from netrefine.campaign.shrink import candidates, steps
from netrefine.check.judge import check_trace
from netrefine.core.faults import Crashed, HungUp, Stalled, Violation
from netrefine.play.recorder import Visit
from netrefine.play.rig import Rig
from netrefine.protocols.redis import Redis
from netrefine.protocols.swap import Swap
from netrefine.report.html.failure import failure_page
from netrefine.report.text import summary
from netrefine.report.text.lanes import lanes
from netrefine.script.saved import script_of
from netrefine.script.steps import Connect
from netrefine.traces.framer import Framer, Framing
from netrefine.traces.trace import Event, Trace, header_for

MISPLACED_VALUES = ("already_handed_out", "not_yet_sent", "already_replaced")
OF_EACH_REASON = 4
REQUESTS = {
    "swap": [b"abc", b"def", b"ghi", b"jkl", b"mno", b"pqr", b"\xff\0\n", b"000"],
    "redis": [(b"GET", b"a"), (b"SET", b"a", b"1"), (b"INCR", b"a"), (b"GETSET", b"a", b"x")],
}


class Lax(Redis):
    """Where any reply will do, one can be wrong only by being malformed."""

    name = "redis"

    def step(self, state, request):
        after, reply = super().step(state, request)
        return after, Starting(b"") if request[0] == b"INCR" else reply


def right_trace(protocol, random):
    events, state = [Event("connect", conn) for conn in range(3)], protocol.initial
    for _ in range(random.choice([2, 4, 4, 6, 24])):
        conn, request = random.randrange(3), random.choice(REQUESTS[protocol.name])
        state, reply = protocol.step(state, request)
        reply = reply if isinstance(reply, bytes) else b"+any\r\n"
        for kind, data in (("to_server", protocol.encode(request)), ("from_server", reply)):
            cut = random.randrange(len(data)) * (random.random() < 0.2)
            events += [Event(kind, conn, piece) for piece in (data[:cut], data[cut:]) if piece]
    return Trace(header_for(protocol), events)


def damage(events, random):
    replies = [at for at, event in enumerate(events) if event.kind == "from_server"]
    at, other = random.choice(replies), events[random.choice(replies)]
    event = events[at]
    if random.random() < 0.2:  # Replies come after all the requests, so that these overlap.
        events.sort(key=lambda each: each.kind == "from_server")
        at = events.index(event)
    events[at : at + 1] = random.choice(
        [
            [event._replace(data=b"?" + event.data[1:])],
            [event._replace(data=event.data[:-1] + b"1")],
            *[[event._replace(data=other.data)]] * 8,
            [event, event],
            [event._replace(conn=(event.conn + 1) % 3)],
            [event, Event("connect", 100 + at), event._replace(conn=100 + at)],
            [],
        ]
    )
    del events[random.randint(at + 3, len(events) + 9) :]
    if random.random() < 0.5:  # A client that never reads.
        deaf = ("from_server", (event.conn + 1) % 3)
        events[:] = [each for each in events if (each.kind, each.conn) != deaf]


def counterexample(protocol, trace, fault):
    numbers = {}
    for at, event in enumerate(trace.events):
        trace.events[at] = event._replace(conn=numbers.setdefault(event.conn, len(numbers)))
    if not (verdict := check_trace(trace, protocol)):
        fault = Violation(verdict.message, verdict.conn, verdict=verdict)
    visits = []
    for conn in range(len(numbers)):
        sent = b"".join(e.data for e in trace.events if (e.kind, e.conn) == ("to_server", conn))
        operations = Framer(Framing(protocol), conn).send(sent, 0)
        visits.append(Visit(Connect(conn), [operation.request_bytes for operation in operations]))
    return Counterexample(fault, protocol, script_of(trace, protocol), trace, visits)


@pytest.mark.parametrize(
    "protocol, reasons",
    [
        (Swap(), {"reply_before_request", "no_order", "never_sent", *MISPLACED_VALUES}),
        (Lax(), {"reply_before_request", "no_order", "malformed"}),
    ],
    ids=["swap", "redis"],
)
def test_damaged_traces_of_every_reason_are_shrunk_listed_and_drawn(
    protocol, reasons, tmp_path, monkeypatch
):
    random, met = Random(1), Counter()
    monkeypatch.setattr(candidates, "ATTEMPTS", 1)
    monkeypatch.setattr(steps, "LONG_SCRIPT_REQUESTS", 0)
    for _ in range(250):
        trace = right_trace(protocol, random)
        damage(trace.events, random)
        other = random.choice([Stalled("no", 0), HungUp("no", 1), Crashed("no", output="x")])
        example = counterexample(protocol, trace, other)
        reason = other.kind if example.fault is other else example.fault.verdict.reason
        met[reason] += 1
        if met[reason] > OF_EACH_REASON:
            continue

        plays = iter([example] * 9)
        pretended = lambda *_: SimpleNamespace(counterexample=lambda: next(plays, None))  # noqa
        monkeypatch.setattr(candidates, "trial", pretended)
        monkeypatch.setattr(candidates, "played", pretended)
        failure = Failure(example, tmp_path / "failure.jsonl", 1, 0, len(example.script))
        investigation = Investigation(
            failure, Rig(None, protocol), lambda event: None, failure_page
        )
        investigation.run(False, UNTIL_FOUND_S)

        assert all(remark.startswith("the earlier") for remark in investigation.failure.remarks)
        assert any("<- " in line for line in lanes(example)) or example.fault is other
        assert "<svg" in (tmp_path / "failure.html").read_text()
    assert set(met) == {*reasons, "stalled", "hung up", "crashed"}


def listing(*events, fault=None):
    kinds = {">": "to_server", "<": "from_server", "|": "shutdown"}
    parsed = [Event(kinds[text[1]], int(text[0]), text[2:].encode()) for text in events]
    trace = Trace(header_for(Swap()), [Event("connect", 0), Event("connect", 1), *parsed])
    return [line.strip() for line in lanes(counterexample(Swap(), trace, fault))]


@pytest.mark.parametrize("pieces", [["000ab0"], ["000", "ab0"], ["0", "00a", "b0"], list("000ab0")])
def test_each_request_and_reply_has_a_line_of_its_own_however_it_was_cut(pieces):
    lines = listing("0>abcdef", *(f"0<{piece}" for piece in pieces))
    shown = [line.partition("   <- ")[0] for line in lines[-4:]]
    assert shown == ['send "abc"', 'send "def"', 'recv "000"', 'recv "ab0"']


def test_a_long_listing_keeps_the_fragment_and_the_half_close():
    chatter = ["1>000", "1<000"] * 100
    lines = listing("0>000a", *chatter, "0|", *chatter, fault=Stalled("no", 0))
    assert {'send "a"   <- in the same write', "half-close", "... 100 writes"} <= set(lines)


def boom(*arguments):
    raise IndexError("boom")


@pytest.mark.parametrize(
    "victim, remark",
    [
        ("netrefine.campaign.investigation.shrink", "shrinking stopped early: IndexError: boom"),
        ("netrefine.report.html.failure.report_page", "it could not be drawn: IndexError: boom"),
        ("netrefine.report.text.summary.lanes", "cannot be listed: IndexError: boom"),
    ],
)
def test_an_error_in_shrinking_or_drawing_does_not_cost_the_failure(
    victim, remark, mutant, tmp_path, monkeypatch
):
    monkeypatch.setattr(victim, boom)
    result = campaign(mutant("01-wrong-initial-byte"), tmp_path, shrink_s=UNTIL_FOUND_S)
    text = summary.campaign_text(result, ["netrefine"])
    assert text.startswith("violation: ") and remark in text and "replay: " in text
    assert check_file(tmp_path / "failure.jsonl").verdict == "violation"


def test_shrinking_that_runs_out_of_time_says_so(mutant, tmp_path):
    result = campaign(mutant("01-wrong-initial-byte"), tmp_path, shrink_s=1e-9)
    assert "shrinking ran out of time" in summary.campaign_text(result, ["netrefine"])


def test_a_later_failure_moves_the_earlier_ones_aside(mutant, tmp_path):
    saved = []
    for _ in range(3):
        campaign(mutant("01-wrong-initial-byte"), tmp_path)
        saved.append((tmp_path / "failure.jsonl").read_bytes())
    for number in (1, 2):
        folder = tmp_path / evidence.EARLIER / str(number)
        assert (folder / "failure.jsonl").read_bytes() == saved[number - 1]
        assert (folder / "first-failure.html").exists()


def test_an_interruption_keeps_the_best_counterexample_so_far(mutant, tmp_path, monkeypatch):
    def adopt_once(self, found):
        self._keep(found)
        raise KeyboardInterrupt

    monkeypatch.setattr(candidates.Candidates, "adopt", adopt_once)
    with pytest.raises(Interrupted) as caught:
        campaign(mutant("01-wrong-initial-byte"), tmp_path, shrink_s=UNTIL_FOUND_S)
    result: Result = caught.value.result
    header = json.loads(Path(result.failure.path).read_text().partition("\n")[0])
    assert len(header["script"]) == len(result.failure.example.script)
    assert "shrinking was interrupted" in summary.campaign_text(result, ["netrefine"])
    assert (tmp_path / "first-failure.jsonl").read_text() != result.failure.path.read_text()


def test_ctrl_c_prints_the_seed(launcher, tmp_path):
    server = "kill -INT $PPID; sleep 100 # {port}"
    done = subprocess.run(
        [launcher, "test", "--seed", "4711", "--server", server],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert done.returncode == 130 and "(seed 4711)" in done.stdout
