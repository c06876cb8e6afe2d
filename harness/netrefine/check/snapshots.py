"""Records of a user's values, with which to tell later whether they have changed."""

import copy
import dataclasses
import inspect
from collections import deque
from enum import Enum
from functools import cached_property
from typing import Any

MAX_DEPTH = 6
_ATOMS = frozenset({bytes, str, int, bool, float, type(None), frozenset})
_CONTAINERS = (dict, list, set, deque, bytearray)


def contents(value: Any, depth: int = MAX_DEPTH) -> Any:
    """What a value holds now, to be compared. For plain immutable data this equals the value."""
    if type(value) in _ATOMS or isinstance(value, Enum) or callable(value):
        return value
    if type(value).__module__.startswith("netrefine.protocols."):  # Ours are immutable.
        return value
    if not depth:
        return None
    if isinstance(value, tuple | list | deque):
        if _ATOMS.issuperset(map(type, value)):
            return tuple(value)
        return tuple([contents(part, depth - 1) for part in value])
    if isinstance(value, dict):
        return [dict, {key: contents(part, depth - 1) for key, part in value.items()}]
    if isinstance(value, set | bytearray):
        return [copy.copy(value)]
    if not (names := _fields(value)):
        return value
    return [type(value), {name: contents(getattr(value, name, None), depth - 1) for name in names}]


def _fields(value: Any) -> list[str]:
    kind = type(value)
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind) if field.compare]
    names = [*getattr(value, "__dict__", ()), *getattr(kind, "__slots__", ())]
    if inspect.isfunction(kind.__eq__):  # It says what it holds, and the rest may be a cache.
        names = [name for name in names if not name.startswith("_")]
    return [name for name in names if not isinstance(getattr(kind, name, None), cached_property)]


class Attributes:
    """The data of an object and of its classes, as it is at first."""

    def __init__(self, owner: object) -> None:
        self._first = {name: _copied(value) for name, value in _data(owner).items()}

    def changed(self, owner: object) -> list[str]:
        return [
            name
            for name, value in _data(owner).items()
            if name not in self._first or not same(value, self._first[name])
        ]

    def restored(self, owner: object, names: list[str]) -> Any:
        """A copy of the object in which these attributes are as they were."""
        twin = copy.copy(owner)
        for name in names:
            if name in self._first:
                vars(twin)[name] = _copied(self._first[name])
            else:
                vars(twin).pop(name, None)
        return twin


def _data(owner: object) -> dict[str, Any]:
    data = {
        name: value
        for kind in reversed(type(owner).__mro__[:-1])
        for name, value in vars(kind).items()
        if not name.startswith("__") and not inspect.isroutine(value)
    }
    return data | getattr(owner, "__dict__", {})


def _copied(value: Any, depth: int = MAX_DEPTH) -> Any:
    """Copies containers only: any other object may be known by its identity."""
    if not depth or not isinstance(value, _CONTAINERS):
        return value
    twin = copy.copy(value)
    if isinstance(twin, dict | list):
        for key, part in list(twin.items() if isinstance(twin, dict) else enumerate(twin)):
            twin[key] = _copied(part, depth - 1)
    return twin


def same(one: Any, other: Any) -> bool:
    try:
        return one is other or bool(one == other)
    except (ValueError, RecursionError):  # Arrays and cycles cannot be compared.
        return False
