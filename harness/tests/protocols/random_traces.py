"""Traces of a right server of a random specification, and ways to damage them."""

from dataclasses import dataclass
from random import Random
from typing import NamedTuple

from random_specifications import REQUESTS, Tables, protocol_of, random_tables

from netrefine.traces.trace import NOBODY, Event, Trace, header_for

MOVES = 120
SLIPS = ["loses a write", "mixes up connections", "goes on after closing", "leaves too soon"]


class Case(NamedTuple):
    tables: Tables
    events: list
    """Each is (kind, conn, bytes)."""
    is_damaged: bool

    def for_netrefine(self):
        protocol = protocol_of(self.tables)
        return Trace(header_for(protocol), [Event(*event) for event in self.events]), protocol


def random_case(seed):
    random = Random(seed)
    tables = random_tables(random)
    is_damaged = random.random() < 0.7
    slip = random.choice(SLIPS) if is_damaged and random.random() < 0.7 else None
    if slip == "goes on after closing" and not tables.features & {
        "closing request",
        "closing reply",
    }:
        slip = "leaves too soon"
    if slip == "leaves too soon" and not tables.leave:
        slip = "loses a write"
    events = _Simulation(tables, random, slip).run()
    if is_damaged and not slip:
        _damage(events, random)
    return Case(tables, events, is_damaged)


@dataclass
class _Link:
    conn: int
    reads: float
    """How eagerly its client does."""
    requests: list
    is_witness: bool
    """It stays, and asks now and then, so that what the others left behind is seen."""
    unsent: str = ""
    to_server: str = ""
    to_client: str = ""
    owed: int = 0
    client: str = "open"  # or "shutdown" or "done"
    server: str = "waiting"  # or "open", "closed" or "gone"
    owes_eof: bool = False
    """The server has closed, and only an eof can tell the client."""
    own: int = 0


class _Simulation:
    """A right server, but for one kind of slip that it may make."""

    def __init__(self, tables, random, slip):
        self.tables, self.random, self.slip = tables, random, slip
        self.states, self.links, self.events = {}, [], []
        self.pipelines = random.random() < 0.7
        self.clients = random.randint(2, 3)

    def run(self):
        moves = [self.send, self.serve, self.receive, self.end]
        weights = [self.random.choice(each) for each in ([2, 5], [6, 12], [10], [1, 3])]
        restart_at = self.random.randrange(4 * MOVES)
        for move in range(MOVES):
            if move == restart_at and self.links and not any(link.owes_eof for link in self.links):
                self.restart()
            if len(self.links) < self.clients and (not self.links or self.random.random() < 0.1):
                self.connect(is_first=not self.links)
            self.random.choices(moves, weights)[0](self.random.choice(self.links))
        for link in self.links:
            while link.owes_eof and link.client != "done":
                self.receive(link)
        return self.events

    def restart(self):
        self.events.append(("restart", NOBODY, b""))
        for link in self.links:
            link.client, link.server = "done", "closed" if link.server == "open" else "gone"
        self.connect(is_first=True)

    def connect(self, is_first):
        random, tables = self.random, self.tables
        if is_first and random.random() < 0.7:
            answered = sorted({*REQUESTS} - tables.silent - tables.closing)
            link = _Link(len(self.links), 1, random.choices(answered, k=5), is_witness=True)
        else:
            requests = random.choices(REQUESTS + sorted(tables.closing), k=random.randint(1, 4))
            link = _Link(len(self.links), random.choice([0.05, 1, 1]), requests, is_witness=False)
        self.links.append(link)
        self.record("connect", link)

    def record(self, kind, link, text=""):
        self.events.append((kind, link.conn, text.encode()))

    def cut(self, text):
        at = self.random.choice([len(text), text.find("\n") + 1, self.random.randint(1, len(text))])
        return text[:at], text[at:]

    def slips(self, how):
        return how == self.slip and self.random.random() < 0.4

    def send(self, link):
        if link.client != "open":
            return
        count = int(not link.owed and not link.unsent)
        if link.is_witness:
            count *= self.random.random() < 0.6
        elif self.pipelines:
            count = self.random.randint(1, 2)
        for _ in range(min(count, len(link.requests))):
            request = link.requests.pop()
            link.unsent += request + "\n"
            link.owed += request not in self.tables.silent
        if link.unsent:
            text, link.unsent = self.cut(link.unsent)
            link.to_server += text
            self.record("to_server", link, text)

    def receive(self, link):
        if link.client == "done" or self.random.random() > link.reads:
            return
        if link.to_client:
            text, link.to_client = self.cut(link.to_client)
            link.owed -= text.count("\n")
            self.record("from_server", link, text)
        elif link.server in ("closed", "gone") and self.random.random() < 0.1:
            link.client = "done"
            self.record("eof", link)

    def end(self, link):
        if link.is_witness:
            return
        how = self.random.choice(["close", "close", "shutdown", "by the server"])
        if how == "by the server" and link.server == "open":
            link.server, link.owes_eof = "closed", True
        elif how == "shutdown" and link.client == "open":
            link.client = "shutdown"
            self.record("shutdown", link)
        elif how == "close" and link.client != "done" and not link.owes_eof:
            link.client = "done"
            self.record("close", link)

    def serve(self, link):
        tables, has_request = self.tables, "\n" in link.to_server
        has_left = link.client != "open" and (not has_request or self.random.random() < 0.4)
        has_left = has_left or not link.is_witness and self.slips("leaves too soon")
        goes_on = link.server != "open" and self.slips("goes on after closing")
        if link.server == "waiting":
            link.server = "open"
            self.take(link, tables.connect)
        elif has_request and (link.server == "open" and not has_left or goes_on):
            request, _, link.to_server = link.to_server.partition("\n")
            reply = self.take(link, tables.requests[request], tables.keys.get(request))
            if link.server == "open" and (request in tables.closing or tables.is_closing(reply)):
                link.server, link.owes_eof = "closed", request not in tables.closing
        elif link.server == "closed" or link.server == "open" and has_left:
            link.server = "gone"
            if tables.leave:
                self.take(link, tables.leave)

    def take(self, link, table, key=None):
        holder = self.random.choice(self.links) if self.slips("mixes up connections") else link
        outcomes = table[self.states.get(key, 0), holder.own]
        shared, holder.own, reply = self.random.choice(outcomes)
        if not self.slips("loses a write"):
            self.states[key] = shared
        if reply is None or link.server != "open":
            return ""
        noise = "#" * ("parsed" in self.tables.features and self.random.random() < 0.3)
        link.to_client += f"{reply.replace('*', self.random.choice('xy'))}{noise}\n"
        return reply


def _damage(events, random):
    replies = [at for at, event in enumerate(events) if event[0] == "from_server"]
    if not replies:
        return
    at = random.choice(replies)
    kind, conn, data = events[at]
    how = random.choice(["change", "change", "change", "hasten", "hasten", "repeat", "lose"])
    if how == "change":
        where = random.randrange(len(data))
        events[at] = (kind, conn, data[:where] + bytes([random.choice(b"012")]) + data[where + 1 :])
    elif how == "hasten":
        events.insert(random.randint(events.index(("connect", conn, b"")) + 1, at), events.pop(at))
    else:
        events[at : at + 1] = [events[at]] * (2 if how == "repeat" else 0)
