"""What a server can do wrong: a type for each kind."""

from dataclasses import dataclass, field
from typing import ClassVar

from netrefine.core.verdict import Verdict


@dataclass(frozen=True)
class Circumstances:
    """How a connection stood when the server closed it, or kept it waiting."""

    closed: bool
    served: bool
    """It had had a whole reply."""
    mid_reply: bool = False
    half_closed: bool = False
    """The client had ended its writing."""
    idle_s: float = 0.0
    """The longest that the server can have seen it idle, before what went unanswered."""
    others: int = 0
    """How many other connections were open."""
    others_leaving: int = 0
    """How many more had only just closed, and may still have counted for the server."""
    paused_s: float = 0.0
    """The longest that its client paused inside a request, or with a reply waiting."""
    refusal: str | None = None
    """Why the server said that it would not serve, if it did."""


@dataclass
class Fault(Exception):
    kind: ClassVar[str]
    message: str
    """One sentence, safe to print."""
    conn: int | None = None
    circumstances: Circumstances | None = field(default=None, kw_only=True)
    output: str = field(default="", kw_only=True)
    """The end of the server's standard error, safe to print."""

    def __str__(self) -> str:
        return f"{self.kind}: {self.message}"


@dataclass(kw_only=True)
class Violation(Fault):
    """What the clients saw has no explanation."""

    kind = "violation"
    verdict: Verdict


@dataclass(kw_only=True)
class ServerViolation(Fault):
    """The server's own record of its socket calls is no trace of the implementation model."""

    kind = "violation"
    server_trace: bytes


class Stalled(Fault):
    kind = "stalled"


class EndlessReply(Stalled):
    """Bytes keep coming, and the reply does not end."""


class HungUp(Fault):
    kind = "hung up"


class Crashed(Fault):
    kind = "crashed"


class Spins(Fault):
    """It keeps a processor busy with nothing to do. Only a warning, unless the run is strict."""

    kind = "spins"


class Leaks(Fault):
    """It keeps something for each client that has left. Likewise only a warning."""

    kind = "leaks"
