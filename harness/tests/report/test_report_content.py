"""What the page says, read from its markup."""

import re
from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

import pytest
from pictured_traces import GALLERY, failure, long_trace, page_of, redis, tangle, trace_of

from netrefine.check.judge import check_trace
from netrefine.core.errors import SetupError
from netrefine.protocols.redis import Redis
from netrefine.protocols.swap import Swap
from netrefine.report.html.page import report_page

MAX_PAGE_BYTES = 2_000_000


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self._builder = TreeBuilder()
        self.handle_data, self.handle_endtag = self._builder.data, self._builder.end
        self.feed(html.strip().removeprefix("<!DOCTYPE html>\n"))
        self._root = self._builder.close()

    def handle_starttag(self, tag, attributes):
        self._builder.start(tag, dict(attributes))
        if tag == "meta":
            self._builder.end(tag)

    def select(self, selector):
        """A little of CSS: "main row.wrong" is what has both classes, within that tag or class."""
        found = [self._root]
        for step in selector.split():
            inner = (element for outer in found for element in outer.iter() if element is not outer)
            found = [each for each in inner if set(step.split(".")) <= names_of(each)]
        return found

    def texts(self, selector):
        return ["".join(element.itertext()) for element in self.select(selector)]

    def words(self, selector):
        return " ".join(self.texts(f"{selector} text"))


def names_of(element):
    return {element.tag, *element.get("class", "").split()}


def drawn(name):
    return Page(page_of(GALLERY[name]))


def test_each_connection_has_a_lane_and_each_swap_holds_its_fragments():
    page = drawn("explained")
    assert page.texts("badge") == ["explained"]
    assert page.texts("headings text") == ["conn 0", "conn 1"]
    assert page.words("exchange") == (
        'send "ab" bytes 1–2 of 3 send "abc" byte 3 of 3 '
        'recv "d" byte 1 of 3 recv "def" bytes 2–3 of 3 '
        'send "def" recv "000" send "ghi" recv "abc"'
    )
    assert page.texts("unfinished bytes") == ['"ab"', '"d"']
    assert len(page.select("exchange bar")) == 3
    assert not page.select("diagram wrong.row") and not page.select("gap")


def test_arrows_run_from_where_a_value_was_stored_to_where_it_came_back():
    assert sorted(drawn("explained").texts("diagram arrow")) == [
        "sent at line 5, received at line 9",
        "sent at line 7, received at line 11",
        "the initial value, received at line 6",
    ]


def test_arrow_is_dashed_when_several_requests_held_the_value():
    page = Page(page_of(trace_of("0>abc", "0<000", "0>abc", "0<abc", "0>def", "0<abc")))
    assert page.texts("diagram arrow.guess") == ["sent at line 5, received at line 8"]


@pytest.mark.parametrize(
    "name, reply, reason, arrow",
    [
        ("never sent", '"ab0"', "byte 3 differs", "sent at line 3, received at line 7"),
        ("wrong initial value", '"001"', "byte 3 differs", "the initial value, received at line 4"),
        ("handed out twice", '"abc"', "out at line 7", "sent at line 3, received at line 10"),
        ("replaced", '"ab"', "already replaced", "sent at line 3, received at line 10"),
        ("from the future", '"def"', "not yet sent", "sent at line 6, received at line 4"),
        ("pipelined", '"def"', "out at line 6", "sent at line 3, received at line 6"),
        ("early reply", '"0"', "no whole request", None),
        ("redis", '"old"', "new", "sent at line 3, received at line 10"),
        ("stray bytes", '"what?"', "no reply was owed", None),
    ],
)
def test_impossible_reply_stands_out_with_its_reason(name, reply, reason, arrow):
    page = drawn(name)
    assert page.texts("badge") == ["violation"]
    assert page.texts("row.wrong bytes") == [reply]
    assert reason in page.words("row.wrong note")
    assert page.texts("diagram arrow.wrong") == ([arrow] if arrow else [])


def test_of_equal_replies_in_one_read_the_second_is_blamed():
    assert drawn("pipelined").texts("row.wrong verb") == ["recv #4"]


def test_wrong_byte_is_marked_however_deep_in_a_message():
    page = drawn("long messages")
    assert page.texts("row.wrong bytes") == ['…"38 0139 ?140 014"…']
    assert page.texts("differs") == ["?", "?"]  # In the diagram, and on its card.


def test_bytes_that_came_after_the_verdict_was_certain_are_not_marked():
    page = Page(page_of(trace_of("0>abc", "0<0x", "0<y")))
    assert set(page.texts("differs")) == {"x"}


def test_notes_stand_by_the_request_or_the_reply_that_they_are_about():
    assert drawn("handed out twice").words("noted reply note") == "receives the value"
    page = drawn("replaced")
    assert page.words("noted request note") == "stores the value replaces the value"
    assert page.words("noted reply note") == "shows that it was replaced"


def test_line_ends_and_the_testers_key_prefix_recede():
    unfinished = redis("GET", "netrefine:0123456789ab:k")[:-2]
    page = Page(page_of(trace_of(f"0>{unfinished}", protocol=Redis())))
    runs = page.select("diagram bytes tspan")
    assert "".join(run.text for run in runs if not run.get("class")) == "*2$3GET$24k"


def test_of_many_lanes_those_involved_come_first_and_then_the_nearest():
    lanes = drawn("sixteen lanes").texts("headings text")
    assert lanes[:5] == ["conn 9", "conn 10", "conn 14", "conn 13", "conn 12"]


def test_closes_and_resets_are_told_apart():
    page = drawn("goodbyes")
    assert page.texts("shutdown words") == ["half-close"]
    assert page.texts("close words") == ["closed by the server", "close"]
    assert page.texts("reset words") == ["reset", "reset by the server"]


def test_stall_shows_the_reply_that_is_owed():
    page = drawn("stalled")
    assert page.texts("badge") + page.texts("wronged") == ["stalled", "conn 1"]
    assert page.words("noted note") == "the rest of its reply never came"
    assert len(page.select("diagram owed")) == len(page.select("noted owed")) == 1


def test_stalled_connection_has_a_lane_even_if_it_sent_nothing():
    trace = long_trace(300, conns=30)
    trace.events[:0] = trace_of("99 shutdown").events[:1]
    trace.header["failure"] = failure("stalled", 99)
    assert Page(page_of(trace)).texts("wronged") == ["conn 99"]


def test_hang_up_blames_the_close():
    assert drawn("hung up").words("row.wrong") == "closed by the server too soon"


def test_crash_shows_the_last_output():
    page = drawn("crashed")
    assert page.words("ending") == "then the server ended"
    assert page.texts("samp") == ["swap.c:12: Assertion failed", "Aborted"]


def test_failure_before_any_event_is_still_named():
    page = drawn("never accepted")
    assert page.texts("badge") + page.texts("main") == ["stalled", "The trace has no events."]


@pytest.mark.parametrize("field", [3, {}, {"kind": "x onload=", "message": ""}, {"kind": []}])
def test_failure_of_no_known_shape_is_refused(field):
    with pytest.raises(SetupError, match='"failure" needs a "message" and a "kind"'):
        page_of(trace_of("0>abc", failure=field))


def test_subclass_of_swap_is_framed_by_its_own_readers():
    class Doubled(Swap):
        def read_reply(self, wire, request):
            wire.take(6)

        def step(self, state, request):
            return request, state * 2

    protocol = Doubled()
    trace = trace_of("0>abc", "0<000000", protocol=protocol)
    page = Page(report_page(trace, protocol, check_trace(trace, protocol)))
    assert page.texts("diagram reply bytes") == ['"000000"']


def test_window_keeps_the_conflicting_swaps_and_counts_all_that_it_leaves_out():
    trace, page = GALLERY["far apart"], drawn("far apart")
    lines = page.texts("gutter number")
    assert {"24", "27", "4007"} <= set(lines)
    left_out = [int(re.sub(r"\D", "", words)) for words in page.texts("left-out")]
    assert len(lines) + sum(left_out) == len(trace.events)
    assert "The picture is a window" in page.texts("extent")[0]


def test_any_tangle_is_drawn_with_the_line_that_the_checker_blames():
    verdicts = set()
    for seed in range(25):
        trace = tangle(seed)
        protocol = Swap(trace.header["message_size"])
        verdict = check_trace(trace, protocol)
        page = Page(report_page(trace, protocol, verdict))
        blamed = re.findall(r"connection (\d+), line (\d+)", "".join(page.texts("row.wrong title")))
        assert blamed == ([] if verdict else [(str(verdict.conn), str(verdict.line))]), seed
        verdicts.add(verdict.verdict)
    assert verdicts == {"explained", "violation"}


def costly_markup():
    """Every byte shown needs escaping, or a style of its own."""
    value = "&\r\n" * 100
    swap = (f"0>{redis('GETSET', 'k', value)}", f"0<${len(value)}\r\n{value}\r\n")
    return trace_of(swap[0], "0<$-1\r\n", *swap * 500, protocol=Redis())


LARGE = {
    "many swaps": lambda: long_trace(10_000, stale={9000: 5}),
    "a million swaps, pipelined": lambda: trace_of("0>" + "000" * 10**6, "0<" + "000" * 10**6),
    "huge messages": lambda: long_trace(4, size=1 << 20, stale={3: 1}),
    "many connections": lambda: long_trace(3000, conns=1000),
    "many fragments": lambda: trace_of(*["0>a"] * 20_000, "0<1", protocol=Swap(20_000)),
    "costly markup": costly_markup,
    "long last words": lambda: trace_of(
        failure=failure("crashed", 0, "&" * 10**6, last_words=("&" * 3000 + "\n") * 1000)
    ),
}


@pytest.mark.parametrize("name", LARGE)
def test_page_stays_small(name):
    assert len(page_of(LARGE[name]())) < MAX_PAGE_BYTES
