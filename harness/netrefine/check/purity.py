"""Catches a protocol whose methods are not pure, before a verdict rests on their answers.

A method may not change its arguments, and must give the same answer whenever it is asked the same.
What it does to `self` is judged by that alone, so a cache is harmless. The methods that only choose
what to send are not held to this: the trace has what was sent.
"""

import time
import weakref
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

from netrefine.check.snapshots import Attributes, contents, same
from netrefine.core.errors import ProtocolError
from netrefine.core.quoting import shown
from netrefine.spec.blame import blame, misbehaved
from netrefine.spec.codec import reader_name, reply_reader
from netrefine.spec.keys import UNPLAYED_PREFIX
from netrefine.spec.model import Model
from netrefine.spec.protocol import Protocol, defines
from netrefine.spec.wire import Incomplete, Wire
from netrefine.traces.operations import Operation

MAX_OUTCOMES = 100_000
# Of the calls in one search, so many are watched and asked again, and then one in so many.
SAMPLE = 32
MAX_KEPT_CALLS = 1024
PROBED_REQUESTS = 8
# The methods that the search does not call are tried with a protocol's first traces only.
PROBED_TRACES = 8
# Each copy of a protocol that has a large cache is slow to make.
MAX_COPYING_S = 0.05


class _Call(NamedTuple):
    method: str
    arguments: tuple[Any, ...]
    answer: Any


@dataclass
class _Past:
    """What is remembered of a protocol from one trace to the next."""

    attributes: Attributes
    calls: list[_Call] = field(default_factory=list)
    traces: int = 0


_pasts: dict[int, _Past] = {}


def begin(protocol: Model[Any, Any]) -> _Past:
    """Takes the protocol as it is now for its definition. Its owner may change it between runs."""
    if id(protocol) not in _pasts:
        weakref.finalize(protocol, _pasts.__delitem__, id(protocol))
    past = _pasts[id(protocol)] = _Past(Attributes(protocol))
    return past


class Purity:
    """Watches the calls that go into one verdict."""

    def __init__(self, protocol: Model[Any, Any]) -> None:
        self._protocol = protocol
        self._blamed = blame(protocol)
        self._past = _pasts.get(id(protocol)) or begin(protocol)
        self._sampled: list[_Call] = []
        self._latest: deque[_Call] = deque(maxlen=MAX_KEPT_CALLS)
        self._count = 0
        self._has_mutable_arguments = False

    def probe(self, state: Any, operations: Sequence[Operation]) -> None:
        """Asks about some requests, the last first: a read then precedes the write that it saw."""
        self._past.traces += 1
        for operation in reversed(operations[:PROBED_REQUESTS]):
            questions = [("outcomes", (state, operation.request, None))]
            if self._past.traces <= PROBED_TRACES:
                questions += _other_questions(operation)
            with self._blamed:
                for method, arguments in questions:
                    before = contents(arguments)
                    for call in _attempt(self._protocol, method, arguments):
                        self._check_arguments(call, before)
                        self._sampled.append(call)

    def outcomes(self, state: Any, request: Any, seen: Any) -> list[Any]:
        """The protocol's outcomes. Call it under `blame`."""
        self._count += 1
        arguments = (state, request, seen)
        sampled = self._count <= SAMPLE or self._count % SAMPLE == 0
        before = contents(arguments) if sampled or self._has_mutable_arguments else None
        outcomes = _outcomes(self._protocol, *arguments)
        call = _Call("outcomes", arguments, outcomes)
        if before is not None:
            self._check_arguments(call, before)
            self._has_mutable_arguments |= not same(before, arguments)
        keep = sampled and len(self._sampled) < MAX_KEPT_CALLS
        (self._sampled if keep else self._latest).append(call)
        return outcomes

    def call(self, method: str, *arguments: Any) -> Any:
        """The answer of another method that judges. Call it under `blame`."""
        answer = getattr(self._protocol, method)(*arguments)
        (self._sampled if len(self._sampled) < SAMPLE else self._latest).append(
            _Call(method, arguments, answer)
        )
        return answer

    def confirm(self, *, thoroughly: bool) -> None:
        """Asks again, and raises ProtocolError if an answer differs."""
        past = self._past
        calls = [*self._sampled, *(self._latest if thoroughly else ()), *past.calls]
        with self._blamed:
            changed = past.attributes.changed(self._protocol)
            for call in reversed(calls):
                self._ask_again(self._protocol, call, changed)
            deadline = time.thread_time() + MAX_COPYING_S
            for call in calls if changed else ():
                self._ask_again(past.attributes.restored(self._protocol, changed), call, changed)
                if time.thread_time() > deadline:
                    break
        steps = (call for call in self._sampled if call.method == "outcomes")
        past.calls += islice(steps, SAMPLE - len(past.calls))

    def _ask_again(self, protocol: Model[Any, Any], call: _Call, changed: list[str]) -> None:
        for again in _attempt(protocol, call.method, call.arguments):
            if _contents_differ(call.answer, again.answer):
                cause = f"; self.{', self.'.join(changed)} changed" if changed else ""
                given = shown(call.arguments[: 2 if call.method == "outcomes" else 1])
                answers = f"{shown(call.answer)} and then {shown(again.answer)}"
                raise self._impure(call, f"for {given} it gave {answers}{cause}")

    def _check_arguments(self, call: _Call, before: tuple[Any, ...]) -> None:
        names = ("state", "request") if call.method == "outcomes" else ("request",)
        for name, old, new in zip(names, before, contents(call.arguments)):
            if not same(old, new):
                raise self._impure(call, f"it changed its {name}, where it should make a new one")

    def _impure(self, call: _Call, evidence: str) -> ProtocolError:
        method = call.method
        if method == "read_reply" and isinstance(self._protocol, Protocol):
            method = reader_name(self._protocol)
        if method == "outcomes" and not defines(self._protocol, method):
            method = "step"
        return misbehaved(self._protocol, method, f"must be pure, but {evidence}")


def _other_questions(operation: Operation) -> list[tuple[str, Any]]:
    request = operation.request
    return [
        ("key", (request,)),
        ("only_reads", (request, None)),
        ("with_key", (request, UNPLAYED_PREFIX)),
        ("read_request", (operation.request_bytes,)),
        ("read_reply", (request, bytes(operation.reply))),
    ]


def _outcomes(protocol: Model[Any, Any], *arguments: Any) -> list[Any]:
    given = protocol.outcomes(*arguments)
    if not hasattr(given, "__iter__"):
        raise misbehaved(protocol, "outcomes", f"must return a list, not {given!r}")
    outcomes = list(islice(given, MAX_OUTCOMES + 1))
    if len(outcomes) > MAX_OUTCOMES:
        raise misbehaved(protocol, "outcomes", f"gives more than {MAX_OUTCOMES:,} outcomes")
    return outcomes


def _read_reply(protocol: Protocol[Any, Any], request: Any, data: bytes) -> tuple[Any, int]:
    value = reply_reader(protocol)(wire := Wire(data), request)
    return value, wire.position


# The methods that use up an argument, or whose answer is not simply what they return.
_ADAPTERS: dict[str, Callable[..., Any]] = {
    "outcomes": _outcomes,
    "read_request": lambda protocol, data: protocol.read_request(Wire(data)),
    "read_reply": _read_reply,
}


def _attempt(protocol: Model[Any, Any], method: str, arguments: Any) -> Iterator[_Call]:
    """The call, unless it raises: the question may be one that the method need never answer."""
    with suppress(Exception, Incomplete):
        if adapter := _ADAPTERS.get(method):
            yield _Call(method, arguments, adapter(protocol, *arguments))
        else:
            yield _Call(method, arguments, getattr(protocol, method)(*arguments))


def _contents_differ(one: Any, other: Any) -> bool:
    # A class with no __eq__ makes equal things unequal, and outcomes may come in any order.
    if same(one, other) or same(contents(one), contents(other)):
        return False
    if isinstance(one, list) and isinstance(other, list):
        one, other = contents(one), contents(other)
        return any(part not in other for part in one) or any(part not in one for part in other)
    return True
