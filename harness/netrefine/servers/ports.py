"""Picks a port for a server that is about to start."""

import errno
import secrets
import socket
import struct
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from netrefine.core.errors import SetupError

LOOPBACKS = ((socket.AF_INET, "127.0.0.1"), (socket.AF_INET6, "::1"))
PORTS = range(12000, 32768)
UNPRIVILEGED_PORTS = range(1024, 65536)
EPHEMERAL_RANGE = Path("/proc/sys/net/ipv4/ip_local_port_range")
MIN_CHOICE = 100
LISTENING = "0A"
MAX_TRIES = 200


@contextmanager
def reserved_port() -> Iterator[int]:
    """A free port that no other netrefine on this machine picks until the context ends."""
    choice = _choice()
    for _ in range(MAX_TRIES):
        port = secrets.choice(choice)
        with ExitStack() as stack:
            try:
                if sys.platform == "linux":
                    # An abstract name is a lock that needs no file and ends with its process.
                    lock = stack.enter_context(socket.socket(socket.AF_UNIX))
                    lock.bind(f"\0netrefine-port-{port}")
            except OSError:
                continue
            if all(_is_free(family, host, port) for family, host in LOOPBACKS):
                yield port
                return
    raise SetupError(f"found no free port from {choice[0]} to {choice[-1]}")


def has_listener(port: int) -> bool:
    """Asks the kernel, because to the server a probe would be a client."""
    for table in ("/proc/net/tcp", "/proc/net/tcp6"):
        with suppress(OSError):
            rows = map(str.split, Path(table).read_text().splitlines())
            if any(row[1].endswith(f":{port:04X}") and row[3] == LISTENING for row in rows):
                return True
    return False


def refuse_self_connection(client: socket.socket) -> None:
    """Where nothing listens, TCP connects a client to itself if it is given the port it dials."""
    try:
        if client.getsockname() != client.getpeername():
            return
    except OSError:  # It has been reset, so there was a server.
        return
    # A plain close would keep the port from the server for a minute.
    client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    raise ConnectionRefusedError(errno.ECONNREFUSED, "Connection refused")


def _choice() -> Sequence[int]:
    """Ports that the kernel gives to no client, so that none takes ours before the server does."""
    try:
        low, high = map(int, EPHEMERAL_RANGE.read_text().split())
    except OSError:
        return PORTS
    if low > PORTS[-1]:
        return PORTS
    above, below = range(high + 1, UNPRIVILEGED_PORTS.stop), range(UNPRIVILEGED_PORTS.start, low)
    # The lowest ports come last: other programs expect to find theirs free.
    ranges = (range(PORTS[0], low), above, below)
    return next((ports for ports in ranges if len(ports) >= MIN_CHOICE), PORTS)


def _is_free(family: socket.AddressFamily, host: str, port: int) -> bool:
    try:
        with socket.socket(family) as probe:
            probe.bind((host, port))
    except OSError as error:
        return error.errno != errno.EADDRINUSE  # A machine may lack IPv6.
    return True
