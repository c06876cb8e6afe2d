"""A server that floods, hides or cannot be stopped, and a command or a port that misleads."""

import os
import re
import select
import shlex
import signal
import socket
import subprocess
import sys

import pytest
from small_servers import campaign, small_server

from netrefine.core.errors import SetupError
from netrefine.core.faults import Crashed
from netrefine.protocols.swap import Swap
from netrefine.script.steps import Connect
from netrefine.servers import ports, started as servers
from netrefine.servers.process import Process
from netrefine.servers.targets import Address, Command, Running, choose_target

WAIT_S = 60
DAEMON = """
import os, socket, sys, time
alive = os.open("alive", os.O_WRONLY)
listener = socket.create_server(("127.0.0.1", int(sys.argv[1])))
hidden, tell = os.pipe()
if os.fork():
    os.read(hidden, 1)
    {parent}
    os._exit(0)
os.setsid()
{daemon}
os.write(tell, b".")
time.sleep(100)
"""
CLOSES_DESCRIPTORS = (
    "for n in {*range(256)} - {alive, tell, listener.fileno()}: os.closerange(n, n + 1)"
)
CLEARS_ENVIRONMENT = (
    "os.dup2(alive, 0); os.dup2(tell, 1); os.execve('/bin/sh', ['sh', '-c', 'echo; sleep 100'], {})"
)


def test_a_flood_of_output_is_stored_nowhere_and_its_end_is_kept():
    flood = "yes | head -c 30000000 >&2; stat -L -c 'holds %s' /proc/$$/fd/2 >&2"
    server = Process(["/bin/sh", "-c", flood])
    assert server.ending(WAIT_S) == "exited with code 0"
    server.stop()
    assert server.output().endswith("y\ny\nholds 0")


def test_a_server_trace_that_outgrows_its_limit_is_emptied_and_refused(monkeypatch, tmp_path):
    monkeypatch.setattr(servers, "MAX_TRACE_BYTES", 1 << 20)
    fill = "head -c 1048577 /dev/zero >{trace}; while [ -s {trace} ]; do sleep 0.01; done; exec "
    with pytest.raises(SetupError, match=r"wrote more than 1 MiB to \{trace\}"):
        campaign(fill + small_server("event"), tmp_path, tests=1)


@pytest.mark.parametrize(
    "parent, daemon",
    [("", CLOSES_DESCRIPTORS), ("", CLEARS_ENVIRONMENT), ("listener.accept()", "")],
)
def test_a_daemon_is_told_to_stay_in_the_foreground(parent, daemon, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkfifo("alive")
    alive = os.open("alive", os.O_RDONLY | os.O_NONBLOCK)
    (tmp_path / "daemon.py").write_text(DAEMON.format(parent=parent, daemon=daemon))
    command = Command(f"{shlex.quote(sys.executable)} -IS daemon.py {{port}}")
    with pytest.raises(SetupError, match="must stay in the foreground"):
        with servers.serving(command, None) as server:
            server.process.ending(0 if parent else WAIT_S)
            with server.dial(Connect(0)):
                server.check_alive(WAIT_S)
    assert select.select([alive], [], [], WAIT_S)[0] and os.read(alive, 1) == b""
    os.close(alive)


def test_an_exit_that_leaves_nobody_listening_is_still_a_crash():
    with servers.serving(Command("sleep 100 & exit 0"), None) as server, pytest.raises(Crashed):
        server.check_alive(WAIT_S)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can start another user's process")
def test_a_server_that_we_may_not_signal_is_named(launcher, swap_server, tmp_path):
    server = f"setpriv --reuid 65534 ./{swap_server.name} --port {{port}}"
    (tmp_path / swap_server.name).write_bytes(swap_server.read_bytes())
    for path in (tmp_path, tmp_path / swap_server.name):
        path.chmod(0o755)
    powerless = ["setpriv", "--bounding-set", "-kill", "--inh-caps", "-kill"]
    command = [*powerless, launcher, "test", "--server", server]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=WAIT_S)
    os.kill(int(re.search(r"sudo kill (\d+)", done.stderr)[1]), signal.SIGKILL)
    assert done.returncode == 2
    assert "may not signal" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize(
    "words, complaint",
    [
        ("{host}", "has {host}, but the placeholders are {port}, {port2}"),
        ("--listen=:{PORT}", "did you mean {port}?"),
        ("'listen {prot};'", "did you mean {port}?"),
        ("--data '{folder}'", "has {folder}"),
    ],
)
def test_an_unknown_placeholder_is_refused(words, complaint):
    with pytest.raises(SetupError, match=re.escape(complaint)):
        choose_target(Swap(), f"serve {{port}} {words}", None)


@pytest.mark.parametrize(
    "words",
    [
        '${PORT} "${size}x" {a,b} {} {1..3} {fd}>log',
        "| awk '{print}' | awk '{ print $1 }' | { cat; }",
        """-c 'print(f"{count}")' '{"a": {"b": 1}}' --format '{{name}}'""",
    ],
)
def test_braces_of_other_languages_are_left_alone(words):
    command = f"serve {{port}} {words}"
    assert choose_target(Swap(), command, None).text == command


@pytest.mark.parametrize("low, high", [(10000, 60999), (15000, 65535), (5000, 65535)])
def test_the_servers_port_is_none_that_a_client_could_get(low, high, monkeypatch, tmp_path):
    (tmp_path / "range").write_text(f"{low}\t{high}\n")
    monkeypatch.setattr(ports, "EPHEMERAL_RANGE", tmp_path / "range")
    for _ in range(20):
        with ports.reserved_port() as port:
            assert not low <= port <= high


def test_a_client_that_reaches_itself_has_found_no_server(monkeypatch):
    class Unlucky(socket.socket):
        def connect(self, address):
            self.bind(address)
            super().connect(address)

    with ports.reserved_port() as port:
        monkeypatch.setattr(socket, "socket", Unlucky)
        with servers.serving(Running((Address("127.0.0.1", port),)), None) as server:
            with pytest.raises(SetupError, match="Connection refused"):
                server.dial(Connect(0))
        socket.create_server(("127.0.0.1", port)).close()
