"""The specification takes for a number just what the real memcached does."""

import socket

from real_servers import MEMCACHED, PATIENCE_SECONDS, running

from netrefine.protocols.memcached import CLIENT_ERROR, Command, Memcached, Slot

MAGNITUDES = (0, 1, 2**32, 2**63 - 1, 2**63, 2**63 + 1, 2**64 - 1, 2**64, 10**20)
SIGNED = [
    b"%s%s%d" % (sign, zeros, magnitude)
    for sign in (b"", b"+", b"-")
    for zeros in (b"", b"0" * 20)
    for magnitude in MAGNITUDES
]
AMOUNTS = [*SIGNED, b"-", b"--1", b"+-1", b"1x", b"1.5", b"0x1", b"1e3", b"1-"]
VALUES = [*AMOUNTS, b"", b" 1", b" -1", b"-1 ", b"1 x", b"-1 x", b"1\0x", b"\t1", b"- 1"]
# Values from 2**63 on come first, before any minus sign is in the memory that they are read past.
CASES = [(value, b"1") for value in VALUES] + [(v, a) for v in (b"5", None) for a in AMOUNTS]


def test_incr_may_succeed_only_where_memcached_lets_it_and_with_the_same_reply(tmp_path):
    protocol = Memcached()
    with running(MEMCACHED, tmp_path) as port:
        client = socket.create_connection(("127.0.0.1", port), PATIENCE_SECONDS)
        with client, client.makefile("rb") as replies:
            for number, (value, amount) in enumerate(CASES):
                key = b"k%d" % number
                if value is not None:
                    client.sendall(protocol.encode(Command(b"set", key, value)))
                    assert replies.readline() == b"STORED\r\n"
                incr = Command(b"incr", key, amount)
                client.sendall(protocol.encode(incr))
                real = replies.readline()
                allowed = [reply for _, reply in protocol.outcomes(Slot(value), incr, real)]
                successes = {reply for reply in allowed if reply != CLIENT_ERROR}
                refused = real.startswith(b"CLIENT_ERROR ")
                assert allowed and successes == (set() if refused else {real}), (value, amount)
