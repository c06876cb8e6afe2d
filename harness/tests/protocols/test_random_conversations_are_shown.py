"""Whatever features a conversation has, its listing and its page point at the fault."""

from collections import Counter

import pytest
from example_protocols import trace_of
from lobby import Lobby
from random_traces import random_case

from netrefine.campaign.session import Counterexample
from netrefine.check.judge import check_trace
from netrefine.core.faults import Crashed, HungUp, Stalled, Violation
from netrefine.report.html.page import report_page
from netrefine.report.text.lanes import lanes


def show(seed):
    trace, protocol = random_case(seed).for_netrefine()
    verdict = check_trace(trace, protocol)
    if verdict:
        fault = [Stalled("no", 0), HungUp("no", trace.events[-1].conn), Crashed("no")][seed % 3]
        trace.header["failure"] = {"kind": fault.kind, "message": "no", "conn": fault.conn}
    else:
        fault = Violation(verdict.message, verdict.conn, verdict=verdict)
    listing = "\n".join(lanes(Counterexample(fault, protocol, (), trace)))
    page = report_page(trace, protocol, verdict)
    assert "conn 0" in listing and "<svg" in page and f"<title>{fault.kind}: " in page
    if not verdict:
        note = verdict.operations[-1].note if verdict.operations else "no reply was owed"
        assert any("recv" in line and f"<- {note}" in line for line in listing.splitlines())
        assert f">line {verdict.line}</a>" in page
    return verdict.reason or fault.kind


@pytest.mark.parametrize(
    "seeds",
    [range(100), pytest.param(range(100, 3000), marks=pytest.mark.long)],
    ids=["some", "many"],
)
def test_every_kind_of_fault_is_listed_and_drawn(seeds):
    met = Counter()
    for seed in seeds:
        try:
            met[show(seed)] += 1
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
    assert set(met) == {"no_order", "reply_before_request", "stalled", "hung up", "crashed"}


def test_a_greeting_is_named_and_is_not_counted_as_a_request():
    trace = trace_of(Lobby(), "0>who\nlock\n", "0<hello\nnobody\nno\n")
    verdict = check_trace(trace, Lobby())
    fault = Violation(verdict.message, 0, verdict=verdict)
    assert "recv hello   <- the greeting" in lanes(Counterexample(fault, Lobby(), (), trace))
    page = report_page(trace, Lobby(), verdict)
    assert "2 requests on" in page and ">the greeting<" in page
    assert "recv #2" in page and "recv #3" not in page


def test_a_stall_in_the_middle_of_a_greeting_is_drawn():
    trace = trace_of(Lobby(), "0<hel")
    trace.header["failure"] = {"kind": Stalled.kind, "message": "no", "conn": 0}
    assert "the rest of its reply never came" in report_page(trace, Lobby(), None)
