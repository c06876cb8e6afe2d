"""A proxy for Redis with one of two mistakes that people really make, or with none.

    redis_proxy.py split-getset|slow-split-getset|cache-reads|none PORT REDIS_PORT
"""

import socket
import socketserver
import sys
import time
from contextlib import suppress


def read_value(stream):
    """The bytes of one string, number or error; empty at the end of the stream."""
    line = stream.readline()
    if line.startswith(b"$") and line.endswith(b"\r\n") and line != b"$-1\r\n":
        return line + stream.read(int(line[1:]) + 2)
    return line


def read_command(stream):
    """The words of one command, or None if the client left before its end."""
    line = stream.readline()
    if not line.endswith(b"\r\n"):
        return None
    words = []
    for _ in range(int(line[1:])):
        size, _, data = read_value(stream).partition(b"\r\n")
        if not data or len(data) != int(size[1:]) + 2:
            return None
        words.append(data[:-2])
    return words


class Faithful(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        redis = socket.create_connection(self.server.redis_address)
        with redis, redis.makefile("rwb") as self.redis:
            with suppress(ConnectionError):
                while words := read_command(self.rfile):
                    self.wfile.write(self.answer(*words))
            self.leave()

    def leave(self):
        pass

    def ask(self, *words):
        strings = b"".join(b"$%d\r\n%s\r\n" % (len(word), word) for word in words)
        self.redis.write(b"*%d\r\n%s" % (len(words), strings))
        self.redis.flush()
        return read_value(self.redis)

    def answer(self, *words):
        return self.ask(*words)


class SplitGetset(Faithful):
    """Another client can get in between the GET and the SET."""

    gap_s = 0.0

    def answer(self, command, key, *rest):
        if command != b"GETSET" or len(rest) != 1:
            return self.ask(command, key, *rest)
        old = self.ask(b"GET", key)
        time.sleep(self.gap_s)
        self.ask(b"SET", key, *rest)
        return old


class SlowSplitGetset(SplitGetset):
    """So wide a gap that a client which races for it all but always gets in."""

    gap_s = 0.02


class CacheReads(Faithful):
    """A connection notices its own writes, but not those of the others."""

    def setup(self):
        super().setup()
        self.cache = {}

    def answer(self, command, key, *rest):
        if command != b"GET" or rest:
            self.cache.pop(key, None)
            return self.ask(command, key, *rest)
        if key not in self.cache:
            self.cache[key] = self.ask(command, key)
        return self.cache[key]


class Proxy(socketserver.ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 1024


if __name__ == "__main__":
    mistake, port, redis_port = sys.argv[1:]
    handlers = {"none": Faithful, "split-getset": SplitGetset, "cache-reads": CacheReads}
    handlers["slow-split-getset"] = SlowSplitGetset
    proxy = Proxy(("127.0.0.1", int(port)), handlers[mistake])
    proxy.redis_address = ("127.0.0.1", int(redis_port))
    proxy.serve_forever()
