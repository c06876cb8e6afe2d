"""Writes the steps of one script for scenes, which speak of requests and never of bytes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, cycle, islice
from random import Random
from statistics import median_low

from netrefine.script.overlap import Overlap
from netrefine.script.pace import Load
from netrefine.script.requests import RequestSource
from netrefine.script.steps import (
    Close,
    Connect,
    Measure,
    Pause,
    Read,
    Restart,
    Script,
    Send,
    Shutdown,
    Step,
)
from netrefine.spec.fixed_size import FixedSize
from netrefine.spec.keys import keeps_scripts_apart
from netrefine.spec.protocol import has_conversations

# However slow the server, a scene gets this much.
MIN_ROUNDS = 2
MIN_PIPELINE = 3
# A flood goes in slices, so that a server that handles all it has read before it answers is
# never silent for long.
FLOOD_SLICE_BYTES = 24_000
# A prime, so that bytes that slip by the size of some buffer do not match by chance.
FLOOD_STOCK = 1021
# Reads tend to be quicker, and a race is over when the readers have finished.
READS_PER_WRITE = 4
# In a conversation the search cannot look ahead, and many replies say nothing of their order. Each
# further client in a race, and each place in its pipeline, multiplies the orders to try.
MAX_CONVERSING_CLIENTS, MAX_CONVERSING_DEPTH = 6, 16
# So many requests show how long a typical one is.
SIZED_REQUESTS = 5


@dataclass(frozen=True)
class Bounds:
    allowance: Load
    may_abandon: bool = True
    """Whether a client may leave before it has the replies to its whole requests."""
    max_pipeline: int | None = None
    addresses: int = 1
    max_clients: int = 1 << 16
    unmet: frozenset[str] = frozenset()
    """What the campaign has yet to bring about, by the names of its coverage."""


class Composer:
    def __init__(self, source: RequestSource, bounds: Bounds, random: Random) -> None:
        self.random = random
        self.request_bytes = median_low(map(len, islice(source, SIZED_REQUESTS)))
        """The length of a typical request."""
        self.fixed_size = source.protocol if isinstance(source.protocol, FixedSize) else None
        self.max_clients = bounds.max_clients
        self.is_bounded = source.protocol.max_overlap is not None
        self.flood_factor = 1
        self._converses = self.is_bounded and has_conversations(source.protocol)
        self._source = source
        self._requests = iter(source)
        self._bounds = bounds
        self._steps: list[Step] = []
        self._requests_left = bounds.allowance.requests
        self._bytes_left = bounds.allowance.size_bytes
        self._next_conn = 0
        self._held_bytes: dict[int, int] = {}
        self._shared: list[int] = []
        self._shut: set[int] = set()
        self._racers: tuple[list[bytes], list[bytes]] | None = None
        self._overlap = Overlap(source.protocol.max_overlap, bounds.max_pipeline)

    def script(self) -> Script:
        return tuple(self._steps)

    def open_clients(self) -> list[int]:
        return list(self._held_bytes)

    def repeat_requests(self, share: float) -> None:
        """Sets how often a request equals earlier ones. Under concurrency that is slow to check."""
        source = replace(self._source, repeat_share=share, seed=self.random.getrandbits(32))
        self._requests = iter(source)

    def put_first(self, requests: Iterable[bytes]) -> None:
        self._requests = chain(requests, self._requests)

    def next_request(self) -> bytes:
        return next(self._requests)

    def allow_bytes(self, size_bytes: int) -> None:
        self._bytes_left += size_bytes

    def steps_left(self) -> int:
        return self._bounds.allowance.steps - len(self._steps)

    def affordable(self) -> int:
        """How many more requests the allowance has room for."""
        return min(self._requests_left, self._bytes_left // self.request_bytes)

    def rounds(self, wanted: int) -> Iterator[int]:
        """Counts up to `wanted`, or until the script has spent its allowance."""
        for number in range(wanted):
            if number >= MIN_ROUNDS and min(self.steps_left(), self.affordable()) <= 0:
                return
            yield number

    def count_for(self, size_bytes: int) -> int:
        """About how many requests make up so many bytes."""
        return -(-size_bytes // self.request_bytes)

    def connect(
        self, lazy: bool = False, rush: bool = False, segment_bytes: int = 0, in_turn: bool = False
    ) -> int:
        """A client that no other scene will use."""
        conn, self._next_conn = self._next_conn, self._next_conn + 1
        self._held_bytes[conn] = 0
        address = conn % self._bounds.addresses
        self._steps.append(Connect(conn, lazy, rush, segment_bytes, in_turn, address))
        return conn

    def clients(self, count: int) -> list[int]:
        """Clients that scenes share, so that what one scene did to them shows in the next."""
        self._shared += [self.connect() for _ in range(count - len(self._shared))]
        return self._shared[:count]

    def send(self, conn: int, count: int = 1, cut: int | None = None, rush: bool = False) -> None:
        """Writes the rest of any fragment and `count` requests, the last only up to `cut`.

        Every integer is a cut: 0 is after the first byte and -1 is before the last.
        """
        requests = self._take(self._make_room(conn, count), self._requests)
        length = len(requests[-1]) if requests else 0
        held = 0 if cut is None or length < 2 else length - 1 - cut % (length - 1)
        self._write(Send(conn, requests, held, rush))

    def flood(self, conn: int, size_bytes: int, reads: bool = False, rush: bool = False) -> None:
        """Writes about so many bytes. Only their number matters, so requests are used again.

        With `reads`, a protocol that needs it to stay decidable gets requests that only read.
        """
        count = self.count_for(size_bytes * self.flood_factor)
        questions = self.on_one_key()[1] if reads and not self._floods_apart() else []
        stock = cycle(questions or islice(self._requests, FLOOD_STOCK))
        per_slice = self.count_for(FLOOD_SLICE_BYTES)
        for _ in self.rounds(max(MIN_ROUNDS, -(-count // per_slice))):
            self._write(Send(conn, self._take(self._make_room(conn, per_slice), stock), rush=rush))

    def may_overlap(self, count: int) -> bool:
        """Whether so many requests may be in flight, spread over a few pipelines."""
        overlap, depth = self._source.protocol.max_overlap, self._bounds.max_pipeline
        return (overlap is None or overlap >= count) and (depth is None or depth >= count)

    @property
    def may_stream(self) -> bool:
        return self._bounds.max_pipeline is None

    def floods_harmlessly(self) -> bool:
        """Whether a flood may stay in flight beside other scripts, and leave them decidable."""
        return self._floods_apart() or bool(self.on_one_key()[1])

    def _floods_apart(self) -> bool:
        return not self.is_bounded or keeps_scripts_apart(self._source.protocol)

    def question(self) -> bytes:
        return self._source.question()

    def on_one_key(self) -> tuple[list[bytes], list[bytes]]:
        """Writes and reads. There are always some of the first."""
        self._racers = self._racers or self._source.on_one_key()
        return self._racers

    def race(self, parts: Sequence[Sequence[bytes]], count: int, stream: int = 0) -> None:
        """New clients go round a part each, one request at a time. Nothing may be in flight.

        With `stream`, the first instead sends so many in one pipeline.
        """

        def weight(part: Sequence[bytes]) -> int:
            return READS_PER_WRITE if part is self.on_one_key()[1] else 1

        overlap = self._source.protocol.max_overlap
        parts = [*parts, *parts][: max(2, len(parts))][: None if overlap is None else overlap + 1]
        parts = parts[: MAX_CONVERSING_CLIENTS if self._converses else None]
        conns = [self.connect(in_turn=bool(place or not stream)) for place in range(len(parts))]
        for conn, part in reversed(list(zip(conns, parts))):
            share = count * weight(part) // sum(map(weight, parts)) + 1
            share = stream if stream and conn == conns[0] else share
            supply = islice(cycle(part), self.random.randrange(len(part)), None)
            self._steps.append(Send(conn, self._take(share, supply), rush=True))
        for conn in conns:
            self.read(conn)
            self.close(conn, rush=True)

    def pause(self, conn: int, seconds: float) -> None:
        self._steps.append(Pause(conn, int(1000 * seconds)))

    def measure(self) -> None:
        self._steps.append(Measure())

    def restart(self) -> None:
        self._steps.append(Restart())
        self._held_bytes.clear()
        self._shared.clear()
        self._overlap = Overlap(self._source.protocol.max_overlap, self._bounds.max_pipeline)

    def send_together(self, conns: Sequence[int], count: int) -> None:
        """All write at the same moment, and only then read: every request is made ready first."""
        count = min(count, MAX_CONVERSING_DEPTH) if self._converses else count
        ready: list[int] = []
        for conn in conns:
            is_full = self._converses and len(ready) == MAX_CONVERSING_CLIENTS
            if is_full or self._overlap.must_read(conn, self.holds_fragment(conn) + 1):
                self._fire(ready)
                ready = []
            requests = self._take(self._make_room(conn, count), self._requests)
            self._overlap.sent(conn, self.holds_fragment(conn) + len(requests))
            self._held_bytes[conn] = 0
            self._steps.append(Send(conn, requests, sum(map(len, requests)), rush=True))
            ready.append(conn)
        self._fire(ready)

    def _fire(self, conns: Sequence[int]) -> None:
        # Waiting after the last write leaves our processor to the server's threads.
        self._steps += [Send(conn, rush=conn != conns[-1]) for conn in conns]
        for conn in conns:
            self.read(conn)

    def holds_fragment(self, conn: int) -> bool:
        return self._held_bytes[conn] > 0

    def held_bytes(self, conn: int) -> int:
        return self._held_bytes[conn]

    def send_more(
        self, conn: int, size_bytes: int | None = None, keep_last: bool = False, rush: bool = False
    ) -> None:
        """Writes more of a fragmented request: so many bytes, or all the rest."""
        if self.holds_fragment(conn) and conn not in self._shut:
            self._make_room(conn, 0)
            if held := self._held_bytes[conn]:
                left = 0 if size_bytes is None else max(int(keep_last), held - size_bytes)
                self._write(Send(conn, (), left, rush))

    def sip(self, conn: int, size_bytes: int) -> None:
        """A lazy client reads a little, and stops again."""
        self._steps.append(Read(conn, size_bytes))

    def read(self, conn: int) -> None:
        if not self._may_withhold(conn):
            self._overlap.read(conn)
        self._steps.append(Read(conn))

    def complete(self, conn: int) -> None:
        self.send_more(conn)
        self.read(conn)

    def exchange(self, conn: int, count: int = 1) -> None:
        self.send(conn, count, rush=True)
        self.read(conn)

    def end_writing(self, conn: int) -> None:
        """A half-close, where the protocol allows one."""
        if self._source.protocol.half_close and conn not in self._shut:
            self._release_replies(conn)
            self._steps.append(Shutdown(conn))
            self._shut.add(conn)

    def half_close(self, conn: int) -> None:
        """Ends the writing, then reads to the end and leaves."""
        self.end_writing(conn)
        self.read(conn)
        self.close(conn)

    def close(self, conn: int, reset: bool = False, rush: bool = False) -> None:
        abandons = self._bounds.may_abandon and self._overlap.abandons(conn)
        if not abandons:
            self._release_replies(conn)
            if self._steps[-1] != Read(conn):
                self.read(conn)
        del self._held_bytes[conn]
        if conn in self._shared:
            self._shared.remove(conn)
        self._steps.append(Close(conn, reset, rush))

    def _make_room(self, conn: int, wanted: int) -> int:
        """How many requests it may send, once others have read what the protocol's bound needs."""
        for reader in self._overlap.must_read(conn, self.holds_fragment(conn) + min(1, wanted)):
            self._release_replies(reader)
            self.read(reader)
        held = self.holds_fragment(conn)
        return max(min(1, wanted), self._overlap.allowed(conn, held + wanted) - held)

    def _may_withhold(self, conn: int) -> bool:
        return self.holds_fragment(conn) and not self._source.protocol.replies_mid_request

    def _release_replies(self, conn: int) -> None:
        """Ends a fragment for whose sake the server may be holding back earlier replies."""
        if self._may_withhold(conn) and self._overlap.awaits(conn):
            self._write(Send(conn))

    def _write(self, step: Send) -> None:
        completed = self.holds_fragment(step.conn) + len(step.requests) - (step.hold_bytes > 0)
        self._overlap.sent(step.conn, completed)
        self._held_bytes[step.conn] = step.hold_bytes
        self._steps.append(step)

    def _take(self, count: int, supply: Iterator[bytes]) -> tuple[bytes, ...]:
        requests: list[bytes] = []
        while len(requests) < count and (len(requests) < MIN_PIPELINE or self.affordable() > 0):
            requests.append(next(supply))
            self._requests_left -= 1
            self._bytes_left -= len(requests[-1])
        return tuple(requests)
