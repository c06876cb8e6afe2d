"""What the search needs of a specification and a history, all in ids."""

import typing
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

from netrefine.spec.blame import misbehaved
from netrefine.spec.model import Model

Thing = TypeVar("Thing")

# The id of a reply of which nothing has been seen.
NO_REPLY = 2**32 - 1


class Question(NamedTuple):
    """The arguments of `effects_of`."""

    request: Any
    seen: Any
    is_partial: bool = False


class Steps(typing.Protocol):
    """Two operations have the same request id only if either could stand in for the other."""

    model: Model[Any, Any]
    initial: int

    def state(self, state_id: int) -> Any:
        ...

    def next_states(self, state_id: int, request_id: int, reply_id: int) -> list[int]:
        ...

    def question(self, request_id: int, reply_id: int) -> Question | bool | None:
        """If the model is not to be asked: whether it only reads, or None if it does nothing."""


@dataclass
class KeyHistory:
    """The operations on one key. Call `send` and `receive` in the order of the trace."""

    words: list[str] = field(default_factory=list)
    requests: list[int] = field(default_factory=list)
    sightings: list[tuple[int, int]] = field(default_factory=list)
    """Each is an operation and its reply so far."""
    is_pipelined: bool = False
    _conns: dict[Hashable, int] = field(default_factory=dict)
    _latest: dict[int, int] = field(default_factory=dict)
    _sighted: set[int] = field(default_factory=set)

    def send(self, conn: Hashable, request_id: int, line: int) -> int:
        """Returns the number of the operation."""
        number, operation = self._conns.setdefault(conn, len(self._conns)), len(self.requests)
        if number in self._latest and self._latest[number] not in self._sighted:
            self.is_pipelined = True
        self._latest[number] = operation
        self.requests.append(request_id)
        self.words.append(f"send {number} {request_id} {line}")
        return operation

    def receive(self, operation: int, reply_id: int, line: int) -> None:
        self._sighted.add(operation)
        self.sightings.append((operation, reply_id))
        self.words.append(f"receive {operation} {reply_id} {line}")

    def pairs(self) -> dict[tuple[int, int], None]:
        """Each request with each reply that a prefix of the history gives it."""
        pairs = dict.fromkeys((request, NO_REPLY) for request in self.requests)
        return pairs | dict.fromkeys((self.requests[at], reply) for at, reply in self.sightings)


class Ids(Generic[Thing]):
    """Numbers things from 0, so that those with equal identities get equal ids."""

    def __init__(self) -> None:
        self._ids: dict[Hashable, int] = {}
        self._things: list[Thing] = []

    def add(self, identity: Hashable, thing: Thing) -> int:
        found = self._ids.setdefault(identity, len(self._things))
        if found == len(self._things):
            self._things.append(thing)
        return found

    def __getitem__(self, found: int) -> Thing:
        return self._things[found]


class States(Ids[Any]):
    """Those of one model. Its `method` is blamed for one that cannot be hashed."""

    def __init__(self, model: Model[Any, Any], method: str) -> None:
        super().__init__()
        self._model, self._method = model, method

    def id_of(self, state: Any) -> int:
        try:
            return self.add(state, state)
        except TypeError as error:
            complaint = f"needs states that can be hashed, such as tuples and frozensets: {error}"
            raise misbehaved(self._model, self._method, complaint) from None
