"""Waits until a server serves: after its start, or after it was full."""

import math
import time

from netrefine.core.faults import Circumstances, Crashed, HungUp, Stalled
from netrefine.play.clients import Clients
from netrefine.play.clock import TICK_S, Silence
from netrefine.play.progress import NotReady, predicament
from netrefine.play.rig import Rig
from netrefine.script.steps import Close, Connect, Read, Send

# Between two visits to a server that turns clients away.
FIRST_RETRY_S, MAX_RETRY_S = 0.005, 0.25
# Once a server has been seen to start, it may take so many times as long in a later start.
START_MARGIN = 4
# The client that finds out whether the server serves. No script has its number.
VISITOR = -2


def await_start(clients: Clients, rig: Rig) -> float:
    """Visits until one visit is served, and returns how long the server was not ready.

    The other visits were not served, so the trace leaves them out.
    """
    habits, server, retry_s, since = rig.habits, clients.server, FIRST_RETRY_S, math.inf
    patience_s, mark = rig.target.start_timeout_s, clients.record.mark()
    if habits.has_served and not mark.events:
        patience_s = min(patience_s, START_MARGIN * max(habits.unready_s or 0, rig.reply_timeout_s))
    try:
        while not_ready := _visit_at_start(clients):
            since = min(since, time.monotonic())
            server.check_alive()
            if time.monotonic() - since > patience_s:
                raise _never_ready(clients, rig, not_ready, patience_s)
            clients.discard_all()
            clients.record.forget_since(mark)
            time.sleep(retry_s)
            retry_s = min(2 * retry_s, MAX_RETRY_S)
    except Crashed as crash:
        if habits.has_served or since == math.inf:
            raise
        ending = crash.message.removeprefix("the server ")
        raise server.error(f"{ending} before it served anyone") from None
    return max(0.0, time.monotonic() - since)


def await_recovery(clients: Clients, rig: Rig) -> None:
    """Once others have left, a server that was full must serve those that wait, and a newcomer."""
    clients.progress.recovering_since = time.monotonic()
    _make_room(clients)
    silence, retry_s = Silence(clients.server), FIRST_RETRY_S
    while not _visit(clients):
        if silence.seconds > rig.reply_timeout_s:
            conn = len(clients.record.visits) - 1
            raise HungUp("the server turns clients away, though all others have left", conn)
        time.sleep(retry_s)
        silence.tick(retry_s)
        retry_s = min(2 * retry_s, MAX_RETRY_S)
    clients.progress.met_limit, clients.progress.recovering_since = False, math.inf


def _make_room(clients: Clients) -> None:
    """Each client leaves once it is served, and so all that wait must have their turn."""

    def leavers() -> list[int]:
        return [conn for conn, client in clients.open.items() if clients.is_served(client)]

    def keeps_waiting(silent_s: float) -> bool:
        return clients.keeps_waiting(silent_s, Circumstances(closed=False, served=False))

    for client in clients.pool.clients:
        client.start_reading()
        clients.pool.update(client)
    while clients.open:
        oldest = next(iter(clients.open.values()))
        if not clients.pool.wait(oldest, lambda: bool(leavers()), keeps_waiting, TICK_S):
            message = f"connection {oldest.conn} {predicament(oldest)}, though others have left"
            raise Stalled(message, oldest.conn)
        for conn in leavers():
            clients.close(Close(conn, rush=True))


def _visit(clients: Clients) -> bool:
    """A new client asks once and leaves; true if it was served."""
    if not (client := clients.connect(Connect(VISITOR, rush=True, keys=clients.latest_keys))):
        return False
    if not client.dismissed:
        clients.send(Send(VISITOR, clients.plain_request, rush=True))
        clients.read(Read(VISITOR))
    clients.close(Close(VISITOR))
    return client.served or not client.dismissed


def _visit_at_start(clients: Clients) -> NotReady | None:
    try:
        _visit(clients)
    except NotReady as not_ready:
        return not_ready
    return None


def _never_ready(clients: Clients, rig: Rig, not_ready: NotReady, waited_s: float) -> Exception:
    if refusal := not_ready.refusal:
        return clients.server.error(f"would not serve within {waited_s:g} s, because {refusal}")
    if rig.habits.has_served:
        return not_ready.otherwise
    return clients.server.error(f"closed every connection unanswered for {waited_s:g} s")
