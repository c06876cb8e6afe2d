"""usage: quirky_store.py PORT [QUIRK...]: an HTTP store with entity tags, and a thread per client.

With no quirk it is right and plain. Those in LAWFUL keep it right, and each of FAULTS is one fault.
"""

import contextlib
import gzip
import hashlib
import itertools
import select
import socket
import socketserver
import sys
import threading
import time

LAWFUL = (
    *("tiny-chunks", "ends-by-close", "http-1.0", "hints", "gzip", "closes-unannounced"),
    *("closes-abruptly", "idle-408", "fails-early", "no-tag-after-put", "weak-tags", "declines"),
    *("deletes-nothing", "reads-backwards"),
)
FAULTS = (
    *("counts-characters", "head-has-body", "keeps-half-upload", "keeps-half-chunks"),
    *("leaves-trailers", "one-send", "serves-behind-close", "leaves-refused-body"),
    *("caches-absence", "stale-head", "tag-of-start", "tags-restart", "fills-cache-late"),
    *("answers-first", "writes-in-two", "runs-reads-first", "checks-then-writes", "creates-twice"),
    *("weak-if-match", "strong-if-none-match", "first-tag-only", "delete-ignores-condition"),
    *("star-creates", "reads-in-two"),
)
# body-408 is impatient for an upload's body.
# Two more make it untestable: wants-token, which repeats a wrong one, and read-only.
TOKEN = "Bearer open-sesame-4711"
PAUSE_S = 0.001

quirks = set(sys.argv[2:])
lock = threading.RLock()
entries, cache, versions = {}, {}, {}


def tag_for(path, body):
    if "tags-restart" in quirks:
        versions[path] = versions.get(path, 0) + 1
        return f'"{versions[path]}"'
    if "weak-tags" in quirks:
        return f'W/"{len(body)}"'
    if "tag-of-start" in quirks:
        body = b"%d" % len(body) + body[:64]
    return f'"{hashlib.md5(body).hexdigest()}"'


def matches(value, entry, strongly):
    if entry is None or value == "*":
        return entry is not None or strongly and value == "*" and "star-creates" in quirks
    tags = [tag.strip() for tag in value.split(",")][: 1 if "first-tag-only" in quirks else None]
    if "weak-if-match" not in quirks if strongly else "strong-if-none-match" in quirks:
        return entry[1] in tags and not entry[1].startswith("W/")
    return entry[1].removeprefix("W/") in [tag.removeprefix("W/") for tag in tags]


def unmet(method, headers, entry):
    if method == "DELETE" and "delete-ignores-condition" in quirks:
        return None
    if "if-match" in headers and not matches(headers["if-match"], entry, True):
        return 412
    if "if-none-match" in headers and matches(headers["if-none-match"], entry, False):
        return 304 if method in ("GET", "HEAD") else 412
    return None


def look_up(method, path):
    if "fills-cache-late" in quirks:
        if (entry := cache.get(path)) is None:
            entry = entries.get(path)
            time.sleep(PAUSE_S)
            cache[path] = entry
        return entry
    with lock:
        if "stale-head" in quirks and method == "HEAD" and path in entries:
            return cache.setdefault(("HEAD", path), entries[path])
        return entries.get(path)


def store(path, entry):
    if entry is None:
        del entries[path]
        versions.pop(path, None)
    elif "writes-in-two" in quirks:
        entries[path] = (entry[0][: len(entry[0]) // 2], entry[1])
        lock.release()
        time.sleep(PAUSE_S / 10)
        lock.acquire()
    if entry:
        entries[path] = entry
    cache.pop(path, None)


def write(method, path, headers, body):
    with lock:
        old = entries.get(path)
        if method == "DELETE" and not old:
            return (204 if "deletes-nothing" in quirks else 404), None
        if status := unmet(method, headers, old):
            return status, None
        racy = {"checks-then-writes": "if-match", "creates-twice": "if-none-match"}
        if any(racy.get(quirk) in headers for quirk in quirks):
            lock.release()
            time.sleep(PAUSE_S)
            lock.acquire()
            old = entries.get(path)
            if method == "DELETE" and not old:
                return 404, None
        entry = (body, tag_for(path, body)) if method == "PUT" else None
        if "answers-first" in quirks and entry and old:
            threading.Timer(PAUSE_S, entries.__setitem__, (path, entry)).start()
        else:
            store(path, entry)
        return (204 if old else 201), entry


class Handler(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        self.absent, self.closing = set(), False
        with contextlib.suppress(OSError, EOFError, ValueError):
            for served in itertools.count(1):
                self.serve(served)
                if self.closing or served == 5 and "closes-unannounced" in quirks:
                    break
            while "serves-behind-close" in quirks and self.has_more():
                self.execute(*(head := self.read_head()), self.read_body(head[2]))
            self.linger()

    def linger(self):
        if "closes-abruptly" not in quirks:
            self.request.shutdown(socket.SHUT_WR)
            self.request.settimeout(None)
            while self.request.recv(1 << 16):
                pass

    def has_more(self):
        self.request.setblocking(False)
        try:
            return self.rfile.peek()
        finally:
            self.request.setblocking(True)

    def times_out(self, after_ms):
        (poller := select.poll()).register(self.request, select.POLLIN)
        if not self.has_more() and not poller.poll(after_ms):
            self.closing = True
            self.reply("GET", 408, None)
        return self.closing

    def serve(self, served):
        if "idle-408" in quirks and self.times_out(50):
            return
        method, path, headers = self.read_head()
        if "body-408" in quirks and method == "PUT" and self.times_out(1000):
            return
        always = (
            quirks & {"ends-by-close", "http-1.0"} or served == 7 and "closes-abruptly" in quirks
        )
        self.closing = always or headers.get("connection", "").lower() == "close"
        if "hints" in quirks:
            self.wfile.write(b"HTTP/1.1 103 \r\nlink: </x>\r\n\r\nHTTP/1.1 199 ?\r\n\r\n")
        if status := self.early_status(method, path, headers):
            self.reply(method, status, None, headers.get("authorization", ""))
            return "leaves-refused-body" in quirks or self.read_body(headers)
        if "expect" in headers and "http-1.0" not in quirks:
            self.wfile.write(b"HTTP/1.1 100 Continue\r\n\r\n")
        first = (method, path, headers, self.read_body(headers))
        if self.is_overtaken(method):
            second = (*self.read_head(), b"")
            later = self.execute(*second)
            time.sleep(PAUSE_S)
            self.reply(method, *self.execute(*first))
            self.closing = second[2].get("connection", "").lower() == "close"
            return self.reply("GET", *later)
        self.reply(method, *self.execute(*first))

    def is_overtaken(self, method):
        may = "runs-reads-first" in quirks or "reads-backwards" in quirks and method == "GET"
        waiting = self.has_more() if may and not self.closing else b""
        return waiting.startswith(b"GET") and b"\r\n\r\n" in waiting

    def early_status(self, method, path, headers):
        if "wants-token" in quirks and headers.get("authorization") != TOKEN:
            return 401
        if method != "PUT":
            return None
        if "read-only" in quirks:
            return 405
        if "declines" in quirks:
            too_large = int(headers.get("content-length", 0)) > 2000
            return (
                411 * ("transfer-encoding" in headers)
                or 417 * ("expect" in headers)
                or 413 * too_large
            )
        return quirks & {"fails-early", "leaves-refused-body"} and unmet(
            method, headers, entries.get(path)
        )

    def line(self):
        if not (line := self.rfile.readline()).endswith(b"\n"):
            raise EOFError
        return line.decode("latin-1").strip()

    def read_head(self):
        if len(words := self.line().split()) != 3:
            self.closing = True
            self.reply("GET", 400, None)
        method, path, _ = words
        fields = (line.split(":", 1) for line in iter(self.line, ""))
        return method, path, {name.lower(): value.strip() for name, value in fields}

    def read_body(self, headers):
        if "transfer-encoding" not in headers:
            body = self.rfile.read(size := int(headers.get("content-length", 0)))
            if len(body) < size and "keeps-half-upload" not in quirks:
                raise EOFError
            return body
        body = b""
        try:
            while size := int(self.line().split(";")[0], 16):
                body += self.rfile.read(size)
                self.line()
        except EOFError:
            if "keeps-half-chunks" not in quirks:
                raise
        with contextlib.suppress(EOFError):  # The last chunk has made the message complete.
            while self.line() and "leaves-trailers" not in quirks:
                pass
        return body

    def execute(self, method, path, headers, body):
        if method in ("PUT", "DELETE"):
            self.absent.discard(path)
            status, entry = write(method, path, headers, body)
            return status, entry and "no-tag-after-put" not in quirks and (b"", entry[1])
        if path in self.absent or not (entry := look_up(method, path)):
            self.absent.update([path] * ("caches-absence" in quirks))
            return 404, None
        if "reads-in-two" in quirks and len(body := entry[0]) > 4000:
            time.sleep(PAUSE_S)
            later = entries.get(path, entry)[0]
            entry = (
                body[:4000] + later[4000 : len(body)] + body[max(4000, len(later)) :],
                entry[1],
            )
        status = unmet(method, headers, entry) or 200
        return status, status != 412 and entry

    def reply(self, method, status, entry, remark=""):
        body = entry[0] if entry else remark.encode()
        lines = [f"HTTP/1.{int('http-1.0' not in quirks)} {status} Whatever"]
        lines += [f"etag: {entry[1]}"] if entry else []
        lines += ["connection: close"] if self.closing and "http-1.0" not in quirks else []
        if "gzip" in quirks and status == 200:
            body, lines = gzip.compress(body, 1), [*lines, "content-encoding: gzip"]
        if status in (204, 304):
            body = b""
        elif "tiny-chunks" in quirks:
            lines.append("transfer-encoding: chunked")
            pieces = (body[at : at + 3] for at in range(0, len(body), 3))
            body = b"".join(b"0%x;a=b\r\n%s\r\n" % (len(piece), piece) for piece in pieces)
            body += b"00\r\nx-sum: 1\r\n\r\n"
        elif "counts-characters" in quirks:
            text = body.decode(errors="surrogateescape")
            lines.append(f"content-length: {len(text)}")
        elif "ends-by-close" not in quirks:
            lines.append(f"content-length: {len(body)}")
        if method == "HEAD" and "head-has-body" not in quirks:
            body = b""
        data = "\r\n".join([*lines, "", ""]).encode() + body
        if "one-send" in quirks and len(body) > 65_536:
            self.request.send(data, socket.MSG_DONTWAIT)
        else:
            self.wfile.write(data)


class Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 1024

    def shutdown_request(self, request):
        request.close()


if __name__ == "__main__":
    Server(("127.0.0.1", int(sys.argv[1])), Handler).serve_forever()
