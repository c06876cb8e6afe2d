"""A proxy that runs Redis's transactions itself, over a real Redis, with one mistake or none.

    transaction_proxy.py MISTAKE PORT REDIS_PORT
"""

import sys
import threading
from collections import Counter
from contextlib import nullcontext
from dataclasses import dataclass, field

from redis_proxy import Faithful, Proxy

MISTAKES = {
    "isolation": [
        *("unlocked-exec", "unlocked-check", "early-reads", "no-abort", "stop-at-error"),
        "drops-large",
    ],
    "watching": [
        "watch-by-value",
        "watch-renews",
        "watch-one-key",
        "watch-any-database",
        "own-writes-unseen",
        "del-unseen",
        "exec-unseen",
        "discard-keeps-watches",
    ],
    "reuse": ["reused-database", "reused-watches", "reused-queue", "commit-on-leave"],
}
SIZES = {b"GETSET": 3, b"GET": 2, b"SET": 3, b"DEL": 2, b"INCR": 2, b"APPEND": 3}
OK, ERROR = b"+OK\r\n", b"-ERR not now\r\n"


@dataclass
class Session:
    database: bytes = b"0"
    watches: dict = field(default_factory=dict)
    queue: list | None = None
    doomed: bool = False


class Transactions(Faithful):
    mistake = "none"
    lock = threading.RLock()
    writes = Counter()
    left_behind = []

    def handle(self):
        self.session, self.selected, self.in_exec = Session(), b"0", False
        if self.mistake.startswith("reused-") and self.left_behind:
            name = self.mistake.removeprefix("reused-")
            setattr(self.session, name, getattr(self.left_behind.pop(), name))
        super().handle()

    def leave(self):
        if self.mistake == "commit-on-leave" and self.session.queue:
            self.commit()
        self.left_behind.append(self.session)

    def answer(self, *words):
        session, command = self.session, words[0]
        if len(words) != SIZES.get(command, len(words)):
            session.doomed = session.queue is not None and self.mistake != "no-abort"
            return ERROR
        if session.queue is None:
            return self.run(*words)
        if command == b"EXEC":
            return self.commit()
        if command == b"DISCARD":
            kept = session.watches if self.mistake == "discard-keeps-watches" else {}
            self.session = Session(session.database, kept)
            return OK
        if command in (b"MULTI", b"WATCH"):
            return ERROR
        if self.mistake == "drops-large" and len(words[-1]) > 16_384:
            return b"+QUEUED\r\n"
        is_early = self.mistake == "early-reads" and command == b"GET" and not session.queue
        session.queue.append(self.run(*words) if is_early else words)
        return b"+QUEUED\r\n"

    def commit(self):
        ended, self.session = self.session, Session(self.session.database)
        if ended.doomed:
            return b"-EXECABORT discarded\r\n"
        with nullcontext() if self.mistake in ("unlocked-exec", "unlocked-check") else self.lock:
            if any(self.version(*place) != version for place, version in ended.watches.items()):
                return b"*-1\r\n"
            if self.mistake == "unlocked-check":
                self.ask(b"PING")
            with nullcontext() if self.mistake == "unlocked-exec" else self.lock:
                return b"*%d\r\n" % len(ended.queue) + b"".join(self.run_all(ended.queue))

    def run_all(self, queue):
        self.in_exec, reply = True, OK
        for words in queue:
            if self.mistake != "stop-at-error" or not reply.startswith(b"-"):
                reply = words if isinstance(words, bytes) else self.run(*words)
            yield reply
        self.in_exec = False

    def run(self, command, *arguments):
        session = self.session
        with self.lock:
            if command in SIZES:
                return self.run_on_string(command, *arguments)
            if command == b"MULTI":
                session.queue = []
            elif command == b"UNWATCH":
                session.watches = {}
            elif command == b"SELECT" and arguments[0].isdigit():
                session.database = arguments[0]
            elif command == b"WATCH":
                for key in arguments[: 1 if self.mistake == "watch-one-key" else None]:
                    place = session.database, key
                    if place not in session.watches or self.mistake == "watch-renews":
                        session.watches[place] = self.version(*place)
            else:
                return ERROR
            return OK

    def run_on_string(self, command, key, *rest):
        place = self.session.database, key
        reply = self.ask_in(place[0], command, key, *rest)
        wrote = command != b"GET" and reply[:1] != b"-" and (command, reply) != (b"DEL", b":0\r\n")
        unseen = {"del-unseen": command == b"DEL", "exec-unseen": self.in_exec}.get(self.mistake)
        if wrote and not unseen:
            self.writes.update([place, key])
            if self.mistake == "own-writes-unseen" and place in self.session.watches:
                self.session.watches[place] += 1
        return reply

    def version(self, database, key):
        if self.mistake == "watch-by-value":
            return self.ask_in(database, b"GET", key)
        return self.writes[key if self.mistake == "watch-any-database" else (database, key)]

    def ask_in(self, database, *words):
        if database != self.selected:
            self.selected = database
            self.ask(b"SELECT", database)
        return self.ask(*words)


if __name__ == "__main__":
    Transactions.mistake, port, redis_port = sys.argv[1:]
    proxy = Proxy(("127.0.0.1", int(port)), Transactions)
    proxy.redis_address = ("127.0.0.1", int(redis_port))
    proxy.serve_forever()
