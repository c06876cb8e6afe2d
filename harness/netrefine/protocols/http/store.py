"""`http`: GET, HEAD, PUT and DELETE on flat names, as a store of values."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from random import Random
from typing import Any, NamedTuple

from hypothesis import strategies as st

from netrefine.protocols import content
from netrefine.protocols.http import scenarios, uploads
from netrefine.protocols.http.base import NOT_AT_ALL, Http
from netrefine.protocols.http.messages import Headers, Received, Request, Response
from netrefine.protocols.http.tags import Tags
from netrefine.spec.effects import Effect, Effects, Reads, Writes
from netrefine.spec.keys import without_prefixes
from netrefine.spec.protocol import Earlier
from netrefine.spec.wire import Malformed, Wire

READS = ("GET", "HEAD")
METHOD_WEIGHTS = {"PUT": 38, "GET": 36, "HEAD": 10, "DELETE": 16}
# Few names, so that clients meet on them. Nothing is ever stored under the spare one.
NAMES, SPARE_NAME = "aaab", "c"
HEADER_PARTS = {"Expect": "expect", "Connection": "close"} | dict.fromkeys(
    dict(uploads.IDLE_FIELDS), "odd-spelling"
)
# A body that cannot be of a few bytes is tried at these sizes.
ROUND_SIZES_BYTES = (100, 1000, 10_000, 100_000)
CLOSING_SHARE = 0.02
ODD_SPELLING_SHARE = 0.1
# A server that takes less than this is taken not to store anything.
MIN_SIZE_LIMIT_BYTES = 1000
ABSENT, CREATED, REPLACED, DELETED, ACCEPTED = (404, 410), (201,), (200, 204), (200, 204), (202,)
CONFLICTS = (409, 423)
NO_UPLOADS = NOT_AT_ALL | {
    **dict.fromkeys((404, 409), "it has no such place; name a folder with --base-path"),
    413: "it takes not even a small body",
    415: "it wants another type of body; name that with --header 'Content-Type: TYPE'",
}
# Not every server takes a colon in a name, and every key has two.
_COLONS_AND_DASHES = str.maketrans(":-", "-:")


class Entry(NamedTuple):
    """What is known of one name."""

    body: bytes | None = None
    tags: Tags = Tags()
    deletes_nothing: bool | None = None
    """Whether a DELETE succeeds where there is nothing. A server may choose, but only once."""
    doomed: bool = False
    """A DELETE was accepted for later, so the body may go at any time."""

    def holding(self, body: bytes | None) -> "Entry":
        return self._replace(body=body, tags=self.tags.after_write())


Outcome = tuple[Entry, Response]


class Store(Http[Entry]):
    initial = Entry()
    max_pipeline = None
    max_overlap = 16
    optional_parts: Mapping[str, str] = {
        "get": "GET",
        "head": "HEAD",
        "delete": "DELETE",
        "chunked": "chunked uploads",
        "expect": "Expect: 100-continue",
        "close": "Connection: close",
        "empty-bodies": "bodies of no bytes",
        "large-bodies": "bodies of 4,000 bytes or more",
        "odd-spelling": "names in lower case, rare white space, idle headers, chunk extensions",
        "existence": "that the status of a PUT or DELETE tells whether there was a body before",
        "waiting": "that a write waits for another, and is not declined with 409 or 423",
    }

    @property
    def name(self) -> str:
        return "http" if type(self) is Store else super().name

    # The specification.

    def step(self, state: Entry, request: Request) -> Outcome:
        return self.outcomes(state, request, None)[0]

    def outcomes(self, state: Entry, request: Request, seen: Received | None) -> list[Outcome]:
        outcomes = list(self._perform(state, request, seen))
        if state.doomed and state.body is not None:
            outcomes += self._perform(state.holding(None), request, seen)
        # A request with no reply need not take effect in any case.
        if seen and seen.status in self._declines(request):
            outcomes.append((state, Response(seen.status)))
        if self.only_reads(request, seen):
            return [(state, response) for _, response in outcomes]
        return outcomes

    def only_reads(self, request: Request, seen: Received | None) -> bool:
        return request.method in READS

    def effects_of(self, request: Request, seen: Received | None) -> Effects:
        if seen is None or seen.status in ACCEPTED:
            return None
        effects: list[Effect] = [Reads(part="body"), Reads(part="rest")]
        if request.method == "GET" and seen.status == 200:
            effects.append(Reads(seen.body, part="body"))
        if self.only_reads(request, seen) or seen.status in self._declines(request):
            return effects
        if request.method not in READS:
            effects.append(Writes(request.body if request.method == "PUT" else None, part="body"))
        return [*effects, Writes(part="rest")]

    def part_of(self, state: Entry, part: str) -> Hashable:
        return state.body if part == "body" else state._replace(body=None)

    def _declines(self, request: Request) -> Iterator[int]:
        """The statuses with which a server may leave this request undone, whatever it holds."""
        if request.chunks is not None:
            yield 411
        if len(request.body) > MIN_SIZE_LIMIT_BYTES:
            yield 413
        if "Expect" in request.headers:
            yield 417
        if "waiting" in self.left_out and request.method not in READS:
            yield from CONFLICTS

    def _perform(self, state: Entry, request: Request, seen: Received | None) -> Iterator[Outcome]:
        exists, tells = state.body is not None, "existence" not in self.left_out
        if request.method in READS:
            yield state, Response(200, state.body) if exists else Response(ABSENT)
        elif request.method == "PUT":
            statuses = (REPLACED if exists else CREATED) if tells else CREATED + REPLACED
            yield state.holding(request.body), Response(statuses)
        elif not tells:
            yield state.holding(None), Response(DELETED + ABSENT)
        elif exists:
            yield state.holding(None), Response(DELETED)
        else:
            for succeeds, answer in ((False, ABSENT), (True, DELETED + ACCEPTED)):
                if state.deletes_nothing in (None, succeeds):
                    chosen = state._replace(deletes_nothing=succeeds) if seen else state
                    yield chosen, Response(answer)
        if request.method == "DELETE" and (exists or not tells) and seen and seen.status == 202:
            yield state._replace(doomed=True), Response(ACCEPTED)

    def key(self, request: Request) -> bytes:
        return request.path[1:].translate(_COLONS_AND_DASHES).encode()

    def with_key(self, request: Request, key: bytes) -> Request:
        return replace(request, path="/" + key.decode().translate(_COLONS_AND_DASHES))

    # The wire.

    def read_request(self, wire: Wire) -> Request:
        request = super().read_request(wire)
        if request.method not in METHOD_WEIGHTS:
            raise Malformed("only GET, HEAD, PUT and DELETE are known")
        return request

    def parse_reply(self, wire: Wire, request: Request) -> Received:
        seen = super().parse_reply(wire, request)
        if self.strict and seen.status == 204 and "Content-Length" in seen.headers:
            raise Malformed("a 204 may not have a Content-Length")
        return seen

    def _causes_of_refusal(self, request: Request | None) -> Mapping[int, str]:
        return NOT_AT_ALL if request and request.method != "PUT" else NO_UPLOADS

    def _acts_on_head(self, headers: Headers) -> bool:
        return False

    # What clients send.

    def requests(self) -> st.SearchStrategy[Request]:
        # From a seed, for the sake of the weights: Hypothesis would favour what it drew before.
        return st.integers(0, 2**32).map(Random).map(self._draw)

    def _draw(self, random: Random) -> Request:
        (method,) = random.choices(list(METHOD_WEIGHTS), list(METHOD_WEIGHTS.values()))
        path = "/" + random.choice(NAMES)
        request = uploads.upload(path, random) if method == "PUT" else Request(method, path)
        odd = random.random() < ODD_SPELLING_SHARE
        if odd and random.getrandbits(1):
            request = request.with_headers(uploads.idle_fields(random))
        if random.random() < CLOSING_SHARE:
            request = request.with_headers({"Connection": "Close" if odd else "close"})
        return replace(request, odd_spelling=True) if odd else request

    def scenarios(self, random: Random) -> Iterable[Sequence[Any]]:
        return scenarios.of_a_store(random)

    def vary(self, request: Request, random: Random) -> Request:
        if random.getrandbits(1):
            return self._draw(random)
        # Many a weak validator or cache tells bodies apart by their sizes alone.
        return replace(request, body=content.vary(request.body, random))

    def follow(self, request: Request, earlier: Earlier[Request]) -> Request:
        if self.left_out:
            request = self._within_parts(request)
        # RFC 9112, section 6.1: chunks are only for a server that is known to speak HTTP/1.1.
        if request.chunks is not None and not (earlier and earlier[-1][1].version == "1.1"):
            request = replace(request, chunks=None)
        return self._apart_from_open_reads(request, earlier.own)

    def _within_parts(self, request: Request) -> Request:
        """The nearest request that uses no part which is left out, in a saved script too."""
        out, method, body = self.left_out, request.method, request.body
        if method.lower() in out:
            method = next(each for each in (*READS, "PUT") if each.lower() not in out)
        if method == "PUT" and not body and "empty-bodies" in out:
            body = b"0"
        headers = [name for name, part in HEADER_PARTS.items() if part in out]
        return replace(
            request,
            method=method,
            body=body[: uploads.LARGE.start - 1] if "large-bodies" in out else body,
            headers=request.headers.without(*headers),
            chunks=None if "chunked" in out else request.chunks,
            odd_spelling=request.odd_spelling and "odd-spelling" not in out,
        )

    def _apart_from_open_reads(
        self, request: Request, own: Sequence[tuple[Request, Any]]
    ) -> Request:
        """RFC 9112, section 9.3.2, lets a server perform pipelined reads in any order. That shows
        only if two have one name, so a second such read goes to another."""
        if request.method not in READS:
            return request
        stem, taken = request.path[:-1], set()
        for asked, seen in islice(reversed(own), len(NAMES)):
            if seen is not None or asked.method not in READS:
                break
            taken.update([asked.path] if asked.path != stem + SPARE_NAME else _paths(stem))
        free = (path for path in (request.path, *_paths(stem)) if path not in taken)
        path = next(free, stem + SPARE_NAME)
        return request if path == request.path else replace(request, path=path)

    def simplify(self, request: Request, serial: int) -> Iterator[Request]:
        size_bytes, headers = len(request.body), request.headers
        # Of two sizes: one fault shows only if they differ, another only if they are equal.
        short = content.readable(min(size_bytes, 3 + serial % 2), serial)
        bare = headers.without(*HEADER_PARTS)
        yield Request(request.method, request.path, short, headers=bare)
        yield replace(request, body=short)
        for size in (*(size for size in ROUND_SIZES_BYTES if size < size_bytes), size_bytes):
            yield replace(request, body=content.readable(size, serial))
        yield replace(request, odd_spelling=False)
        yield replace(request, chunks=None)
        yield replace(request, chunks=request.chunks and (), trailers=request.trailers.lines[1:])
        for name in headers:
            yield replace(request, headers=headers.without(name))

    # How it reads.

    def describe_request(self, request: Request) -> str:
        key = without_prefixes(self.key(request).decode())
        return str(self.with_key(request, key.encode()))

    def describe_reply(self, reply: Any, request: Any) -> str | None:
        if not isinstance(reply, Received):
            return super().describe_reply(reply, request)
        if reply.status == 200 and request.method in READS or reply.status == 304:
            return self._described(reply)
        return self._described(
            replace(reply, body=None, headers=reply.headers.without("Content-Length"))
        )

    def _described(self, seen: Received) -> str:
        return seen.text()

    def describe_state(self, state: Entry) -> None:
        return None


def _paths(stem: str) -> list[str]:
    return [stem + name for name in NAMES]
