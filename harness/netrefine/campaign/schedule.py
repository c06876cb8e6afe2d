"""Which kind of test comes next: the usual scenes, or one that has its own time in a campaign."""

import math

from netrefine.play.resources import CONVINCING_VISITS
from netrefine.script.long_scenes import PAUSES_SPAN

# Resources are measured once the quick tests have found the plain faults.
TESTS_BEFORE_RESOURCES = 6
FEW_VISITS = 27
# Pauses take up to this share of a campaign, and end a little before it does. They come late,
# because the tests beside them share one start of the server.
MAX_PAUSES_SHARE = 0.6
PAUSES_MARGIN_S = 0.5
# A specification in Python needs about this share of their time again to judge those tests.
JUDGING_SHARE = 0.6
LATEST_FIRST_PAUSES_S = 6.0
BETWEEN_PAUSES_S = 20.0
# Shorter ones would only repeat what other scenes do.
MIN_PAUSE_S = 0.1


class Schedule:
    def __init__(
        self, seconds: float, max_pause_s: float, measures: bool, judges_slowly: bool = False
    ) -> None:
        self.pause_s = min(max_pause_s, MAX_PAUSES_SHARE * seconds / PAUSES_SPAN)
        self._visits = FEW_VISITS if measures else 0
        span_s = PAUSES_SPAN * self.pause_s * (1 + JUDGING_SHARE * judges_slowly)
        latest_s = seconds - span_s - min(PAUSES_MARGIN_S, seconds / 10)
        self._latest_pauses_s = latest_s
        self._pauses_at_s = min(LATEST_FIRST_PAUSES_S, latest_s)
        if self.pause_s < min(MIN_PAUSE_S, max_pause_s) or not self.pause_s:
            self._pauses_at_s = math.inf

    def pauses_are_due(self, tested_s: float) -> bool:
        return tested_s >= self._pauses_at_s

    def note_pauses(self, tested_s: float) -> None:
        self._pauses_at_s = tested_s + PAUSES_SPAN * self.pause_s + BETWEEN_PAUSES_S

    def repeat_pauses(self, tested_s: float) -> float:
        """After they were cut short by no fault. Returns the time that the campaign must gain."""
        self._pauses_at_s = min(tested_s, self._latest_pauses_s)
        return tested_s - self._pauses_at_s

    def visits_due(self, tests: int, tested_s: float) -> int:
        """How many visits make a round, if a new start of the server should now be measured."""
        if self._visits == CONVINCING_VISITS:
            return self._visits
        is_due = tests >= TESTS_BEFORE_RESOURCES and not self.pauses_are_due(tested_s)
        return self._visits if is_due else 0

    def note_measured(self, suspects_leak: bool) -> None:
        self._visits = CONVINCING_VISITS if suspects_leak and self._visits == FEW_VISITS else 0
