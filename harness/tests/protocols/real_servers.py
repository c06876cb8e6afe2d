"""Starts Debian's redis-server and memcached on free loopback ports, and talks to them."""

import getpass
import shlex
import socket
import subprocess
import time
from contextlib import contextmanager

from example_protocols import Dialogue, fresh_requests

from netrefine.traces.trace import Event, Trace, header_for

REDIS = "redis-server --bind 127.0.0.1 --port {port} --save '' --appendonly no"
# memcached will not run as root unless it is told to.
MEMCACHED = f"memcached --listen 127.0.0.1 --port {{port}} --threads 4 --user {getpass.getuser()}"
PATIENCE_SECONDS = 30


@contextmanager
def running(command, folder):
    """Yields the port of a server that listens."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    words = shlex.split(command.format(port=port))
    with subprocess.Popen(words, cwd=folder, stdout=subprocess.DEVNULL) as server:
        try:
            wait_until_listening(server, port)
            yield port
        finally:
            server.kill()


def wait_until_listening(server, port):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        assert server.poll() is None, f"{server.args} ended with {server.returncode}"
        assert time.monotonic() < deadline, f"{server.args} does not listen"
        try:
            return socket.create_connection(("127.0.0.1", port)).close()
        except ConnectionRefusedError:
            time.sleep(0.01)


def converse(protocol, port, requests):
    """Sends encoded requests one at a time, on fresh keys. Returns the trace and the replies."""
    conversation = fresh_requests(protocol)
    dialogue = Dialogue(conversation)
    trace = Trace(header_for(protocol), [Event("connect", 0)])
    with socket.create_connection(("127.0.0.1", port), PATIENCE_SECONDS) as client:
        for count, request in enumerate(requests, 1):
            trace.events.append(Event("to_server", 0, dialogue.send(request)))
            client.sendall(trace.events[-1].data)
            while dialogue.framer.answered < count:
                chunk = client.recv(1 << 16)
                assert chunk and not dialogue.framer.stray
                trace.events.append(Event("from_server", 0, chunk))
                dialogue.receive(chunk)
    return trace, [reply for _, reply in conversation.framing.earlier]
