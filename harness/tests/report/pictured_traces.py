"""Traces of every shape that a report must draw, and their pages."""

import re
from dataclasses import replace
from random import Random

from netrefine.api.loading import protocol_of
from netrefine.check.judge import check_trace
from netrefine.protocols.redis import Redis
from netrefine.protocols.swap import Swap
from netrefine.report.html.page import report_page
from netrefine.traces.trace import Event, Trace, header_for

KINDS = {">": "to_server", "<": "from_server"}


def trace_of(*events, protocol=Swap(), **header):
    """Events are like "0>abc" (sent), "0<abc" (received), "0 close" or "0 eof reset".

    A connection connects just before its first event.
    """
    trace, known = Trace({**header_for(protocol), **header}), set()
    for text in events:
        number, sign, rest = re.fullmatch(r"(\d+)(.)(.*)", text, re.DOTALL).groups()
        if (conn := int(number)) not in known:
            known.add(conn)
            trace.events.append(Event("connect", conn))
        if sign in KINDS:
            trace.events.append(Event(KINDS[sign], conn, rest.encode("latin-1")))
        else:
            trace.events.append(Event(rest.split()[0], conn, reset=rest.endswith(" reset")))
    return trace


def page_of(trace, **changes):
    """With the checker's own verdict, but for the changes to it."""
    protocol = protocol_of(trace)
    return report_page(trace, protocol, replace(check_trace(trace, protocol), **changes))


def failure(kind, conn, message="the server let a client down", **more):
    return {"kind": kind, "message": message, "conn": conn, **more}


def redis(*words):
    return Redis().encode(tuple(word.encode("latin-1") for word in words)).decode("latin-1")


def long_trace(swaps, conns=4, size=3, pipelined=1, stale=None):
    """Connections take turns. `stale` maps a swap to the one whose reply it wrongly repeats."""
    values = ["0" * size, *(_value(serial, size) for serial in range(swaps))]
    replies = [values[(stale or {}).get(serial, serial)] for serial in range(swaps)]
    events = []
    for turn, first in enumerate(range(0, swaps, pipelined)):
        conn, stop = turn % conns, first + pipelined
        events.append(f"{conn}>{''.join(values[first + 1 : stop + 1])}")
        events.append(f"{conn}<{''.join(replies[first:stop])}")
    return trace_of(*events, protocol=Swap(size))


def _value(serial, size):
    return "".join(chr(0x80 | serial >> shift & 0x7F) for shift in (14, 7, 0)).rjust(size, "<")


def tangle(seed):
    """A few connections that pipeline, fragment and leave; now and then a reply is wrong."""
    random = Random(seed)
    size, conns = random.choice([1, 3, 20]), range(random.randint(1, 5))
    unswapped, unread = dict.fromkeys(conns, ""), dict.fromkeys(conns, "")
    stored, events = "0" * size, []
    for _ in range(random.randint(1, 60)):
        conn, length = random.choice(list(unread)), random.randint(1, 3 * size)
        if len(unread) > 1 and random.random() < 0.04:
            events.append(f"{conn} {random.choice(['close', 'close reset'])}")
            del unread[conn]
        elif unread[conn] and random.random() < 0.6:
            data, unread[conn] = unread[conn][:length], unread[conn][length:]
            events.append(f"{conn}<{data}{'?' * (random.random() < 0.05)}")
        else:
            data = "".join(random.choices("abc0\0\r\n\xff", k=length))
            events.append(f"{conn}>{data}")
            unswapped[conn] += data
            while len(unswapped[conn]) >= size:
                unread[conn] += stored
                stored, unswapped[conn] = unswapped[conn][:size], unswapped[conn][size:]
    return trace_of(*events, protocol=Swap(size))


LONG = "".join(f"{number:04} " for number in range(200))

GALLERY = {
    "explained": trace_of("0>ab", "1>def", "1<000", "0>c", "0<d", "0<ef", "1>ghi", "1<abc"),
    "never sent": trace_of("0>abc", "0<000", "1>def", "1<ab0"),
    "wrong initial value": trace_of("0>abc", "0<001"),
    "handed out twice": trace_of("0>abc", "0<000", "1>def", "1<abc", "2>ghi", "2<abc"),
    "replaced": trace_of("0>abcdef", "1>ghi", "1<def", "0<000", "2>jkl", "2<ab"),
    "from the future": trace_of("0>abc", "0<def", "1>def"),
    "early reply": trace_of("0>ab", "0<0"),
    "pipelined": trace_of("0>abcdefghij", "0<000abc", "0>kl", "0<defdef"),
    "long messages": trace_of(
        *(f"0>{LONG}", f"0<{'0' * 1000}", f"1>{'x' * 1000}"),
        *(f"1<{LONG[:300]}", f"1<{LONG[300:700]}?{LONG[701:]}"),
        protocol=Swap(1000),
    ),
    "goodbyes": trace_of(
        *("0>abc", "0 shutdown", "0<000", "0 eof", "0 close"),
        *("1>d", "1 close reset", "2>efg", "2<abc", "2 eof reset"),
    ),
    "stalled": trace_of("0>abc", "0<000", "1>def", "1<a", "0>g", failure=failure("stalled", 1)),
    "never accepted": trace_of(failure=failure("stalled", 0)),
    "hung up": trace_of("0>abc", "0 shutdown", "0 eof", failure=failure("hung up", 0)),
    "crashed": trace_of(
        *("0>abc", "0 close reset", "1>def"),
        failure=failure("crashed", None, last_words="swap.c:12: Assertion failed\nAborted"),
    ),
    "redis": trace_of(
        *(f"0>{redis('SET', 'k', 'old')}", "0<+OK\r\n", f"1>{redis('SET', 'k', 'new')}"),
        *("1<+OK\r\n", f"0>{redis('GET', 'k')}", "0<$3\r\n", "0<old\r\n"),
        protocol=Redis(),
    ),
    "stray bytes": trace_of(f"0>{redis('GET', 'k')}", "0<$-1\r\nwhat?", protocol=Redis()),
    "far apart": long_trace(3000, stale={2000: 10}),
    "crowd": long_trace(3000, conns=1000, stale={2500: 1200}),
    "sixteen lanes": long_trace(200, conns=16, stale={190: 170}),
}
