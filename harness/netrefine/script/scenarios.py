"""The scene that plays a protocol's own scenarios: runs of requests that chance seldom gives."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from random import Random
from typing import Any

from netrefine.script.composer import Composer
from netrefine.script.requests import scripted
from netrefine.spec.blame import blame, misbehaved
from netrefine.spec.protocol import Protocol
from netrefine.spec.scenarios import Abandoned, Move, Pipeline, Race, Unread

CLIENTS = 3
SCENARIOS_IN_A_SCRIPT = 40
# A cut is as likely to be within so many bytes of a request's end as anywhere else.
NEAR_END_BYTES = 16

Scenario = list[tuple[type[Move], list[bytes]]]


class Scenarios:
    """Each script takes up where the one before it stopped, so that all get their turn."""

    def __init__(self, protocol: Protocol[Any, Any], random: Random) -> None:
        self._supply = _endless(protocol, random)

    def __call__(self, script: Composer) -> None:
        for _ in script.rounds(SCENARIOS_IN_A_SCRIPT):
            for kind, requests in next(self._supply):
                # Or one large request would end the script, and put off the scenarios after it.
                script.allow_bytes(sum(map(len, requests)))
                _MOVES[kind](script, requests)


def _endless(protocol: Protocol[Any, Any], random: Random) -> Iterator[Scenario]:
    while True:
        with blame(protocol):
            given = [_encoded(protocol, scenario) for scenario in protocol.scenarios(random)]
        if not any(given):
            raise misbehaved(protocol, "scenarios", "must give some requests")
        yield from random.sample(given, len(given))


def _encoded(protocol: Protocol[Any, Any], scenario: Iterable[Any]) -> Scenario:
    moves = (each if isinstance(each, Move) else Pipeline(each) for each in scenario)
    return [(type(move), [scripted(protocol, each) for each in move.requests]) for move in moves]


def _clients(script: Composer, count: int) -> list[int]:
    return script.random.sample(script.clients(max(CLIENTS, count)), count)


def _cut(script: Composer, request: bytes) -> int:
    within = script.random.choice((1, NEAR_END_BYTES, len(request), len(request)))
    return -script.random.randint(1, within)


def _pipeline(script: Composer, requests: Sequence[bytes]) -> None:
    script.put_first(requests)
    script.exchange(_clients(script, 1)[0], len(requests))


def _race(script: Composer, requests: Sequence[bytes]) -> None:
    random, conns = script.random, _clients(script, len(requests))
    manner = random.choice(("at once", "last bytes at once", "within the first"))
    script.put_first(requests if manner != "at once" else random.sample(requests, len(requests)))
    if manner == "within the first":
        script.send(conns[0], cut=random.choice((-1, _cut(script, requests[0]))))
        script.send_together(conns[1:], 1)
        script.complete(conns[0])
    elif manner == "last bytes at once":
        for conn in conns:
            script.send(conn, cut=-1)
        script.send_together(conns, 0)
    else:
        script.send_together(conns, 1)


def _unread(script: Composer, requests: Sequence[bytes]) -> None:
    script.put_first(requests[:1])
    script.send(conn := script.connect(lazy=True))
    for request in requests[1:]:
        _pipeline(script, [request])
    script.read(conn)
    script.close(conn)


def _abandoned(script: Composer, requests: Sequence[bytes]) -> None:
    for request in requests:
        conn = script.connect()
        script.put_first([request])
        script.send(conn, cut=_cut(script, request))
        script.close(conn, reset=script.random.random() < 0.25)


_MOVES: dict[type[Move], Callable[[Composer, Sequence[bytes]], None]] = {
    Pipeline: _pipeline,
    Race: _race,
    Unread: _unread,
    Abandoned: _abandoned,
}
