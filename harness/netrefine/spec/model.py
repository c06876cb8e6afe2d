"""A linear specification on plain values: an initial state and a step."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable
from typing import Any, Generic, TypeVar

from netrefine.spec.effects import Effects

State = TypeVar("State", bound=Hashable)
Request = TypeVar("Request")


class Model(ABC, Generic[State, Request]):
    """Set `initial` and write `step`. Every method must be pure and every state hashable, because
    the search remembers answers."""

    initial: State
    """The state of a server that has just started; with `key`, the state of each key."""

    @abstractmethod
    def step(self, state: State, request: Request) -> tuple[State, Any]:
        """The next state and the reply, which is None for a request that gets none."""

    def outcomes(self, state: State, request: Request, seen: Any) -> Iterable[tuple[State, Any]]:
        """Everything that the server may do, for a specification that leaves it a choice.

        `seen` is the whole reply that the client received. If there is none, it is None in a
        Protocol and UNSEEN in a history. Read from it what the server chose, such as a token.
        Comparing it with the outcomes is done for you.
        """
        return [self.step(state, request)]

    # What speeds the search. The promises are checked against `step`.

    def key(self, request: Request) -> Hashable:
        """The one key that a request touches. Each key has its own state and is checked alone."""
        return None

    def effects_of(self, request: Request, seen: Any) -> Effects:
        """All that this request, so answered, depends on and changes. None promises nothing."""
        return None

    def part_of(self, state: State, part: Any) -> Hashable:
        """What a part of the state holds, if effects name parts."""
        return state

    def only_reads(self, request: Request, seen: Any) -> bool:
        """True promises that this request, so answered, changes no state."""
        return False

    # How it reads to a person. None shows the bytes of a message, and nothing of a state.

    @property
    def name(self) -> str:
        """What messages and a trace's header call it."""
        return type(self).__name__.lower()

    def describe_request(self, request: Request) -> str | None:
        return _own_text(request)

    def describe_reply(self, reply: Any, request: Any) -> str | None:
        if isinstance(reply, bytes):
            return None
        return _own_text(reply) or repr(reply)

    def describe_state(self, state: State) -> str | None:
        return None if isinstance(state, str | bytes) else _own_text(state)


def _own_text(value: object) -> str | None:
    """Its text, if it is a string or its class says how it reads."""
    has_text = not isinstance(value, bytes) and type(value).__str__ is not object.__str__
    return str(value) or None if has_text else None
