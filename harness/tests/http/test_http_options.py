"""--header, --base-path and --without, from the command line to the saved failure and back."""

import json
import subprocess

import pytest
from quirky_store import TOKEN

from netrefine.api.loading import load_protocol, memo, protocol_of
from netrefine.api.tailoring import tailored
from netrefine.campaign.concealing import concealed
from netrefine.check.judge import check_trace
from netrefine.core.errors import ProtocolError
from netrefine.core.faults import Violation
from netrefine.protocols.http import Request, Store
from netrefine.testing import SetupError, assert_refines
from netrefine.traces.trace import Event, Trace, header_for

SECRET = TOKEN.split()[1]


def test_a_failure_keeps_no_secret_and_remembers_the_rest(launcher, quirky, tmp_path):
    def run(code, *arguments):
        done = subprocess.run([launcher, *arguments], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == code, done.stdout + done.stderr
        return done.stdout + done.stderr

    server = ("--server", quirky("wants-token", "stale-head", SECRET))
    header = ("--header", f"Authorization: {TOKEN}")
    options = ("--base-path", "/files", "--without", "chunked,expect", "--seed", "1")
    bounds = ("--seconds", "300", "--no-shrink")
    said = run(1, "test", "--protocol", "http", *server, *header, *options, *bounds)
    assert "tested without: chunked, expect" in said and "'Authorization: ...'" in said

    saved = "netrefine-out/failure.jsonl"
    files = {path.name: path.read_text() for path in (tmp_path / "netrefine-out").iterdir()}
    assert "Tested without these parts of the protocol: chunked, expect" in files["failure.html"]
    assert b" /files/netrefine-".hex() in files["failure.jsonl"]
    for text in (said, run(1, "check", "--json", saved), *files.values()):
        assert "sesame" not in text and b"sesame".hex() not in text
    assert "tested without: chunked, expect" in run(1, "replay", saved, *server, *header)


def test_a_secret_is_blotted_out_of_fragments_echoes_and_what_was_never_finished():
    store = tailored(Store(), header=[f"Authorization: {TOKEN}", "X-Pin: 47"])
    request = store.encode(Request("GET", "/a"))
    cut = request.index(b"sesame")
    events = [Event("connect", 0), Event("connect", 1), Event("to_server", 1, request[: cut + 3])]
    events += [Event("to_server", 0, request[:cut]), Event("to_server", 0, request[cut:])]
    events += [Event("from_server", 0, b"?" * 55 + SECRET.encode())]
    trace = Trace(header_for(store), events)
    verdict = check_trace(trace, store)
    assert "open-ses" in verdict.message
    fault = Violation(verdict.message, verdict=verdict, output=f"bad token {SECRET}")
    fault, blotted = concealed(fault, trace, store, 60)
    left = b"".join(event.data for event in blotted.events).decode() + repr(fault)
    assert "open-" not in left and "Pin: ##\r\n" in left and "Host: localhost" in left
    assert check_trace(blotted, Store()).line == verdict.line


@pytest.mark.parametrize(
    "quirk, options, cause",
    [
        ("wants-token", {}, "wants credentials for"),
        ("wants-token", {"header": "Authorization: Bearer mistaken"}, '#{15}"'),
        ("read-only", {}, "does not allow PUT"),
    ],
)
def test_a_server_that_refuses_is_not_blamed(quirk, options, cause, quirky, tmp_path):
    with pytest.raises(SetupError, match=cause):
        assert_refines("http", server=quirky(quirk), seed=1, seconds=300, out=tmp_path, **options)


@pytest.mark.parametrize(
    "protocol, options, complaint",
    [
        ("http", {"header": "no colon hunter2"}, "takes 'Name: value'"),
        ("http", {"header": "A: hunter2\r\nB: c"}, "on one line"),
        ("http", {"header": "Content-Length: 1"}, "cannot set Content-Length"),
        ("http", {"header": "Cookie: ..."}, "in place of the dots"),
        ("http", {"base_path": "files"}, "takes a path"),
        ("http", {"without": "chunks"}, "(?s)no part 'chunks'.*chunked uploads"),
        ("redis", {"header": "A: hunter2"}, "takes no --header"),
        ("redis", {"without": "get"}, "no optional parts"),
    ],
)
def test_a_bad_option_is_named(protocol, options, complaint):
    with pytest.raises(SetupError, match=complaint) as raised:
        assert_refines(protocol, server="false {port}", **options)
    assert "hunter2" not in str(raised.value)


def test_options_leave_the_users_own_object_as_it_was():
    tailored(store := Store(), "get", "/files", "A: b", strict=True)
    assert vars(store) == {}


def test_a_users_protocol_may_be_called_http_and_is_not_taken_for_ours(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from netrefine import Lines\n"
        "class Http(Lines):\n"
        "    initial = 0\n"
        "    def requests(self): ...\n"
        "    def step(self, state, request): ...\n"
    )
    mine = load_protocol(str(tmp_path / "mine.py"))
    trace = Trace(json.loads(json.dumps(header_for(mine) | memo(mine, None))))
    assert protocol_of(trace, mine) is mine
    with pytest.raises(ProtocolError, match="name its file"):
        protocol_of(trace)
