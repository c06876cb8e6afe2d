"""Opens one connection: TCP or a Unix socket, in the clear or under TLS."""

import ipaddress
import resource
import secrets
import socket
import ssl
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

from netrefine.script.steps import Connect
from netrefine.servers.ports import refuse_self_connection

# A full backlog drops a connection attempt in silence. On loopback there is no other reason for
# one to take time, so it is better to try again than to wait a second for the kernel to do so.
LOCAL_DIAL_S = 0.005
REMOTE_DIAL_S = 3.0
# Linux sizes the server's send buffer by the segment size. With these its send blocks after some
# 50 KB, and with a small window alone only after megabytes.
LAZY_WINDOW_BYTES = 2048
# Odd, so that the kernel's buffers do not end where the server's do, and a send comes up short.
LAZY_SEGMENT_BYTES = 257
TIMESTAMP_OPTION_BYTES = 12
USUAL_SEND_BUFFER_BYTES = 64_000
# Descriptors that are kept for other things than clients.
SPARE_DESCRIPTORS = 100
# Enough for a proxy too, which needs two for each client.
CROWD_DESCRIPTORS = 4096


class Endpoint(NamedTuple):
    family: socket.AddressFamily
    address: tuple[str, int] | str
    name: str
    """The host that its certificate must name."""

    @property
    def timeout_s(self) -> float:
        is_local = (
            isinstance(self.address, str) or ipaddress.ip_address(self.address[0]).is_loopback
        )
        return LOCAL_DIAL_S if is_local else REMOTE_DIAL_S


def dial(
    endpoint: Endpoint, step: Connect, tls: ssl.SSLContext | None, any_loopback: bool
) -> socket.socket:
    """A socket that does not block; its TLS handshake is yet to be done. Raises OSError.

    With `any_loopback`, a lazy client of a server on 127.0.0.0/8 comes from a new address there.
    """
    with ExitStack() as stack:
        client = stack.enter_context(socket.socket(endpoint.family))
        _make_room_above(client.fileno())
        if endpoint.family != socket.AF_UNIX:
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if step.lazy:
                _narrow(client, step.segment_bytes or LAZY_SEGMENT_BYTES)
        if step.lazy and any_loopback and endpoint.family == socket.AF_INET:
            if endpoint.timeout_s == LOCAL_DIAL_S:
                client.bind((_new_loopback_address(), 0))
        client.settimeout(endpoint.timeout_s)
        try:
            client.connect(endpoint.address)
        except ConnectionResetError:
            tls = None  # It was accepted first, and the first read will find it ended.
        except BlockingIOError as error:  # So a Unix socket says that its backlog is full.
            raise TimeoutError from error
        refuse_self_connection(client)
        client.setblocking(False)
        if tls:
            client = tls.wrap_socket(
                client, server_hostname=endpoint.name, do_handshake_on_connect=False
            )
        stack.pop_all()
    return client


def send_buffers_are_inflated() -> bool:
    """Whether a server on 127.0.0.1 could write far more than usual to a lazy client.

    Linux remembers for an hour how far segments to an address were reordered, and sizes new send
    buffers by that. After a busy spell they hold a megabyte, and no flood would block the server.
    """
    with suppress(OSError), socket.create_server(("127.0.0.1", 0)) as listener:
        with socket.socket() as client:
            _narrow(client, LAZY_SEGMENT_BYTES)
            client.connect(listener.getsockname())
            with listener.accept()[0] as end:
                return end.getsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF) > USUAL_SEND_BUFFER_BYTES
    return False


def _new_loopback_address() -> str:
    return f"127.{1 + secrets.randbelow(254)}.{secrets.randbelow(256)}.{1 + secrets.randbelow(254)}"


def max_clients() -> int:
    """How many this process can have open."""
    return resource.getrlimit(resource.RLIMIT_NOFILE)[1] - SPARE_DESCRIPTORS


@contextmanager
def descriptors_for_a_crowd() -> Iterator[None]:
    """A server that starts in here inherits them. Under a shell's usual 1,024 it could not take a
    whole crowd, and would be blamed for a shortage that we caused."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    try:
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, CROWD_DESCRIPTORS)), hard))
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))


def _make_room_above(descriptor: int) -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if descriptor + SPARE_DESCRIPTORS > soft:
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard, 4 * soft), hard))


def _narrow(client: socket.socket, segment_bytes: int) -> None:
    segment_bytes = min(segment_bytes, LAZY_WINDOW_BYTES) + TIMESTAMP_OPTION_BYTES
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, LAZY_WINDOW_BYTES)
    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, segment_bytes)
