"""What a user writes to test a server: its requests, its framing and its linear specification."""

from abc import abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from random import Random
from typing import Any, Generic, NamedTuple, TypeVar

from hypothesis.strategies import SearchStrategy

from netrefine.core.errors import ProtocolError, SetupError
from netrefine.spec.model import Model
from netrefine.spec.model import Request as Request
from netrefine.spec.model import State as State
from netrefine.spec.wire import Wire

Shared = TypeVar("Shared", bound=Hashable)
Own = TypeVar("Own", bound=Hashable)


@dataclass(frozen=True)
class Starting:
    """In place of a reply: any well-framed one that starts with `prefix`."""

    prefix: Any


Reply = bytes | Starting
"""What `step` gives in a protocol that has `read_reply`."""


class PerConnection(NamedTuple, Generic[Shared, Own]):
    """As `initial`, it gives each connection a state of its own beside the shared one.

    `step` then gets such a pair for the connection that asks, and returns any pair.
    """

    shared: Shared
    own: Own


@dataclass(frozen=True)
class Refusal:
    """The server will not serve, for a cause that is no fault, such as a missing password."""

    cause: str
    temporary: bool = False
    """It may serve a new connection later: it is still starting, or full, or ends an idle one."""


class Earlier(list[tuple[Request, Any]]):
    """The requests of a trace that have been answered, each with its reply, oldest first."""

    own: Sequence[tuple[Request, Any]] = ()
    """All the requests of the connection that is about to ask. A reply yet to come is None."""


class Protocol(Model[State, Request]):
    """How a server treats one client at a time: a model, and its framing on the wire.

    Set `initial`, and write the abstract methods and one of the two readers of replies. The
    methods that judge must be pure and every state hashable, because the search remembers answers.
    """

    # What connections add to the model.

    def on_connect(self, state: State, seen: Any) -> tuple[State, Any]:
        """The step of a client's arrival. Its reply is the greeting, and its request is None."""
        return state, None

    def on_leave(self, state: State) -> State:
        """The state once the server has noticed that a client is gone."""
        return state

    def unknown_state(self) -> State:
        """A state that stands for whatever a server that is already running may hold."""
        raise ProtocolError(
            f"protocol {self.name} cannot start from an unknown state: let netrefine start the "
            "server, or give the protocol unknown_state(), or key() and with_key()"
        )

    def key(self, request: Request) -> bytes | None:
        """The one key that a request touches. Each key has its own state and is checked alone.

        With PerConnection all keys stay in the one shared state, and only `with_key` uses this.
        """
        return None

    def with_key(self, request: Request, key: bytes) -> Request:
        """The same request on another key. With this, every trace gets keys never used before."""
        return request

    # The wire.

    @abstractmethod
    def encode(self, request: Request) -> bytes:
        """The bytes of a request."""

    @abstractmethod
    def read_request(self, wire: Wire) -> Request:
        """Undoes `encode`, so that a trace can be judged from its bytes alone."""

    def parse_reply(self, wire: Wire, request: Any) -> Any:
        """Reads the reply to `request`, right or wrong, and returns the value that `step` gives.

        It reads nothing if the request gets no reply, and raises Malformed if this is none.
        """
        raise NotImplementedError

    def read_reply(self, wire: Wire, request: Request) -> None:
        """In place of `parse_reply`, if `step` gives a reply's very bytes: it only reads them."""
        raise NotImplementedError

    def refusal(
        self, request: Request | None, reply: bytes, earlier: Sequence[tuple[Request, Any]]
    ) -> Refusal | None:
        """Whether these bytes say that the server will not serve. They are then never a violation.

        `request` is None if they came unasked, and `earlier` has the trace's replies before them.
        """
        return None

    # What clients send.

    @abstractmethod
    def requests(self) -> SearchStrategy[Request]:
        """The requests that a campaign sends."""

    def follow(self, request: Request, earlier: Earlier[Request]) -> Request:
        """The request to send in this one's place, given the conversation so far."""
        return request

    def scenarios(self, random: Random) -> Iterable[Sequence[Any]]:
        """Lists of requests and moves, such as a Race, that chance would seldom put together.

        Every other test plays them, in any order and from whatever state the one before has left.
        """
        return ()

    def vary(self, request: Request, random: Random) -> Request:
        """A request like this one with other content; a few draws become thousands this way.

        Distinct values pay twice: they expose more faults and leave less to search.
        """
        return request

    def simplify(self, request: Request, serial: int) -> Request | Iterator[Request]:
        """A request like this one that reads well in a counterexample, distinct for each serial.

        A generator may yield several, the plainest first.
        Without this, Hypothesis shrinks the requests.
        """
        return request

    # What clients may expect.

    max_pipeline: int | None = None
    """How many replies a client may await at once; 1 is no pipelining."""

    half_close: bool = True
    """Whether a server still owes its replies once the client has ended its writing."""

    replies_mid_request: bool = True
    """Whether a server owes its replies while the client is still sending a later request."""

    allow_close: bool = False
    """Whether a server may close between any two replies, and leave later requests unanswered."""

    max_overlap: int | None = 3
    """How many requests may be in flight on other connections than the busiest.

    The search grows exponentially with it, unless replies or `effects_of` give the order away.
    """

    # What a user may change from the command line.

    optional_parts: Mapping[str, str] = {}
    """The names that `--without` takes, each with what it stands for."""

    left_out: frozenset[str] = frozenset()
    """Those that it was given. The protocol then does not send, or does not demand, that part."""

    strict: bool = False
    """Set by `--strict`: demand also what a server may get wrong without misleading a client."""

    def take_option(self, option: str, value: Any) -> None:
        """Called on a copy of the protocol, for `base_path` and for each `header`."""
        raise SetupError(f"protocol {self.name} takes no --{option.replace('_', '-')}")

    def conceal(self, data: bytes) -> bytes:
        """As many bytes, with any secret blotted out. It sees all that is saved or shown."""
        return data


def defines(model: Model[Any, Any], method: str) -> bool:
    """Whether it has a method of its own in place of the default."""
    default = getattr(Protocol, method)
    return getattr(type(model), method, default) not in (default, getattr(Model, method, default))


def has_conversations(protocol: Protocol[Any, Any]) -> bool:
    """Whether a connection has a past: state of its own, or things that it holds."""
    return isinstance(protocol.initial, PerConnection) or defines(protocol, "on_leave")
