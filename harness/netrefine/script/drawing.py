"""Has Hypothesis draw whole scripts, cheap ones first.

Drawing is kept apart from playing. Hypothesis expects a test to do the same each time, and a
server that has a race does not.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, cycle, repeat
from random import Random
from typing import Any, TypeVar

from hypothesis import strategies as st
from hypothesis.errors import HypothesisException

from netrefine.script import long_scenes, scenes
from netrefine.script.batches import draw_batch
from netrefine.script.composer import Bounds, Composer
from netrefine.script.conversations import conversations
from netrefine.script.pace import Load
from netrefine.script.requests import RequestSource, request_sources, stock_requests
from netrefine.script.scenarios import Scenarios
from netrefine.script.scenes import Scene
from netrefine.script.steps import Script
from netrefine.spec.blame import misbehaved
from netrefine.spec.fixed_size import message_size
from netrefine.spec.protocol import Protocol, defines, has_conversations

Drawn = TypeVar("Drawn")

# Hypothesis starts each batch with its simplest values, so only a long one is varied. The short
# ones come first because they keep the first tests from waiting.
SCENE_BATCHES = (1, 24)
SOURCE_BATCHES = (1, 6, 16)
STOCK_REQUESTS = 100
POLLS = 4
# A slow server may see only a few scripts, so even the first few are of both sorts.
TURNS = ("cheap", "costly", "cheap", "costly", "cheap")
# The second script is a race, and so is every sixth after it, whatever else the protocol has.
RACE_PERIOD = 6
# After so many tests, what has not come about gets further tries, each with a larger flood.
TESTS_BEFORE_STEERING = 13
FLOOD_FACTORS = (4, 16)
MIN_MESSAGES_PER_SCRIPT = 16

# Message sizes, on and around those at which integers, buffers, pages and segments end.
SMALL_SIZES = (1, 2, 3, 3, 4, 5, 7, 8, 9, 13, 16, 17)
MEDIUM_SIZES = (31, 32, 33, 64, 65, 100, 127, 128, 255, 256, 257, 512, 1000, 1024, 1025, 1500)
LARGE_SIZES = (2049, 4096, 4097, 8192, 10_000, 16_384, 16_385, 32_769, 65_536, 65_537, 150_000)
# Seven, which shares no factor with the periods of the schedule, so each scene meets each.
SIZE_TURNS = (
    *(MEDIUM_SIZES, MEDIUM_SIZES, SMALL_SIZES, LARGE_SIZES),
    *(SMALL_SIZES, LARGE_SIZES, SMALL_SIZES),
)
# For a session of seconds: large enough to fill a socket soon, and small enough to keep it all.
LASTING_SIZES = (33, 64, 65, 100, 127)


@dataclass(frozen=True)
class Setting:
    """What goes on around a script's main scene."""

    second_scene: int | None = None
    """Which cheap scene follows it, on the connections that it has used."""
    bystanders: Sequence[int | None] = ()
    """Clients that do nothing until the end: idle ones, or ones that have sent up to a cut."""


_settings = st.builds(
    Setting,
    st.none() | st.integers(0, len(scenes.CHEAP) - 1),
    st.lists(st.none() | scenes.cuts, max_size=2),
)


class Scripts:
    """The scripts of one campaign. They depend only on the seed and on the bounds given."""

    def __init__(self, seed: int, restarts: bool = False) -> None:
        self._random = Random(seed)
        self._scenes: dict[st.SearchStrategy[Scene], Iterator[Scene]] = {}
        self._restarts = restarts
        self._drawn = 0
        self._tries: Counter[str] = Counter()
        self._settings = chain(repeat(Setting(), RACE_PERIOD), self._draws(_settings))
        self._schedule = self._take_turns()
        self._races = chain([long_scenes.first_race], cycle(long_scenes.RACES))
        self._conversations = self._draws(conversations)
        self._conversation_turns = cycle((False, True))
        self._scenarios: Scenarios | None = None
        self._scenario_turns = cycle((False, True))
        self._sources: dict[int | None, Iterator[RequestSource]] = {}
        self._stock: tuple[Any, ...] = ()
        decks = {sizes: self._deal(sizes) for sizes in SIZE_TURNS}
        self._size_decks = cycle([decks[sizes] for sizes in SIZE_TURNS])

    @property
    def next_is_race(self) -> bool:
        return self._drawn % RACE_PERIOD == 1

    def next_size(self, allowance: Load, lasting: bool = False) -> int:
        """A message size for the next session, one that the server is quick enough for."""
        size = self._random.choice(LASTING_SIZES) if lasting else next(next(self._size_decks))
        most = max(1, allowance.size_bytes // MIN_MESSAGES_PER_SCRIPT)
        return size if size <= most else self._random.randint((most + 1) // 2, most)

    def pauses(self, protocol: Protocol[Any, Any], bounds: Bounds, pause_s: float) -> Script:
        long_scenes.pauses(script := self._composer(protocol, bounds), pause_s)
        return script.script()

    def resources(
        self, protocol: Protocol[Any, Any], bounds: Bounds, visits: int, rounds: int
    ) -> Script:
        """The first round only warms the server up."""
        long_scenes.resources(script := self._composer(protocol, bounds), visits, rounds + 1)
        return script.script()

    def next_script(self, protocol: Protocol[Any, Any], bounds: Bounds) -> Script:
        script = self._composer(protocol, bounds)
        main, setting = self._steered(script, bounds) or self._next_scene(protocol)
        self._drawn += 1
        bystanders = [script.connect() for _ in setting.bystanders]
        for conn, cut in zip(bystanders, setting.bystanders):
            if cut is not None:
                script.send(conn, cut=cut)
        main(script)
        if setting.second_scene is not None and min(script.steps_left(), script.affordable()) > 0:
            self._next(scenes.CHEAP[setting.second_scene])(script)
        for conn in sorted(set(bystanders) & set(script.open_clients())):
            script.exchange(conn)
        if self._stock:
            _poll(script, script.question())
        script.exchange(script.clients(1)[0])
        return script.script()

    def _next_scene(self, protocol: Protocol[Any, Any]) -> tuple[Scene, Setting]:
        if self.next_is_race:
            return self._next(next(self._races)), next(self._settings)
        if has_conversations(protocol) and next(self._conversation_turns):
            return next(self._conversations), Setting()
        if defines(protocol, "scenarios") and next(self._scenario_turns):
            self._scenarios = self._scenarios or Scenarios(protocol, self._random)
            return self._scenarios, Setting()
        return self._next(next(self._schedule)), next(self._settings)

    def _composer(self, protocol: Protocol[Any, Any], bounds: Bounds) -> Composer:
        try:
            source = self._next_source(protocol)
        except HypothesisException as error:
            complaint = f"returns a strategy that Hypothesis cannot draw from: {error}"
            raise misbehaved(protocol, "requests", complaint) from error
        return Composer(source, bounds, Random(self._random.getrandbits(32)))

    def _steered(self, script: Composer, bounds: Bounds) -> tuple[Scene, Setting] | None:
        """A scene for something that should have come about by now, and has not."""
        if self._drawn < TESTS_BEFORE_STEERING or self.next_is_race:
            return None
        for name, means in scenes.MEANS.items():
            if name in bounds.unmet and self._tries[name] < len(FLOOD_FACTORS):
                script.flood_factor = FLOOD_FACTORS[self._tries[name]]
                self._tries[name] += 1
                return self._next(means), Setting()
        return None

    def _next(self, scene: st.SearchStrategy[Scene]) -> Scene:
        if scene not in self._scenes:
            self._scenes[scene] = self._draws(scene)
        return next(self._scenes[scene])

    def _next_source(self, protocol: Protocol[Any, Any]) -> RequestSource:
        size = message_size(protocol)
        if size not in self._sources:
            self._sources[size] = self._draws(request_sources(protocol), SOURCE_BATCHES)
        if size is None and not self._stock:  # Messages of one size are all of one kind.
            seed = self._random.getrandbits(64)
            self._stock = tuple(draw_batch(stock_requests(protocol), STOCK_REQUESTS, seed))
        seed = self._random.getrandbits(32)
        return replace(next(self._sources[size]), seed=seed, stock=self._stock)

    def _take_turns(self) -> Iterator[st.SearchStrategy[Scene]]:
        cheap: Sequence[st.SearchStrategy[Scene]] = scenes.CHEAP
        if self._restarts:
            cheap = tuple(each for scene in cheap for each in (long_scenes.restarts, scene))
        decks = {"cheap": cycle(cheap), "costly": cycle(scenes.COSTLY)}
        return chain([scenes.opening], (next(decks[turn]) for turn in cycle(TURNS)))

    def _deal(self, sizes: Sequence[int]) -> Iterator[int]:
        while True:
            yield from self._random.sample(sizes, len(sizes))

    def _draws(
        self, strategy: st.SearchStrategy[Drawn], batches: Sequence[int] = SCENE_BATCHES
    ) -> Iterator[Drawn]:
        for size in chain(batches, repeat(batches[-1])):
            batch = draw_batch(strategy, size, self._random.getrandbits(64))
            yield from self._random.sample(batch, len(batch))


def _poll(script: Composer, question: bytes) -> None:
    """One client asks the same again and again while another acts: this shows a stale reply."""
    watcher, other = script.clients(2)
    for _ in script.rounds(POLLS):
        script.exchange(other, 2)
        script.put_first([question])
        script.exchange(watcher)
