"""The open connections of one trace, served on one thread, and the ways to wait on them."""

import select
import time
from bisect import bisect_left
from collections.abc import Callable, Collection

from netrefine.play.client import Client
from netrefine.play.clock import TICK_S, Silence
from netrefine.play.peer import Peer, Peers
from netrefine.servers.server import Server

FIRST_NAP_S = 20e-6
EPOLL_RESOLUTION_S = 0.001


class Pool:
    """`check` is shown each client that something has happened to. `watch` is called throughout
    every wait, with the seconds since the last whole reply or write, which are 0 just after one.
    Either may raise."""

    def __init__(
        self, server: Server, check: Callable[[Client], None], watch: Callable[[float], None]
    ) -> None:
        self.polled_at = 0.0
        """Whatever had reached a reading client by then has been read."""
        self._server = server
        self._check = check
        self._watch = watch
        self._clients: dict[int, Client] = {}
        """By descriptor."""
        self._ended: set[Client] = set()
        self._departures: list[float] = []
        self._progress = 0
        self._epoll = select.epoll()
        self._peers = Peers()

    def others(self, client: Client | None) -> int:
        """How many connections but this one the server has yet to close."""
        is_counted = client is not None and client not in self._ended
        return len(self._clients) - len(self._ended) - is_counted

    @property
    def departures(self) -> int:
        return len(self._departures)

    @property
    def clients(self) -> Collection[Client]:
        return self._clients.values()

    def close(self) -> None:
        self.discard_all()
        self._epoll.close()
        self._peers.close()

    def discard_all(self) -> None:
        self._ended.clear()
        while self._clients:
            self._clients.popitem()[1].transport.close(reset=True)

    def add(self, client: Client) -> None:
        client.others = self.others(None)
        self._clients[client.transport.descriptor] = client
        self.update(client)

    def remove(self, client: Client, reset: bool = False) -> None:
        if client.watched:
            self._epoll.unregister(client.transport.descriptor)
        del self._clients[client.transport.descriptor]
        self._ended.discard(client)
        self._departures.append(time.monotonic())
        client.close(reset)

    def departures_since(self, when: float) -> int:
        return len(self._departures) - bisect_left(self._departures, when)

    def update(self, client: Client) -> None:
        """Call it when a client's interest may have changed."""
        if client.ended:
            self._ended.add(client)
        interest = client.interest
        if interest == client.watched:
            return
        if not interest:
            self._epoll.unregister(client.transport.descriptor)
        elif client.watched:
            self._epoll.modify(client.transport.descriptor, interest)
        else:
            self._epoll.register(client.transport.descriptor, interest)
        client.watched = interest

    def peer(self, client: Client) -> Peer | None:
        now = time.monotonic()
        if peer := self._peers.look(client.transport.peer_query):
            client.note_peer(peer, now)
        return peer

    def pump(self, timeout_s: float) -> bool:
        """Reads and writes whatever is ready within the timeout; true if anything was."""
        timeout_s = max(0, timeout_s)
        too_short = timeout_s < EPOLL_RESOLUTION_S
        began, ready = time.monotonic(), self._epoll.poll(0 if too_short else timeout_s)
        if not ready:
            self.polled_at = began
        if not ready and too_short and timeout_s:
            time.sleep(timeout_s)
        for descriptor, events in ready:
            client = self._clients[descriptor]
            sent_bytes, answered = client.outbox.sent_bytes, client.framer.answered
            if events & ~select.EPOLLIN and client.watched & select.EPOLLOUT:
                client.write()
            if events & ~select.EPOLLOUT and client.watched & select.EPOLLIN:
                client.read()
            replies = client.framer.answered - answered
            self._progress += replies + client.outbox.sent_bytes - sent_bytes
            self.update(client)
            self._check(client)
        return bool(ready)

    def wait(
        self,
        client: Client,
        done: Callable[[], bool],
        keeps_waiting: Callable[[float], bool],
        nap_s: float = FIRST_NAP_S,
    ) -> bool:
        """Serves all clients until `done`; false if the server's silence was too long for that.

        A byte on any connection ends a silence: a slow server is not blamed for serving others
        first. Scripts are finite, so a connection that it has forgotten is soon the only one left.
        """
        silence, no_progress, seen = Silence(self._server), Silence(self._server), None
        while not done():
            progress, active = self._progress, self.pump(nap_s)
            if self._progress != progress:
                no_progress.restart()
                self._watch(0)
            elif no_progress.is_due():
                no_progress.tick()
                self._watch(no_progress.seconds)
            if active:
                silence.restart()
                continue
            nap_s = min(2 * nap_s, TICK_S if nap_s >= TICK_S else EPOLL_RESOLUTION_S)
            if not silence.is_due():
                continue
            self._server.check_alive()
            before, seen = seen, self.peer(client)
            silence.tick(excused=seen is not None and client.is_held_up_by_tcp(seen))
            if before and seen and seen.unread_bytes < before.unread_bytes:
                silence.restart()
            elif not keeps_waiting(silence.seconds):
                return done()
        return True

    def settle(self, client: Client, reached: Callable[[Peer], bool], limit_s: float) -> bool:
        """Gives the server a chance to bring its end to some state; true if it was seen to."""

        def over() -> bool:
            peer = self.peer(client)
            return peer is None or reached(peer)

        in_time = self.wait(client, over, lambda silent_s: silent_s < limit_s)
        self.pump(0)
        return in_time and self.peer(client) is not None
