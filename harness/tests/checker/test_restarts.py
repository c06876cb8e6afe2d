"""A restart kills every connection, and what it had sent takes effect before then or never."""

import subprocess

import pytest
from trace_notation import HEADER, json_lines, objects

RESTART = {"event": "restart"}


def across_a_restart(before, after, version=2):
    return [*objects(before, version=version), RESTART, *objects(after)[1:]]


@pytest.mark.parametrize("flags", [(), ("--exhaustive",)])
@pytest.mark.parametrize(
    "before, after, line",
    [
        ("0>red 0<000", "1>tan 1<red", None),
        ("0>red 0<000", "1>tan 1<000", 8),
        ("0>red", "1>tan 1<red", None),
        ("0>red", "1>tan 1<000", None),
        ("0>red", "1>tan 1<000 1>sky 1<red", 9),
        ("0>red", "1>000 2>tan 1<000 2<red", 10),
        ("0>red", "1>000 2>000 1<000 2<red", None),
    ],
)
def test_the_stored_message_survives_and_unanswered_requests_do_not(
    verdict, flags, before, after, line
):
    report = verdict(json_lines(across_a_restart(before, after)), *flags)
    assert report.get("line") == line and report["verdict"] != "undecided"


@pytest.mark.parametrize(
    "trace, complaint",
    [
        (across_a_restart("0>red", "1>tan", version=1), ':4: "restart" needs version 2'),
        (
            [*objects("0>red", version=2), RESTART, {"event": "close", "conn": 0}],
            ":5: connection 0 was ended by the restart at line 4",
        ),
        (
            [HEADER | {"version": 2, "side": "server", "batch": 1}, RESTART],
            ':2: "restart" is not an event of a server trace',
        ),
    ],
)
def test_a_misplaced_restart_is_refused(check, trace, complaint):
    done = check(json_lines(trace))
    assert done.returncode == 2 and complaint in done.stderr


def test_the_model_cannot_be_told_to_restart(swap_model):
    script = json_lines(across_a_restart("0>red", "1>tan"))
    command = [swap_model, "run", "--seed", "1", "--script", "-"]
    done = subprocess.run(command, input=script, capture_output=True, text=True)
    assert done.returncode == 2 and ":4: the model does not restart" in done.stderr
