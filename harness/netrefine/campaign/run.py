"""A campaign: it hunts for a failure and investigates it, and with `keep_going` hunts on."""

import re
from collections.abc import Hashable

from netrefine.campaign import evidence
from netrefine.campaign.hunt import Hunt
from netrefine.campaign.investigation import Investigation, may_last
from netrefine.campaign.results import Failure, Interrupted, Listener, Result
from netrefine.campaign.session import Counterexample
from netrefine.campaign.settings import Settings
from netrefine.core.faults import Fault, Violation

__all__ = ["Settings", "run_campaign"]

MAX_FAILURES = 8


def run_campaign(settings: Settings, emit: Listener = lambda event: None) -> Result:
    """Raises SetupError, ProtocolError or CheckerError if the server could not be tested."""
    evidence.check_writable(settings.out)
    campaign = _Campaign(settings, emit)
    try:
        campaign.run()
    except KeyboardInterrupt as interruption:
        raise Interrupted(campaign.result("interrupted")) from interruption
    return campaign.result()


class _Campaign:
    def __init__(self, settings: Settings, emit: Listener) -> None:
        self._settings = settings
        self._emit = emit
        self._hunt = Hunt(settings, emit)
        self._investigations: list[Investigation] = []
        self._seen: set[Hashable] = set()

    def run(self) -> None:
        while len(self._investigations) < MAX_FAILURES and (example := self._hunt.next_failure()):
            if _likeness(example.fault) not in self._seen:
                with self._hunt.off_the_clock():
                    self._investigate(example)
            if not self._settings.keep_going or may_last(example.fault, self._settings.rig):
                return

    def result(self, undecided: str | None = None) -> Result:
        hunt, failures = self._hunt, [each.failure for each in self._investigations]
        return Result(
            hunt.tests,
            hunt.elapsed_s(),
            hunt.coverage,
            self._settings.seed,
            failures[0] if failures else None,
            None if failures else undecided or hunt.undecided or hunt.coverage.shortfall(),
            self._settings.rig.protocol.left_out,
            tuple(failures[1:]),
            self._settings.rig.protocol.max_overlap,
        )

    def _investigate(self, example: Counterexample) -> None:
        settings, hunt, number = self._settings, self._hunt, len(self._investigations) + 1
        folder = settings.out if number == 1 else settings.out / str(number)
        failure = Failure(
            example, folder / evidence.FAILURE, hunt.tests, hunt.elapsed_s(), len(example.script)
        )
        investigation = Investigation(failure, hunt.paced_rig(), self._emit, settings.draw)
        self._investigations.append(investigation)
        investigation.run(settings.varies_size, settings.shrink_s)
        shrunk = _likeness(investigation.failure.example.fault)
        if shrunk in self._seen:  # Once small, it is one that we know. Its files stay.
            self._investigations.pop()
        self._seen |= {shrunk, _likeness(example.fault)}


def _likeness(fault: Fault) -> Hashable:
    """Two failures with the same likeness count as one."""
    if not isinstance(fault, Violation):
        return fault.kind, re.sub(r"(a reply|[\d,]+ replies)|\d[\d,.]*", "", fault.message)
    culprit = fault.verdict.operations[-1] if fault.verdict.operations else None
    texts = (culprit.request_text, culprit.reply_text) if culprit else ()
    # A message's first word tends to be its kind, unless it is a value in quotes.
    words = (re.match(r"[A-Za-z_-]+|\d{3}\b|", text or "") for text in texts)
    return fault.verdict.reason, *(word and word[0] for word in words)
