"""What a user writes to test a server: its requests, its framing and its linear specification."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from random import Random
from typing import Generic, TypeVar

from hypothesis.strategies import SearchStrategy

from netrefine.core.errors import ProtocolError
from netrefine.spec.wire import Wire

State = TypeVar("State", bound=Hashable)
Request = TypeVar("Request")


@dataclass(frozen=True)
class Starting:
    """In place of exact bytes: any well-framed reply that starts with `prefix`."""

    prefix: bytes


Reply = bytes | Starting


@dataclass(frozen=True)
class Refusal:
    """The server will not serve, for a cause that is no fault, such as a missing password."""

    cause: str
    temporary: bool = False
    """It may serve a new connection later: it is still starting, or full, or ends an idle one."""


class Protocol(ABC, Generic[State, Request]):
    """How a server treats one client at a time. Each request gets exactly one reply.

    Set `initial` and write the five abstract methods; the rest is optional. Every method must be
    pure and every state hashable, because the search remembers the answers.
    """

    initial: State
    """The state of a server that has just started; with `key`, the state of each key."""

    half_close: bool = True
    """Whether a server still owes its replies once the client has ended its writing."""

    replies_mid_request: bool = True
    """Whether a server owes its replies while the client is still sending a later request."""

    allow_close: bool = False
    """Whether a server may close between any two replies, and leave later requests unanswered."""

    max_overlap: int | None = 3
    """How many requests may be in flight on other connections than the busiest.

    The search grows exponentially with it, unless each reply gives away its place in the order.
    """

    @property
    def name(self) -> str:
        """What a trace's header calls this protocol."""
        return type(self).__name__.lower()

    @abstractmethod
    def requests(self) -> SearchStrategy[Request]:
        """The requests that a campaign sends."""

    @abstractmethod
    def encode(self, request: Request) -> bytes:
        """The bytes of a request."""

    @abstractmethod
    def read_request(self, wire: Wire) -> Request:
        """Undoes `encode`, so that a trace can be judged from its bytes alone."""

    @abstractmethod
    def read_reply(self, wire: Wire, request: Request) -> None:
        """Reads to the end of the reply to `request`, right or wrong, or raises Malformed."""

    @abstractmethod
    def step(self, state: State, request: Request) -> tuple[State, Reply]:
        """The next state and the reply."""

    def outcomes(
        self, state: State, request: Request, seen: bytes | None
    ) -> Iterable[tuple[State, Reply]]:
        """Everything that the server may do, for a specification that leaves it a choice.

        `seen` is the whole reply that the client received, or None if there is none. Read from
        it what the server chose, such as a token. Comparing it with the outcomes is done for you.
        """
        return [self.step(state, request)]

    def refusal(
        self, request: Request | None, reply: bytes, earlier: Sequence[tuple[Request, bytes]]
    ) -> Refusal | None:
        """Whether these bytes say that the server will not serve. They are then never a violation.

        `request` is None if they came unasked, and `earlier` has the trace's replies before them.
        """
        return None

    def only_reads(self, request: Request, seen: bytes | None) -> bool:
        """True promises that this request, so answered, changes no state. It speeds the search."""
        return False

    def unknown_state(self) -> State:
        """A state that stands for whatever a server that is already running may hold."""
        raise ProtocolError(
            f"protocol {self.name} cannot start from an unknown state: let netrefine start the "
            "server, or give the protocol unknown_state(), or key() and with_key()"
        )

    def key(self, request: Request) -> bytes | None:
        """The one key that a request touches. Each key has its own state and is checked alone."""
        return None

    def with_key(self, request: Request, key: bytes) -> Request:
        """The same request on another key. With this, every trace gets keys never used before."""
        return request

    def vary(self, request: Request, random: Random) -> Request:
        """A request like this one with other content; a few draws become thousands this way.

        Distinct values pay twice: they expose more faults and leave less to search.
        """
        return request

    def simplify(self, request: Request, serial: int) -> Request:
        """A request like this one that reads well in a counterexample, distinct for each serial."""
        return request

    def follow(self, request: Request, earlier: Sequence[tuple[Request, bytes]]) -> Request:
        """The request to send in this one's place, given the replies so far, oldest first.

        This is how a token that the server chose is sent back. The encoded length must not change.
        """
        return request
