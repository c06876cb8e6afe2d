"""Scenes: each stresses one kind of behaviour, with a few parameters that Hypothesis draws.

A swap shows only what the one before it stored, so whatever might do damage is followed by more
requests. The simplest value of each parameter, which Hypothesis tries first, is a useful one.
"""

from collections.abc import Callable
from functools import partial
from itertools import cycle, product
from typing import Any, Literal

from hypothesis import strategies as st

from netrefine.script.composer import Composer

Scene = Callable[[Composer], None]
Leaving = Literal["close", "reset", "half-close"]
LEAVINGS: tuple[Leaving, ...] = ("close", "reset", "half-close")

# More than the kernel holds for a lazy client; the last is for a server that has asked
# for a big send buffer.
FLOOD_BYTES = (72_000, 160_000, 400_000, 1_200_000)
# The replies to this much fit in what the kernel holds for a lazy client.
LAZY_BURST_BYTES = 16_000
# The segments in which it is cheap to fill a lazy client's socket, one write for each.
FILLING_SEGMENT_BYTES = range(200, 1001)
MAX_SPLITS = 24
# More than the 1,024 descriptors that most programs may have.
CHURN_VISITS = 1200
VISITS_PER_EXCHANGE = 16
TURNOVER_VISITS = 160
# Past a backlog of 128, a table of 256, and select()'s 1,024.
CROWD_SIZES = (48, 140, 300, 1100)
MAX_CROWD_ASKERS = 300
SIPS = 6
SIP_BYTES = (1, 9_000, 30_000)

cuts = st.integers(-4, 3) | st.integers(0, 1 << 20)
leavings = st.sampled_from(LEAVINGS)


def scene(**parameters: st.SearchStrategy[Any]) -> Callable[..., st.SearchStrategy[Scene]]:
    """Turns a function of a composer and these parameters into a strategy for scenes."""

    def strategy(write: Callable[..., None]) -> st.SearchStrategy[Scene]:
        return st.builds(partial, st.just(write), **parameters)

    return strategy


def leave(script: Composer, conn: int, leaving: Leaving, rush: bool = False) -> None:
    if leaving == "half-close":
        script.half_close(conn)
    else:
        script.close(conn, reset=leaving == "reset", rush=rush)


@scene(cut=cuts)
def opening(script: Composer, cut: int) -> None:
    """A little of everything that is cheap, for a first test that finds most plain faults."""
    script.repeat_requests(0)
    (first,) = script.clients(1)
    script.exchange(first)
    script.exchange(first)
    for edge in (0, -1):
        script.send(first, cut=edge)
        script.complete(first)
    script.exchange(first, 2)
    _, second = script.clients(2)
    for edge in (0, -1):
        script.send(first, cut=edge)
        script.exchange(second)
        script.complete(first)
    script.send(second, 2, cut=cut)
    script.complete(second)


@scene(start=cuts, stride=st.integers(1, 5000))
def every_split(script: Composer, start: int, stride: int) -> None:
    (conn,) = script.clients(1)
    splits = script.request_bytes - 1
    for number in script.rounds(min(splits, MAX_SPLITS)):
        script.send(conn, cut=start + number * (1 if splits <= MAX_SPLITS else stride))
        script.complete(conn)


@scene(clients=st.sampled_from([2, 1, 3, 4]), pieces=st.sampled_from([MAX_SPLITS, 3, 4, 8]))
def interleaved_fragments(script: Composer, clients: int, pieces: int) -> None:
    """Clients take turns to send small pieces; of a short request, a byte at a time."""
    conns = script.clients(clients)
    piece_bytes = max(1, script.request_bytes // pieces)
    for _ in script.rounds(3 * clients * min(pieces, script.request_bytes)):
        conn = script.random.choice(conns)
        if script.holds_fragment(conn):
            script.send_more(conn, piece_bytes)
        else:
            script.send(conn, cut=piece_bytes - 1)
    for conn in conns:
        script.complete(conn)


@scene(writes=st.lists(st.tuples(st.integers(1, 4), cuts), min_size=2, max_size=5))
def straddling_writes(script: Composer, writes: list[tuple[int, int]]) -> None:
    """Each write ends one request and starts another: a message and a half, and longer ones."""
    conn, other = script.clients(2)
    for count, cut in writes:
        script.send(conn, count + 1, cut)
        script.read(conn)
        if script.random.getrandbits(1):
            script.exchange(other)
    script.complete(conn)


@scene(
    power=st.sampled_from([6, 4, 2, 8, 0, 1, 3, 5, 7]),
    extra=st.sampled_from([0, 1, -1]),
    cut=st.none() | cuts,
)
def pipeline(script: Composer, power: int, extra: int, cut: int | None) -> None:
    """One write of a number of requests, then of bytes, at which buffers tend to end."""
    (conn,) = script.clients(1)
    for count in (2 << power, min(script.count_for(256 << power), 6000)):
        script.send(conn, max(2, count + extra), cut)
        script.read(conn)
        script.complete(conn)


@scene(clients=st.sampled_from([2, 1, 3]), share=st.sampled_from([0.7, 1.0, 0.3]))
def equal_requests(script: Composer, clients: int, share: float) -> None:
    conns = script.clients(clients)
    script.repeat_requests(share)
    for _ in script.rounds(40):
        script.exchange(script.random.choice(conns), script.random.choice((1, 1, 3)))
    script.repeat_requests(0)


@scene(depth=st.sampled_from([16, 1, 4]))
def every_byte(script: Composer, depth: int) -> None:
    """Messages of one byte repeated put every value in every position, the special ones first."""
    (conn,) = script.clients(1)
    if sized := script.fixed_size:
        values = dict.fromkeys([*sized.special_bytes, *script.random.sample(range(256), 256)])
        script.put_first(bytes([value]) * sized.message_size for value in values)
    for _ in script.rounds(256 // depth):
        script.exchange(conn, depth)


@scene(count=st.sampled_from([2, 1, 3, 40, 700]), cut=st.none() | cuts, served=st.booleans())
def abandoned_replies(script: Composer, count: int, cut: int | None, served: bool) -> None:
    """Clients leave with replies pending: at once, or once these have arrived but not been read."""
    (witness,) = script.clients(1)
    script.repeat_requests(0)
    ways = script.random.sample(list(product(LEAVINGS, (False, True))), 2 * len(LEAVINGS))
    for number in script.rounds(len(ways)):
        leaving, lazy = ways[number]
        conn = script.connect(lazy, rush=not lazy)
        if served:
            script.exchange(conn)
        script.send(conn, count, cut, rush=not lazy)
        leave(script, conn, leaving)
        script.exchange(witness)
        script.exchange(script.connect())  # It may get the descriptor or the slot.


@scene(cut=cuts, whole=st.integers(0, 2))
def abandoned_fragments(script: Composer, cut: int, whole: int) -> None:
    """Part of a request must never take effect, nor be inherited, however its client leaves."""
    conn = script.connect()
    for leaving in LEAVINGS:
        script.send(conn, whole + 1, cut)
        script.read(conn)
        leave(script, conn, leaving)
        conn = script.connect()
        script.exchange(conn)
        script.exchange(conn)


@scene(clients=st.integers(3, 6), leaving=leavings, rush=st.booleans())
def everyone_leaves(script: Composer, clients: int, leaving: Leaving, rush: bool) -> None:
    """Everyone leaves, in any order, and someone returns."""
    for conn in script.clients(clients):
        script.exchange(conn)
    while conns := script.open_clients():
        conn = script.random.choice(conns)
        leave(script, conn, leaving, rush=rush and len(conns) > 1)
        conns.remove(conn)
        if conns and not rush:
            script.exchange(script.random.choice(conns))
    script.exchange(script.clients(1)[0])


@scene(clients=st.sampled_from([4, 2, 3]), depth=st.sampled_from([3, 1, 16]))
def short_burst(script: Composer, clients: int, depth: int) -> None:
    """Cheap enough to meet many message sizes, some of which hold a race open for longer."""
    script.repeat_requests(0)
    conns = script.clients(clients)
    for _ in script.rounds(16):
        script.send_together(conns, depth)


@scene(clients=st.sampled_from([8, 3]), leaving=leavings)
def turnover(script: Composer, clients: int, leaving: Leaving) -> None:
    """Clients leave just as others arrive, so that the server's closes race with its accepts."""
    script.repeat_requests(0)
    conns = [script.connect(rush=True) for _ in range(clients)]
    for _ in script.rounds(TURNOVER_VISITS // clients):
        script.send_together(conns, 1)
        for place, conn in enumerate(conns):
            leave(script, conn, leaving, rush=True)
            conns[place] = script.connect(rush=True)
    script.send_together(conns, 1)


MOVES = ("exchange", "fragment", "more", "send", "rush", "read", "join", "leave")


@scene(
    moves=st.lists(st.tuples(st.sampled_from(MOVES), st.integers(0, 4)), min_size=8, max_size=40)
)
def random_moves(script: Composer, moves: list[tuple[str, int]]) -> None:
    """Any moves in any order, for the combinations that no other scene thought of."""
    random = script.random
    conns = script.clients(2)
    for _, (move, who) in zip(script.rounds(len(moves)), moves):
        conn = conns[who % len(conns)]
        if move == "exchange":
            script.exchange(conn)
        elif move == "fragment":
            script.send(conn, random.randint(1, 2), cut=random.getrandbits(20))
        elif move == "more":
            script.send_more(conn, random.randint(1, script.request_bytes))
        elif move in ("send", "rush"):
            script.send(conn, random.randint(1, 3), rush=move == "rush")
        elif move == "read":
            script.read(conn)
        elif move == "join" or len(conns) == 1:
            conns.append(script.connect(lazy=random.random() < 0.3, rush=random.random() < 0.5))
        else:
            conns.remove(conn)
            leave(script, conn, random.choice(LEAVINGS), who % 2 == 0)
    for conn in conns:
        script.complete(conn)


@scene(
    size_bytes=st.sampled_from(FLOOD_BYTES),
    cut=st.none() | cuts,
    leaving=st.sampled_from(("half-close", None, "reset", "close")),
)
def back_pressure(
    script: Composer, size_bytes: int, cut: int | None, leaving: Leaving | None
) -> None:
    """Clients stop reading until the server's send blocks, while others need answers."""
    (witness,) = script.clients(1)
    script.repeat_requests(0)
    # With tiny requests a flood is costly, so it is the least that will do. That has one client.
    roomy = script.request_bytes >= 64 and size_bytes > min(FLOOD_BYTES)
    first_bytes = max(FLOOD_BYTES) if script.request_bytes >= 1000 else size_bytes
    floods = (first_bytes, size_bytes) if roomy else (min(FLOOD_BYTES),)
    conns = [script.connect(lazy=True) for _ in floods]
    for conn, flood_bytes in zip(conns, floods):
        script.flood(conn, flood_bytes)
        script.send(conn, cut=cut)
        script.exchange(witness)
    script.exchange(script.connect())
    if roomy or not leaving:
        script.complete(conns[0])
        script.exchange(conns.pop(0))
    for conn in conns:
        leave(script, conn, leaving or "half-close")
    script.exchange(witness)
    script.exchange(script.connect(), 2)


@scene(leaving=st.sampled_from(("reset", "close", "half-close")))
def full_socket(script: Composer, leaving: Leaving) -> None:
    """Replies of one segment each fill the server's socket exactly, and its next send takes none.

    In a flood the send that finds the socket full nearly always takes some bytes: another case.
    """
    (witness,) = script.clients(1)
    script.repeat_requests(0)
    count = script.count_for(FILLING_SEGMENT_BYTES.start)
    size_bytes = count * script.request_bytes
    segment_bytes = size_bytes if size_bytes in FILLING_SEGMENT_BYTES else 0
    for stays in (True, False):
        conn = script.connect(lazy=True, segment_bytes=segment_bytes)
        for _ in script.rounds(min(FLOOD_BYTES) // size_bytes + 1):
            script.send(conn, count)
        script.exchange(witness)
        if stays:
            script.exchange(conn)
        else:
            leave(script, conn, leaving)
        script.exchange(witness)


@scene(clients=st.sampled_from([70, 40, 80, 20]), rush=st.booleans(), cut=cuts, leaving=leavings)
def crowd(script: Composer, clients: int, rush: bool, cut: int, leaving: Leaving) -> None:
    """Dozens arrive, all hold a fragment at once, half of them leave and others take over."""
    script.repeat_requests(0)
    clients = max(3, min(clients, script.affordable() // 2, script.steps_left() // 6))
    conns = [script.connect(rush=rush) for _ in range(clients)]
    for conn in reversed(conns):
        script.send(conn, cut=cut)
    script.random.shuffle(conns)
    for conn in conns:
        script.complete(conn)
    for conn in conns[::2]:
        leave(script, conn, leaving, rush)
    conns[::2] = [script.connect(rush=rush) for _ in conns[::2]]
    script.send_together(conns, 1)


@scene(cut=cuts, leaving=leavings)
def bursts_of_arrivals(script: Composer, cut: int, leaving: Leaving) -> None:
    """Ever more arrive at once and stay, past the sizes at which tables end; then all leave."""
    script.repeat_requests(0)
    conns = [script.connect()]
    script.exchange(conns[0])
    for total in CROWD_SIZES:
        conns += [
            script.connect(rush=True) for _ in range(len(conns), min(total, script.max_clients))
        ]
        for conn in (conns[-1], conns[len(conns) // 2], conns[0]):
            script.exchange(conn)
    # Those whose numbers differ by a power of two may share a slot.
    askers = conns[-min(len(conns), max(3, script.steps_left() // 3, script.affordable() // 8)) :]
    askers = askers[-MAX_CROWD_ASKERS:]
    for conn in askers:
        script.send(conn, cut=cut, rush=True)
    for conn in askers:
        script.send_more(conn, rush=True)
        script.read(conn)
    for conn in conns:
        leave(script, conn, "close" if leaving == "half-close" else leaving, rush=True)
    script.exchange(script.connect())


@scene(size_bytes=st.sampled_from(FLOOD_BYTES[:3]), cut=st.none() | cuts)
def slow_readers(script: Composer, size_bytes: int, cut: int | None) -> None:
    """A client reads in sips, so that the server's send comes up short again and again, at any
    speed of machine. Meanwhile it sends more, or ends its writing with its requests still unread.
    """
    (witness,) = script.clients(1)
    script.repeat_requests(0)
    size_bytes = size_bytes if script.request_bytes >= 30 else min(FLOOD_BYTES)
    for ends_writing in script.random.sample([False, True], 2):
        conn = script.connect(lazy=True)
        script.flood(conn, size_bytes, rush=ends_writing)
        if ends_writing:
            script.end_writing(conn)
        for _ in script.rounds(SIPS):
            script.sip(conn, script.random.choice(SIP_BYTES))
            if not ends_writing:
                script.send(conn, script.random.choice((1, 3, 40)), cut, rush=True)
            script.exchange(witness)
        script.complete(conn)
        script.close(conn)


@scene(clients=st.sampled_from([4, 2, 8, 16]), depth=st.sampled_from([1, 4, 16]))
def bursts(script: Composer, clients: int, depth: int) -> None:
    """Everyone at once, again and again: this is what shows a missing lock."""
    clients = max(2, min(clients, script.affordable() // 2))
    script.repeat_requests(0)
    # Long pipelines keep the server's threads running side by side, above all while we do not read.
    lazy = script.request_bytes <= LAZY_BURST_BYTES // 100
    conns = [script.connect(lazy) for _ in range(min(clients, 4))]
    deep = min(script.count_for(LAZY_BURST_BYTES) if lazy else 100, 1000, script.affordable() // 32)
    for _ in script.rounds(4):
        script.send_together(conns, max(1, deep))
    conns = script.clients(clients)
    for _ in script.rounds(300 // clients):
        script.send_together(conns, max(1, min(depth, script.affordable() // clients)))


@scene(clients=st.integers(1, 3), depth=st.sampled_from([3, 1, 40]))
def long_run(script: Composer, clients: int, depth: int) -> None:
    """Thousands of requests in one session, to overflow whatever counts or keeps them."""
    conns = script.clients(clients)
    script.repeat_requests(0)
    for number in script.rounds(1700):
        script.exchange(conns[number % clients], depth)


VISITS = tuple(product(("served", "fragment", "unanswered"), LEAVINGS))


def visit(script: Composer, kind: str, leaving: Leaving, waits: bool = False) -> None:
    conn = script.connect(rush=True)
    script.send(conn, cut=-1 if kind == "fragment" else None, rush=True)
    if kind == "served":
        script.read(conn)
    elif waits:
        script.exchange(conn)
    leave(script, conn, leaving, rush=True)


def _churn(script: Composer, visits: tuple[tuple[str, Leaving], ...]) -> None:
    """Many short visits, to exhaust whatever the server fails to give back."""
    script.repeat_requests(0)
    for number, (kind, leaving) in zip(script.rounds(CHURN_VISITS), cycle(visits)):
        # Now and then one waits, or a server that lags would face a crowd.
        visit(script, kind, leaving, waits=number % VISITS_PER_EXCHANGE == 0)


mixed_churn = scene(visits=st.just(VISITS))(_churn)
# A leak on just one path shows only when all visits take it. The commonest comes first.
uniform_churn = scene(visits=st.tuples(st.sampled_from(VISITS)))(_churn)

CHEAP = (
    pipeline,
    interleaved_fragments,
    straddling_writes,
    abandoned_fragments,
    abandoned_replies,
    everyone_leaves,
    every_byte,
    every_split,
    equal_requests,
    short_burst,
    random_moves,
    turnover,
    short_burst,
    random_moves,
)
COSTLY = (
    back_pressure,
    bursts,
    bursts_of_arrivals,
    slow_readers,
    mixed_churn,
    crowd,
    full_socket,
    back_pressure,
    long_run,
    bursts,
    uniform_churn,
    slow_readers,
    crowd,
)
# What a campaign should bring about, by the names of its coverage, and the scene to try again.
MEANS = {
    "blocked_sends": back_pressure,
    "fragments_read_alone": interleaved_fragments,
    "closes_mid_request": abandoned_fragments,
    "closes_with_replies_pending": abandoned_replies,
    "returns_to_an_empty_server": everyone_leaves,
}
