"""Judges a trace by running every server that a specification allows, one move at a time.

It follows "What is explained" in docs/checker.md and "What each means" in docs/conversations.md,
takes no shortcut, and shares no code with netrefine. A specification is a `Tables`, an event is
(kind, conn, bytes), and every message is a line.
"""

from collections import defaultdict
from typing import NamedTuple


class Peer(NamedTuple):
    """A connection as the server has it."""

    own: int = 0
    stage: str = "waiting"  # then "open", perhaps "closed" by the server, and "gone"
    taken: int = 0
    in_flight: tuple = ()
    """The replies of which the client will yet receive something."""
    replied: int = 0


class Server(NamedTuple):
    states: frozenset
    """Pairs of a key and its state."""
    peers: tuple = ()


def first_unexplained(tables, events):
    """The index of the event after which no server is left, or None. Connections count from 0."""
    return _Run(tables, events).first_unexplained()


class _Run:
    def __init__(self, tables, events):
        self.tables, self.events = tables, events
        self.sent, self.received = defaultdict(str), defaultdict(str)
        self.closed_by_client = set()
        # That the server closed shows only later, and only these closes count.
        self.closed_by_server = {conn for kind, conn, _ in events if kind == "eof"}
        self.replies = defaultdict(list)
        for kind, conn, data in events:
            if kind == "from_server":
                self.replies[conn] = ("".join(self.replies[conn]) + data.decode()).splitlines(True)

    def first_unexplained(self):
        servers = {Server(frozenset((key, 0) for key in {None, *self.tables.keys.values()}))}
        for index, (kind, conn, data) in enumerate(self.events):
            if kind == "connect":
                servers = {each._replace(peers=(*each.peers, Peer())) for each in servers}
            elif kind == "to_server":
                self.sent[conn] += data.decode()
            elif kind in ("shutdown", "close"):
                self.closed_by_client.add(conn)
            elif kind == "restart":
                servers = {_killed(each) for each in self.reach(servers)}
            elif kind == "from_server":
                *whole, part = (self.received[conn] + data.decode()).split("\n")
                self.received[conn] = part
                delivered = (self.deliver(each, conn, whole, part) for each in self.reach(servers))
                servers = set(filter(None, delivered))
                if not servers:
                    return index
        return None

    def deliver(self, server, conn, whole, part):
        """The server with these replies delivered, if they are the ones that it gave."""
        given = server.peers[conn].in_flight
        if len(given) < len(whole) + bool(part):
            return None
        if not all(map(self.tables.matches, given, whole)):
            return None
        if part and not self.tables.may_begin(given[len(whole)], part):
            return None
        peer = server.peers[conn]._replace(in_flight=given[len(whole) :])
        return Server(server.states, _with(server.peers, conn, peer))

    def reach(self, servers):
        reached, pending = set(servers), list(servers)
        while pending:
            server = pending.pop()
            for conn in range(len(server.peers)):
                new = set(self.moves(server, conn)) - reached
                reached |= new
                pending += new
        return reached

    def moves(self, server, conn):
        tables, peer = self.tables, server.peers[conn]
        if peer.stage == "waiting":
            yield from self.take(server, conn, tables.connect, None, "open")
        if peer.stage == "open":
            for request in self.sent[conn].split("\n")[:-1][peer.taken :][:1]:
                stage = "closed" if self.closes(request, conn, peer.replied) else "open"
                table, key = tables.requests[request], tables.keys.get(request)
                yield from self.take(server, conn, table, key, stage, peer.taken + 1)
        has_ended = conn in self.closed_by_client or conn in self.closed_by_server
        if tables.leave and (peer.stage == "closed" or peer.stage == "open" and has_ended):
            yield from self.take(server, conn, tables.leave, None, "gone")

    def closes(self, request, conn, replied):
        if request in self.tables.closing or request in self.tables.silent:
            return request in self.tables.closing
        reply = "".join(self.replies[conn][replied : replied + 1])
        return self.tables.is_closing(reply) and reply.endswith("\n")

    def take(self, server, conn, table, key, stage, taken=0):
        states, peer = dict(server.states), server.peers[conn]
        for shared, own, reply in table[states[key], peer.own]:
            given = (reply,) if reply and peer.replied < len(self.replies[conn]) else ()
            after = Peer(own, stage, taken, peer.in_flight + given, peer.replied + len(given))
            changed = frozenset({**states, key: shared}.items())
            yield Server(changed, _with(server.peers, conn, after))


def _killed(server):
    stages = {"waiting": "gone", "open": "closed"}
    peers = (peer._replace(stage=stages.get(peer.stage, peer.stage)) for peer in server.peers)
    return Server(server.states, tuple(peers))


def _with(peers, conn, peer):
    return (*peers[:conn], peer, *peers[conn + 1 :])
