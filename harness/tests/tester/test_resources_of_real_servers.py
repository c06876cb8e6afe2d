"""A right server gets no warning about its resources, whatever its runtime does with memory."""

import getpass
import shlex
from pathlib import Path

import pytest

from netrefine.api.options import Options
from netrefine.campaign.probes import trial
from netrefine.campaign.schedule import FEW_VISITS
from netrefine.play import resources
from netrefine.play.coverage import Coverage
from netrefine.script.composer import Bounds
from netrefine.script.drawing import Scripts
from netrefine.script.pace import MAX_LOAD
from netrefine.servers.usage import Usage

TESTS = shlex.quote(str(Path(__file__).parents[1]))
MEMCACHED = f"memcached --listen 127.0.0.1 --port {{port}} --user {getpass.getuser()}"
SERVERS = {
    "ours": Options(),
    "redis": Options(protocol="redis", server="redis-server --bind 127.0.0.1 --port {port}"),
    "memcached": Options(protocol="memcached", server=MEMCACHED),
    "nginx": Options(protocol="http", server=f"{TESTS}/http/web_server.sh nginx {{port}} {{dir}}"),
    "node": Options(server=f"node {TESTS}/tester/node_swap_server.js {{port}} {{size}}"),
    "node-http": Options(
        protocol="http", server=f"node {TESTS}/tester/node_http_store.js {{port}}", pipeline=1
    ),
}


@pytest.mark.long
@pytest.mark.parametrize("visits", [FEW_VISITS, resources.CONVINCING_VISITS])
@pytest.mark.parametrize("server", SERVERS)
def test_a_real_server_gets_no_warning(server, visits, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rig, seen = SERVERS[server].settings().rig, Coverage()
    script = Scripts(2).resources(rig.protocol, Bounds(MAX_LOAD), visits, resources.ROUNDS)
    assert trial(rig, script, seen).fault is None
    assert seen.measurements > resources.ROUNDS and not seen.warnings


@pytest.mark.parametrize(
    "resident_kib, data_kib, leaks",
    [
        # Measured on node_swap_server.js.
        ((49988, 50624, 51460, 52024), (52832, 53672, 54312, 55304), False),
        # The same growth in a small process.
        ((1988, 2624, 3460, 4024), (832, 1672, 2312, 3304), True),
        # 20 KiB a visit in a huge one.
        (range(900_000, 912_000, 3000), range(900_000, 912_000, 3000), True),
    ],
)
def test_a_large_process_may_grow_more_than_a_small_one_but_not_freely(
    resident_kib, data_kib, leaks
):
    samples = [
        resources._Sample(150 * turn, 0, Usage(20, 7, resident << 10, data << 10))
        for turn, (resident, data) in enumerate(zip(resident_kib, data_kib))
    ]
    assert any(resources._growths(samples)) == leaks
