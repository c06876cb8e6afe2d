"""Traces so small that every order can be tried, which shows a violation without the checker."""

from collections.abc import Iterator
from itertools import product
from random import Random

from agreement.trace import Fields, Trace

from .damage import in_turn, streams
from .case import Swap

LETTERS = b"012"  # few, so that messages repeat and part of a reply fits several
CONNS = range(3)


def draw(seed: int) -> Trace:
    """The bytes of a right run, sent and received with no regard for the other connections."""
    random = Random(seed)
    size = random.randint(1, 2)
    header: Fields = {"format": "netrefine-trace", "version": 1, "side": "client"}
    header |= {"protocol": "swap", "message_size": size}
    initial, *messages = (bytes(random.choices(LETTERS, k=size)) for _ in range(6))
    header["initial"] = "unknown" if random.random() < 0.1 else {"hex": initial.hex()}
    order = in_turn(initial, [(random.choice(CONNS), message) for message in messages])
    pieces = [_pieces(conn, order, random) for conn in CONNS]
    events = []
    while pieces := list(filter(None, pieces)):
        events.append(random.choice(pieces).pop(0))
    return Trace(f"the small trace of seed {seed}", header, events)


def _pieces(conn: int, order: list[Swap], random: Random) -> list[Fields]:
    """The events of one connection. It may leave early, and a reply may be early or wrong."""
    size = len(order[0].request)
    requests = b"".join(swap.request for swap in order if swap.conn == conn)
    replies = b"".join(swap.reply for swap in order if swap.conn == conn)
    if random.random() < 0.1:
        replies = bytes(random.choices(LETTERS, k=len(replies) + 1))
    events: list[Fields] = [{"event": "connect", "conn": conn}]
    sent = received = 0
    while received < len(replies) and random.random() < 0.9:
        count = random.randint(1, 2 * size)
        owed = len(replies) if random.random() < 0.02 else sent - sent % size
        if random.random() < 0.5 and (data := replies[received:owed][:count]):
            events.append({"event": "from_server", "conn": conn, "hex": data.hex()})
            received += len(data)
        elif data := requests[sent:][:count]:
            events.append({"event": "to_server", "conn": conn, "hex": data.hex()})
            sent += len(data)
    return events + [{"event": "close", "conn": conn}]


def every_order(trace: Trace) -> Iterator[list[Swap]]:
    """Every run of the linear specification on some first requests of each connection."""
    size, given = trace.header["message_size"], trace.header["initial"]
    known = given != "unknown"
    initials = [bytes.fromhex(given["hex"])] if known else map(bytes, product(LETTERS, repeat=size))
    sent = {conn: bytes(stream) for conn, stream in streams(trace, "to_server").items()}
    for initial, requests in product(initials, _interleavings(sent, size)):
        yield in_turn(initial, requests)


def _interleavings(sent: dict[int, bytes], size: int) -> Iterator[list[tuple[int, bytes]]]:
    yield []
    for conn, stream in sent.items():
        if len(stream) >= size:
            for later in _interleavings(sent | {conn: stream[size:]}, size):
                yield [(conn, stream[:size]), *later]
