"""Each kind of fault is found, and is called by its own name."""

import shlex

import pytest
from small_servers import campaign, running, small_server

from netrefine import check_file
from netrefine.core.faults import ServerViolation
from netrefine.testing import assert_refines

FAULTS = [
    ("event", "stops-at-nul", "violation"),
    ("event", "confused-by-equal", "violation"),
    ("event", "ignores-initial-value", "violation"),
    ("event", "ignores-all-ones", "violation"),
    ("event", "sixteen-bit-length", "violation"),
    ("event", "bequeaths-fragment", "violation"),
    ("event", "forgets-when-empty", "violation"),
    ("event", "one-message-per-read", "stalled"),
    ("event", "blocking-send", "stalled"),
    ("event", "drops-replies-at-half-close", "hung up"),
    ("event", "closes-on-eagain", "hung up"),
    ("event", "leaks-after-fragment", "hung up"),
    ("threaded", "no-lock", "violation"),
    ("threaded", "pads-last-fragment", "violation"),
    ("threaded", "says-goodbye", "violation"),
    ("threaded", "wears-out", "violation"),
    ("threaded", "sends-under-lock", "stalled"),
    ("threaded", "hangs-up-on-fragment", "hung up"),
    ("threaded", "dies-of-sigpipe", "crashed"),
]


@pytest.mark.parametrize("style, quirk, kind", FAULTS)
def test_a_fault_is_found_and_saved_as_a_valid_trace(style, quirk, kind, tmp_path):
    timeout_s = 0.3 if kind == "stalled" else 1.0
    failure = campaign(small_server(style, quirk), tmp_path, reply_timeout_s=timeout_s).failure
    assert failure.example.fault.kind == kind
    assert check_file(failure.path).verdict == ("violation" if kind == "violation" else "explained")


def test_a_running_server_is_found_out_too(tmp_path):
    with running("pads-last-fragment") as address, pytest.raises(
        AssertionError, match="^violation"
    ):
        assert_refines(connect=address, seconds=120, shrink_seconds=0, out=tmp_path)


def test_a_running_server_that_goes_away_is_at_fault(tmp_path):
    with running("exits-after-a-client") as address:
        with pytest.raises(AssertionError, match="^(crashed|hung up)"):
            assert_refines(connect=address, seconds=120, out=tmp_path)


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
    for test in ("a/test_x.py::test_it (call)", "b/test_x.py::test_it (call)"):
        monkeypatch.setenv("PYTEST_CURRENT_TEST", test)
        with pytest.raises(AssertionError, match="replay: netrefine replay netrefine-out/test_it-"):
            assert_refines(
                server=small_server("threaded", "hangs-up-on-fragment"), shrink_seconds=0
            )
    assert len(list(tmp_path.glob("netrefine-out/*/failure.jsonl"))) == 2
