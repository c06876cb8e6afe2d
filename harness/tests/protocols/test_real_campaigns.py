"""Whole campaigns on Debian's redis-server and memcached, started or found running."""

import re
import socket
import subprocess
import time
from urllib.parse import unquote

import pytest
from real_servers import MEMCACHED, PATIENCE_SECONDS, REDIS, running

from netrefine.testing import assert_refines

COMMANDS = {"redis": REDIS, "memcached": MEMCACHED}
OWN_KEY = re.compile(r"netrefine:[0-9a-f]{12}:[ab]")
# The keys that a campaign would hit if it lost all or a part of its prefix.
USERS_KEYS = ("a", "b", "netrefine:a", "netrefine:000000000000:a")


@pytest.fixture(autouse=True)
def few_tests(limit_tests):
    limit_tests(5)


def assert_passes(protocol, tmp_path, **target):
    covered = assert_refines(protocol, seed=1, out=tmp_path, **target)["coverage"]
    assert covered["fragments"] and covered["pipelined_writes"] and not covered["half_closes"]


@pytest.mark.parametrize("protocol", COMMANDS)
def test_server_that_the_campaign_starts_passes(protocol, tmp_path):
    assert_passes(protocol, tmp_path, server=COMMANDS[protocol])


def test_memcached_with_its_tokens_turned_off_is_rejected(tmp_path, limit_tests):
    limit_tests(1000)
    with running(f"{MEMCACHED} --disable-cas", tmp_path) as port:
        with pytest.raises(AssertionError, match="^violation: no order"):
            address = f"127.0.0.1:{port}"
            assert_refines("memcached", connect=address, seed=1, shrink_seconds=0, out=tmp_path)


def test_running_redis_passes_and_no_other_key_is_read_written_or_flushed(tmp_path):
    with running(REDIS, tmp_path) as port:

        def ask(command):
            client = ["redis-cli", "-h", "127.0.0.1", "-p", str(port), *command.split()]
            return subprocess.check_output(client, text=True).split()

        owner = "--user owner --pass any --no-auth-warning"
        for key in USERS_KEYS:
            ask(f"set {key} precious")
        # Redis itself is the witness: it refuses all else, and logs each refusal.
        assert ask("acl setuser owner on nopass allkeys allcommands") == ["OK"]
        allowed = f"~netrefine:{'?' * 12}:[ab] -@all +getset +get +set +del +incr +append"
        assert ask(f"{owner} acl setuser default resetkeys {allowed}") == ["OK"]

        assert_passes("redis", tmp_path, connect=f"127.0.0.1:{port}")

        assert ask(f"{owner} acl log") == []
        assert ask(f"{owner} mget {' '.join(USERS_KEYS)}") == ["precious"] * len(USERS_KEYS)
        written = set(ask(f"{owner} keys *")) - set(USERS_KEYS)
        assert written and all(map(OWN_KEY.fullmatch, written))


def ask_memcached(port, command):
    """The lines of the answer, before its END."""
    with socket.create_connection(("127.0.0.1", port), PATIENCE_SECONDS) as client:
        client.sendall(f"{command}\r\n".encode())
        lines = []
        with client.makefile() as answer:
            while (line := answer.readline().strip()).startswith(("STAT ", "key=")):
                lines.append(line)
    return lines if line == "END" else [line]


def memcached_items(port):
    """Each key with its token, which any write changes, and whether it was ever read."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while "BUSY" in str(lines := ask_memcached(port, "lru_crawler metadump hash")):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    items = [dict(field.split("=") for field in line.split()) for line in lines]
    return {unquote(item["key"]): (item["cas"], item["fetch"]) for item in items}


def test_running_memcached_passes_and_no_other_key_is_read_written_or_flushed(tmp_path):
    with running(MEMCACHED, tmp_path) as port:
        for key in USERS_KEYS:
            assert ask_memcached(port, f"set {key} 0 0 8\r\nprecious") == ["STORED"]
        before = memcached_items(port)

        assert_passes("memcached", tmp_path, connect=f"127.0.0.1:{port}")

        after = memcached_items(port)
        assert {key: after.pop(key) for key in USERS_KEYS} == before
        assert after and all(map(OWN_KEY.fullmatch, after))
        assert {"STAT cmd_flush 0", "STAT threads 4"} <= set(ask_memcached(port, "stats"))
