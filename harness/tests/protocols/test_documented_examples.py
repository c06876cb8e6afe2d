"""Runs the code and the commands of the tutorial and the guides to protocols, from the page."""

import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from example_protocols import in_turn, trace_of

from netrefine import Call, Return, check_calls
from netrefine.api.loading import load_protocol
from netrefine.check.judge import check_trace


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", page, re.DOTALL | re.MULTILINE)


def side(diff, sign):
    return "".join(line[1:] for line in diff.splitlines(keepends=True) if line.startswith(sign))


@pytest.mark.parametrize("fixes", [False, pytest.param(True, marks=pytest.mark.long)])
def test_tutorial_goes_from_a_specification_to_a_race_found_and_fixed(root, tmp_path, fixes):
    page = (root / "docs/tutorial.md").read_text()
    names = re.findall(r"Save this as\s+`(.+?)`", page)
    for name, code in zip(names, blocks(page, "python"), strict=True):
        (tmp_path / name).write_text(code)
    for name in ("netrefine", "harness"):
        (tmp_path / name).symlink_to(root / name)
    # The page's `python3` and `pytest` are the ones that run this test.
    python, programs = shlex.quote(sys.executable), tmp_path / "bin"
    programs.mkdir()
    for name, command in {"python3": f"{python} -S", "pytest": f"{python} -m pytest"}.items():
        (programs / name).write_text(f'#!/bin/sh\nexec {command} "$@"\n')
        (programs / name).chmod(0o755)
    environment = {**os.environ, "PATH": f"{programs}:{os.environ['PATH']}"}

    def run(command, exit_code):
        done = subprocess.run(
            command, shell=True, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == exit_code, done.stdout + done.stderr
        return done.stdout

    find, check, replay, retest, suite = "".join(blocks(page, "sh")).splitlines()
    (promised,), (fix,) = blocks(page, "text"), blocks(page, "diff")

    # The longer campaign is for a busy machine; it ends at the first failure.
    found = run(f"{find} --seed 1 --seconds 120 --shrink-seconds 0.3", exit_code=1)
    for phrase in ("violation: no order of these requests explains", "<- expected "):
        assert phrase in found and phrase in promised
    assert "<svg" in (tmp_path / "netrefine-out/failure.html").read_text()
    assert "<- expected " in run(check, exit_code=1)
    if not fixes:
        return

    server = tmp_path / "counter_server.py"
    server.write_text(server.read_text().replace(side(fix, "-"), side(fix, "+")))
    with ThreadPoolExecutor() as pool:  # A clean replay takes five seconds.
        replayed = pool.submit(run, replay, exit_code=0)
        assert run(f"{retest} --seed 1 --seconds 1", exit_code=0).startswith("passed: ")
        assert "2 passed" in run(suite, exit_code=0)
    assert replayed.result().startswith("passed: reproduced 0 of ")


def example(root, telltale):
    page = "".join(path.read_text() for path in sorted(root.glob("docs/*.md")))
    (code,) = [code for code in blocks(page, "python") if telltale in code]
    return code


def test_example_of_framed_calls_gets_the_verdict_that_it_asserts(root):
    names = {}
    exec(example(root, "check_calls("), names)
    assert names["verdict"].reason == "no_order"


def loaded(root, tmp_path, telltale):
    (tmp_path / "example.py").write_text(example(root, telltale))
    return load_protocol(str(tmp_path / "example.py"))


def test_example_lobby_keeps_names_apart_and_frees_the_lock_of_one_who_leaves(root, tmp_path):
    lobby = loaded(root, tmp_path, "class Lobby")
    first = ("0<hello\n", "1<hello\n", "0>name ann\nlock\n", "0<yours\n", "1>who\nlock\n")
    assert check_trace(trace_of(lobby, *first, "1<nobody\nno\n"), lobby)
    assert not check_trace(trace_of(lobby, *first, "1<ann\n"), lobby)
    assert not check_trace(trace_of(lobby, *first, "1<nobody\nyours\n"), lobby)
    assert check_trace(trace_of(lobby, *first, "0>quit\n", "1<nobody\nyours\n"), lobby)


def test_example_lock_takes_a_token_of_any_length_and_sends_it_back(root, tmp_path):
    lock, granted = loaded(root, tmp_path, "class Lock"), ("LOCK", "TOKEN 5eed-5eed-5eed")
    unlock = lock.follow("UNLOCK none", [granted])
    assert in_turn(lock, granted, ("LOCK", "BUSY"), (unlock, "OK"), granted)
    assert in_turn(lock, granted, granted).line == 4
    assert in_turn(lock, granted, ("UNLOCK none", "OK")).line == 4
    assert check_calls(lock, [Call(0, "LOCK"), Call(1, unlock), Return(1, "OK")])


def test_released_counter_still_judges_by_bytes(root):
    counter = load_protocol(str(root / "harness/tests/protocols/released/counter.py"))
    assert check_trace(trace_of(counter, "0>INCR\nGET\n", "0<1\n1"), counter)
    assert not check_trace(trace_of(counter, "0>INCR\nGET\n", "0<1\n2"), counter)


def test_released_lock_takes_the_servers_token_and_sends_it_back(root):
    lock = load_protocol(str(root / "harness/tests/protocols/released/lock.py"))
    granted = (b"LOCK", b"TOKEN 5eed5eed\n")
    unlock = lock.follow(b"UNLOCK 00000000", [granted])
    assert in_turn(lock, granted, (b"LOCK", b"BUSY\n"), (unlock, b"OK\n"), granted)
    assert in_turn(lock, granted, granted).line == 4
    assert in_turn(lock, granted, (b"UNLOCK 00000000", b"OK\n")).line == 4
    assert check_calls(lock, [Call(0, b"LOCK"), Call(1, unlock), Return(1, b"OK\n")])
