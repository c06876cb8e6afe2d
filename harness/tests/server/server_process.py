"""A running swap_server, as its clients and the kernel see it."""

import os
import re
import select
import socket
import struct
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

# Only a failing test waits this long.
PATIENCE_S = 30


def eventually(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.002)


def read(client, size):
    data = bytearray()
    while len(data) < size and (chunk := client.recv(size - len(data))):
        data += chunk
    return bytes(data)


def swap(client, message):
    client.sendall(message)
    return read(client, len(message))


def reset(client):
    client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    client.close()


def writable(client):
    poll = select.poll()
    poll.register(client, select.POLLOUT)
    return bool(poll.poll(100))


class ServerProcess(ExitStack):
    def __init__(self, program, *flags, wrapper=(), **popen):
        super().__init__()
        popen = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | popen
        command = [*wrapper, program, "--port", "0", *map(str, flags)]
        self.process = self.enter_context(subprocess.Popen(command, **popen))
        self.callback(self.process.kill)
        self.pid = self.process.pid
        self.banner = self.process.stdout.readline()
        host, port = re.fullmatch(r"listening on \[?(.*?)\]?:(\d+)\n", self.banner).groups()
        self.address = (host, int(port))

    def dial(self):
        return socket.create_connection(self.address, PATIENCE_S)

    def connect(self):
        return self.enter_context(self.dial())

    def stop(self):
        """Returns what the server logged."""
        self.process.terminate()
        log = self.process.communicate(timeout=PATIENCE_S)[1]
        assert self.process.returncode == 0
        return log

    def status(self, field):
        text = Path(f"/proc/{self.pid}/status").read_text()
        return re.search(rf"^{field}:\s+(\S+)", text, re.MULTILINE)[1]

    def memory_kib(self, field="VmRSS"):
        return int(self.status(field))

    def descriptors(self):
        return len(os.listdir(f"/proc/{self.pid}/fd"))

    def wait_until_asleep(self):
        """A server that spins never is, however small its share of a busy machine."""
        eventually(lambda: self.status("State") == "S")

    def fill(self, client, chunk):
        """Sends without reading until the server will take no more; returns the bytes taken."""
        sent, deadline = 0, time.monotonic() + 10 * PATIENCE_S
        while sent < 1 << 28 and time.monotonic() < deadline:
            # A full socket is not enough: a server that is awake may only be behind.
            asleep = self.status("State") == "S"
            if writable(client):
                sent += client.send(chunk[sent % len(chunk) :])
            elif asleep and self.status("State") == "S":
                return sent
        raise AssertionError("the server applies no back-pressure")

    def wakings_during(self, seconds):
        before = int(self.status("voluntary_ctxt_switches"))
        time.sleep(seconds)
        return int(self.status("voluntary_ctxt_switches")) - before
