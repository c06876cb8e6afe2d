"""The published schema against what the programs write, and files of version 1 against today."""

import json
import socket
import struct
import subprocess
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator
from netrefine.protocols.swap import Swap
from netrefine.script.saved import script_of
from netrefine.traces.reading import read_trace
from trace_notation import HEADER, json_lines, parse

# These files stand for those that users have kept. Add to them; never write them again.
VERSION_1 = Path(__file__).parent / "version-1"


@pytest.fixture(scope="module")
def schema(root):
    document = json.loads((root / "docs/trace.schema.json").read_text())
    Draft202012Validator.check_schema(document)
    return Draft202012Validator(document)


@pytest.fixture
def too_short(swap_server):
    """A server that fails at once where messages have more than one byte."""
    return f"{swap_server} --port {{port}} --message-size 1"


def run(*command, expect=0, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
    assert done.returncode == expect, done.stdout + done.stderr
    return done.stdout


def record_calls(swap_server, path):
    """One client swaps and half-closes, after another has reset its connection."""
    command = [swap_server, "--port", "0", "--trace", path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = ("127.0.0.1", int(server.stdout.readline().rpartition(":")[2]))
            with socket.create_connection(address, 30) as rude:
                rude.sendall(b"abc\xff")
                assert rude.recv(3) == b"000"
                rude.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            with socket.create_connection(address, 30) as polite:
                polite.sendall(b"defghi")
                polite.shutdown(socket.SHUT_WR)
                assert polite.makefile("rb").read() == b"abcdef"
        finally:
            server.terminate()


def test_swap_server_writes_the_schema(schema, swap_server, tmp_path):
    record_calls(swap_server, tmp_path / "calls.jsonl")
    trace = parse((tmp_path / "calls.jsonl").read_text())
    schema.validate(trace)
    assert {event["event"] for event in trace[1:]} == {"accept", "recv", "send", "close"}
    assert {event.get("result") for event in trace} >= {"ok", "eof", "error"}


@pytest.mark.parametrize("side", ["client", "server"])
def test_swap_model_run_writes_the_schema(schema, swap_model, side):
    for seed in "123":
        trace = parse(run(swap_model, "run", "--seed", seed, "--side", side, "--faults"))
        schema.validate(trace)
        assert trace[0]["side"] == side and len(trace) > 10


def test_an_explanation_and_a_normalized_trace_fit_the_schema(schema, swap_model, tmp_path):
    run(swap_model, "check", "--explanation", tmp_path / "linear", VERSION_1 / "client.jsonl")
    schema.validate(parse((tmp_path / "linear").read_text()))
    for name in ("client", "server", "failure"):
        schema.validate(parse(run(swap_model, "normalize", VERSION_1 / f"{name}.jsonl")))


def test_netrefine_writes_the_schema(schema, launcher, too_short, tmp_path):
    flags = ["--seed", "1", "--no-shrink", "--seconds", "60", "--out", tmp_path]
    run(launcher, "test", "--server", too_short, *flags, expect=1)
    schema.validate(parse((tmp_path / "failure.jsonl").read_text()))
    schema.validate(parse(read_trace(VERSION_1 / "client.jsonl").encode().decode()))


@pytest.mark.parametrize("name", ["client", "server"])
def test_the_schema_and_the_reader_need_the_same_fields(schema, swap_model, name):
    header, *events = parse((VERSION_1 / f"{name}.jsonl").read_text())
    assert schema.is_valid([header, *events])
    kinds = {(event["event"], event.get("result"), *event): event for event in events[::-1]}
    for fields in (header, *kinds.values()):
        for key in fields:
            lacking = {other: value for other, value in fields.items() if other != key}
            trace = [lacking if line is fields else line for line in (header, *events)]
            text = json_lines(trace).encode()
            read = subprocess.run([swap_model, "normalize", "-"], input=text, capture_output=True)
            assert schema.is_valid(trace) == (read.returncode == 0), lacking


@pytest.mark.parametrize(
    "trace",
    [
        [],
        [HEADER | {"version": 3}],
        [HEADER, {"event": "restart"}],
        [HEADER | {"message_size": 0}],
        [HEADER | {"initial": "abc"}],
        [HEADER, HEADER],
        [HEADER, {"event": "ping", "conn": 0}],
        [HEADER, {"event": "connect", "conn": -1}],
        [HEADER, {"event": "accept", "result": "again"}],
        [HEADER, {"event": "to_server", "conn": 0, "hex": "616"}],
        [HEADER, {"event": "to_server", "conn": 0, "hex": "61", "text": "a"}],
        [HEADER | {"side": "server", "batch": 1}, {"event": "accept", "result": "eof"}],
    ],
)
def test_the_schema_refuses(schema, trace):
    assert not schema.is_valid(trace)


@pytest.mark.parametrize("name", ["client", "server"])
def test_a_kept_trace_is_still_explained(verdict, name):
    assert verdict((VERSION_1 / f"{name}.jsonl").read_bytes())["verdict"] == "explained"


def test_a_kept_trace_with_a_restart_is_still_read_whole(schema, swap_model, verdict):
    kept = VERSION_1.with_name("version-2") / "client.jsonl"
    assert verdict(kept.read_bytes())["verdict"] == "explained"
    trace = parse(run(swap_model, "normalize", kept))
    schema.validate(trace)
    assert trace[0]["version"] == 2
    assert trace[4] == {"event": "restart", "time_ns": 1200, "line": 5}


def test_a_kept_failure_is_still_judged_replayed_and_drawn(launcher, verdict, too_short, tmp_path):
    kept = tmp_path / "failure.jsonl"
    kept.write_bytes((VERSION_1 / "failure.jsonl").read_bytes())
    header = parse(kept.read_text())[0]
    assert verdict(kept.read_bytes())["reason"] == "never_sent"
    assert len(script_of(read_trace(kept), Swap(header["message_size"]))) == len(header["script"])
    replayed = run(launcher, "replay", kept, "--server", too_short, expect=1, cwd=tmp_path)
    assert 'send "abc"' in replayed
    run(launcher, "report", kept, cwd=tmp_path)
    assert "never sent" in kept.with_suffix(".html").read_text()
