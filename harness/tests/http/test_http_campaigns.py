"""Whole campaigns, on our own store and on Debian's web servers."""

import json

import pytest
from quirky_store import FAULTS, LAWFUL

from netrefine.testing import assert_refines

long = pytest.mark.long
# A campaign ends at its first failure. The time is for a busy machine.
AMPLE = {"seconds": 300, "seed": 1}
# Web servers wait for the disk, which other tests share.
PATIENT = {"reply_timeout": 5}


def failure(protocol, server, out, **options):
    with pytest.raises(AssertionError, match="^(violation|stalled|hung up): ") as raised:
        assert_refines(protocol, server=server, out=out, **AMPLE | options)
    return str(raised.value)


def requests_in(out):
    with open(out / "failure.jsonl") as trace:
        return sum(len(step.get("requests", ())) for step in json.loads(next(trace))["script"])


def test_a_store_with_many_lawful_quirks_passes(quirky, limit_tests, tmp_path):
    limit_tests(2)
    server = quirky("hints", "gzip", "fails-early", "closes-unannounced", "reads-backwards")
    assert_refines("http-conditional", server=server, seed=1, out=tmp_path)


@long
@pytest.mark.parametrize("quirk", LAWFUL)
def test_each_lawful_quirk_passes(quirk, quirky, tmp_path):
    assert_refines("http-conditional", server=quirky(quirk), seed=1, out=tmp_path)


@pytest.mark.parametrize(
    "fault",
    [pytest.param(fault, marks=[long] * (fault != "serves-behind-close")) for fault in FAULTS],
)
def test_each_fault_is_found_in_a_few_tests(fault, quirky, limit_tests, tmp_path):
    limit_tests(16)
    failure("http-conditional", quirky(fault), tmp_path, no_shrink=True)


@pytest.mark.parametrize("kind, without", [("nginx", None), ("lighttpd", "empty-bodies")])
def test_a_right_web_server_passes(kind, without, web_server, limit_tests, tmp_path):
    limit_tests(2)
    server = web_server(kind)
    assert_refines("http", server=server, without=without, seed=1, out=tmp_path, **PATIENT)


@long
@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("kind, without", [("nginx", None), ("lighttpd", "empty-bodies")])
def test_a_right_web_server_passes_whole_campaigns(kind, without, seed, web_server, tmp_path):
    server = web_server(kind)
    assert_refines("http", server=server, without=without, seed=seed, out=tmp_path, **PATIENT)


def test_apache_is_caught(web_server, tmp_path):
    failure("http", web_server("apache"), tmp_path, no_shrink=True)


@long
@pytest.mark.parametrize(
    "kind, workers, protocol, without, words",
    [
        ("apache", 1, "http", "get,head", "got 201"),
        ("apache", 1, "http-conditional", "existence,get,head,tag-conditions", "expected 412"),
        ("lighttpd", 1, "http", None, ' ""'),
        ("lighttpd", 2, "http", "empty-bodies", "<- expected "),
        ("nginx", 1, "http-conditional", "tag-conditions,unique-tags,if-match", "atch: *]"),
    ],
)
def test_a_real_fault_shrinks_to_four_requests(
    kind, workers, protocol, without, words, web_server, tmp_path
):
    server = web_server(kind, workers)
    assert words in failure(protocol, server, tmp_path, without=without, shrink_seconds=60)
    assert requests_in(tmp_path) <= 4
