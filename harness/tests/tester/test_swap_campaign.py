"""The campaign itself: on ./swap_server, or on the command that `pytest harness --server` gives."""

import shlex

import pytest

from netrefine.testing import assert_refines


@pytest.mark.campaign
def test_the_server_refines_the_linear_specification(request, limit_tests):
    if server := request.config.option.server:
        assert_refines(server=server)
    else:
        limit_tests(8)
        covered = assert_refines(seed=1)["coverage"]
        assert covered["server_traces_checked"] == covered["server_starts"] > 0


def test_the_papers_server_of_batch_one_does_too(swap_server, limit_tests):
    limit_tests(4)
    flags = "--port {port} --message-size {size} --batch 1 --trace {trace}"
    report = assert_refines(server=f"{shlex.quote(str(swap_server))} {flags}", seed=1)
    assert report["coverage"]["server_traces_checked"] > 0
