"""Servers start on ports of their own, say why they would not, and never outlive the tester."""

import os
import select
import shlex
import signal
import socket
import subprocess

import pytest
from small_servers import campaign, small_server

from netrefine.core.errors import SetupError
from netrefine.servers import ports
from netrefine.servers.process import Process

WAIT_S = 60
SIGNALLED_PROTOCOL = """
import signal
from netrefine.protocols import swap

def signalled(request):
    try:
        signal.raise_signal(signal.SIGTERM)
    except BaseException:
        {reaction}

class Signalled(swap.Swap):
    def requests(self):
        return super().requests().map(signalled)
"""


@pytest.fixture
def family(tmp_path):
    """A server with descendants that try to stay, and a pipe that ends when the last one does."""
    os.mkfifo(fifo := tmp_path / "alive")
    alive = os.open(fifo, os.O_RDONLY | os.O_NONBLOCK)
    command = (
        f"exec 3>{shlex.quote(str(fifo))}; trap '' TERM; (sleep 100 &); "
        "setsid sh -c 'echo >&3; exec sleep 100' & "
    )
    yield command, alive
    os.close(alive)


def next_read(pipe):
    assert select.select([pipe], [], [], WAIT_S)[0]
    return os.read(pipe, 4096)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_descendant_outlives_a_tester_that_is_ended(number, launcher, family, tmp_path):
    command, alive = family
    with subprocess.Popen(
        [launcher, "test", "--server", command + "sleep 100 # {port}"],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as tester:
        assert next_read(alive) == b"\n"
        tester.send_signal(number)
        assert b"Traceback" not in tester.stderr.read()
    assert tester.returncode == (-number if number == signal.SIGKILL else 128 + number)
    assert next_read(alive) == b""


def test_no_descendant_outlives_a_tester_that_had_only_just_started_it(family, monkeypatch):
    command, alive = family
    monkeypatch.setattr(Process, "_tell_supervisor", lambda self, line: None)
    server = Process(["/bin/sh", "-c", command + "sleep 100"])
    assert next_read(alive) == b"\n"
    server._cleanup.close()
    assert next_read(alive) == b""
    server.stop()


@pytest.mark.parametrize("reaction", ["raise", "raise ValueError from None"])
def test_a_signal_in_the_middle_of_a_draw_is_only_an_interruption(reaction, netrefine, tmp_path):
    (tmp_path / "signalled.py").write_text(SIGNALLED_PROTOCOL.format(reaction=reaction))
    done = netrefine("test", "--protocol", "signalled.py", "--server", "sleep 100 # {port}")
    assert (done.returncode, done.stderr) == (128 + signal.SIGTERM, "netrefine: interrupted\n")


def test_no_descendant_outlives_its_test(family, tmp_path):
    command, alive = family
    assert campaign(command + small_server("event"), tmp_path, tests=1).outcome == "passed"
    while next_read(alive):
        pass


@pytest.mark.parametrize(
    "command, complaint",
    [
        ("echo no licence >&2; exit 7 # {port}", "(?s)code 7 before it listened.*\nno licence"),
        ("./no-such-server {port}", "No such file"),
        ("echo 'unclosed {port}", "No closing quotation"),
        ("", "empty"),
        ("true", r"no \{port\}"),
    ],
)
def test_a_server_that_will_not_start_says_why(command, complaint, tmp_path):
    with pytest.raises(SetupError, match=complaint):
        campaign(command, tmp_path)


def test_a_busy_port_is_the_servers_error_and_its_owner_is_left_alone(swap_server, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as owner:
        command = shlex.join([str(swap_server), "--port", str(owner.getsockname()[1])])
        with pytest.raises(SetupError, match="in use"):
            campaign(command, tmp_path)
        assert not select.select([owner], [], [], 0)[0]


def test_a_port_that_is_reserved_or_bound_is_not_picked(monkeypatch):
    with ports.reserved_port() as reserved, socket.create_server(("127.0.0.1", 0)) as bound:
        monkeypatch.setattr(ports, "_choice", lambda: [reserved, bound.getsockname()[1]])
        with pytest.raises(SetupError, match="no free port"), ports.reserved_port():
            pass
