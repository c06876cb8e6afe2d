"""A protocol that never returns, is impure or is misspelt is refused; a sound one is not."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from example_protocols import Register, in_turn, trace_of

from netrefine import ProtocolError
from netrefine.api.loading import load_protocol
from netrefine.check.judge import check_trace
from netrefine.spec import watchdog
from netrefine.testing import assert_refines

HEAD = """\
import functools, itertools, os, re, time
from example_protocols import Register
COUNT, STORE = itertools.count(), {}
class Box:
    def __init__(self, value): self.value = value
class Mine(Register):
"""
FIRST_LINE = HEAD.count("\n") + 1
STEP = "def step(self, state, request):\n"
PLAIN = "    return super().step(state, request)"
WRITE_AND_READ = ("0>w1\n", "0<done\n", "0>r\n", "0<1\n")
STORING = (
    STEP + "    if request == b'r': return state, {0}.get(0, b'0') + b'\\n'\n"
    "    {0}[0] = request[1:]; return state, b'done\\n'\n"
)


@pytest.fixture
def load(tmp_path):
    def protocol(body):
        indented = "".join(f"    {line}\n" for line in body.splitlines())
        (tmp_path / "mine.py").write_text(HEAD + indented)
        return load_protocol(str(tmp_path / "mine.py"))

    return protocol


@pytest.fixture
def impatient(monkeypatch):
    for name, seconds in [("MAX_CALL_S", 0.1), ("TICK_S", 0.02), ("STARVED_S", 0.02)]:
        monkeypatch.setattr(watchdog, name, seconds)


def judge(protocol, *events):
    return check_trace(trace_of(protocol, *(events or WRITE_AND_READ)), protocol)


@pytest.mark.parametrize(
    "body",
    [
        STEP + "    while True: abs(0)",
        STEP + "    time.sleep(1000)",
        STEP + "    re.match('(a+)+b', 'a' * 99)",
        "def read_reply(self, wire, request):\n    os.read(os.pipe()[0], 1)",
        "initial = 0\nwhile True: abs(0)",
    ],
)
def test_code_that_never_returns_is_stopped_at_its_line(body, load, impatient):
    with pytest.raises(ProtocolError, match=f"mine.py:{FIRST_LINE + 1}: .* did not return"):
        judge(load(body))


def test_an_endless_loop_is_stopped_off_the_main_thread(load, impatient):
    protocol = load("def requests(self):\n    while True: abs(0)")
    with ThreadPoolExecutor() as pool, pytest.raises(ProtocolError, match="did not return"):
        pool.submit(assert_refines, protocol, server="sleep 100 # {port}").result()


def test_waiting_for_a_processor_is_not_counted(monkeypatch, impatient):
    monkeypatch.setattr(watchdog._Call, "_times_s", lambda self: (0.0, time.monotonic()))

    class Starved(Register):
        def unknown_state(self):
            time.sleep(0.5)
            return self.initial

    trace = trace_of(Starved(), *WRITE_AND_READ)
    trace.header["initial"] = "unknown"
    assert check_trace(trace, Starved())


@pytest.mark.parametrize(
    "body, complaint",
    [
        (STEP + "    bytes(1 << 60)", "ran out of memory"),
        ("def outcomes(*_): return itertools.repeat((0, b''))", "more than 100,000 outcomes"),
    ],
)
def test_growth_without_bound_is_a_sentence(body, complaint, load):
    with pytest.raises(ProtocolError, match=rf"mine.py:\d+: .*{complaint}"):
        judge(load(body))


@pytest.mark.parametrize("reply", ["0<1\n", "0<2\n"], ids=["right server", "wrong server"])
@pytest.mark.parametrize(
    "body, complaint",
    [
        (STORING.format("self.store") + "store = {}", "self.store changed"),
        (STORING.format("STORE"), "and then"),
        (STEP + "    return next(COUNT), b'done\\n'", "and then"),
        (STORING.format("state.value") + "initial = Box({})", "changed its state"),
        (
            STEP + "    return super().step(state, request.pop())\n"
            "def read_request(self, wire): return [wire.until(b'\\n')]",
            "changed its request",
        ),
        ("def key(self, request): return b'%d' % next(COUNT)", "and then"),
        ("def key(self, request): return b'%d' % next(COUNT)", "and then"),
    ],
)
def test_an_impure_method_gets_no_verdict(body, complaint, reply, load):
    with pytest.raises(ProtocolError, match=f"mine.py:{FIRST_LINE}: .* be pure, .*{complaint}"):
        judge(load(body), *WRITE_AND_READ[:-1], reply)


def test_what_an_earlier_trace_left_in_self_blames_no_server(load):
    protocol = load(STORING.format("self.store") + "def __init__(self): self.store = {}")
    judge(protocol, *WRITE_AND_READ[:2])
    with pytest.raises(ProtocolError, match="self.store changed"):
        judge(protocol, "0>r\n", "0<0\n")


@pytest.mark.parametrize(
    "body",
    [
        "memo = {}\n" + STEP + "    key = state, request\n"
        "    return self.memo.setdefault(key, super().step(*key))",
        "@functools.cache\n" + STEP + PLAIN,
        "calls = 0\n" + STEP + "    self.calls += 1\n" + PLAIN,
        "initial = Box(b'0')\n" + STEP + "    value, reply = super().step(state.value, request)\n"
        "    return Box(value), reply",
        "class Word(bytes):\n    __eq__ = lambda *pair: bytes.__eq__(*pair)\n"
        "def read_request(self, wire): return self.Word(wire.until(b'\\n'))\n"
        + (STEP + "    request._upper = request.upper()\n" + PLAIN),
        "KEY = KEYS = NAME = INITIAL = names = b'k'\ndef keys(self): pass\ndef steps(self): pass",
        "def outcome(self, *given): return super().step(*given)\n"
        + STEP
        + "    return self.outcome(state, request)",
        "MAX_OVERLAP = 2\nmax_overlap = MAX_OVERLAP",
    ],
)
def test_caches_helpers_and_constants_are_legal(body, load):
    protocol = load(body)
    assert judge(protocol)
    assert judge(protocol, "0>r\n", "0<1\n").verdict == "violation"


def test_the_owner_may_change_a_protocol_between_checks():
    class Constant(Register):
        def step(self, state, request):
            return state, self.answer

    protocol = Constant()
    for protocol.answer in (b"1\n", b"2\n"):
        assert in_turn(protocol, (b"r", protocol.answer))


@pytest.mark.parametrize(
    "body, meant",
    [
        ("halfclose = False", "half_close"),
        ("HALF_CLOSE = False", "half_close"),
        ("def __init__(self): self.max_overlaps = 1", "max_overlap"),
        ("def only_read(self, request, seen): pass", "only_reads"),
        ("def keys(self, request): pass", "key"),
    ],
)
def test_a_misspelt_name_is_refused_with_the_one_that_was_meant(body, meant, load):
    with pytest.raises(ProtocolError, match=f"mine.py:{FIRST_LINE - 1}: .*did you mean `{meant}`"):
        load(body)
