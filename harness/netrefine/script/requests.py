"""Requests for scripts, as bytes: a few draws from Hypothesis stand for as many as are needed."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from inspect import isgenerator
from operator import itemgetter
from random import Random
from typing import Any

from hypothesis import strategies as st

from netrefine.script.batches import isolated_hypothesis
from netrefine.spec.blame import blame, misbehaved
from netrefine.spec.codec import decode, encode
from netrefine.spec.keys import UNPLAYED_PREFIX, key_of, under_prefix
from netrefine.spec.protocol import Protocol, Request

MAX_SAMPLES = 12
# A race goes round so many writes: enough that a stale one shows, and so few that they stay cheap.
RACING_STOCK = 61
MAX_RACING_BYTES = 4096
COUNTS_FROM_STOCK = (0, 16, 64, 64, 64)
# How often a sample is sent as it was drawn, and so equals other requests.
REPEAT_SHARES = (0.0, 0.1, 0.5, 1.0)


@dataclass(frozen=True)
class RequestSource:
    """An endless sequence of encoded requests, the same each time that it is iterated."""

    protocol: Protocol[Any, Any] = field(repr=False)
    samples: tuple[Any, ...]
    repeat_share: float
    seed: int
    stock: tuple[Any, ...] = field(default=(), repr=False)
    """Requests of all kinds. Some join the samples, which were drawn together and so are alike."""

    def __iter__(self) -> Iterator[bytes]:
        random = Random(self.seed)
        protocol, blamed = self.protocol, blame(self.protocol)
        samples = self.samples
        if self.stock:
            samples += tuple(random.choices(self.stock, k=random.choice(COUNTS_FROM_STOCK)))
        while True:
            request = random.choice(samples)
            with blamed:
                if random.random() >= self.repeat_share:
                    request = protocol.vary(request, random)
                data = scripted(protocol, request)
            yield data

    def question(self) -> bytes:
        """A request that is worth repeating: one that only reads, if the protocol tells which."""
        requests = self.samples + self.stock
        with blame(self.protocol):
            reads = [request for request in requests if self.protocol.only_reads(request, None)]
            return scripted(self.protocol, Random(self.seed).choice(reads or requests))

    def on_one_key(self) -> tuple[list[bytes], list[bytes]]:
        """Short requests that meet on one key: all that may write, and those that only read."""
        protocol, random = self.protocol, Random(self.seed)
        requests = self.samples + self.stock
        with blame(protocol):
            keys = [key_of(protocol, request) for request in requests]
            key = random.choice([key for key in keys if key is not None] or [b""])
            near = [each for each, own in zip(requests, keys) if own in (key, None)]
            reads = [scripted(protocol, each) for each in near if protocol.only_reads(each, None)]
            others = [each for each in near if not protocol.only_reads(each, None)] or near
            writes = []
            for request in random.choices(others, k=RACING_STOCK):
                varied = protocol.vary(request, random)
                strays = key_of(protocol, varied) not in (key, None)
                keeps = strays or protocol.only_reads(varied, None)
                writes.append(scripted(protocol, request if keeps else varied))
        random.shuffle(reads)
        most_bytes = max(MAX_RACING_BYTES, min(map(len, writes)))
        return [each for each in writes if len(each) <= most_bytes], list(dict.fromkeys(reads))


def scripted(protocol: Protocol[Any, Request], request: Request) -> bytes:
    """A request as a script holds it. Call it under `blame`."""
    return encode(protocol, under_prefix(protocol, request, UNPLAYED_PREFIX))


def single_requests(protocol: Protocol[Any, Request]) -> st.SearchStrategy[Request]:
    """The protocol's own strategy, with its mistakes turned into ProtocolErrors."""
    blamed = blame(protocol)
    with isolated_hypothesis(), blamed:
        requests = protocol.requests()
        if not isinstance(requests, st.SearchStrategy):
            raise misbehaved(protocol, "requests", f"must return a strategy, not {requests!r}")
        if requests.is_empty:
            raise misbehaved(protocol, "requests", "returns a strategy that has no values")

    @st.composite
    def single(draw: st.DrawFn) -> Request:
        with blamed:
            return draw(requests)

    return single()


def stock_requests(protocol: Protocol[Any, Request]) -> st.SearchStrategy[Request]:
    # Hypothesis never repeats a draw, so without the number a plain read would come just once.
    return st.tuples(single_requests(protocol), st.integers()).map(itemgetter(0))


def request_sources(protocol: Protocol[Any, Any]) -> st.SearchStrategy[RequestSource]:
    requests = single_requests(protocol)

    @st.composite
    def sources(draw: st.DrawFn) -> RequestSource:
        samples = tuple(draw(requests) for _ in range(draw(st.integers(1, MAX_SAMPLES))))
        repeat_share = draw(st.sampled_from(REPEAT_SHARES))
        return RequestSource(protocol, samples, repeat_share, draw(st.integers(0, 2**32)))

    return sources()


def simplified(protocol: Protocol[Any, Any], request: bytes, serial: int) -> bytes:
    """A plainer request for the shrinker to try in this one's place. Its length may differ."""
    return next(iter(simplifications(protocol, request, serial)), request)


def simplifications(protocol: Protocol[Any, Any], request: bytes, serial: int) -> list[bytes]:
    """All that the protocol offers, the plainest first."""
    with blame(protocol):
        given = protocol.simplify(decode(protocol, request), serial)
        return [encode(protocol, each) for each in (given if isgenerator(given) else [given])]
