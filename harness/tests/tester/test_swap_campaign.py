"""The campaign itself: on ./swap_server, or on the command that `pytest harness --server` gives."""

import shlex

import pytest

from netrefine.testing import assert_refines


@pytest.mark.campaign
def test_the_server_refines_the_linear_specification(request):
    if server := request.config.option.server:
        assert_refines(server=server)
    else:
        covered = assert_refines(seconds=3)["coverage"]
        assert covered["server_traces_checked"] == covered["server_starts"] > 0


def test_the_papers_server_of_batch_one_does_too(swap_server):
    flags = "--port {port} --message-size {size} --batch 1 --trace {trace}"
    report = assert_refines(server=f"{shlex.quote(str(swap_server))} {flags}", seconds=1)
    assert report["coverage"]["server_traces_checked"] > 0
