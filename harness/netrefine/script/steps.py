"""The things that a client can do.

Any steps can be deleted from a script and what `playable` keeps of the rest still sends only
well-formed requests. Shrinking relies on that.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Connect:
    conn: int
    lazy: bool = False
    """A lazy client has a tiny window and reads only during a Read. Others read all the time."""
    rush: bool = False
    """Go on without waiting for the server to accept."""
    segment_bytes: int = 0
    """The data in each TCP segment that a lazy client receives, if that matters."""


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
    """The script stands still. Clients that are not lazy go on reading."""

    conn: int
    """The client whose pause it is."""
    ms: int = 0


Step = Connect | Send | Read | Shutdown | Close | Pause
Script = tuple[Step, ...]
"""Played in order. At its end every connection that is still open reads what it is owed."""


def playable(steps: Iterable[Step]) -> Script:
    """The steps that their connections can take, with connections numbered as they open."""
    numbers: dict[int, int] = {}
    shut: set[int] = set()
    closed: set[int] = set()
    kept = []
    for step in steps:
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


def continuation(earlier: Sequence[Step], script: Script) -> Script:
    """What follows `earlier` in one session: its clients leave, and new ones are numbered on."""
    if not earlier:
        return script
    conns = {step.conn for step in earlier}
    staying = sorted(conns - {step.conn for step in earlier if isinstance(step, Close)})
    leaving: list[Step] = []
    for conn in staying:
        leaving += [Read(conn), Close(conn, rush=True)]
    return (*leaving, *(replace(step, conn=step.conn + len(conns)) for step in script))
