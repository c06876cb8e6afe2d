"""Changes to a right order that make it wrong for certain.

Most leave a run of the linear specification, so that only the trace tells.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from random import Random

from agreement.trace import Trace

from .case import Swap


def in_turn(initial: bytes, requests: list[tuple[int, bytes]]) -> list[Swap]:
    """The run of the linear specification on these connections and requests."""
    replies = [initial] + [request for _, request in requests]
    return [Swap(conn, request, reply) for (conn, request), reply in zip(requests, replies)]


def streams(trace: Trace, direction: str) -> dict[int, bytearray]:
    """All bytes of each connection, "to_server" or "from_server"."""
    found = {event["conn"]: bytearray() for event in trace.events if event["event"] == "connect"}
    for event in trace.events:
        if event["event"] == direction:
            found[event["conn"]] += bytes.fromhex(event["hex"])
    return found


def _flip_bit(message: bytes, random: Random) -> bytes:
    flipped = bytearray(message)
    flipped[random.randrange(len(message))] ^= 1 << random.randrange(8)
    return bytes(flipped)


def _answered(trace: Trace, order: list[Swap]) -> list[int]:
    """The places in the order of the swaps whose whole replies the clients saw."""
    received, taken, places = streams(trace, "from_server"), Counter[int](), []
    for place, swap in enumerate(order):
        taken[swap.conn] += len(swap.reply)
        if taken[swap.conn] <= len(received[swap.conn]):
            places.append(place)
    return places


def damaged_orders(
    trace: Trace, order: list[Swap], random: Random
) -> Iterator[tuple[str, list[Swap]]]:
    """Each kind of damage that this order allows, with its name."""
    answered = _answered(trace, order)
    if not answered:
        return
    place, last = random.choice(answered), answered[-1]
    swap, requests = order[place], [(conn, request) for conn, request, _ in order]
    conn, request = requests[place]

    def spliced(start: int, end: int, *new: tuple[int, bytes]) -> list[Swap]:
        return in_turn(order[0].reply, requests[:start] + list(new) + requests[end:])

    wrong_reply = swap._replace(reply=_flip_bit(swap.reply, random))
    yield "a changed reply", order[:place] + [wrong_reply] + order[place + 1 :]
    yield "a changed request", spliced(place, place + 1, (conn, _flip_bit(request, random)))
    yield "a short request", spliced(place, place + 1, (conn, request[:-1]))
    yield "an end before the last reply", order[:last]
    stranger = max(event["conn"] for event in trace.events) + 1
    yield "an unknown connection", spliced(len(order), len(order), (stranger, request))

    own = [index for index, other in enumerate(order) if other.conn == conn]
    if own[-1] in answered:
        yield "a dropped swap", spliced(place, place + 1)
    if len(streams(trace, "to_server")[conn]) < (len(own) + 1) * len(request):
        yield "a repeated swap", spliced(place, place, (conn, request))
    if place > 1 and (before := order[place - 1]).conn != conn and before.reply != swap.reply:
        # The swap at `place` then has a reply that its client did not see, or that was not stored.
        yield "two requests exchanged", spliced(place - 1, place + 1, swap[:2], before[:2])
        yield "two swaps exchanged", order[: place - 1] + [swap, before] + order[place + 1 :]


def with_other_start(trace: Trace, first_reply: bytes, random: Random) -> Trace:
    """The same events after a header whose store, given or default, is not `first_reply`."""
    header = {field: value for field, value in trace.header.items() if field != "initial"}
    if first_reply == b"0" * len(first_reply):
        header["initial"] = {"hex": _flip_bit(first_reply, random).hex()}
    return replace(trace, header=header)
