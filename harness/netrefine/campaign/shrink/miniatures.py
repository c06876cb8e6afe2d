"""Looks for a violation among many tiny scripts at once, if the protocol has fresh keys."""

import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice
from typing import NamedTuple

from netrefine.campaign.session import Counterexample
from netrefine.campaign.shrink.candidates import CANDIDATE_CHECK_S, Candidates
from netrefine.check.judge import check_trace
from netrefine.core.faults import Violation
from netrefine.script.miniatures import MAX_REQUESTS, close_races, miniatures, side_by_side
from netrefine.script.pace import Load
from netrefine.script.requests import simplified
from netrefine.script.steps import Script
from netrefine.spec.keys import has_fresh_keys, key_of
from netrefine.spec.protocol import has_conversations
from netrefine.traces.history import history_of_trace
from netrefine.traces.operations import Operation

# They are drawn from so many requests before the culprit or beside it, and so many that may write.
NEIGHBOURS, WRITERS = 2, 4
MAX_BYTES = 8192
SCRIPTS_IN_A_PLAY, RACES_IN_A_PLAY = 64, 192
# If a write overlapped the culprit, they get at least this.
RACE_ROUNDS, RACE_TIME_SHARE = 4, 0.7


class _Suspects(NamedTuple):
    requests: list[bytes]
    """As the script has them, in the order in which they were sent, but the culprit last."""
    race: tuple[int, int] | None
    """The places of the last write before the culprit, and of one that overlapped it."""


def try_miniatures(candidates: Candidates, rounds: int, time_share: float) -> bool:
    """True if one has become the best. A round tries them all, the smaller first."""
    example = candidates.best
    if Load.of(example.script).requests <= MAX_REQUESTS or not (suspects := _suspects(example)):
        return False
    if suspects.race:
        rounds, time_share = max(rounds, RACE_ROUNDS), max(time_share, RACE_TIME_SHARE)
    end = time.monotonic() + time_share * (candidates.deadline - time.monotonic())
    plain = [simplified(example.protocol, each, n) for n, each in enumerate(suspects.requests)]
    for requests in islice(cycle((plain, suspects.requests)), rounds):
        for scripts in _plays(requests, suspects.race):
            if time.monotonic() > end:
                return False
            found = candidates.play(example.protocol, side_by_side(scripts))
            if found and (alone := _alone(found, scripts)):
                candidates.adopt(alone)
                return True
    return False


def _plays(requests: list[bytes], race: tuple[int, int] | None) -> Iterator[list[Script]]:
    *others, culprit = requests
    for size in range(2, MAX_REQUESTS + 1):
        scripts = miniatures(others, culprit, size)
        for start in range(0, len(scripts), SCRIPTS_IN_A_PLAY):
            yield list(islice(cycle(scripts), start, start + SCRIPTS_IN_A_PLAY))
            if race:
                races = close_races(others[race[0]], others[race[1]], culprit)
                yield list(islice(cycle(races), RACES_IN_A_PLAY))


def _suspects(example: Counterexample) -> _Suspects | None:
    protocol, fault = example.protocol, example.fault
    if not has_fresh_keys(protocol) or has_conversations(protocol):
        return None
    if not isinstance(fault, Violation) or not fault.verdict.operations:
        return None
    history, shown = history_of_trace(protocol, example.trace), fault.verdict.operations[-1]
    culprit = history.framers[shown.conn].operations[shown.index or 0]
    with history.framing.blamed:
        key = key_of(protocol, culprit.request)
        near = [
            event
            for event in history.events
            if isinstance(event, Operation) and event.kind == "request" and event is not culprit
            if event.request_line <= (fault.verdict.line or 0)
            if event.conn != culprit.conn or event.index < culprit.index
            if key_of(protocol, event.request) == key
        ]
        writers = [each for each in near if not protocol.only_reads(each.request, None)]
    kept = {*near[-NEIGHBOURS:], *writers[-WRITERS:]}
    chosen = [*(each for each in near if each in kept), culprit]
    requests = [example.visits[each.conn].scripted[each.index] for each in chosen]
    if key is None or not all(requests):
        return None
    race = None
    if len(writers) > 1 and writers[-1].conn != culprit.conn:
        if (writers[-1].reply_line or culprit.request_line) >= culprit.request_line:
            race = chosen.index(writers[-2]), chosen.index(writers[-1])
    short = [each if len(each) <= MAX_BYTES else simplified(protocol, each, 0) for each in requests]
    return _Suspects(short, race)


def _alone(found: Counterexample, scripts: list[Script]) -> Counterexample | None:
    """The failure with just the clients of the script that failed. No other had its key."""
    if found.fault.conn is None or not (number := found.visits[found.fault.conn].step.keys):
        return None
    own = [conn for conn, visit in enumerate(found.visits) if visit.step.keys == number]
    events = [
        event._replace(conn=own.index(event.conn))
        for event in found.trace.events
        if event.conn in own
    ]
    trace = replace(found.trace, events=events)
    verdict = check_trace(trace, found.protocol, seconds=CANDIDATE_CHECK_S)
    if verdict.verdict != "violation":
        return None
    visits = [found.visits[conn] for conn in own]
    fault = Violation(verdict.message, verdict.conn, verdict=verdict)
    return Counterexample(fault, found.protocol, scripts[number - 1], trace, visits)
