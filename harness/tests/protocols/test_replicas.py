"""Real servers at several addresses: a cluster that is one service, and servers that are not."""

import http.client
import subprocess
import time
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path

import pytest
from example_protocols import trace_of
from real_servers import REDIS, running

from netrefine.api.loading import load_protocol
from netrefine.api.options import Options
from netrefine.campaign.run import run_campaign
from netrefine.check.judge import check_trace
from netrefine.protocols.http import Request
from netrefine.report.text.summary import campaign_text
from netrefine.servers.ports import reserved_port

EXAMPLES = Path(__file__).parents[2] / "examples"
ETCD = str(EXAMPLES / "etcd.py")
AMPLE_S = 300
ENTRY = '{"key": "aw==", "value": "YQ==", "version": "1"}'


def campaign(protocol, ports, max_tests, out, **options):
    connect = [f"127.0.0.1:{port}" for port in ports]
    terms = {"seed": 1, "seconds": AMPLE_S, "reply_timeout": AMPLE_S, "no_shrink": True}
    given = Options(protocol=protocol, connect=connect, out=out, **terms, **options)
    result = run_campaign(replace(given.settings(), max_tests=max_tests))
    return result, campaign_text(result, ["netrefine"])


def is_healthy(port):
    with suppress(OSError), closing(http.client.HTTPConnection("127.0.0.1", port, 5)) as node:
        node.request("GET", "/health")
        return node.getresponse().status == 200
    return False


@pytest.fixture(scope="module")
def nodes():
    """The client ports of an etcd cluster that has a leader."""
    with ExitStack() as stack:
        ports = [stack.enter_context(reserved_port()) for _ in range(6)]
        command = [EXAMPLES / "etcd_cluster.sh", *map(str, ports)]
        cluster = stack.enter_context(subprocess.Popen(command))
        stack.callback(cluster.terminate)
        deadline = time.monotonic() + AMPLE_S
        while not all(map(is_healthy, ports[:3])):
            assert cluster.poll() is None and time.monotonic() < deadline
            time.sleep(0.05)
        yield ports[:3]


@pytest.mark.parametrize("tests", [2, pytest.param(40, marks=pytest.mark.long)])
def test_three_etcd_nodes_are_one_service_to_default_reads(nodes, tests, tmp_path):
    result, text = campaign(ETCD, nodes, tests, tmp_path, without="serializable-reads")
    assert result.outcome == "passed", text


@pytest.mark.long
def test_a_serializable_read_of_etcd_can_be_stale(nodes, tmp_path):
    _, text = campaign(ETCD, nodes, 10_000, tmp_path)
    assert text.startswith("violation: no order") and "send serializable range" in text, text


@pytest.mark.parametrize(
    "body, explained",
    [
        (f'{{"kvs": [{ENTRY}]}}', True),
        ("{}", False),
        (f'{{"kvs": [{ENTRY}, {ENTRY}]}}', False),
        (f'{{"kvs": [{ENTRY.replace("1", "2")}]}}', False),
        ('{"kvs": [7]}', False),
        ("not JSON", False),
    ],
)
def test_a_read_of_etcd_must_give_just_what_was_put(body, explained):
    etcd = load_protocol(ETCD)

    def exchange(conn, action, reply, **fields):
        request = etcd.encode(Request("POST", f"/v3/kv/{action}", json={"key": "aw==", **fields}))
        head = f"HTTP/1.1 200 OK\r\nContent-Length: {len(reply)}\r\n\r\n"
        return f"{conn}>{request.decode()}", f"{conn}<{head}{reply}"

    events = *exchange(0, "put", "{}", value="YQ==", prev_kv=True), *exchange(1, "range", body)
    assert bool(check_trace(trace_of(etcd, *events), etcd)) == explained


def test_two_unrelated_redis_servers_are_not_one_service(tmp_path):
    with running(REDIS, tmp_path) as one, running(REDIS, tmp_path) as other:
        assert campaign("redis", [one, one], 2, tmp_path)[0].outcome == "passed"
        _, text = campaign("redis", [one, other], 2, tmp_path)
    assert text.startswith("violation: no order"), text
