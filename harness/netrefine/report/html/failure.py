"""The page that a campaign puts beside a saved failure."""

from netrefine.campaign.session import Counterexample
from netrefine.core.faults import Violation
from netrefine.report.html.page import report_page


def failure_page(saved: Counterexample) -> str:
    verdict = saved.fault.verdict if isinstance(saved.fault, Violation) else None
    return report_page(saved.trace, saved.protocol, verdict)
