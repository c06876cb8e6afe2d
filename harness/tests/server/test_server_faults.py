"""The faults that event-loop servers have shipped, each tried on the binary."""

import os
import re
import resource
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import pytest
from server_process import eventually, read, reset, swap

WATCH_S = 0.3
SLACK_KIB = 512
MESSAGES = b"abc" * 20_000


def with_descriptors(soft, hard):
    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))}


@contextmanager
def limited(server, kind, soft):
    old = resource.prlimit(server.pid, kind)
    resource.prlimit(server.pid, kind, (soft, old[1]))
    yield
    resource.prlimit(server.pid, kind, old)


@contextmanager
def frozen(server):
    """Whatever clients do in here, the server finds all at once."""
    server.process.send_signal(signal.SIGSTOP)
    eventually(lambda: server.status("State") == "T")
    yield
    server.process.send_signal(signal.SIGCONT)


def assert_serves(server):
    client = server.connect()
    assert len(swap(client, b"one")) == 3
    eventually(lambda: swap(client, b"two") == b"two")


def assert_comes_to_rest(server):
    eventually(lambda: server.wakings_during(WATCH_S) == 0 and server.status("State") == "S")


def test_idle_it_never_wakes(start):
    server = start()
    assert_comes_to_rest(server)
    server.connect().sendall(b"a")
    server.fill(server.connect(), MESSAGES)
    swap(server.connect(), b"abc")
    assert_comes_to_rest(server)


def test_ten_thousand_clients_are_served_in_128_mb(start, request):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if hard < 10_300:
        pytest.skip(f"the hard limit on descriptors is {hard}")
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    request.addfinalizer(lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard)))
    server = start(**with_descriptors(1024, hard))
    clients = [server.connect() for _ in range(10_000)]
    messages = [number.to_bytes(3, "big") for number in range(len(clients))]
    for client, message in zip(clients, messages):
        client.sendall(message)
    replies = [read(client, 3) for client in clients] + [swap(clients[0], b"end")]
    assert sorted(replies) == sorted(messages + [b"000"])
    assert server.memory_kib("VmHWM") * 1024 <= 128_000_000
    assert server.stop() == ""


def test_it_raises_its_descriptor_limit_and_says_when_that_is_not_enough(start):
    server = start(**with_descriptors(16, 64))
    allowed = int(re.search(r"allows (\d+) connections, not", server.process.stderr.readline())[1])
    assert allowed > 50
    assert all(len(swap(server.connect(), b"abc")) == 3 for _ in range(allowed))
    assert server.connect().recv(1) == b""


def test_past_the_limit_clients_are_closed_with_a_rate_limited_log_line(start):
    server = start("--max-connections", 2)
    first, second = server.connect(), server.connect()
    began = time.monotonic()
    assert all(server.connect().recv(1) == b"" for _ in range(100))
    assert swap(first, b"abc") == b"000"
    seconds = time.monotonic() - began + 0.001  # The server counts whole milliseconds.
    with frozen(server):
        second.close()
        third = server.connect()
    assert swap(third, b"def") == b"abc"
    assert 1 <= server.stop().count("at the limit of connections") <= 1 + seconds


def test_out_of_descriptors_it_neither_spins_nor_exits_and_recovers(start):
    server = start()
    old = server.connect()
    swap(old, b"abc")
    with limited(server, resource.RLIMIT_NOFILE, server.descriptors()):
        new = server.connect()
        assert "Too many open files" in server.process.stderr.readline()
        server.wait_until_asleep()
        assert swap(old, b"def") == b"abc"
    assert swap(new, b"ghi") == b"def"


def test_out_of_memory_it_neither_spins_nor_exits_and_recovers(start):
    server = start("--batch", 1 << 20)
    old = server.connect()
    swap(old, b"abc")
    with limited(server, resource.RLIMIT_AS, server.memory_kib("VmSize") * 1024):
        assert server.connect().recv(1) == b""
        assert "Cannot allocate memory" in server.process.stderr.readline()
        server.wait_until_asleep()
        assert swap(old, b"def") == b"abc"
    assert swap(server.connect(), b"ghi") == b"def"


def test_a_client_that_never_reads_holds_up_only_itself(start):
    server = start()
    before_kib = server.memory_kib()
    deaf = server.connect()
    whole = server.fill(deaf, MESSAGES) // 3
    assert_serves(server)
    assert server.memory_kib() <= before_kib + SLACK_KIB
    deaf.shutdown(socket.SHUT_WR)
    assert len(read(deaf, 3 * whole + 1)) == 3 * whole


def test_a_client_that_trickles_holds_up_only_itself(start):
    server = start()
    slow, other = server.connect(), server.connect()
    for byte, expected in ((b"a", b"000"), (b"b", b"xyz")):
        slow.sendall(byte)
        assert swap(other, b"xyz") == expected
    slow.sendall(b"c")
    assert read(slow, 3) == b"xyz"


def test_a_flood_gets_one_batch_a_turn_and_grows_no_memory(start):
    server = start("--batch", 10)
    quiet, flooder = server.connect(), server.connect()
    swap(flooder, b"abc")
    before_kib = server.memory_kib()
    flood = b"".join(number.to_bytes(3, "big") for number in range(200_000))
    with frozen(server):
        flooder.sendall(flood[:30_000])
        quiet.sendall(b"xyz")
    sender = threading.Thread(target=flooder.sendall, args=(flood[30_000:],))
    sender.start()
    assert read(quiet, 3) in (b"abc", flood[27:30])
    assert len(read(flooder, len(flood))) == len(flood)
    sender.join()
    assert server.memory_kib() <= before_kib + SLACK_KIB


@pytest.mark.parametrize("batch", [1, 2, 1000])
def test_after_a_half_close_whole_requests_are_answered_and_a_fragment_is_dropped(start, batch):
    server = start("--batch", batch)
    with frozen(server):
        client = server.connect()
        client.sendall(b"abcdefghijk")
        client.shutdown(socket.SHUT_WR)
    assert read(client, 100) == b"000abcdef"
    assert swap(server.connect(), b"xyz") == b"ghi"


def test_a_trailing_fragment_holds_back_no_reply(start):
    client = start().connect()
    client.sendall(b"abcdefg")
    assert read(client, 6) == b"000abc"


@pytest.mark.parametrize("leave", [reset, socket.socket.close])
def test_leaving_with_replies_pending_or_before_accept_does_no_harm(start, leave):
    server = start("--batch", 100)
    idle = server.descriptors()
    blocked = server.connect()
    server.fill(blocked, MESSAGES)
    with frozen(server):
        leave(blocked)
        for data in (b"", b"a", MESSAGES[:3000]):
            client = server.connect()
            client.sendall(data)
            leave(client)
    assert_serves(server)
    eventually(lambda: server.descriptors() == idle + 1)


def test_an_interrupted_call_does_no_harm(start, tmp_path):
    """The only signals that it handles stop it, so the interruption is put in by strace."""
    calls = tmp_path / "calls"
    inject = ["-o", calls, "-e", "inject=/select|recv|send|accept:error=EINTR:when=1+2"]
    server = start(wrapper=["strace", "-D", *inject])
    assert_serves(server)
    for call in ("select", "recv", "send", "accept"):
        assert re.search(f"{call}.*INJECTED", calls.read_text())


def test_a_closed_standard_error_does_no_harm(start):
    server = start("--max-connections", 1, preexec_fn=lambda: [os.close(fd) for fd in (0, 2)])
    client = server.connect()
    assert server.connect().recv(1) == b""
    assert swap(client, b"abc") == b"000"
    assert os.readlink(f"/proc/{server.pid}/fd/2") == os.devnull


@pytest.mark.parametrize("reader", ["gone", "stuck"])
def test_a_log_that_nobody_reads_does_no_harm(start, reader):
    ends = os.pipe2(os.O_NONBLOCK)
    with open(ends[0], "rb") as output, open(ends[1], "wb", buffering=0) as log:
        server = start("--max-connections", 1, stderr=log)
        while log.write(bytes(4096)):
            pass
        os.set_blocking(log.fileno(), True)
        if reader == "gone":
            output.close()
        client = server.connect()
        assert server.connect().recv(1) == b""
        assert swap(client, b"abc") == b"000"


def test_a_reused_descriptor_inherits_no_bytes(start):
    server = start()
    idle = server.descriptors()
    old = server.connect()
    old.sendall(b"abcde")
    assert read(old, 3) == b"000"
    reset(old)
    eventually(lambda: server.descriptors() == idle)
    new = server.connect()
    assert swap(new, b"xyz") == b"abc"
    assert swap(new, b"end") == b"xyz"


@pytest.mark.parametrize("count", [20_000, pytest.param(100_000, marks=pytest.mark.long)])
def test_many_connections_leave_descriptors_and_memory_flat(start, count):
    server = start()
    idle = server.descriptors()

    def churn(hundreds):
        for _ in range(hundreds):
            # Mostly resets: each orderly close holds a port of this machine for a minute.
            for _ in range(99):
                client = socket.socket()
                client.connect(server.address)
                reset(client)
            with server.dial() as client:
                assert len(swap(client, b"abc")) == 3
        eventually(lambda: server.descriptors() == idle)
        return server.memory_kib()

    with frozen(server):
        crowd = [server.dial() for _ in range(110)]
    assert len(swap(crowd[-1], b"abc")) == 3
    warm_kib = server.memory_kib()
    for client in crowd:
        reset(client)
    assert churn(count // 100) <= warm_kib + SLACK_KIB


def test_a_short_soak_is_explained(root, swap_server, swap_model, tmp_path):
    soak = [sys.executable, root / "scripts/bench-server/soak.py", "--swaps=50000"]
    done = subprocess.run(
        [*soak, swap_server, swap_model, tmp_path / "soak.jsonl"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    counts = re.search(r"(\d+) answered, (\d+) fragments, (\d+) resets", done.stdout).groups()
    assert all(int(count) >= least for count, least in zip(counts, (50_000, 1, 1)))
