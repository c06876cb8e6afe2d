"""A small protocol for the tests, and short ways to get traces, verdicts and requests."""

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from netrefine import Call, Malformed, Protocol, Return, Starting, check_calls
from netrefine.play.requests import Requests
from netrefine.script.requests import request_sources
from netrefine.traces.framer import Framer, Framing
from netrefine.traces.trace import Event, Trace, header_for


class Register(Protocol):
    """Lines: "r" reads the value, "w..." writes the rest, "?" gets any line that starts "ok"."""

    initial = b"0"

    def requests(self):
        return st.sampled_from([b"r", b"w1", b"w2"])

    def encode(self, request):
        return request + b"\n"

    def read_request(self, wire):
        return wire.until(b"\n")

    def read_reply(self, wire, request):
        if b"!" in wire.until(b"\n"):
            raise Malformed("no reply shouts\x1b")

    def step(self, state, request):
        if request == b"?":
            return state, Starting(b"ok")
        return (state, state + b"\n") if request == b"r" else (request[1:], b"done\n")


def trace_of(protocol, *events):
    """Each event is like "0>abc", which connection 0 sends, or "0<abc", which it receives."""
    kinds = {">": "to_server", "<": "from_server"}
    parsed = [Event(kinds[text[1]], int(text[0]), text[2:].encode()) for text in events]
    connects = [Event("connect", conn) for conn in sorted({event.conn for event in parsed})]
    return Trace(header_for(protocol), connects + parsed)


class Dialogue:
    """One connection as the runner sees it, without a socket."""

    def __init__(self, requests):
        self.requests, self.framer = requests, Framer(requests.framing, 0)

    def send(self, scripted):
        request, data, expected = self.requests.prepare(scripted)
        self.framer.ask(request, data, 0, expected)
        return data

    def receive(self, chunk):
        self.framer.receive(chunk, 0)


def fresh_requests(protocol):
    return Requests(Framing(protocol))


def in_turn(protocol, *exchanges):
    """The verdict on one client's requests, each with its reply."""
    events = [
        event for request, reply in exchanges for event in (Call(0, request), Return(0, reply))
    ]
    return check_calls(protocol, events)


def sample_sources(protocol, count):
    """The same sources of requests on every run."""
    sources = []

    @settings(
        max_examples=count,
        database=None,
        deadline=None,
        derandomize=True,
        suppress_health_check=list(HealthCheck),
    )
    @given(request_sources(protocol))
    def collect(source):
        sources.append(source)

    collect()
    return sources
