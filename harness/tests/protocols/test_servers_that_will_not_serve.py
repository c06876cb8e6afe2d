"""A server that is not ready is waited for, one that refuses is exit 2, and every reply ends."""

import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from example_protocols import Register, trace_of
from real_servers import MEMCACHED, REDIS, running

from netrefine import CheckerError, Refusal
from netrefine.campaign.probes import trial
from netrefine.check.judge import check_trace
from netrefine.play.coverage import Coverage
from netrefine.play.rig import Rig
from netrefine.protocols.memcached import Memcached
from netrefine.protocols.redis import Redis
from netrefine.script.steps import Connect, Read, Send
from netrefine.servers.targets import Command
from netrefine.testing import SetupError, assert_refines

TWO_QUESTIONS = (Connect(0), Send(0, (b"?\n",)), Read(0), Send(0, (b"?\n",)))


class Patient(Register):
    def refusal(self, request, reply, earlier):
        return Refusal("it is loading", temporary=True) if reply == b"LOADING\n" else None


def play(mode, reply_timeout_s=1.0, start_timeout_s=60):
    program = shlex.join(
        [sys.executable, "-IS", str(Path(__file__).with_name("scripted_server.py"))]
    )
    command = Command(f"{program} {{port}} {mode}", start_timeout_s)
    return trial(Rig(command, Patient(), reply_timeout_s), TWO_QUESTIONS)


def test_a_server_that_says_it_is_not_ready_is_waited_for():
    session = play("loading")
    assert session.fault is None and session.runner.replies == 3


def test_a_server_that_never_gets_ready_cannot_be_tested():
    with pytest.raises(SetupError, match='because it is loading: it said "LOADING'):
        play("always-loading", start_timeout_s=2)


@pytest.mark.parametrize("mode, timeout_s, limit", [("floods", 5, "16 MiB"), ("drips", 0.1, "1 s")])
def test_a_reply_that_never_ends_is_a_stall_with_a_small_trace(mode, timeout_s, limit):
    example = play(mode, timeout_s).counterexample()
    assert example.fault.kind == "stalled" and f"not ended after {limit}" in example.fault.message
    assert len(example.trace.encode()) < 1 << 20


def test_redis_is_waited_for_while_it_loads_a_dump(tmp_path):
    with running(REDIS, tmp_path) as port:
        fill = "for i = 1, 20000 do redis.call('set', i, string.rep(math.random(), 10)) end"
        for command in (["eval", fill, "0"], ["save"]):
            subprocess.run(["redis-cli", "-h", "127.0.0.1", "-p", str(port), *command], check=True)
    # It would load for minutes, but is told to hurry once it has said so.
    slowly = "--key-load-delay 5000 --loading-process-events-interval-bytes 1024 --unixsocket side"
    hurry = ["redis-cli", "-s", "side", "config", "set", "key-load-delay", "0"]

    class Hurrying(Redis):
        def refusal(self, request, reply, earlier):
            if reply.startswith(b"-LOADING"):
                subprocess.run(hurry, cwd=tmp_path, capture_output=True)
            return super().refusal(request, reply, earlier)

    rig, seen = Rig(Command(f"{REDIS} --dir {tmp_path} {slowly}", 60), Hurrying(), 5), Coverage()
    get = Redis().encode((b"GET", b"a"))
    assert trial(rig, (Connect(0), Send(0, (get,))), seen).fault is None
    assert seen.replies >= 1 and seen.waits_for_start >= 1


@pytest.mark.parametrize(
    "protocol, server, cause",
    [
        ("redis", f"{REDIS} --requirepass secret", "it wants a password"),
        ("redis", f"{REDIS} --maxmemory 1", "it is out of memory"),
        ("memcached", f"{MEMCACHED} -I 1024 -o slab_chunk_max=512", "SERVER_ERROR object too"),
    ],
)
def test_a_real_server_that_refuses_cannot_be_tested(protocol, server, cause, tmp_path):
    with pytest.raises(SetupError, match=cause):
        assert_refines(protocol, server=server, seed=1, seconds=120, out=tmp_path)
    assert not list(tmp_path.iterdir())


def test_redis_may_turn_clients_away_with_its_message():
    get, seen = Redis().encode((b"GET", b"a")), Coverage()
    crowd = [step for conn in range(22) for step in (Connect(conn), Send(conn, (get,)), Read(conn))]
    session = trial(Rig(Command(f"{REDIS} --maxclients 20"), Redis()), tuple(crowd), seen)
    assert session.fault is None and seen.connection_limit == 20


def test_a_refusal_in_flight_accounts_for_what_another_client_saw():
    stored = ("0>set a 0 0 1\r\nx\r\n", "0<STORED\r\n", "0>set a 0 0 1\r\ny\r\n")
    missed = ("1>get a\r\n", "1<END\r\n")
    assert check_trace(trace_of(Memcached(), *stored, *missed), Memcached()).verdict == "violation"
    with pytest.raises(CheckerError, match="cannot be tested.*out of memory"):
        trace = trace_of(Memcached(), *stored, *missed, "0<SERVER_ERROR out of memory\r\n")
        check_trace(trace, Memcached())


def test_a_recorded_connection_that_goes_on_after_a_refusal_has_no_verdict():
    assert check_trace(trace_of(Patient(), "0>r\n", "0<LOAD", "0<ING\n"), Patient())
    with pytest.raises(CheckerError, match="it is loading"):
        check_trace(trace_of(Patient(), "0>r\n", "0<LOADING\n", "0>r\n", "0<9\n"), Patient())
