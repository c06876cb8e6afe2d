"""The things that a client can do, and two that are done to the server.

Any steps can be deleted from a script and what `playable` keeps of the rest still sends only
well-formed requests. Shrinking relies on that.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

from netrefine.traces.trace import NOBODY


@dataclass(frozen=True)
class Connect:
    conn: int
    lazy: bool = False
    """A lazy client has a tiny window and reads only during a Read. Others read all the time."""
    rush: bool = False
    """Go on without waiting for the server to accept."""
    segment_bytes: int = 0
    """The data in each TCP segment that a lazy client receives, if that matters."""
    in_turn: bool = False
    """It sends each request as soon as the one before is answered, and no sooner."""
    address: int = 0
    """Which of the server's, counted round and round."""
    keys: int = 0
    """Clients with the same number share their fresh keys."""


@dataclass(frozen=True)
class Send:
    """Queues `requests`, then writes all that the connection has queued but for `hold_bytes`."""

    conn: int
    requests: tuple[bytes, ...] = ()
    hold_bytes: int = 0
    rush: bool = False
    """Go on without waiting for the server to read."""


@dataclass(frozen=True)
class Read:
    """Waits for every reply that the connection is owed."""

    conn: int
    size_bytes: int = 0
    """If not 0, it stops sooner: once about so many bytes have come."""


@dataclass(frozen=True)
class Shutdown:
    """A half-close: the client ends its writing, and is still owed its replies."""

    conn: int


@dataclass(frozen=True)
class Close:
    conn: int
    reset: bool = False
    rush: bool = False
    """Go on without waiting for the server to notice."""


@dataclass(frozen=True)
class Pause:
    """Waits until `ms` after the client's last step, or until the server closes its connection."""

    conn: int
    ms: int = 0


@dataclass(frozen=True)
class Restart:
    """The server is killed, which ends every connection, and is started again."""

    conn: int = NOBODY


@dataclass(frozen=True)
class Measure:
    """Waits for the server to come to rest, and notes what it holds."""

    conn: int = NOBODY


Step = Connect | Send | Read | Shutdown | Close | Pause | Restart | Measure
Script = tuple[Step, ...]
"""Played in order. At its end every connection that is still open reads what it is owed."""


def playable(steps: Iterable[Step]) -> Script:
    """The steps that their connections can take, with connections numbered as they open."""
    numbers: dict[int, int] = {}
    shut: set[int] = set()
    closed: set[int] = set()
    kept: list[Step] = []
    for step in steps:
        if isinstance(step, Restart | Measure):
            kept += [step] if numbers else []
            closed.update(numbers if isinstance(step, Restart) else ())
            continue
        if isinstance(step, Connect) == (step.conn in numbers) or step.conn in closed:
            continue
        if isinstance(step, Send | Shutdown) and step.conn in shut:
            continue
        if isinstance(step, Shutdown):
            shut.add(step.conn)
        if isinstance(step, Close):
            closed.add(step.conn)
        number = numbers.setdefault(step.conn, len(numbers))
        kept.append(step if number == step.conn else replace(step, conn=number))
    return tuple(kept)


def continuation(earlier: Sequence[Step], script: Script, busy: Collection[int] = ()) -> Script:
    """What follows `earlier` in one session: its clients leave, unless they are `busy`, and the
    script's get new numbers and new keys."""
    if not earlier:
        return script
    staying: set[int] = set()
    first = keys = 0
    for step in earlier:
        if isinstance(step, Connect):
            staying.add(step.conn)
            first, keys = max(first, step.conn + 1), max(keys, step.keys + 1)
        elif isinstance(step, Close | Restart):
            staying = staying - {step.conn} if isinstance(step, Close) else set()
    steps: list[Step] = []
    for conn in sorted(staying - set(busy)):
        steps += [Read(conn), Close(conn, rush=True)]
    for step in script:
        if isinstance(step, Connect):
            steps.append(replace(step, conn=step.conn + first, keys=keys))
        else:
            steps.append(step if step.conn == NOBODY else replace(step, conn=step.conn + first))
    return tuple(steps)
