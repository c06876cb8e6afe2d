"""Runs of requests that give each kind of fault in a store its chance."""

from collections.abc import Iterator
from dataclasses import replace
from random import Random
from typing import Any

from netrefine.protocols import content
from netrefine.protocols.http import uploads
from netrefine.protocols.http.messages import Request
from netrefine.protocols.http.tags import CURRENT, IF_MATCH, IF_NONE_MATCH, STALE
from netrefine.spec.scenarios import Abandoned, Pipeline, Race, Unread

GET, HEAD, DELETE = (Request(method, "/a") for method in ("GET", "HEAD", "DELETE"))
GET_OTHER = Request("GET", "/b")
EVERYONE_GETS = Race(GET, GET, GET)
# Mostly body, so that a cut is likely to fall there.
CUT_SIZES = range(200, 3000)


def of_a_store(random: Random) -> Iterator[list[Any]]:
    def put(sizes: range | None = None, path: str = "/a") -> Request:
        return uploads.upload(path, random, sizes)

    def read() -> Request:
        return random.choice((GET, GET, HEAD))

    def write() -> Request:
        return random.choice((put(), put(), DELETE))

    # Framing: where an upload ends, and a reply that does not fit in the socket.
    for chunks in (None, [random.randint(1, 300) for _ in range(3)]):
        cut_short = Abandoned(replace(put(CUT_SIZES), chunks=chunks))
        yield [write(), *[cut_short, GET] * 3]
    yield [Pipeline(put(), HEAD, put(path="/b"), GET, DELETE, HEAD, GET_OTHER)]
    for change in (write(), put(uploads.LARGER)):
        yield [put(uploads.LARGER), Unread(GET, change, GET_OTHER), read()]
    yield [put(random.choice((uploads.LARGER, uploads.HUGE))), GET, put(range(1, 9)), GET]
    # Ordering: in a pipeline, and behind a close.
    first = random.choice((None, None, uploads.LARGE))
    yield [Pipeline(put(first), GET, put(), put(), GET, write(), read()), GET]
    yield [put(first), put(path="/b"), Pipeline(GET, GET_OTHER), Pipeline(GET, write()), GET]
    closing = random.choice((GET, put(path="/b"))).with_headers({"Connection": "close"})
    yield [put(), Pipeline(closing, put()), GET, Pipeline(closing, DELETE), GET]
    # Caching: of a body or of its absence, for one client or all, filled before a write or in it.
    for before, change in ((DELETE, put()), (put(), DELETE), (put(), put())):
        reading = read()
        yield [before, Race(reading, reading, reading), change, Race(reading, reading, reading)]
    old = put()
    yield [old, read(), _alike(old, random), EVERYONE_GETS, old, GET]
    yield [write(), Race(GET, write(), GET), EVERYONE_GETS]
    # Atomicity: readers beside a writer, and writers beside each other.
    for sizes, times in ((None, 10), (uploads.LARGE, 3)):
        yield [put(sizes), *(Race(put(sizes), GET, GET) for _ in range(times)), GET]
    for _ in range(2):
        yield [DELETE, Race(put(), put()), GET]
    yield [Race(put(), put(), GET), Race(DELETE, DELETE), DELETE]


def of_preconditions(random: Random) -> Iterator[list[Any]]:
    def put(condition: str = "", value: str = "") -> Request:
        return _if(uploads.upload("/a", random), condition, value)

    # Only one of two may win.
    for _ in range(2):
        yield [DELETE, Race(put(IF_NONE_MATCH, "*"), put(IF_NONE_MATCH, "*")), GET]
        rival = random.choice((put(IF_MATCH, CURRENT), _if(DELETE, IF_MATCH, CURRENT), put()))
        yield [put(), GET, Race(put(IF_MATCH, CURRENT), put(IF_MATCH, CURRENT)), GET]
        yield [put(), GET, Race(*random.sample((put(IF_MATCH, CURRENT), rival), 2)), GET]
    yield [put(), Race(put(IF_MATCH, "*"), DELETE), GET, put(IF_MATCH, "*"), GET]
    # A tag must change with the body, however little that does, and must not come back after it.
    long = uploads.upload("/a", random, random.choice((CUT_SIZES, uploads.LARGE)))
    yield [long, HEAD, *(each for _ in range(3) for each in (_alike(long, random), HEAD))]
    old = put()
    yield [old, GET, _alike(old, random), _if(GET, IF_NONE_MATCH, STALE), put(IF_MATCH, STALE), GET]
    yield [DELETE, old, GET, DELETE, _alike(old, random), GET, _if(DELETE, IF_MATCH, STALE), GET]
    # A failed precondition changes nothing, and leaves the connection in step.
    refused = random.choice((put(IF_NONE_MATCH, "*"), put(IF_MATCH, f"W/{CURRENT}")))
    yield [put(), GET, Pipeline(refused, _if(GET, IF_NONE_MATCH, CURRENT), GET_OTHER), GET]


def _if(request: Request, condition: str, value: str) -> Request:
    return request.with_headers({condition: value}) if condition else request


def _alike(request: Request, random: Random) -> Request:
    """With a body that a careless comparison or checksum takes for the same."""
    body = request.body
    others = (
        body[::-1],
        body.swapcase(),
        body + b"\0",
        body[:-1] + b"!",
        content.vary(body, random),
    )
    return replace(request, body=random.choice(others))
