"""Each of harness/examples passes on its real server, and catches a fault that was planted."""

import shlex
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from real_servers import MEMCACHED

from netrefine.api.loading import load_protocol
from netrefine.api.options import Options
from netrefine.campaign.results import Failure, Result
from netrefine.campaign.run import run_campaign
from netrefine.campaign.session import Counterexample
from netrefine.core.faults import Circumstances, HungUp
from netrefine.play.coverage import Coverage
from netrefine.report.text.summary import campaign_text, replay_text
from netrefine.traces.trace import Trace, header_for

EXAMPLES = Path(__file__).parents[2] / "examples"
PYTHON = shlex.quote(sys.executable)
PLANTED = f"{PYTHON} {shlex.quote(str(Path(__file__).with_name('planted_faults.py')))}"
REAL = {
    "beanstalkd": "beanstalkd -l 127.0.0.1 -p {port}",
    "ftp": f"{PYTHON} -m pyftpdlib -i 127.0.0.1 -p {{port}} -u ann -P secret -w" " -d {dir}",
    "memcached_noreply": MEMCACHED,
    "smtp": f"{PYTHON} -m aiosmtpd -n -l 127.0.0.1:{{port}} -c aiosmtpd.handlers.Sink",
}
# What a counterexample cannot do without.
TELLING = {
    "beanstalkd": "recv RESERVED",
    "ftp": "send PASS",
    "memcached_noreply": "noreply",
    "smtp": "send MAIL",
}
SCREEN_LINES = 30
AMPLE_S = 300


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def campaign(example, server, max_tests, **options):
    protocol = str(EXAMPLES / f"{example}.py")
    given = Options(protocol=protocol, server=server, seconds=AMPLE_S, **options)
    result = run_campaign(replace(given.settings(), max_tests=max_tests))
    return result, campaign_text(result, ["netrefine"])


def planted(example):
    behind = shlex.quote(REAL[example].replace("{port}", "PORT"))
    return f"{PLANTED} {example} {{port}} {behind}"


def test_every_example_is_tested_and_short():
    lengths = {file.stem: len(file.read_text().splitlines()) for file in EXAMPLES.glob("*.py")}
    assert lengths.keys() == {*REAL, "etcd"}  # A cluster: see test_replicas.py.
    assert max(lengths.values()) < 80


@pytest.mark.parametrize("example", REAL)
@pytest.mark.parametrize("tests", [1, pytest.param(40, marks=pytest.mark.long)])
def test_the_real_server_passes(example, tests):
    result, text = campaign(example, REAL[example], tests, seed=1)
    assert result.outcome == "passed", text


@pytest.mark.parametrize("example", sorted(REAL.keys() - {"ftp"}))  # That one is slow to start.
def test_the_planted_fault_is_caught(example):
    _, text = campaign(example, planted(example), 40, seed=1, no_shrink=True)
    assert text.startswith("violation: no order")


@pytest.mark.long
@pytest.mark.parametrize("example", REAL)
def test_the_planted_fault_is_shrunk_to_a_screenful(example):
    _, text = campaign(example, planted(example), 40, seed=2, shrink_seconds=AMPLE_S)
    assert text.startswith("violation: no order") and TELLING[example] in text
    assert len(text.splitlines()) <= SCREEN_LINES and "..." not in text, text


def test_a_close_after_a_half_close_names_the_setting_and_little_of_the_log():
    given = Circumstances(closed=True, served=True, half_closed=True)
    fault = HungUp("too soon", 0, circumstances=given, output="a line of its log\n" * 100)
    protocol = load_protocol(str(EXAMPLES / "ftp.py"))
    example = Counterexample(fault, protocol, (), Trace(header_for(protocol), []))
    text = replay_text(Result(1, 0, Coverage(), 0, Failure(example, Path(), 1, 0, 0), None))
    assert "`half_close = False`" in text and len(text.splitlines()) <= SCREEN_LINES
