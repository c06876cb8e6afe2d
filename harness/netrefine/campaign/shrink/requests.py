"""The last phase of shrinking: Hypothesis makes a counterexample's requests as simple as it can.

It cannot shrink a value that it did not draw. So it draws a stock of requests, one is found under
which the script fails too, and it draws that one again and shrinks it.
"""

import re
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import groupby, islice
from typing import Any

from netrefine.script.batches import draw_shrinkable, shrink_draw
from netrefine.script.requests import simplifications, single_requests
from netrefine.script.steps import Script, Send, Step
from netrefine.spec.blame import blame
from netrefine.spec.codec import decode, encode
from netrefine.spec.keys import UNPLAYED_PREFIX, has_fresh_keys, key_of, under_prefix
from netrefine.spec.protocol import Protocol

# Small batches, since reaching a draw again means making all those before it.
BATCHES = 5
BATCH_SIZE = 100
# Of the stock, so many are played in one request's place, and so many of those that are as like it.
MAX_STARTS = 16
MAX_STARTS_ALIKE = 6
# Once so many candidates of one length have passed, that length is taken to be too short.
MAX_SHORTER_PASSES = 3
# If the simplest fails too seldom to be adopted, the ones before it get their turn.
MAX_FINALISTS = 3
# A script that is still longer than this is unreadable whatever its requests say.
MAX_REQUESTS = 64

Test = Callable[[Script], bool]
# What a drawn request would put in the script: its bytes or its key. None if it has nothing to put.
Part = Callable[[Any], bytes | None]


def make_plain(
    protocol: Protocol[Any, Any], script: Script, fails: Test, adopts: Test, seconds: float
) -> None:
    """`fails` is a quick look at a candidate. `adopts` makes sure of it, and keeps it."""
    if len(_requests(script)) <= MAX_REQUESTS:
        _Search(protocol, script, fails, adopts, time.monotonic() + seconds).run()


def simplify_each(
    protocol: Protocol[Any, Any], script: Script, fails: Test, adopts: Test, seconds: float
) -> None:
    """The same with the protocol's own `simplify`, where that offers a choice."""
    deadline, requests = time.monotonic() + seconds, _requests(script)
    for place in range(len(requests) if len(requests) <= MAX_REQUESTS else 0):
        tried = {requests[place]}
        while len(offers := simplifications(protocol, requests[place], place)) > 1:
            offer = next((each for each in offers if each not in tried), None)
            if offer is None or time.monotonic() > deadline:
                break
            tried.add(offer)
            candidate = _sending(script, [*requests[:place], offer, *requests[place + 1 :]])
            if len(offer) <= len(requests[place]) and fails(candidate) and adopts(candidate):
                script, requests[place] = candidate, offer


class _Search:
    def __init__(
        self, protocol: Protocol[Any, Any], script: Script, fails: Test, adopts: Test, until: float
    ) -> None:
        self._protocol, self._script = protocol, script
        self._fails, self._adopts = cache(fails), adopts
        self._deadline = until
        self._blamed = blame(protocol)
        self._strategy = single_requests(protocol)

    def run(self) -> None:
        """What is equal changes together first, since the fault may need it to stay so."""
        requests = _requests(self._script)
        groups = [
            [at for at, other in enumerate(requests) if other == request]
            for request in sorted(dict.fromkeys(requests), key=len, reverse=True)
        ]
        for places in groups:
            self._simplify_requests(places)
        for key in dict.fromkeys(map(self._key, _requests(self._script))):
            if key is not None:
                self._simplify(key, self._drawn_key, partial(self._with_key, key))
        for place in (at for group in groups if len(group) > 1 for at in group):
            self._simplify_requests([place])

    def _simplify_requests(self, places: Sequence[int]) -> None:
        request = _requests(self._script)[places[0]]
        part = partial(self._drawn_request, self._key(request))
        self._simplify(request, part, partial(self._with_request, places))

    def _simplify(self, current: bytes, part: Part, script_with: Callable[[bytes], Script]) -> None:
        if self._is_late():
            return
        trials = _Trials(
            lambda data: data == current or not self._is_late() and self._fails(script_with(data))
        )
        origins = {data: at for at, drawn in self._stock if (data := part(drawn)) is not None}
        if (start := next(filter(trials.fails, _starts(current, list(origins))), None)) is None:
            return
        held = shrink_draw(
            self._strategy, BATCH_SIZE, *origins[start], lambda drawn: trials.fails(part(drawn))
        )
        finalists = dict.fromkeys([*map(part, held[-1:]), *reversed(trials.failing)])
        for data in islice(finalists, MAX_FINALISTS):
            if data is None or data == current or len(data) > len(current):
                return
            if self._adopts(script := script_with(data)):
                self._script = script
                return

    @cached_property
    def _stock(self) -> list[tuple[tuple[int, int], Any]]:
        """Drawn requests, each with its batch's seed and its index there, the earliest last."""
        stock = [
            ((seed, index), drawn)
            for seed in range(BATCHES)
            if not self._is_late()
            for index, drawn in enumerate(draw_shrinkable(self._strategy, BATCH_SIZE, seed))
        ]
        return sorted(stock, key=lambda entry: -entry[0][1])

    def _is_late(self) -> bool:
        return time.monotonic() > self._deadline

    def _key(self, request: bytes) -> bytes | None:
        """Its key, if requests can be moved between keys."""
        if not has_fresh_keys(self._protocol):
            return None
        with self._blamed:
            return key_of(self._protocol, decode(self._protocol, request))

    def _drawn_key(self, drawn: Any) -> bytes | None:
        with self._blamed:
            return key_of(self._protocol, under_prefix(self._protocol, drawn, UNPLAYED_PREFIX))

    def _drawn_request(self, key: bytes | None, drawn: Any) -> bytes:
        protocol = self._protocol
        with self._blamed:
            if key is not None and key_of(protocol, drawn) is not None:
                drawn = protocol.with_key(drawn, key)
            return encode(protocol, under_prefix(protocol, drawn, UNPLAYED_PREFIX))

    def _with_key(self, old: bytes, new: bytes) -> Script:
        def moved(request: bytes) -> bytes:
            with self._blamed:
                return self._drawn_request(new, decode(self._protocol, request))

        requests = _requests(self._script)
        return _sending(self._script, [moved(r) if self._key(r) == old else r for r in requests])

    def _with_request(self, places: Sequence[int], new: bytes) -> Script:
        requests = enumerate(_requests(self._script))
        return _sending(self._script, [new if at in places else old for at, old in requests])


class _Trials:
    """The candidates for one place. Most are turned down without a play, and none changes sides."""

    def __init__(self, play: Callable[[bytes], bool]) -> None:
        self.failing: list[bytes] = []
        self._play = play
        self._answers: dict[bytes | None, bool] = {None: False}
        self._passes_by_length: Counter[int] = Counter()

    def fails(self, data: bytes | None) -> bool:
        if data is not None and data not in self._answers:
            self._answers[data] = self._is_worth_a_play(len(data)) and self._plays(data)
        return self._answers[data]

    def _is_worth_a_play(self, length: int) -> bool:
        if not self.failing or length == len(self.failing[-1]):
            return True
        return (
            length < len(self.failing[-1]) and self._passes_by_length[length] < MAX_SHORTER_PASSES
        )

    def _plays(self, data: bytes) -> bool:
        if not self._play(data):
            self._passes_by_length[len(data)] += 1
            return False
        if not self.failing or len(data) < len(self.failing[-1]):
            self._passes_by_length.clear()
        self.failing.append(data)
        return True


def _starts(current: bytes, stock: Sequence[bytes]) -> Iterator[bytes]:
    """Those that share the most words with it come first: they have its verb, and perhaps more."""
    words = _words(current)

    def unlikeness(data: bytes) -> int:
        return -sum(ours == theirs for ours, theirs in zip(words, _words(data)))

    def choose(alike: Iterator[bytes]) -> Iterator[bytes]:
        by_length = sorted(alike, key=len)
        nearest = sorted(
            by_length, key=lambda d: (len(d) < len(current), abs(len(d) - len(current)))
        )
        chosen = dict.fromkeys([by_length[0], nearest[0], by_length[-1], *nearest])
        return islice(chosen, MAX_STARTS_ALIKE)

    tiers = groupby(sorted(stock, key=unlikeness), key=unlikeness)
    return islice((data for _, alike in tiers for data in choose(alike)), MAX_STARTS)


def _words(data: bytes) -> list[bytes]:
    return re.findall(rb"\w+", data)


def _requests(script: Script) -> list[bytes]:
    return [request for step in script if isinstance(step, Send) for request in step.requests]


def _sending(script: Script, requests: Sequence[bytes]) -> Script:
    """The script with these in place of its requests. A cut in a step's last one stays in it."""
    rest = iter(requests)

    def changed(step: Step) -> Step:
        if not isinstance(step, Send) or not step.requests:
            return step
        new, held = tuple(islice(rest, len(step.requests))), step.hold_bytes
        if held < len(step.requests[-1]):
            held = min(held, len(new[-1]) - 1)
        return replace(step, requests=new, hold_bytes=held)

    return tuple(map(changed, script))
