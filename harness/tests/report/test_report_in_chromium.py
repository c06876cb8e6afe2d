"""What only a browser can tell: what is in view, what overlaps, what runs and what is fetched."""

from pathlib import Path

import pytest
from chromium import open_tab
from pictured_traces import GALLERY, failure, long_trace, page_of, redis, tangle, trace_of

from netrefine.protocols.redis import Redis
from netrefine.protocols.swap import Swap

BLEMISHES = Path(__file__).with_name("blemishes.js").read_text()

# The words of those labels whose every corner is on the screen, with nothing in front of it.
IN_VIEW = """[...document.querySelectorAll("%s")].filter((label) => {
  const {left, right, top, bottom} = label.getBoundingClientRect();
  const corners = [left, right].flatMap((x) => [top, bottom].map((y) => [x, y]));
  return corners.every((corner) => document.elementFromPoint(...corner)?.closest(".diagram"));
}).map((label) => label.textContent).join(" ")"""

ATTACKS = (
    "<script>window.ran=1</script>",
    '"><img src=bait.png onerror=ran=1>',
    "</title></style></svg></pre><iframe src=bait.html>",
    "]]><!--<link rel=stylesheet href=bait.css>",
    "&lt;b&gt;&#60;",
)


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    with open_tab(tmp_path_factory.mktemp("chromium")) as opened:
        yield opened


@pytest.fixture
def show(tab, tmp_path):
    def write_and_open(html, **screen):
        page = tmp_path / "page.html"
        page.write_text(html)
        tab.show(page, **screen)
        return page

    return write_and_open


def text_of(tab, selector):
    return tab.evaluate(f"[...document.querySelectorAll('{selector}')].map(e => e.textContent)")


@pytest.mark.parametrize("width", [600, 1000])
@pytest.mark.parametrize("name", ["long messages", "replaced", "crowd", "sixteen lanes"])
def test_page_opens_on_the_impossible_reply_and_its_reason(tab, show, name, width):
    show(page_of(GALLERY[name]), width=width, height=600)
    labels = ".row.wrong text"
    assert tab.evaluate(IN_VIEW % labels) == " ".join(text_of(tab, labels)) != ""


def test_page_opens_where_a_long_trace_stalls(tab, show):
    trace = long_trace(100, conns=8)
    trace.events.pop()
    trace.header["failure"] = failure("stalled", 3)
    show(page_of(trace))
    assert tab.evaluate(IN_VIEW % ".ending text") == "connection 3 waits, and nothing comes"


def test_undecided_page_opens_where_the_search_stopped(tab, show):
    show(page_of(long_trace(100), verdict="undecided", explained_through_line=105))
    assert tab.evaluate(IN_VIEW % ".ending text") == "explained up to here"
    assert tab.evaluate(BLEMISHES) == []


def test_card_leads_to_its_swap(tab, show):
    show(page_of(GALLERY["far apart"]))
    first_note = IN_VIEW % ".noted .note text"
    assert tab.evaluate(first_note) == ""
    tab.evaluate("document.querySelector('.card').click()")
    assert tab.evaluate(first_note).startswith("sends the value")


@pytest.mark.parametrize("name", GALLERY)
def test_labels_are_clear_of_each_other_and_of_arrows(tab, show, name):
    show(page_of(GALLERY[name]))
    assert tab.evaluate(BLEMISHES) == []


@pytest.mark.parametrize("seed", range(4))
def test_labels_are_clear_in_a_tangle(tab, show, seed):
    show(page_of(tangle(seed)))
    assert tab.evaluate(BLEMISHES) == []


@pytest.mark.parametrize(
    "damage, complaint",
    [
        ("text { font-size: 60px !important }", "overlaps"),
        ("text { font-size: 60px !important }", "runs out of its frame"),
        ("text { translate: 5000px }", "runs off the diagram"),
        (".pill { x: 0; y: 0; width: 5000px; height: 5000px }", "crosses a label"),
    ],
)
def test_each_kind_of_blemish_would_be_noticed(tab, show, damage, complaint):
    show(page_of(GALLERY["explained"]))
    tab.evaluate(f"document.styleSheets[0].insertRule('.diagram {damage}')")
    assert any(complaint in blemish for blemish in tab.evaluate(BLEMISHES))


def assert_inert(tab, page):
    assert tab.evaluate("window.ran") is None
    assert text_of(tab, "script, img, iframe, link") == []
    requests = tab.events("Network.requestWillBeSent")
    assert [each["request"]["url"] for each in requests] == [page.as_uri()]
    # The page's policy would block what slipped through, and say so here.
    assert tab.events("Log.entryAdded") == []


def test_hostile_payloads_stay_text(tab, show):
    events = [event for each in ATTACKS for event in (f"0>{redis('SET', 'k', each)}", "0<+OK\r\n")]
    wrong = f"0<+{ATTACKS[0]}\r\n"
    page = show(page_of(trace_of(*events, f"0>{redis('GET', 'k')}", wrong, protocol=Redis())))
    assert_inert(tab, page)
    # In the protocol's words a long value is cut short.
    for selector, length in (
        (".bytes", 20),
        (".card code", 20),
        (".row title", 99),
        ("details", 99),
    ):
        shown = "".join(text_of(tab, selector))
        assert all(attack[:length].replace('"', r"\"") in shown for attack in ATTACKS)


def test_hostile_swap_stays_text_in_the_verdict(tab, show):
    page = show(page_of(trace_of("0>0123456789abcdef", "0<</title><img a=>", protocol=Swap(16))))
    assert_inert(tab, page)
    assert '"</title><img a=>"' in tab.evaluate("document.title")
    assert '"</title><img a=>"' in text_of(tab, "h1")[0]


def test_hostile_header_fields_stay_text(tab, show):
    attack = "".join(ATTACKS)
    crash = failure("crashed", 0, f"{attack}\x1b\u202e", last_words="\n".join(ATTACKS))
    trace = trace_of("0>abc", failure=crash, initial={"hex": b"<i>".hex()})
    trace.warnings.append(attack)
    assert_inert(tab, show(page_of(trace)))
    assert text_of(tab, "h1") == [attack + r"\x1b\u202e"]
    assert text_of(tab, "samp") == list(ATTACKS)
    assert text_of(tab, ".initial .bytes") == ['"<i>"']
    assert f"Warning: {attack}." in text_of(tab, "aside p")


def test_policy_stops_markup_even_if_some_got_in(tab, show):
    show(page_of(GALLERY["explained"]).replace("<main>", f"<main>{ATTACKS[0]}"))
    assert len(text_of(tab, "script")) == 1
    assert tab.evaluate("window.ran") is None
