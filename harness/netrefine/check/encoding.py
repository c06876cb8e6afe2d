"""Spells a key's declared effects in the language of model/bridge/bridge.hpp."""

from collections.abc import Hashable
from typing import Any

from netrefine.check.declarations import (
    ANYTHING,
    APPEND,
    DEQUEUE,
    ENQUEUE,
    EVERY_PART,
    FIND_EMPTY,
    NOTHING,
    WRITE,
    Declarations,
)
from netrefine.check.steps import NO_REPLY
from netrefine.spec.effects import UNSTATED

NONE = NO_REPLY
OF_QUEUES = {ENQUEUE, DEQUEUE, FIND_EMPTY}


class Encoding:
    """Call it under `blame`."""

    def __init__(self, declarations: Declarations, initial: int) -> None:
        self._initial = initial
        accesses = [access for each in declarations.of.values() for access in each]
        changes = {access.change for access in accesses}
        is_declared = any(access.part is not EVERY_PART for access in accesses)
        held = [declarations.held(initial, part) for part in declarations.parts if is_declared]
        self._is_queue = bool(changes & OF_QUEUES)
        if self._is_queue and held != [()]:
            held = [UNSTATED] * len(held)

        named = [*held, *(access.reads for access in accesses), *(a.value for a in accesses)]
        values = dict.fromkeys([UNSTATED, *named], NONE)
        self._strings: dict[bytes, int] = {}
        vague = self._number(values, as_strings=APPEND in changes)
        self._held = [values[value] for value in held] or [NONE]

        parts: dict[Hashable, int] = {**declarations.parts, EVERY_PART: NONE}
        self._lines = [
            f"effects {request} {reply} {len(each)}"
            + "".join(
                [
                    f" {parts[part]} {values[reads]} {depends or values[reads] in vague:d}"
                    f" {change:d} {values[value]}"
                    for part, reads, depends, change, value in each
                ]
            )
            for (request, reply), each in declarations.of.items()
            if each is not ANYTHING
        ]
        self.is_complete = (
            not declarations.has_parts
            and self._held != [NONE]
            and not any(access.depends or values[access.reads] in vague for access in accesses)
            and changes <= (OF_QUEUES if self._is_queue else {NOTHING, WRITE, APPEND})
        )
        """Whether the effects leave nothing unsaid, so that the search need ask no step."""

    def text(self) -> bytes:
        state = self._initial if not self.is_complete else 0 if self._is_queue else self._held[0]
        heading = [state, int(self.is_complete), len(self._held), *self._held]
        lines = [f"key {' '.join(map(str, heading))}".encode()]
        lines += [b"value %d %s" % (len(string), string) for string in self._strings]
        return b"\n".join([*lines, "\n".join(self._lines).encode()])

    def _number(self, values: dict[Any, int], *, as_strings: bool) -> set[int]:
        """Gives the values their ids, and returns those that may stand for several."""
        named = list(values)[1:]
        if not as_strings:
            values.update(zip(named, range(len(named))))
            return set()
        elements: dict[Hashable, bytes] = {}
        vague = set()
        for value in named:
            count = len(self._strings)
            values[value] = self._strings.setdefault(_string(value, elements), count)
            if values[value] != count:
                vague.add(values[value])
        kinds = {type(value) for value in named if value is not None}
        return vague if len(kinds) == 1 else set(self._strings.values())


def _string(value: Any, elements: dict[Hashable, bytes]) -> bytes:
    """Bytes that join as the values do."""
    if isinstance(value, str):
        return value.encode(errors="surrogatepass")
    if isinstance(value, bytes) or value is None:
        return value or b""
    items = value if isinstance(value, tuple) else (value,)
    return b"".join([elements.setdefault(item, len(elements).to_bytes(4, "big")) for item in items])
