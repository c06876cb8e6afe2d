"""The servers of harness/examples, each with one fault planted in it or in a proxy before it.

    planted_faults.py EXAMPLE PORT 'the command of the real server, on PORT'
"""

import shlex
import socket
import socketserver
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

from redis_proxy import Proxy


def ftp(port):
    """Each login goes for all who have given their name."""
    from pyftpdlib import authorizers, handlers, servers

    class SharedLogin(handlers.FTPHandler):
        authorizer = authorizers.DummyAuthorizer()
        named = set()

        def ftp_USER(self, line):
            super().ftp_USER(line)
            self.named.add(self)

        def on_login(self, username):
            for other in self.named:
                other.authenticated, other.fs = True, self.fs

    SharedLogin.authorizer.add_user("ann", "secret", tempfile.mkdtemp(dir="."), perm="elradfmw")
    servers.FTPServer(("127.0.0.1", port), SharedLogin).serve_forever()


def smtp(port):
    """All connections fill in one envelope."""
    import asyncio

    from aiosmtpd.smtp import SMTP

    class SharedEnvelope(SMTP):
        shared = {}
        envelope = property(
            lambda self: self.shared["envelope"],
            lambda self, envelope: self.shared.update(envelope=envelope),
        )

    loop = asyncio.new_event_loop()
    serving = loop.create_server(
        lambda: SharedEnvelope(None, hostname="server.test", loop=loop), "127.0.0.1", port
    )
    loop.run_until_complete(serving)
    loop.run_forever()


class LineProxy(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        self.kept = []
        with socket.create_connection(self.server.real_address) as self.real:
            self.real.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.replies = self.real.makefile("rb")
            with suppress(ConnectionError):
                while (request := self.read(self.rfile)).endswith(b"\r\n"):
                    if request == b"quit\r\n":
                        break
                    self.wfile.write(self.answer(request))
            self.leave()
            self.replies.close()

    def read(self, stream):
        """A request or a reply; empty if it was cut short."""
        lines = [stream.readline()]
        further = {b"put": 1, b"RESERVED": 1, b"FOUND": 1, b"set": 1, b"add": 1, b"VALUE": 2}
        lines += [stream.readline() for _ in range(further.get(lines[0].split(b" ")[0], 0))]
        return b"".join(lines) if lines[-1].endswith(b"\r\n") else b""

    def ask(self, request):
        self.real.sendall(request)
        return self.read(self.replies)


class LosesJobs(LineProxy):
    """It deletes the jobs of a client that leaves."""

    def answer(self, request):
        if (reply := self.ask(request)).startswith(b"RESERVED"):
            self.kept.append(b"delete %s\r\n" % reply.split()[1])
        elif reply == b"RELEASED\r\n":
            self.kept.remove(b"delete %s\r\n" % request.split()[1])
        return reply

    def leave(self):
        for request in self.kept:
            self.ask(request)


class DelaysNoreply(LineProxy):
    """It saves up writes that get no reply until the next write, and lets a `get` overtake them."""

    def answer(self, request):
        if b" noreply" in request:
            self.kept.append(request)
            return b""
        if not request.startswith(b"get"):
            self.leave()
        return self.ask(request)

    def leave(self):
        self.real.sendall(b"".join(self.kept))
        self.kept.clear()


def proxy(handler, port, command):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = probe.getsockname()
    real = subprocess.Popen(shlex.split(command.replace("PORT", str(address[1]))))
    while real.poll() is None:
        with suppress(ConnectionRefusedError), socket.create_connection(address):
            break
        time.sleep(0.002)
    server = Proxy(("127.0.0.1", port), handler)
    server.real_address = address
    server.serve_forever()


if __name__ == "__main__":
    example, port, command = sys.argv[1:]
    if handler := {"beanstalkd": LosesJobs, "memcached_noreply": DelaysNoreply}.get(example):
        proxy(handler, int(port), command)
    else:
        {"ftp": ftp, "smtp": smtp}[example](int(port))
