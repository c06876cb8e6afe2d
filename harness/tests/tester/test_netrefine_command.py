"""The command line: exit codes, output, and replay."""

import json
import os
import pty
import re
import shlex
import socket
import subprocess
import sys
from contextlib import suppress

import pytest
from small_servers import BACK_PRESSURE, save_failure, small_server

from netrefine.cli import main

UNTIL_SHRUNK = ("--seed", "1", "--seconds", "120", "--shrink-seconds", "120")
UNTIL_FOUND = ("--seed", "1", "--seconds", "120", "--no-shrink")
HEADER = {"format": "netrefine-trace", "version": 1, "side": "client", "protocol": "swap"}
HANDED_OUT_TWICE = [
    {"event": "connect", "conn": 7},
    {"event": "to_server", "conn": 7, "text": "ab"},
    {"event": "to_server", "conn": 7, "text": "cdefg"},
    {"event": "from_server", "conn": 7, "text": "000000"},
]


def write_trace(path, events=HANDED_OUT_TWICE, **fields):
    lines = [{**HEADER, "message_size": 3, **fields}, *events]
    path.write_text("".join(json.dumps(line) + "\n" for line in lines))
    return str(path)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs the command in this process, which saves starting Python."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda number, handler: None)

    def run(*arguments):
        try:
            code = main(arguments)
        except SystemExit as usage_error:
            code = usage_error.code
        return code, *capsys.readouterr()

    return run


def test_a_failure_shows_its_lanes_and_a_command_that_replays_it(netrefine, mutant, tmp_path):
    done = netrefine("test", "--server", mutant("03-stored-copy-short"), *UNTIL_SHRUNK)
    assert done.returncode == 1 and done.stdout.startswith("violation: ")
    assert '\n  recv "ab0"   <- ' in done.stdout
    assert re.search(r"shrunk from \d+ steps to 3; reproduced (\d+) of \1 time", done.stdout)
    (line,) = [line for line in done.stdout.splitlines() if line.startswith("replay: ")]
    assert netrefine(*shlex.split(line)[2:]).returncode == 1
    assert netrefine("replay", "netrefine-out/failure.jsonl").returncode == 0


def test_a_pass_says_what_it_covered_and_writes_nothing(run, tmp_path, limit_tests):
    limit_tests(2)
    code, out, _ = run("test", "--message-size", "5", "--seed", "4")
    assert code == 0 and out.startswith("passed: ") and "(seed 4)" in out
    assert "messages of 5 bytes" in out and not (tmp_path / "netrefine-out").exists()


def test_a_crash_shows_its_signal_and_escapes_its_output(run):
    server = small_server("threaded", "dies-of-sigpipe")
    code, out, _ = run("test", *UNTIL_FOUND, "--server", server)
    assert code == 1 and out.startswith("crashed: the server was killed by SIGPIPE")
    assert "careless \\x1b[31m" in out and "\x1b" not in out


def test_json_is_one_object_with_the_failure(run, mutant):
    code, out, _ = run("test", "--json", *UNTIL_FOUND, "--server", mutant("01-wrong-initial-byte"))
    report = json.loads(out)
    assert (code, report["outcome"]) == (1, "failed")
    assert (report["failure"]["kind"], report["failure"]["test"]) == ("violation", 1)


def test_a_stall_under_back_pressure_replays(run, tmp_path):
    server, path = small_server("event", "blocking-send"), tmp_path / "failure.jsonl"
    save_failure(server, BACK_PRESSURE, path)
    code, out, _ = run("replay", str(path), "--server", server)
    assert code == 1 and out.startswith("stalled: ")
    assert "puts off reading" in out and "--message-size" not in out


def test_a_server_that_never_answers_may_have_another_message_size(run):
    server = small_server("event", size=4)
    code, out, _ = run("test", "--server", server, *UNTIL_FOUND, "--reply-timeout", "0.1")
    assert code == 1 and "not of 3 bytes, give --message-size" in out


def test_a_trace_from_elsewhere_replays_with_its_fragments(run, mutant, tmp_path):
    path = write_trace(tmp_path / "trace.jsonl")
    code, out, _ = run("replay", path, "--server", mutant("08-store-updated-before-reply"))
    assert code == 1 and 'send "ab"\n  send "c"\n  send "def"   <- in the same write' in out


def test_replay_runs_nothing_that_a_trace_names(run, tmp_path):
    (tmp_path / "mine.py").write_text("open('ran', 'w')")
    code, _, err = run("replay", write_trace(tmp_path / "trace.jsonl", protocol="mine.py"))
    assert code == 2 and "--protocol" in err and not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "script", [7, [7], [{"step": "fly"}], [{"step": "send", "conn": 0, "requests": ["zz"]}]]
)
def test_a_damaged_script_is_bad_input(run, tmp_path, script):
    code, _, err = run("replay", write_trace(tmp_path / "trace.jsonl", script=script))
    assert code == 2 and "script" in err


def test_replaying_nothing_is_no_pass(run, tmp_path):
    assert run("replay", write_trace(tmp_path / "trace.jsonl", []))[0] == 2


def test_check_gives_the_verdict_and_its_line(run, tmp_path):
    assert run("check", write_trace(tmp_path / "right", HANDED_OUT_TWICE[:3]))[0] == 0
    code, out, _ = run("check", write_trace(tmp_path / "wrong"))
    assert code == 1 and out.startswith("violation: line 5: ")


@pytest.mark.parametrize(
    "arguments, complaint",
    [
        ("test --seconds nan", "--seconds"),
        ("test --message-size 0", "--message-size"),
        ("test --connect nowhere", "HOST:PORT"),
        ("test --protocol redis", "needs a server"),
        ("test --protocol redis --message-size 4", "--message-size"),
        ("test --out /dev/null/out", "cannot save"),
        ("replay missing.jsonl", "missing.jsonl"),
    ],
)
def test_bad_input_names_its_cause(run, arguments, complaint):
    code, out, err = run(*arguments.split())
    assert (code, out) == (2, "") and complaint in err


def test_an_address_where_nothing_listens_is_bad_input(run):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        code, _, err = run("test", "--connect", f"127.0.0.1:{ours.getsockname()[1]}")
    assert code == 2 and "refused" in err


@pytest.mark.parametrize("no_color", ["", "1"])
def test_a_terminal_gets_progress_and_colour_unless_told_otherwise(
    launcher, mutant, tmp_path, no_color
):
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "NO_COLOR": no_color}
    if not no_color:
        del environment["NO_COLOR"]
    command = [launcher, "test", *UNTIL_FOUND, "--server", mutant("01-wrong-initial-byte")]
    shown = b""
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, cwd=tmp_path, env=environment):
        os.close(theirs)
        with open(ours, "rb", buffering=0) as terminal, suppress(OSError):
            while chunk := terminal.read(4096):
                shown += chunk
    assert b"starting the server" in shown and b"violation:" in shown
    assert (b"31m" in shown) != bool(no_color)


def test_pytest_runs_the_same_campaign_on_any_server(root, mutant, tmp_path):
    server = mutant("01-wrong-initial-byte")
    tests = root / "harness/tests/tester/test_swap_campaign.py"
    command = [sys.executable, "-m", "pytest", tests, "--no-build", "--server", server]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "1 failed, 1 deselected" in done.stdout and "violation: " in done.stdout
