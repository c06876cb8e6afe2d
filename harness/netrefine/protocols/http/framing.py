"""HTTP/1.1 on the wire (RFC 9112). h11 parses start lines and fields; here is where messages end.

h11 forgives, as a recipient may, some things that a sender must not do. Those are refused here.
"""

import re
import zlib
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import h11

from netrefine.core.quoting import quote
from netrefine.protocols.http.messages import NO_HEADERS, Headers, Received, Request
from netrefine.spec.wire import Malformed, Wire

CRLF = b"\r\n"
CONTENT_METHODS = ("POST", "PUT", "PATCH")
FRAMING_HEADERS = ("Content-Length", "Transfer-Encoding")
MAX_DECODED_BYTES = 64 << 20
CACHED_HEADS = 4096
_CHUNK_SIZE = re.compile(rb"([0-9A-Fa-f]{1,20})[ \t]*(;[^\r\n]*)?\r")
_FINAL_STATUS = re.compile(rb"(?:HTTP/1\.\d 1\d\d.*?\r\n\r\n)*HTTP/1\.\d ([2-9]\d\d)", re.DOTALL)
_ANY_REQUEST = h11.Request(method="GET", target="/", headers=[("Host", "x")])
# What zlib calls gzip's header and its own, or none: servers mean either by "deflate".
_CODINGS = {"gzip": (31,), "x-gzip": (31,), "deflate": (15, -15)}


class _Head(NamedTuple):
    event: Any
    headers: Headers


def write_request(request: Request) -> bytes:
    """With just the headers that it has, and those that frame its body."""
    lines, body = list(request.headers.without(*FRAMING_HEADERS).lines), request.body
    odd = request.odd_spelling
    if request.chunks is not None:
        lines.append(("Transfer-Encoding", "Chunked" if odd else "chunked"))
        size_line = b"%04X;piece=yes\r\n" if odd else b"%x\r\n"
        chunks = [size_line % len(piece) + piece + CRLF for piece in _pieces(body, request.chunks)]
        body = b"".join([*chunks, size_line % 0, _write_fields(request.trailers, odd)])
    elif body or request.method in CONTENT_METHODS:
        lines.append(("Content-Length", str(len(body))))
    start = f"{request.method} {request.path} HTTP/1.1\r\n".encode()
    return start + _write_fields(Headers(lines), odd) + body


def _pieces(body: bytes, sizes: tuple[int, ...]) -> Iterator[bytes]:
    start = 0
    for size in (*sizes, len(body)):
        if piece := body[start : start + size]:
            yield piece
        start += size


def _write_fields(headers: Headers, odd: bool) -> bytes:
    if odd:  # White space is optional on both sides of a value.
        lines = [f"{name.lower()}:{value} \r\n" for name, value in headers.lines]
    else:
        lines = [f"{name}: {value}\r\n" for name, value in headers.lines]
    return "".join(lines).encode("latin-1") + CRLF


def read_request(wire: Wire, acts_on_head: Callable[[Headers], bool]) -> Request:
    raw = wire.until(CRLF * 2) + CRLF * 2
    event, headers = _parse_head(raw, h11.SERVER)
    if not event.target.startswith(b"/"):
        raise Malformed("only a path is known as a request's target")
    chunks, trailers = None, NO_HEADERS
    if "Transfer-Encoding" in headers:
        wire.answerable(acts_on_head(headers))
        pieces = _read_chunks(wire, [])
        wire.as_good_as_whole()  # RFC 9112, section 8: the last chunk completes a message.
        body, chunks, trailers = b"".join(pieces), map(len, pieces[:-1]), _read_trailers(wire)
    else:
        if size_bytes := int(headers.get("Content-Length", 0)):
            wire.answerable(acts_on_head(headers))
        body = wire.take(size_bytes)
    return Request(
        event.method.decode(),
        event.target.decode(),
        body,
        headers=headers.without(*FRAMING_HEADERS),
        chunks=chunks,
        trailers=trailers,
        odd_spelling=b"\r\nhost:" in raw and raw.endswith(b" \r\n\r\n"),
    )


def read_response(wire: Wire, request: Request) -> Received:
    if request.headers.lists("Connection", "close"):
        wire.expect_close()
    with wire.interim():
        event, headers = _read_response_head(wire)
        while event.status_code < 200:
            _check_framing(event, headers)
            event, headers = _read_response_head(wire)
    _check_framing(event, headers)
    status, version = event.status_code, event.http_version.decode()
    if status == 408:
        # It may have been sent before the request came, and so have a body even after HEAD.
        raise Malformed("a 408 answers no request")
    if headers.lists("Connection", "close"):
        wire.expect_close()
    if version == "1.0" and not headers.lists("Connection", "keep-alive"):
        wire.expect_close()
    if status == 204:
        return Received(status, b"", headers, version=version)
    if status == 304 or request.method == "HEAD":
        return Received(status, None, headers, version=version)
    trailers = NO_HEADERS
    if "Transfer-Encoding" in headers:
        pieces = _read_chunks(wire, wire.notes.setdefault("chunks", []))
        body, trailers = b"".join(pieces), _read_trailers(wire)
    elif "Content-Length" in headers:
        body = wire.take(int(headers["Content-Length"]))
    else:
        body = wire.rest()
    return Received(status, _decoded(body, headers), headers, trailers, version)


def final_status(reply: bytes) -> int | None:
    """Of bytes that may be only the start of a response, or none at all."""
    found = _FINAL_STATUS.match(reply)
    return int(found[1]) if found else None


def _read_response_head(wire: Wire) -> _Head:
    start = wire.position
    wire.expect(b"HTTP/1.")
    wire.position = start
    return _parse_head(_read_lines(wire), h11.CLIENT)


def _read_lines(wire: Wire) -> bytes:
    """Through the empty one."""
    lines = []
    while (line := wire.until(b"\n")) != b"\r":
        if not line.endswith(b"\r"):
            raise Malformed("a line ends without a carriage return")
        if line.startswith((b" ", b"\t")):
            raise Malformed("a field is folded onto a second line")
        lines.append(line)
    return b"\n".join([*lines, b"\r\n"])


@lru_cache(CACHED_HEADS)
def _parse_head(raw: bytes, role: Any) -> _Head:
    connection = h11.Connection(role)
    if role is h11.CLIENT:
        connection.send(_ANY_REQUEST)
    connection.receive_data(raw)
    try:
        event: Any = connection.next_event()
    except (h11.ProtocolError, ValueError) as error:  # The second is for thousands of digits.
        raise Malformed(str(error)) from None
    lines = event.headers.raw_items()
    return _Head(event, Headers((name.decode(), value.decode("latin-1")) for name, value in lines))


def _check_framing(event: Any, headers: Headers) -> None:
    length, chunked = headers.get("Content-Length"), "Transfer-Encoding" in headers
    if chunked and length is not None:
        raise Malformed("it has both Content-Length and Transfer-Encoding")
    if chunked and event.http_version == b"1.0":
        raise Malformed("HTTP/1.0 has no Transfer-Encoding")
    if (event.status_code < 200 or event.status_code == 204) and (chunked or int(length or 0)):
        raise Malformed(f"a {event.status_code} has no body, and may not announce one")


def _read_chunks(wire: Wire, pieces: list[bytes]) -> list[bytes]:
    """Through the last chunk. h11 would take ten times as long, and chunks may be single bytes."""
    if pieces:
        wire.position = wire.notes["next chunk"]
    while True:
        if not (found := _CHUNK_SIZE.fullmatch(line := wire.until(b"\n"))):
            raise Malformed(f"{quote(line.rstrip(CRLF))} is not the size of a chunk")
        if not (size_bytes := int(found[1], 16)):
            return pieces
        piece = wire.take(size_bytes)
        wire.expect(CRLF)
        pieces.append(piece)
        wire.notes["next chunk"] = wire.position


def _read_trailers(wire: Wire) -> Headers:
    fields = _read_lines(wire)
    if fields == CRLF:
        return NO_HEADERS
    return _parse_head(b"HTTP/1.1 200 \r\n" + fields, h11.CLIENT).headers


def _decoded(body: bytes, headers: Headers) -> bytes:
    """A body in a coding that is not known here stays as it is."""
    coding = headers.get("Content-Encoding", "").lower()
    if not body or coding not in _CODINGS:
        return body
    for window_bits in _CODINGS[coding]:
        stream = zlib.decompressobj(window_bits)
        try:
            plain = stream.decompress(body, MAX_DECODED_BYTES)
        except zlib.error:
            continue
        if stream.eof:
            return plain
    raise Malformed(f"its body is not {coding} of at most {MAX_DECODED_BYTES >> 20} MiB")
