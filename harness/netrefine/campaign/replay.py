"""Plays a saved failure again, on the same server or on one that is said to be fixed."""

import time
from pathlib import Path

from netrefine.campaign.probes import trial
from netrefine.campaign.results import Failure, Listener, Reproduction, Result, Tested
from netrefine.campaign.session import Counterexample
from netrefine.core.errors import SetupError
from netrefine.play.coverage import Coverage
from netrefine.play.rig import Rig
from netrefine.script.steps import Script

# Once it has failed, a few more attempts say how sure the fault is. While it has not, many more
# are worth making: a pass must not come from a race that happened to go well.
ATTEMPTS = 10
ATTEMPTS_S = 2.0
MAX_ATTEMPTS = 100
MAX_ATTEMPTS_S = 5.0


def run_replay(rig: Rig, script: Script, path: Path, emit: Listener) -> Result:
    if not script:
        raise SetupError(f"{path} has no steps to replay")
    started, coverage = time.monotonic(), Coverage()
    found: list[tuple[Counterexample, int, float]] = []
    undecided = None
    for attempt in range(1, MAX_ATTEMPTS + 1):
        session = trial(rig, script, coverage)
        seconds = time.monotonic() - started
        emit(Tested(attempt, seconds, coverage))
        undecided = undecided or session.undecided
        if example := session.counterexample():
            found.append((example, attempt, seconds))
        if seconds > MAX_ATTEMPTS_S or found and (attempt >= ATTEMPTS or seconds > ATTEMPTS_S):
            break
    if not found:
        if coverage.unanswered_requests and not coverage.replies:
            undecided = undecided or coverage.shortfall()
        return Result(
            attempt, seconds, coverage, undecided=undecided, left_out=rig.protocol.left_out
        )
    example, test, first_s = found[0]
    reproduction = Reproduction(len(found), attempt)
    failure = Failure(example, path, test, first_s, len(example.script), reproduction)
    return Result(attempt, seconds, coverage, failure=failure, left_out=rig.protocol.left_out)
