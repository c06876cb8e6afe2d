"""What the redis and memcached specifications allow and forbid, and that the real servers agree."""

import re
from itertools import islice

import pytest
from example_protocols import in_turn, sample_sources, trace_of
from real_servers import MEMCACHED, REDIS, converse, running

from netrefine import Wire
from netrefine.check.judge import check_trace
from netrefine.protocols.memcached import Memcached
from netrefine.protocols.redis import Redis
from netrefine.protocols.values import NEAR_NUMBERS


def redis(script):
    """The verdict on exchanges like "SET k 1 > +OK", where | stands for a line end."""
    return in_turn(Redis(), *((tuple(asked.split()), reply) for asked, reply in exchanges(script)))


def memcached(script):
    protocol = Memcached()
    read = protocol.read_request
    return in_turn(protocol, *((read(Wire(asked)), reply) for asked, reply in exchanges(script)))


def exchanges(script):
    for exchange in script.encode().split(b"; "):
        yield [side.replace(b"|", b"\r\n") + b"\r\n" for side in exchange.split(b" > ")]


def assert_only_the_right_ending_passes(judge, script, right, wrong):
    assert judge(f"{script} > {right}").verdict == "explained"
    assert judge(f"{script} > {wrong}").line == 2 * len(script.split("; "))


@pytest.mark.parametrize(
    "script, right, wrong",
    [
        ("GETSET k a > $-1; GETSET k b", "$1|a", "$1|b"),
        ("SET k a > +OK; DEL k > :1; DEL k", ":0", ":1"),
        ("APPEND k 4 > :1; INCR k > :5; APPEND k x > :2; GET k", "$2|5x", "$1|x"),
        ("SET k 007 > +OK; INCR k", "-ERR in any words", ":8"),
        ("SET k -1 > +OK; INCR k", ":0", "-ERR no"),
        (f"SET k {2**63 - 2} > +OK; INCR k > :{2**63 - 1}; INCR k", "-ERR no", f":{-2**63}"),
        ("SET k a > +OK; GETSET k > -ERR too few; GET k", "$1|a", "$-1"),
    ],
)
def test_redis_specification(script, right, wrong):
    assert_only_the_right_ending_passes(redis, script, right, wrong)


SEEN = "set k 0 0 1|a > STORED; gets k > VALUE k 0 1 5|a|END"


@pytest.mark.parametrize(
    "script, right, wrong",
    [
        ("add k 3 0 1|a > STORED; add k 0 0 1|b", "NOT_STORED", "STORED"),
        ("append k 0 0 1|a", "NOT_STORED", "STORED"),
        ("set k 3 0 0| > STORED; append k 9 0 1|b > STORED; get k", "VALUE k 3 1|b|END", "END"),
        ("set k 0 0 1|a > STORED; delete k > DELETED; incr k 1", "NOT_FOUND", "1"),
        (f"set k 0 0 1|2 > STORED; incr k {2**64 - 1}", "1", f"{2**64 + 1}"),
        ("set k 0 0 2|1x > STORED; incr k 1", "CLIENT_ERROR no", "2"),
        ("set k 0 0 2|1  > STORED; incr k 1", "2", "CLIENT_ERROR no"),
        ("set k 0 0 1|1 > STORED; incr k -1", "CLIENT_ERROR no", "0"),
        (
            "set k 0 0 2|07 > STORED; incr k 1 > 8; get k",
            "VALUE k 0 2|8 |END",
            "VALUE k 0 2|08|END",
        ),
        ("set k 0 0 2|07 > STORED; incr k 1 > 8; get k", "VALUE k 0 1|8|END", "END"),
        ("cas k 0 0 1 5|b", "NOT_FOUND", "EXISTS"),
        (f"{SEEN}; gets k", "VALUE k 0 1 5|a|END", "VALUE k 0 1 6|a|END"),
        (f"{SEEN}; cas k 0 0 1 5|b", "STORED", "EXISTS"),
        (f"{SEEN}; cas k 0 0 1 6|b", "EXISTS", "STORED"),
        (f"{SEEN}; cas k 0 0 1 5|a > STORED; cas k 0 0 1 5|b", "EXISTS", "STORED"),
        (f"{SEEN}; set k 0 0 1|a > STORED; gets k", "VALUE k 0 1 2|a|END", "VALUE k 0 1 5|a|END"),
        ("set k 0 0 1|a > STORED; cas k 0 0 1 9|b > STORED; cas k 0 0 1 9|c", "EXISTS", "STORED"),
        # What memcached 1.6.18 really answers: it reads past the space into the deleted item.
        (
            "set k 0 0 7|xxx4711 > STORED; delete k > DELETED; set k 0 0 1|  > STORED; incr k 1",
            "CLIENT_ERROR no",
            "4712",
        ),
        # And here, if a minus sign was left behind in its memory.
        (f"set k 0 0 19|{2**63} > STORED; incr k 1", f"{2**63 + 1}", "CLIENT_ERROR no"),
    ],
)
def test_memcached_specification(script, right, wrong):
    assert_only_the_right_ending_passes(memcached, script, right, wrong)


def test_token_may_arrive_in_parts():
    start = ["0>set k 0 0 1\r\na\r\ngets k\r\n", "0<STORED\r\nVALUE k 0 1 1", "0<2\r\n"]
    assert check_trace(trace_of(Memcached(), *start, "0<a\r\nEND\r\n"), Memcached())
    assert check_trace(trace_of(Memcached(), *start, "0<b\r\nEND\r\n"), Memcached()).line == 6


def generated(protocol):
    return [data for source in sample_sources(protocol, 60) for data in islice(source, 30)]


def first_words(replies):
    return {re.match(rb"[-+A-Z_]+|\$-1|\$|:|", reply)[0].decode() for reply in replies}


EDGE_VALUES = [*NEAR_NUMBERS, b"", b"1\0x", b"1 x", b"\n1", b"0" * 5000]
EDGE_VALUES += [b"%d" % (sign * 2**bits - 1) for sign in (1, -1) for bits in (63, 64)]


def test_real_redis_gives_every_kind_of_reply_and_each_is_explained(tmp_path):
    protocol = Redis()
    requests = generated(protocol)
    for value in EDGE_VALUES:
        requests += map(protocol.encode, [(b"SET", b"n", value), (b"INCR", b"n"), (b"GET", b"n")])
    with running(REDIS, tmp_path) as port:
        trace, replies = converse(protocol, port, requests)
    assert check_trace(trace, protocol).verdict == "explained"
    assert first_words(replies) == {"+OK", "-ERR", "$-1", "$", ":"}


def test_real_memcached_gives_every_kind_of_reply_and_each_is_explained(tmp_path):
    protocol = Memcached()
    requests = []  # The edges come first, while the server's memory is clean.
    for value in EDGE_VALUES:
        requests += [b"set n 0 0 %d\r\n%s\r\n" % (len(value), value), b"incr n 1\r\n", b"get n\r\n"]
    requests += generated(protocol)
    with running(MEMCACHED, tmp_path) as port:
        trace, replies = converse(protocol, port, requests)
    assert check_trace(trace, protocol).verdict == "explained"
    kinds = "VALUE END STORED NOT_STORED EXISTS DELETED NOT_FOUND CLIENT_ERROR".split()
    assert first_words(replies) == {*kinds, ""}
    cas_replies = {reply for sent, reply in zip(requests, replies) if sent.startswith(b"cas")}
    assert cas_replies == {b"STORED\r\n", b"EXISTS\r\n", b"NOT_FOUND\r\n"}
