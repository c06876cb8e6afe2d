"""Data folders, templates, restarts, several addresses, Unix sockets and TLS."""

import json
import shlex
import socket
import ssl
import subprocess
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace

import pytest
from small_servers import UNTIL_FOUND_S, rig, running, small_server

from netrefine import check_file
from netrefine.api.options import Options
from netrefine.campaign.probes import trial
from netrefine.campaign.run import run_campaign
from netrefine.check.judge import check_trace
from netrefine.play.transport import Transport
from netrefine.protocols.redis import Redis
from netrefine.protocols.swap import Swap
from netrefine.report.text.summary import campaign_text
from netrefine.script.saved import script_of
from netrefine.script.steps import Connect, Read, Restart, Send
from netrefine.servers.placeholders import Placeholders
from netrefine.servers.targets import tls_context
from netrefine.testing import SetupError, assert_refines
from netrefine.traces.reading import read_trace
from netrefine.traces.trace import NOBODY, Event, Trace, header_for

REDIS = "redis-server --bind 127.0.0.1 --port {port} --save '' --dir {dir}"
WRITE_AND_RESTART = (Connect(0), Send(0, (b"abc",)), Read(0), Restart())


def campaign(out, tests, **options):
    given = Options(seed=1, seconds=UNTIL_FOUND_S, shrink_seconds=UNTIL_FOUND_S, out=out, **options)
    result = run_campaign(replace(given.settings(), max_tests=tests))
    return result, campaign_text(result, ["netrefine"])


def test_placeholders_are_filled_in_the_command_and_in_a_template_and_are_cleaned_up(tmp_path):
    (tmp_path / "conf").write_text("listen {port} {port2}; root {dir}; events { $x ${dir} }")
    with ExitStack() as stack:
        command = f"{{port}} {{port2}} {{dir}} {{template:{tmp_path / 'conf'}}} ${{dir}}"
        port, other, folder, copy, variable = shlex.split(Placeholders(3, stack).command(command))
        text = (tmp_path / copy).read_text()
        assert text == f"listen {port} {other}; root {folder}; events {{ $x ${{dir}} }}"
        assert port != other and variable == "${dir}" and not list((tmp_path / folder).iterdir())
    assert not (tmp_path / folder).exists() and not (tmp_path / copy).exists()


def test_a_missing_template_is_named():
    with pytest.raises(SetupError, match="cannot read the template nowhere.conf"):
        assert_refines(server="true {template:nowhere.conf}")


def test_a_server_that_saves_before_it_answers_survives_restarts(tmp_path):
    result, text = campaign(tmp_path, 3, server=small_server("stateful", "dir={dir}"), restart=True)
    assert result.outcome == "passed" and "2 restarts" in text


@pytest.mark.parametrize("shrinks", [False, pytest.param(True, marks=pytest.mark.long)])
def test_a_server_that_answers_before_it_saves_fails_in_a_few_steps(shrinks, tmp_path):
    server = small_server("stateful", "dir={dir} fault=writes-late", size=3)
    result, text = campaign(tmp_path, 3, server=server, restart=True, no_shrink=not shrinks)
    assert "the server is killed" in text and (len(result.failure.example.script) <= 5) == shrinks
    saved = read_trace(result.failure.path)
    assert saved.header["version"] == 2 and Restart() in script_of(saved, Swap())
    assert check_file(result.failure.path).verdict == "violation"
    assert "the server is killed" in (tmp_path / "failure.html").read_text()


def test_a_server_that_does_not_come_back_has_crashed():
    server = small_server("stateful", "dir={dir} fault=starts-once")
    fault = trial(rig(server), WRITE_AND_RESTART).fault
    assert fault.kind == "crashed" and "after the restart" in fault.message
    assert "corrupt" in fault.output


@pytest.mark.parametrize(
    "flags, outcome", [("--appendonly yes --appendfsync always", "passed"), ("", "failed")]
)
def test_redis_keeps_what_it_answered_only_with_a_log(flags, outcome, tmp_path):
    server = f"{REDIS} {flags}"
    result, _ = campaign(tmp_path, 3, protocol="redis", server=server, restart=True, no_shrink=True)
    assert result.outcome == outcome and result.coverage.restarts


def test_only_a_server_that_the_tester_starts_can_be_restarted():
    with pytest.raises(SetupError, match="--restart needs --server"):
        assert_refines(connect="127.0.0.1:1", restart=True)


@pytest.mark.parametrize(
    "before, after, explained",
    [
        (["INCR", "INCR"], ["0", "0"], True),
        (["INCR", "INCR"], ["1", "1"], True),
        (["INCR", "INCR"], ["2", "2"], True),
        (["INCR"], ["0", "1"], False),
        (["INCR", "APPEND"], ["07"], False),
        (["INCR", "APPEND"], ["17"], True),
    ],
)
def test_what_a_restart_killed_acted_before_it_and_in_order_or_never(before, after, explained):
    def sent(conn, *words):
        return Event("to_server", conn, Redis().encode(tuple(word.encode() for word in words)))

    events = [Event("connect", 0), sent(0, "SET", "k", "0"), Event("from_server", 0, b"+OK\r\n")]
    events += [sent(0, name, "k", *["7"] * (name == "APPEND")) for name in before]
    events += [Event("restart", NOBODY), Event("connect", 1)]
    for value in after:
        reply = f"${len(value)}\r\n{value}\r\n".encode()
        events += [sent(1, "GET", "k"), Event("from_server", 1, reply)]
    assert bool(check_trace(Trace(header_for(Redis()), events), Redis())) == explained


def test_a_trace_without_a_restart_keeps_the_first_version():
    assert json.loads(Trace(header_for(Swap()), []).encode())["version"] == 1


def test_two_addresses_of_one_server_pass_and_two_servers_do_not(tmp_path):
    with running("") as one, running("") as other:
        same = [one, one.replace("127.0.0.1", "localhost")]
        assert campaign(tmp_path, 2, connect=same)[0].outcome == "passed"
        result, text = campaign(tmp_path, 2, connect=[one, other], no_shrink=True)
    assert result.outcome == "failed" and result.failure.example.visits[1].address == other


@contextmanager
def listening(where):
    command = small_server("stateful", size=3).replace("{port}", shlex.quote(str(where)))
    with subprocess.Popen(shlex.split(command), stdout=subprocess.PIPE) as server:
        try:
            server.stdout.readline()
            yield
        finally:
            server.kill()


def test_a_unix_socket_is_an_address(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with listening("swap.sock"):
        result, _ = campaign(tmp_path, 4, connect="unix:swap.sock")
    assert result.outcome == "passed" and result.coverage.fragments
    with pytest.raises(SetupError, match="cannot connect to unix:absent.sock: No such file"):
        assert_refines(connect="unix:absent.sock")


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    path = tmp_path_factory.mktemp("tls") / "localhost.pem"
    key = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout -"
    command = f"openssl req -x509 {key} -subj /CN=localhost -addext subjectAltName=DNS:localhost"
    path.write_bytes(subprocess.run(command.split(), capture_output=True, check=True).stdout)
    return path


def test_tls_passes_with_the_servers_authority_and_verifies_by_default(certificate, tmp_path):
    server = small_server("stateful", f"cert={certificate}")
    assert campaign(tmp_path, 4, server=server, tls_ca=str(certificate))[0].outcome == "passed"
    assert campaign(tmp_path, 1, server=server, tls_no_verify=True)[0].outcome == "passed"
    with pytest.raises(SetupError, match="certificate is not trusted: self.signed"):
        campaign(tmp_path, 1, server=server, tls=True)


def test_under_tls_the_server_never_has_more_than_a_client_is_said_to_have_sent(certificate):
    context, (near, far) = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), socket.socketpair()
    context.load_cert_chain(certificate)
    near.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
    near.setblocking(False)
    far.setblocking(False)
    near = tls_context(None, False).wrap_socket(near, do_handshake_on_connect=False)
    with near, context.wrap_socket(far, True, do_handshake_on_connect=False) as server:
        client, sent_bytes, read_bytes = Transport(near), 0, 0
        for turn in range(1, 60):
            client.receive(1)
            sent_bytes += client.send(bytes(turn * 3000))
            with suppress(ssl.SSLWantReadError):
                while True:
                    read_bytes += len(server.recv(1 << 16))
            assert read_bytes == sent_bytes
    assert sent_bytes > 100_000


def test_redis_passes_under_tls_unless_it_wants_a_certificate_of_its_clients(certificate, tmp_path):
    files = (f"--tls-{use}-file {certificate}" for use in ("cert", "key", "ca-cert"))
    server = f"{REDIS} --port 0 --tls-port {{port}} {' '.join(files)}"
    terms = {"protocol": "redis", "tls_ca": str(certificate), "start_timeout": UNTIL_FOUND_S}
    result, text = campaign(tmp_path, 1, server=f"{server} --tls-auth-clients no", **terms)
    assert result.outcome == "passed", text
    with pytest.raises(SetupError, match="wants a client certificate"):
        campaign(tmp_path, 1, server=server, **terms)


def test_tls_to_a_server_without_it_cannot_be_tested(tmp_path):
    with pytest.raises(SetupError, match="TLS handshake failed"):
        campaign(tmp_path, 1, server=small_server("stateful"), tls=True)
