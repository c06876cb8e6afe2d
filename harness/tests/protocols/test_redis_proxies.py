"""Mistakes in a proxy for real Redis are caught, shrunk, explained, drawn and replayed."""

import json
import shlex
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from real_servers import REDIS, running

from netrefine import check_file
from netrefine.cli import main
from netrefine.testing import assert_refines

# A campaign ends at its first failure, so it can have time for a busy machine.
UNTIL_FOUND = ["--seed", "1", "--seconds", "120", "--shrink-seconds", "120"]
A_FEW_REQUESTS = 6


@pytest.fixture(scope="module")
def proxy(tmp_path_factory):
    """Runs a proxy with the given mistake, and gives its address."""
    folder, program = tmp_path_factory.mktemp("redis"), Path(__file__).with_name("redis_proxy.py")
    with running(REDIS, folder) as redis_port:

        @contextmanager
        def address(mistake):
            command = f"{shlex.join([sys.executable, '-IS', str(program), mistake])} {{port}}"
            with running(f"{command} {redis_port}", folder) as port:
                yield f"127.0.0.1:{port}"

        yield address


@pytest.fixture
def netrefine(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda number, handler: None)
    return lambda *arguments: (main(arguments), capsys.readouterr().out)


def saved_requests():
    header = json.loads(Path("netrefine-out/failure.jsonl").read_text().partition("\n")[0])
    return [bytes.fromhex(data) for step in header["script"] for data in step.get("requests", [])]


def catch(netrefine, address, *options):
    code, out = netrefine("test", "--protocol=redis", "--connect", address, *UNTIL_FOUND, *options)
    assert code == 1 and out.startswith("violation: no order of these requests explains")
    return out


def test_proxy_without_a_mistake_passes(proxy, tmp_path, limit_tests):
    limit_tests(3)
    with proxy("none") as address:
        assert_refines("redis", connect=address, seed=1, out=tmp_path)


def test_getset_done_as_get_and_set_is_caught(proxy, netrefine):
    with proxy("split-getset") as address:
        catch(netrefine, address, "--no-shrink")


@pytest.mark.long
def test_that_race_shrinks_to_a_few_requests(proxy, netrefine):
    with proxy("slow-split-getset") as address:
        catch(netrefine, address)
    assert len(saved_requests()) <= A_FEW_REQUESTS
    assert any(b"GETSET" in request for request in saved_requests())


def test_cached_read_is_caught_shrunk_explained_drawn_and_replayed(proxy, netrefine):
    with proxy("cache-reads") as address:
        out = catch(netrefine, address)
        assert len(saved_requests()) <= A_FEW_REQUESTS
        assert sum(b"\r\nGET\r\n" in request for request in saved_requests()) >= 2
        (printed,) = [line for line in out.splitlines() if line.startswith("replay: ")]
        code, replayed = netrefine(*shlex.split(printed)[2:])
        assert code == 1 and replayed.startswith("violation: ")

    saved = Path("netrefine-out/failure.jsonl")
    reason = check_file(saved).operations[-1].note
    assert reason.startswith("expected ") and f"<- {reason}" in out
    page = saved.with_suffix(".html").read_text()
    assert "GET" in page and "expected " in page
    code, checked = netrefine("check", "--protocol", "redis", str(saved))
    assert code == 1 and f"<- {reason}" in checked

    with proxy("none") as address, pytest.MonkeyPatch.context() as patch:
        patch.setattr("netrefine.campaign.replay.MAX_ATTEMPTS", 5)
        assert netrefine("replay", str(saved), "--connect", address)[0] == 0
