"""Each kind of fault is found, and is called by its own name."""

import shlex

import pytest
from small_servers import BACK_PRESSURE, LARGE, campaign, running, save_failure, small_server

from netrefine import check_file
from netrefine.core.faults import ServerViolation
from netrefine.script.steps import Connect, Send, Shutdown
from netrefine.testing import assert_refines

# A campaign meets these in its first few tests.
SHALLOW = [
    ("event", "stops-at-nul", "violation"),
    ("event", "bequeaths-fragment", "violation"),
    ("event", "forgets-when-empty", "violation"),
    ("event", "one-message-per-read", "stalled"),
    ("threaded", "pads-last-fragment", "violation"),
    ("threaded", "says-goodbye", "violation"),
    ("threaded", "hangs-up-on-fragment", "hung up"),
]
DEEP = [
    ("event", "confused-by-equal", "violation"),
    ("event", "ignores-initial-value", "violation"),
    ("event", "ignores-all-ones", "violation"),
    ("event", "sixteen-bit-length", "violation"),
    ("event", "blocking-send", "stalled"),
    ("event", "drops-replies-at-half-close", "hung up"),
    ("event", "closes-on-eagain", "hung up"),
    ("event", "leaks-after-fragment", "hung up"),
    ("threaded", "no-lock", "violation"),
    ("threaded", "wears-out", "violation"),
    ("threaded", "sends-under-lock", "stalled"),
    ("threaded", "dies-of-sigpipe", "crashed"),
]
HALF_CLOSE = (*BACK_PRESSURE[:2], Shutdown(0), *BACK_PRESSURE[2:])


@pytest.mark.parametrize(
    "style, quirk, script, kind",
    [
        ("event", "blocking-send", BACK_PRESSURE, "stalled"),
        ("threaded", "sends-under-lock", BACK_PRESSURE, "stalled"),
        ("event", "drops-replies-at-half-close", HALF_CLOSE, "hung up"),
        ("event", "confused-by-equal", (Connect(0), Send(0, (b"abc",) * 2)), "violation"),
        ("event", "sixteen-bit-length", (Connect(0), Send(0, (LARGE * 4,) * 2)), "violation"),
    ],
)
def test_a_deep_fault_shows_in_a_script_that_is_made_for_it(style, quirk, script, kind, tmp_path):
    path = tmp_path / "failure.jsonl"
    assert save_failure(small_server(style, quirk), script, path).kind == kind
    assert check_file(path).verdict == ("violation" if kind == "violation" else "explained")


@pytest.mark.parametrize(
    "style, quirk, kind", SHALLOW + [pytest.param(*each, marks=pytest.mark.long) for each in DEEP]
)
def test_a_fault_is_found_and_saved_as_a_valid_trace(style, quirk, kind, tmp_path):
    timeout_s = 0.3 if kind == "stalled" else 1.0
    failure = campaign(small_server(style, quirk), tmp_path, reply_timeout_s=timeout_s).failure
    assert failure.example.fault.kind == kind
    assert check_file(failure.path).verdict == ("violation" if kind == "violation" else "explained")


def test_a_running_server_is_found_out_too(tmp_path):
    with running("pads-last-fragment") as address, pytest.raises(
        AssertionError, match="^violation"
    ):
        assert_refines(connect=address, seed=1, seconds=120, shrink_seconds=0, out=tmp_path)


def test_a_running_server_that_goes_away_is_at_fault(tmp_path):
    with running("exits-after-a-client") as address:
        with pytest.raises(AssertionError, match="^(crashed|hung up)"):
            assert_refines(connect=address, seed=1, seconds=120, out=tmp_path)


def test_lateness_that_recurs_is_a_stall(tmp_path):
    result = campaign(small_server("threaded", "always-late"), tmp_path, reply_timeout_s=0.25)
    assert result.failure.example.fault.kind == "stalled"


def test_a_server_trace_outside_the_model_fails_though_clients_saw_nothing(tmp_path):
    calls = (
        '{"format":"netrefine-trace","version":1,"side":"server","protocol":"swap",'
        '"message_size":3,"batch":1}\n{"event":"accept","result":"ok","conn":0}\n'
        '{"event":"send","conn":0,"size":3,"result":"ok","text":"000"}\n'
    )
    command = f"printf %s {shlex.quote(calls)} >{{trace}}; exec {small_server('event')}"
    fault = campaign(command, tmp_path).failure.example.fault
    assert isinstance(fault, ServerViolation) and "line 3" in fault.message
    assert (tmp_path / "failure.server.jsonl").read_text() == calls


def test_campaigns_of_different_tests_save_in_different_folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    server = small_server("threaded", "hangs-up-on-fragment")
    for test in ("a/test_x.py::test_it (call)", "b/test_x.py::test_it (call)"):
        monkeypatch.setenv("PYTEST_CURRENT_TEST", test)
        with pytest.raises(AssertionError, match="replay: netrefine replay netrefine-out/test_it-"):
            assert_refines(server=server, seed=1, seconds=120, shrink_seconds=0)
    assert len(list(tmp_path.glob("netrefine-out/*/failure.jsonl"))) == 2
