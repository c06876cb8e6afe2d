"""What the two stores allow and forbid, on short exchanges."""

from random import Random

import pytest

from netrefine import Call, Return, check_calls
from netrefine.api.tailoring import tailored
from netrefine.check.judge import check_trace
from netrefine.protocols.http import ConditionalStore, Headers, Received, Request, Store
from netrefine.spec.protocol import Earlier
from netrefine.traces.trace import Event, Trace, header_for

NAMES = {"im": "If-Match", "inm": "If-None-Match", "tag": "ETag", "length": "Content-Length"}


def parts(text):
    """Words such as "abc" are the body, and those such as tag=W/x a header."""
    first, *words = text.split()
    body = "".join(word for word in words if "=" not in word).encode()
    headers = {}
    for name, value in (word.split("=") for word in words if "=" in word):
        tags = ("W/" * tag.startswith("W/") + f'"{tag[-1]}"' for tag in value.split(","))
        headers[NAMES[name]] = value if value == "*" or name == "length" else ", ".join(tags)
    return first, body, Headers(headers)


def exchange(text):
    (method, sent, asked), (status, body, told) = map(parts, text.split("->"))
    seen = Received(int(status), None if method == "HEAD" or status == "304" else body, told)
    return Request(method, "/a", sent, headers=asked), seen


def is_explained(protocol, story):
    events = []
    for request, seen in map(exchange, story.split(";")):
        events += [Call(0, request), Return(0, seen)]
    verdict = check_calls(protocol, events)
    assert verdict or verdict.line == len(events)
    return bool(verdict)


STORED = "PUT abc -> 201 tag=x;"


@pytest.mark.parametrize(
    "story, lawful",
    [
        (STORED + "PUT de -> 200 ok; HEAD -> 200 length=2; DELETE -> 200; GET -> 410", True),
        ("DELETE -> 204; DELETE -> 204; GET -> 404", True),
        (STORED + "DELETE -> 202; GET -> 200 abc; GET -> 404; PUT d -> 201", True),
        ("PUT abc -> 204", False),
        (STORED + "PUT de -> 201", False),
        (STORED + "HEAD -> 200 length=0", False),
        (STORED + "GET -> 200 ab", False),
        (STORED + "DELETE -> 404", False),
        ("DELETE -> 404;" + STORED + "DELETE -> 204; DELETE -> 204", False),
    ],
)
def test_store(story, lawful):
    assert is_explained(Store(), story) is lawful


@pytest.mark.parametrize(
    "story, lawful",
    [
        (STORED + "PUT de im=x -> 204 tag=y; PUT abc im=z,y -> 204 tag=x", True),
        (STORED + "PUT abc -> 204 tag=y; GET inm=x -> 200 abc tag=y", True),
        (STORED + "GET inm=W/x -> 304 tag=x length=3; PUT d im=W/x -> 412", True),
        (STORED + "PUT abc im=y -> 204; DELETE im=y -> 412; GET im=* inm=* -> 304 tag=x", True),
        ("PUT a -> 201 tag=W/x; PUT b -> 204 tag=W/x; GET -> 200 b tag=x", True),
        ("PUT a im=* -> 412; DELETE im=x -> 404; PUT a inm=* -> 201; PUT b inm=* -> 412", True),
        (STORED + "PUT de -> 204 tag=x", False),
        (STORED + "DELETE -> 204; PUT de -> 201; HEAD -> 200 tag=x", False),
        (STORED + "PUT de -> 204 tag=y; PUT f -> 204; GET -> 200 f tag=x", False),
        ("PUT a -> 201; HEAD -> 200 tag=x; PUT b -> 204; HEAD -> 200 tag=x", False),
        (STORED + "PUT de -> 204; PUT f im=x -> 204", False),
        (STORED + "PUT de -> 204; GET inm=x -> 304", False),
        (STORED + "GET -> 200 abc tag=y", False),
        (STORED + "GET inm=x -> 304", False),
        (STORED + "GET inm=W/x -> 200 abc", False),
        (STORED + "GET im=y inm=x -> 304 tag=x", False),
        (STORED + "PUT de im=W/x -> 204", False),
        (STORED + "PUT de im=y,x -> 412", False),
        (STORED + "PUT de im=y -> 412; GET -> 200 de", False),
        (STORED + "PUT abc inm=* -> 204", False),
        (STORED + "DELETE im=y -> 204", False),
        ("PUT a im=* -> 201", False),
    ],
)
def test_conditional_store(story, lawful):
    assert is_explained(ConditionalStore(), story) is lawful


@pytest.mark.parametrize("story", ["GET im=x -> 412", STORED + "GET inm=x -> 304 tag=x length=0"])
def test_a_breach_that_misleads_no_client_is_a_fault_only_if_strict(story):
    assert is_explained(ConditionalStore(), story)
    assert not is_explained(tailored(ConditionalStore(), strict=True), story)


@pytest.mark.parametrize(
    "part, story",
    [
        ("existence", "PUT a -> 204"),
        ("unique-tags", STORED + "PUT d -> 204 tag=x"),
        ("waiting", "PUT a -> 201; PUT b -> 423; DELETE -> 409; GET -> 200 a"),
    ],
)
def test_a_part_that_is_left_out_is_not_demanded(part, story):
    assert is_explained(tailored(ConditionalStore(), part), story)


@pytest.mark.parametrize("ending", ["PUT b -> 423; GET -> 200 b", "GET -> 423"])
def test_a_conflict_excuses_only_a_write_that_is_left_undone(ending):
    assert not is_explained(tailored(Store(), "waiting"), "PUT a -> 201; " + ending)


ASKED = [
    f"{request} {condition}"
    for request in ("GET", "HEAD", "PUT a", "PUT b", "DELETE")
    for condition in ("", "", "im=x", "inm=y", "inm=*")
]
TOLD = [
    f"{status} {tag}"
    for status in ("200 a", "200 b", 201, 202, 204, 304, 404, 412)
    for tag in ("", "tag=x", "tag=y", "tag=W/x")
]


def random_calls(store, random):
    """Most replies are right at their calls, and come late; some never come."""
    state, timed = store.initial, []
    for conn in range(10):
        asked, is_honest = random.choice(ASKED), random.random() < 0.9
        for request, seen in (exchange(f"{asked}->{told}") for told in random.sample(TOLD, 32)):
            fits = [after for after, reply in store.outcomes(state, request, seen) if reply == seen]
            if fits or not is_honest:
                break
        state = random.choice(fits or [state])
        timed.append((conn - 3 * random.random(), Call(conn, request)))
        timed += [(conn + 3 * random.random(), Return(conn, seen))] * (random.random() < 0.9)
    return [event for _, event in sorted(timed, key=lambda each: each[0])]


@pytest.mark.parametrize("without", [None, "existence"])
@pytest.mark.parametrize("kind", [Store, ConditionalStore])
def test_the_declared_effects_change_no_verdict(kind, without):
    plain = type("Plain", (kind,), {"effects_of": lambda *_: None})
    store, undeclared = tailored(kind(), without), tailored(plain(), without)
    verdicts = set()
    for seed in range(60):
        events = random_calls(store, Random(seed))
        verdict, expected = check_calls(store, events), check_calls(undeclared, events)
        assert (verdict.verdict, verdict.line) == (expected.verdict, expected.line), seed
        verdicts.add(verdict.verdict)
    assert verdicts == {"explained", "violation"}


def test_a_part_that_is_left_out_is_not_sent():
    headers = {"If-Match": "*", "If-None-Match": '"x"', "Expect": "100-continue"}
    store = tailored(ConditionalStore(), ["wildcard,expect", "empty-bodies"])
    sent = store.follow(Request("PUT", "/a", headers=headers), Earlier())
    assert sent.body and list(sent.headers) == ["if-none-match"]


def test_pipelined_reads_never_share_a_name_that_may_change():
    earlier = Earlier()
    earlier.own = []
    for method in ("GET", "HEAD", "GET", "GET", "PUT", "GET"):
        earlier.own.append((Store().follow(Request(method, "/a"), earlier), None))
    assert "".join(request.path[1] for request, _ in earlier.own) == "abccaa"


def verdict_on(*events):
    events = [Event("connect", 0), Event("connect", 1), *(Event(*event) for event in events)]
    return check_trace(Trace(header_for(Store()), events), Store())


@pytest.mark.parametrize("status, lawful", [(404, True), (200, False)])
@pytest.mark.parametrize(
    "asked, told", [({"Connection": "close"}, b""), ({}, b"connection: close\r\n")]
)
def test_a_request_behind_a_close_takes_no_effect(asked, told, status, lawful):
    encode, empty = Store().encode, b"content-length: 0\r\n\r\n"
    pipeline = encode(Request("GET", "/b", headers=asked)) + encode(Request("PUT", "/a"))
    verdict = verdict_on(
        ("to_server", 0, pipeline),
        ("from_server", 0, b"HTTP/1.1 404 \r\n" + told + empty),
        ("to_server", 1, encode(Request("GET", "/a"))),
        ("from_server", 1, b"HTTP/1.1 %d \r\n" % status + empty),
    )
    assert bool(verdict) is lawful


def test_a_408_that_crosses_a_head_request_is_only_a_close():
    timeout = b"HTTP/1.1 408 \r\ncontent-length: 4\r\n\r\nlate"
    assert verdict_on(
        ("to_server", 0, Store().encode(Request("HEAD", "/a"))), ("from_server", 0, timeout)
    )
