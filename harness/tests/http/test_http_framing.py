"""HTTP's bytes become the right values, wherever they are cut, and forbidden ones become none."""

import gzip
from itertools import islice
from random import Random

import pytest

from netrefine import Malformed, Wire
from netrefine.protocols.http import ConditionalStore, Headers, Received, Request, Response, Store
from netrefine.spec.codec import decode
from netrefine.spec.wire import Incomplete

GET, HEAD = Request("GET", "/a"), Request("HEAD", "/a")
OK = b"HTTP/1.1 200 OK\r\n"
ZIPPED = gzip.compress(b"abc", mtime=0)


def read(data, request=GET, ended=False, notes=None):
    wire = Wire(data, ended, notes)
    return Store().parse_reply(wire, request), wire


@pytest.mark.parametrize(
    "request_, data, status, body, closes",
    [
        (GET, OK + b"Content-Length: 3\r\n\r\nabc", 200, b"abc", False),
        (GET, b"HTTP/1.1 200 \r\ncontent-LENGTH:003 \r\n\r\nabc", 200, b"abc", False),
        (GET, OK + b"Content-Length: 3, 3\r\nConnection: x, Close\r\n\r\nabc", 200, b"abc", True),
        (
            GET,
            OK + b"Transfer-Encoding: Chunked\r\n\r\n01;a=b\r\na\r\n2\r\nbc\r\n00\r\nX: y\r\n\r\n",
            *(200, b"abc", False),
        ),
        (HEAD, OK + b"Content-Length: 3\r\n\r\n", 200, None, False),
        (HEAD, OK + b"Transfer-Encoding: chunked\r\n\r\n", 200, None, False),
        (GET, b"HTTP/1.1 304 x\r\nContent-Length: 3\r\n\r\n", 304, None, False),
        (
            GET,
            b"HTTP/1.1 100 a\r\n\r\nHTTP/1.1 199 b\r\n\r\nHTTP/1.1 204 c\r\n\r\n",
            204,
            b"",
            False,
        ),
        (GET, b"HTTP/1.0 200 OK\r\nContent-Length: 0\r\n\r\n", 200, b"", True),
        (GET, b"HTTP/1.0 204 OK\r\nConnection: keep-alive\r\n\r\n", 204, b"", False),
        (
            GET,
            OK + b"Content-Encoding: gzip\r\nContent-Length: %d\r\n\r\n%s" % (len(ZIPPED), ZIPPED),
            *(200, b"abc", False),
        ),
    ],
)
def test_a_response_ends_at_its_last_byte_and_no_sooner(request_, data, status, body, closes):
    notes = {}
    for end in range(len(data)):
        with pytest.raises(Incomplete):
            read(data[:end], request_, notes=notes)
    for remembered in (notes, None):
        seen, wire = read(data + OK, request_, notes=remembered)
        assert (seen.status, seen.body, wire.closes) == (status, body, closes)
        assert wire.position == len(data)


def test_a_body_with_no_length_is_ended_by_the_close():
    with pytest.raises(Incomplete):
        read(OK + b"\r\nabc")
    assert read(OK + b"\r\nabc", ended=True)[0].body == b"abc"


@pytest.mark.parametrize(
    "data",
    [
        b"abc",
        b"\r\n" + OK,
        b"HTTP/1.1 200 OK\nContent-Length: 0\n\n",
        b"HTTP/1.1 20 OK\r\n\r\n",
        b"HTTP/1.1 099 OK\r\n\r\n",
        b"HTTP/1.1 101 Switching\r\n\r\n",
        OK + b"Content-Length : 0\r\n\r\n",
        OK + b"Content-Length: -1\r\n\r\n",
        OK + b"Content-Length: " + b"9" * 5000 + b"\r\n\r\n",
        OK + b"Content-Length: 1\r\nContent-Length: 2\r\n\r\n",
        OK + b"X: a\r\n b\r\n\r\n",
        OK + b"Content-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n",
        OK + b"Transfer-Encoding: chunked\r\n\r\n0x1\r\n",
        OK + b"Transfer-Encoding: chunked\r\n\r\n1\r\nab",
        OK + b"Transfer-Encoding: chunked\r\n\r\n0\r\nno field\r\n\r\n",
        OK + b"Content-Encoding: gzip\r\nContent-Length: 3\r\n\r\nabc",
        b"HTTP/1.0 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n",
        b"HTTP/1.1 204 OK\r\nContent-Length: 2\r\n\r\n",
    ],
    ids=lambda data: repr(data[-40:]),
)
def test_what_a_server_must_not_send_is_malformed(data):
    with pytest.raises(Malformed):
        read(data)


def test_every_drawn_request_is_read_back_from_its_bytes():
    store, random = ConditionalStore(), Random(1)
    for request in islice(iter(lambda: store.vary(GET, random), None), 600):
        data = store.encode(request)
        again = decode(store, data)
        assert (again.body, again.headers) == (request.body, request.headers)
        assert store.encode(again) == data


def test_no_client_leaves_an_upload_once_its_last_chunk_is_out():
    data = Store().encode(Request("PUT", "/a", b"abc", chunks=[1]))
    for held_bytes, is_as_good in ((1, True), (2, True), (3, False), (6, False)):
        with pytest.raises(Incomplete):
            Store().read_request(wire := Wire(data[:-held_bytes]))
        assert (wire.may_pass_for_whole, wire.is_answerable) == (is_as_good, True)


SEEN = Received(200, b'{"b": [1.0, true], "a": null}', Headers({"etag": '"x"'}))


@pytest.mark.parametrize(
    "expected, fits",
    [
        (Response(200), True),
        (Response((201, 204)), False),
        (Response(range(200, 300), SEEN.body.decode()), True),
        (Response(200, b""), False),
        (Response(200, json={"a": None, "b": (1, True)}), True),
        (Response(200, json={"a": ..., "b": [..., True]}), True),
        (Response(200, json={"a": None, "b": [1, 1]}), False),
        (Response(200, json={"a": None}), False),
        (Response(200, json=None), False),
        (Response(200, headers={"ETag": '"x"', "Location": None}), True),
        (Response(200, headers={"ETag": ...}), True),
        (Response(200, headers={"ETag": None}), False),
        (Response(200, headers={"Location": ...}), False),
    ],
    ids=str,
)
def test_only_what_a_response_states_is_compared(expected, fits):
    assert (expected == SEEN) is fits
