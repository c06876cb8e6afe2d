"""The tester's own scripts, drawn by Hypothesis, played on ./swap_server and on the model."""

import json
import shlex
from collections import defaultdict
from dataclasses import dataclass, replace

import pytest

from netrefine.campaign.probes import trial
from netrefine.play.rig import Rig
from netrefine.protocols.swap import Swap
from netrefine.script.composer import Bounds
from netrefine.script.drawing import Scripts
from netrefine.script.pace import Load
from netrefine.script.steps import Close, Connect, Read, Send
from netrefine.servers.targets import Command
from netrefine.traces.reading import read_trace
from netrefine.traces.trace import Trace, header_for

SWAP = Swap(5)
BOUNDS = Bounds(Load(steps=60, requests=60, size_bytes=300), may_abandon=False)
SCRIPTS = 12
REPLY_TIMEOUT_S = 30


@dataclass
class Run:
    seen: Trace
    calls: str


@pytest.fixture
def play(model, swap_server, tmp_path):
    """Plays a script on the binary, and then has the model's clients act as the binary's did."""

    def on_both(script, batch):
        calls, seen = tmp_path / "calls.jsonl", tmp_path / "seen.jsonl"
        flags = ["--message-size", str(SWAP.message_size), "--batch", str(batch)]
        command = shlex.join([str(swap_server), *flags, "--trace", str(calls)])
        session = trial(Rig(Command(command + " --port {port}"), SWAP, REPLY_TIMEOUT_S), script)
        binary = Run(Trace(header_for(SWAP), session.runner.record.events), calls.read_text())

        run = ("run", "--seed", 1, "--batch", batch, "--script", "-")
        acts = binary.seen.encode().decode()
        seen.write_text(model(*run, stdin=acts).stdout)
        return binary, Run(read_trace(seen), model(*run, "--side", "server", stdin=acts).stdout)

    return on_both


def streams(run, kind):
    joined = defaultdict(bytes)
    for event in run.seen.events:
        if event.kind == kind:
            joined[event.conn] += event.data
    return joined


def one_client_at_a_time(script):
    """With no swaps that overlap, the specification allows only one reply to each."""
    for step in script:
        yield from (replace(step, rush=False), Read(step.conn)) if type(step) is Send else (step,)


@pytest.fixture(scope="module")
def scripts():
    drawn = Scripts(seed=1)
    return [drawn.next_script(SWAP, BOUNDS) for _ in range(SCRIPTS)]


def test_both_serve_a_script_in_full_and_both_sides_of_each_pass(play, scripts, verdict_on):
    for number, script in enumerate(scripts):
        binary, model = play(script, batch=1 + number % 3)
        assert streams(model, "to_server") == streams(binary, "to_server")
        for run in binary, model:
            assert verdict_on(run.seen.encode().decode()) and verdict_on(run.calls)
            replies = streams(run, "from_server")
            for conn, sent in streams(run, "to_server").items():
                assert len(replies[conn]) == len(sent) - len(sent) % SWAP.message_size


def test_both_give_the_same_replies_when_no_swaps_overlap(play, scripts):
    for script in scripts:
        binary, model = play(tuple(one_client_at_a_time(script)), batch=2)
        assert streams(model, "from_server") == streams(binary, "from_server") != {}


def test_any_one_wrong_byte_in_the_binarys_trace_is_named_by_its_line(play, verdict_on):
    requests = (b"first", b"again", b"third")
    script = (Connect(0), Send(0, requests, 2), Read(0), Send(0), Read(0), Close(0))
    calls = play(script, batch=2)[0].calls.splitlines(keepends=True)
    damaged = 0
    for index, call in enumerate(map(json.loads, calls)):
        for byte in range(len(call.get("hex", "")) // 2 if call.get("event") == "send" else 0):
            sent = bytearray.fromhex(call["hex"])
            sent[byte] ^= 1
            wrong = json.dumps(call | {"hex": sent.hex()}) + "\n"
            verdict = verdict_on("".join([*calls[:index], wrong, *calls[index + 1 :]]))
            assert verdict.line == index + 1
            assert verdict.message.endswith(f"byte {byte + 1} differs")
            damaged += 1
    assert damaged == len(b"".join(requests))
