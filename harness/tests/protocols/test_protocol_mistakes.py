"""A mistake in a user's protocol file is an error that points at their line."""

import pytest
from example_protocols import Dialogue, Register, fresh_requests, trace_of

from netrefine import ProtocolError, check_calls
from netrefine.api.loading import load_protocol
from netrefine.check.judge import check_trace
from netrefine.script.composer import Bounds
from netrefine.script.drawing import Scripts
from netrefine.script.pace import MIN_LOAD
from netrefine.script.steps import Send
from netrefine.testing import assert_refines

SOURCE = """\
from hypothesis import strategies as st
from netrefine import Protocol
class Echo(Protocol):
    initial = 0
    def requests(self):
        return st.just(b"a")
    def encode(self, request):
        return request + b";"
    def read_request(self, wire):
        return wire.until(b";")
    def read_reply(self, wire, request):
        wire.take(1)
    def step(self, state, request):
        return state + 1, request
"""


def use(path):
    """Goes through all that a campaign does with a protocol."""
    protocol = load_protocol(str(path))
    script = Scripts(seed=1).next_script(protocol, Bounds(MIN_LOAD))
    dialogue = Dialogue(fresh_requests(protocol))
    dialogue.send(next(step for step in script if isinstance(step, Send)).requests[0])
    dialogue.receive(b"a")
    return check_trace(trace_of(protocol, "0>a;", "0<a"), protocol)


@pytest.fixture(autouse=True)
def small_stock(monkeypatch):
    monkeypatch.setattr("netrefine.script.drawing.STOCK_REQUESTS", 3)


def test_file_without_mistakes_works_and_may_import_its_neighbours(tmp_path):
    (tmp_path / "echo_base.py").write_text(SOURCE)
    (tmp_path / "redis.py").write_text("from echo_base import Echo\nclass Mine(Echo): pass")
    assert use(tmp_path / "redis.py")
    assert load_protocol(str(tmp_path / "redis.py")).name == "mine"


STEP = "        return state + 1, request\n"
KEYED = STEP + "    def key(self, request): return request\n"


@pytest.mark.parametrize(
    "right, wrong, line, complaint",
    [
        ("initial = 0", "initial = = 0", 4, "SyntaxError"),
        ("import Protocol", "import Protocl", 2, "ImportError"),
        ("initial = 0", "initial = exit(0)", 4, "SystemExit"),
        ("initial = 0", "start = 0", 3, "Echo lacks `initial`"),
        ("initial = 0", "initial = []", 13, "needs states that can be hashed"),
        ("def step", "def stop", 3, "Echo lacks step()"),
        ("step(self, state, request)", "step(self, state)", 13, "TypeError"),
        ("initial = 0", "initial = 0\n    def __init__(self, size): pass", 5, "TypeError"),
        ('st.just(b"a")', '[b"a"]', 5, "must return a strategy"),
        ('st.just(b"a")', "st.nothing()", 5, "has no values"),
        ('st.just(b"a")', "st.integers(2, 1)", 5, "InvalidArgument"),
        ('st.just(b"a")', "st.just(0).map(lambda n: 1 / n)", 6, "ZeroDivisionError"),
        ('request + b";"', 'request + ";"', 8, "TypeError"),
        ('request + b";"', '"a;"', 7, "must return some bytes"),
        ('until(b";")', 'until(b",")', 9, "wants more than"),
        ('until(b";")', "take(1)", 9, "stops before the end"),
        ("wire.take(1)", "pass", 11, "at least one byte"),
        ("wire.take(1)", "int(wire.take(1))", 12, "ValueError"),
        ("state + 1, request", "{}[state]", 14, "KeyError: 0\n    return {}[state]"),
        ("state + 1, request", "state", 13, "must give (state, the reply's bytes), not 0"),
        ("state + 1, request", "state, 'a'", 13, "must give (state, the reply's bytes)"),
        (STEP, STEP + "    def only_reads(*_): return True", 15, "changes a state"),
        (STEP, STEP + "    def follow(*_): return {}['x']", 15, "KeyError"),
        ("state + 1, request", "state, None", 11, "must read nothing where the reply is None"),
        ("def read_reply", "def read_answer", 3, "lacks parse_reply() or read_reply()"),
        ("def read_reply", "def parse_reply", 11, "must return a value"),
        (STEP, STEP + "    max_pipeline = 0", 3, "a count or None as `max_pipeline`"),
        (STEP, STEP + "    def outcomes(*_): pass", 15, "must return a list, not None"),
        (STEP, STEP + "    def key(*_): return 'a'", 15, "must return bytes or None"),
        (STEP, KEYED + "    def with_key(self, request, key): return request", 16, "a request on"),
        (STEP, KEYED + "    def with_key(self, request, key): pass", 16, "not None"),
        (STEP, STEP + "    only_reads = True", 3, "must have a method as `only_reads`"),
        (STEP, STEP + "    max_overlap = '3'", 3, "a count or None as `max_overlap`"),
        (STEP, STEP + "    max_overlap = -1", 3, "a count or None as `max_overlap`"),
        (STEP, STEP + "    name = b'echo'", 3, "a string as `name`"),
        ("Echo", "Swap", 3, "'swap' is that of a shipped protocol"),
        ('st.just(b"a")', "st.integers().filter(lambda n: n != n)", 5, "cannot draw from"),
        ("wire.take(1)", "wire.take(2)", 13, 'gives "a", which read_reply() does not read as one'),
        ("state + 1, request", "state, b'aa'", 13, 'gives "aa", which read_reply() does not'),
    ],
)
def test_mistake_is_reported_at_its_line(tmp_path, right, wrong, line, complaint):
    path = tmp_path / "mine.py"
    path.write_text(SOURCE.replace(right, wrong))
    with pytest.raises(ProtocolError) as caught:
        use(path)
    assert str(caught.value).startswith(f"{path}:{line}: ")
    assert complaint in str(caught.value)


@pytest.mark.parametrize(
    "source, found", [("", "none"), (SOURCE + SOURCE.replace("Echo", "Other"), "Echo, Other")]
)
def test_file_must_define_exactly_one_protocol(tmp_path, source, found):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(ProtocolError, match=f"must define one subclass .* found {found}"):
        load_protocol(str(tmp_path / "mine.py"))


@pytest.mark.parametrize(
    "call", [lambda given: check_calls(given, []), lambda given: assert_refines(given, server="x")]
)
def test_protocol_given_as_an_instance_is_checked_too(call):
    class Careless(Register):
        max_overlap = 1.5

    with pytest.raises(ProtocolError, match=r"test_protocol_mistakes.py:\d+: Careless must have"):
        call(Careless())


def test_unknown_name_and_missing_file_are_named():
    with pytest.raises(ProtocolError, match="'reddis': give swap, redis, .* or a FILE.py"):
        load_protocol("reddis")
    with pytest.raises(ProtocolError, match="cannot read absent.py: No such file"):
        load_protocol("absent.py")
