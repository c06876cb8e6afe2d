"""--protocol redis-transactions, on real Redis and on proxies that get transactions wrong."""

import re
import shlex
import subprocess
import sys
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from random import Random

import pytest
from real_servers import REDIS, converse, running
from transaction_proxy import MISTAKES

from netrefine import Earlier
from netrefine.api.options import Options
from netrefine.api.tailoring import tailored
from netrefine.campaign.run import run_campaign
from netrefine.check.judge import check_trace
from netrefine.protocols.redis import Redis
from netrefine.protocols.redis_transactions import EXEC_PERIOD, RedisTransactions
from netrefine.report.text.summary import campaign_text
from netrefine.script.composer import Bounds
from netrefine.script.drawing import Scripts
from netrefine.script.pace import MAX_LOAD, Load
from netrefine.script.steps import Read, Send
from netrefine.testing import SetupError
from netrefine.traces.trace import Event, Trace, header_for

PROTOCOL = RedisTransactions()
PROXY = shlex.join([sys.executable, "-S", str(Path(__file__).with_name("transaction_proxy.py"))])
AMPLE_S = 300


@pytest.fixture(scope="module")
def redis_port(tmp_path_factory):
    with running(REDIS, tmp_path_factory.mktemp("redis")) as port:
        yield port


@pytest.fixture
def campaign(tmp_path):
    def run(port, max_tests, **options):
        address, name = f"127.0.0.1:{port}", "redis-transactions"
        given = Options(protocol=name, connect=address, seconds=AMPLE_S, out=tmp_path, **options)
        result = run_campaign(replace(given.settings(), max_tests=max_tests))
        return campaign_text(result, ["netrefine"])

    return run


@pytest.fixture
def proxy(redis_port, tmp_path):
    return lambda mistake: running(f"{PROXY} {mistake} {{port}} {redis_port}", tmp_path)


def encoded(text):
    return [PROTOCOL.encode(tuple(line.encode().split())) for line in text.split(", ")]


def test_the_specification_answers_a_long_conversation_as_redis_does(redis_port):
    random = Random(1)
    requests = [PROTOCOL.encode(PROTOCOL.vary((b"EXEC",), random)) for _ in range(3000)]
    trace, replies = converse(PROTOCOL, redis_port, requests)
    assert check_trace(trace, PROTOCOL)
    assert {b"*-1\r\n", b"-EXECABORT\r\n", ()} <= set(replies)
    assert any(isinstance(reply, tuple) and b"-ERR\r\n" in reply for reply in replies)


@pytest.mark.parametrize(
    "inside, strict, verdict",
    [
        ("MULTI", False, "explained"),
        ("WATCH a", False, "explained"),
        ("WATCH a", True, "violation"),
        ("UNWATCH", False, "violation"),
    ],
)
def test_exec_may_abort_after_a_nested_command_as_in_valkey(inside, strict, verdict):
    requests = encoded(f"MULTI, {inside}, SET a 1, EXEC, GET a")
    answer = "+QUEUED" if inside == "UNWATCH" else "-ERR not allowed"
    replies = f"+OK\r\n{answer}\r\n+QUEUED\r\n-EXECABORT discarded\r\n$-1\r\n".encode()
    events = [Event("to_server", 0, b"".join(requests)), Event("from_server", 0, replies)]
    trace = Trace(header_for(PROTOCOL), [Event("connect", 0), *events])
    assert check_trace(trace, tailored(PROTOCOL, strict=strict)).verdict == verdict


def test_a_transaction_that_no_script_ends_is_ended():
    earlier = Earlier()
    earlier.own = [((b"MULTI",), None)] * EXEC_PERIOD
    assert PROTOCOL.follow((b"GET", b"a"), earlier) == (b"EXEC",)
    earlier.own[1] = ((b"EXEC",), None)
    assert PROTOCOL.follow((b"GET", b"a"), earlier) == (b"GET", b"a")


def test_an_error_that_select_has_earned_is_not_taken_for_a_missing_database(redis_port):
    trace, replies = converse(PROTOCOL, redis_port, encoded("MULTI, SELECT -1, EXEC, SELECT -1"))
    assert replies[2] == (b"+OK\r\n",) and check_trace(trace, PROTOCOL)
    earlier = [((b"SELECT", number), b"+QUEUED\r\n") for number in (b"1", b"-1")]
    reply = b"*2\r\n+OK\r\n-ERR DB index is out of range\r\n"
    assert PROTOCOL.refusal((b"EXEC",), reply, earlier) is None


def test_no_flood_waits_unread_beside_other_scripts_for_keys_are_not_checked_alone():
    def requests(protocol):
        return Load.of(Scripts(1).pauses(protocol, Bounds(MAX_LOAD), 3)).requests

    assert requests(PROTOCOL) < 100 < requests(Redis())


def test_running_redis_passes_and_no_other_key_is_touched_or_watched(campaign, tmp_path):
    with running(REDIS, tmp_path) as port:

        def ask(command):
            client = ["redis-cli", "-h", "127.0.0.1", "-p", str(port), *command.split()]
            return subprocess.check_output(client, text=True).split()

        # Redis itself is the witness: it refuses all else, and logs each refusal.
        owner = "--user owner --pass any --no-auth-warning"
        assert ask("acl setuser owner on nopass allkeys allcommands") == ["OK"]
        keys = f"resetkeys ~netrefine:{'?' * 12}:[ab]"
        commands = "-@all +@transaction +select +getset +get +set +del +incr +append"
        assert ask(f"{owner} acl setuser default {keys} {commands}") == ["OK"]

        assert campaign(port, 3, seed=1).startswith("passed")

        assert ask(f"{owner} acl log") == []
        assert "cmdstat_watch" in " ".join(ask(f"{owner} info commandstats"))


@pytest.mark.parametrize("requests", ["SELECT 1", "MULTI, SELECT 1, EXEC"])
def test_a_server_with_one_database_is_not_blamed(requests, tmp_path):
    with running(f"{REDIS} --databases 1", tmp_path) as port:
        trace, _ = converse(PROTOCOL, port, encoded(requests))
    with pytest.raises(SetupError, match="only one database"):
        check_trace(trace, PROTOCOL)


@pytest.mark.long
def test_a_proxy_without_a_mistake_passes(proxy, campaign):
    with proxy("none") as port:
        assert campaign(port, 30, seed=1).startswith("passed")


@pytest.mark.long
@pytest.mark.parametrize("mistake", [each for kind in MISTAKES.values() for each in kind])
def test_each_mistake_is_caught(mistake, proxy, campaign):
    with proxy(mistake) as port:
        assert campaign(port, 100, seed=1, no_shrink=True).startswith("violation: no order")


def test_a_conversation_is_shrunk_to_a_few_requests_each_answered_before_the_next(proxy, campaign):
    with proxy("exec-unseen") as port:
        text = campaign(port, 100, seed=1, shrink_seconds=AMPLE_S)
    verbs = re.findall(r"^ +(send|recv) ", text, re.MULTILINE)
    assert verbs == ["send", "recv"] * (len(verbs) // 2) and len(verbs) <= 20, text
    assert "<- expected nil, got [" in text and "(written since)" in text


@pytest.mark.parametrize("protocol, clients, depth", [(PROTOCOL, 6, 16), (Redis(), 17, 100)])
def test_fewer_race_in_a_conversation_than_where_the_search_looks_ahead(protocol, clients, depth):
    def sends(write):
        write(script := Scripts(1)._composer(protocol, Bounds(MAX_LOAD)))
        return list(takewhile(lambda step: not isinstance(step, Read), script.script()))

    def senders(write):
        return len({step.conn for step in sends(write) if isinstance(step, Send)})

    assert senders(lambda script: script.race([script.on_one_key()[0]] * 20, 100)) == clients
    assert senders(lambda script: script.send_together(script.clients(20), 1)) == clients
    first = sends(lambda script: script.send_together(script.clients(2), 100))[2]
    assert len(first.requests) == depth
