"""Makes a counterexample small, within a time bound, even if it fails only now and then."""

import time

from netrefine.campaign.session import Counterexample
from netrefine.campaign.shrink.candidates import (
    REPRODUCTION_S,
    Candidates,
    Keep,
    OutOfTime,
    reproduce,
)
from netrefine.campaign.shrink.requests import make_plain, simplify_each
from netrefine.campaign.shrink.steps import Steps
from netrefine.play.rig import Rig
from netrefine.spec.protocol import defines

__all__ = ["OutOfTime", "reproduce", "shrink"]

# Plainer requests get this much time again, so that they never keep a script from getting shorter.
PLAIN_TIME_SHARE = 1 / 3


def shrink(rig: Rig, example: Counterexample, resizable: bool, seconds: float, keep: Keep) -> None:
    """Hands `keep` ever smaller counterexamples of the same kind. May raise OutOfTime."""
    candidates = Candidates(rig, example, time.monotonic() + seconds, keep)
    try:
        Steps(candidates).shrink(resizable)
    except OutOfTime:
        _make_requests_plain(candidates, PLAIN_TIME_SHARE * seconds)
        raise
    _make_requests_plain(candidates, PLAIN_TIME_SHARE * seconds)


def _make_requests_plain(candidates: Candidates, seconds: float) -> None:
    best = candidates.best
    candidates.deadline = time.monotonic() + seconds + REPRODUCTION_S  # to confirm the last one
    phase = simplify_each if defines(best.protocol, "simplify") else make_plain
    phase(best.protocol, best.script, candidates.fails_once, candidates.adopts, seconds)
