"""Scenes that a campaign places itself: races, pauses, restarts and the hunt for leaks."""

from itertools import cycle, islice

from hypothesis import strategies as st

from netrefine.script.composer import Composer
from netrefine.script.scenes import (
    FLOOD_BYTES,
    LAZY_BURST_BYTES,
    LEAVINGS,
    VISITS,
    leave,
    scene,
    visit,
)

# The first race comes before most other tests, and must not keep them waiting.
FIRST_RACE_REQUESTS = 600
CROWDED_REQUESTS = 600
# A pause is planned a little short, since one that runs over excuses whatever follows.
PAUSE_SHARE = 0.93
# The pauses of one client take so many times the longest single one.
PAUSES_SPAN = 1.5
MIN_RACING_DEPTH, MAX_RACING_DEPTH = 100, 400
DEEP_ROUNDS = 40
# With more threads at work than it has processors, a server is also preempted inside its windows.
ABREAST_CLIENTS, ABREAST_DEPTH = 4, 3
STREAM_REQUESTS = 30_000
DRIPS = 6
HEARTBEATS = 10
PREDECESSORS = 4


def _race(script: Composer, writers: int, readers: int, requests: int | None = None) -> None:
    """A few clients work on one key, each as fast as its replies come."""
    writes, reads = script.on_one_key()
    count = min(requests or script.steps_left(), script.steps_left(), script.affordable())
    if reads and readers and writers + readers <= 3:
        _abreast(script, count // 2)
        count -= count // 2
    parts = [writes, *[reads or writes] * readers, *[writes] * (writers - 1)]
    script.race(parts, count)


def _abreast(script: Composer, count: int) -> None:
    """Short pipelines of writes and reads start together. A server that is quicker than we are
    would otherwise finish each request before it gets the next."""
    writes, reads = script.on_one_key()
    clients = ABREAST_CLIENTS
    depth = ABREAST_DEPTH if script.may_overlap(ABREAST_DEPTH * (clients - 1)) else 1
    mixed = [each for pair in zip(writes, cycle(reads)) for each in pair]
    conns = [script.connect() for _ in range(clients)]
    for _ in script.rounds(count // (clients * depth)):
        starts = (2 * script.random.randrange(len(writes)) + place for place in range(clients))
        script.put_first([each for at in starts for each in islice(cycle(mixed), at, at + depth)])
        script.send_together(conns, depth)
    for conn in conns:
        script.close(conn, rush=True)


first_race = scene(writers=st.just(1), readers=st.just(1), requests=st.just(FIRST_RACE_REQUESTS))(
    _race
)
race = scene(writers=st.sampled_from([2, 1, 3]), readers=st.sampled_from([1, 0, 2]))(_race)
# As many clients as `max_overlap` allows, up to 17.
crowded_race = scene(writers=st.just(12), readers=st.just(5), requests=st.just(CROWDED_REQUESTS))(
    _race
)


def _stream(script: Composer, readers: int) -> None:
    """One long pipeline keeps the server writing without a break, while others read the key."""
    writes, reads = script.on_one_key()
    if not reads or not script.may_stream:
        return _race(script, readers, 1)
    checked = [each for pair in zip(writes, cycle(reads)) for each in pair]
    stream = min(STREAM_REQUESTS, script.affordable())
    script.race([checked, *[reads] * readers], min(script.steps_left(), stream // 50), stream)


@scene(clients=st.sampled_from([3, 2, 4]))
def deep_race(script: Composer, clients: int) -> None:
    """Long pipelines at the same moment keep the server's threads running side by side, also while
    we do nothing. That is what a window of a microsecond needs."""
    if not script.may_overlap(clients * MIN_RACING_DEPTH):
        return _stream(script, clients - 1)
    script.repeat_requests(0)
    lazy = script.request_bytes <= LAZY_BURST_BYTES // MIN_RACING_DEPTH
    conns = [script.connect(lazy) for _ in range(clients)]
    depth = min(max(script.count_for(LAZY_BURST_BYTES), MIN_RACING_DEPTH), MAX_RACING_DEPTH)
    for _ in script.rounds(DEEP_ROUNDS):
        script.send_together(conns, max(1, min(depth, script.affordable() // clients)))


RACES = (deep_race, crowded_race, race)


def pauses(script: Composer, max_pause_s: float) -> None:
    """Each client tries the server's timers in its own way. Its steps wait only for its own."""
    longest_s = PAUSE_SHARE * max_pause_s
    script.repeat_requests(0)
    _leave_timers_behind(script)
    regular, latecomer, busy, idler = served = [script.connect() for _ in range(4)]
    for conn in served:
        script.exchange(conn)
    newcomer, dripper, stranger = (script.connect() for _ in range(3))
    script.send(newcomer, cut=-1)
    script.send(regular, cut=script.random.getrandbits(20))
    script.send(dripper, cut=0)
    readers = _stop_reading(script)

    for conn in (newcomer, regular, *readers):
        script.pause(conn, longest_s)
        script.complete(conn)
    for conn in (idler, stranger):
        script.pause(conn, longest_s)
        script.exchange(conn)
    for _ in range(DRIPS):
        script.pause(dripper, longest_s / (DRIPS + 1))
        script.send_more(dripper, max(1, script.held_bytes(dripper) // DRIPS), keep_last=True)
    script.complete(dripper)
    # A timer that the start of a request does not reset runs out in the middle of this one.
    script.pause(latecomer, (PAUSES_SPAN - 1) * longest_s)
    script.send(latecomer, cut=0)
    script.pause(latecomer, longest_s)
    script.complete(latecomer)
    # It is never idle and never slow, and only a limit on a connection's age can cut it off.
    for _ in range(HEARTBEATS):
        script.send(busy, cut=0)
        script.read(busy)
        script.pause(busy, PAUSES_SPAN * longest_s / (HEARTBEATS + 1))
    script.complete(busy)


def _leave_timers_behind(script: Composer) -> None:
    """The next clients get the descriptors of these, and must not get their timers too."""
    conns = [script.connect() for _ in range(PREDECESSORS)]
    for conn in conns:
        script.exchange(conn)
    for conn in conns[1:]:
        script.send(conn, cut=0)
    for place, conn in enumerate(conns):
        script.close(conn, reset=place % 2 == 0)


def _stop_reading(script: Composer) -> list[int]:
    """Clients whose replies block the server's send, as far as the search can bear that."""
    if not script.floods_harmlessly():
        return []
    conns = [script.connect(lazy=True) for _ in range(1 if script.is_bounded else 2)]
    script.flood(conns[0], FLOOD_BYTES[2 if script.request_bytes >= 30 else 0], reads=True)
    for conn in conns[1:]:
        script.flood(conn, FLOOD_BYTES[0])
        script.end_writing(conn)
    return conns


@scene(in_flight=st.sampled_from([0, 1, 4]), clients=st.sampled_from([1, 2, 3]))
def restarts(script: Composer, in_flight: int, clients: int) -> None:
    """The server is killed just after it has answered a write, or while it works on more."""
    script.repeat_requests(0)
    writes, reads = script.on_one_key()
    for depth in (0, in_flight):
        conns = script.clients(clients)
        for _ in script.rounds(6):
            script.send_together(conns, 2)
        script.put_first([script.random.choice(writes)])
        script.exchange(conns[0])
        for conn in conns if depth else ():
            script.send(conn, depth, rush=True)
        script.restart()
        script.put_first(reads[:2])
        for _ in script.rounds(8):
            script.exchange(script.clients(1)[0])


def resources(script: Composer, visits: int, rounds: int) -> None:
    """Clients come and go in every way, and the server is measured between the rounds."""
    script.repeat_requests(0)
    first = script.connect()
    script.exchange(first)
    script.measure()
    script.close(first)
    for kind, leaving in VISITS:
        visit(script, kind, leaving)
    script.measure()
    for leaving in script.random.sample(LEAVINGS, len(LEAVINGS)):
        idle, unfinished, deaf = script.connect(), script.connect(), script.connect(lazy=True)
        script.send(unfinished, cut=0)
        script.flood(deaf, FLOOD_BYTES[0], reads=True)
        if leaving == "half-close":
            script.end_writing(deaf)
        script.measure()
        for conn in (deaf, unfinished, idle):
            leave(script, conn, leaving)
    script.measure()
    # Reads, if there are any, for a store is right to grow with what it is given to keep.
    script.put_first(cycle(script.on_one_key()[1]))
    for _ in range(rounds):
        for kind, leaving in islice(cycle(VISITS), visits):
            visit(script, kind, leaving)
        script.measure()
