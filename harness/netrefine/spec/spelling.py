"""Tells a misspelt setting or method of a protocol from a name of its author's own."""

import ast
import inspect
import linecache
from collections.abc import Iterator
from contextlib import suppress
from difflib import get_close_matches

from netrefine.spec.protocol import Protocol

MIN_LIKENESS = 0.85
# Plain words lie close to a name shorter than this: `keys`, `names`, `steps`.
SHORT_NAME = 6


def misspellings(protocol: object) -> Iterator[tuple[str, str]]:
    """Names that nothing uses, each with a like one of ours that the author has left unset."""
    ancestry = type(protocol).__mro__
    ours = [kind for kind in ancestry if kind.__module__.startswith("netrefine.")]
    theirs = [kind for kind in ancestry if kind not in (*ours, *Protocol.__mro__)]
    known = {name for kind in ours for name in (*vars(kind), *inspect.get_annotations(kind))}
    settings = getattr(protocol, "__dict__", {})
    for kind in ours:
        if inspect.isfunction(constructor := vars(kind).get("__init__")):
            known.update(name for name in constructor.__code__.co_names if name in settings)
    given = {name: value for kind in theirs for name, value in vars(kind).items()} | settings
    unset = {_plain(name): name for name in known - set(given) if not name.startswith("_")}
    for name, value in given.items():
        if name in known or name.startswith("_"):
            continue
        for match in get_close_matches(_plain(name), unset, n=1, cutoff=MIN_LIKENESS):
            meant = unset[match]
            if _could_be(value, meant, type(protocol)) and name not in _used_names(theirs):
                yield name, meant


def _plain(name: str) -> str:
    return name.replace("_", "").lower()


def _could_be(value: object, name: str, kind: type) -> bool:
    default = getattr(kind, name, None)
    if len(name) >= SHORT_NAME:
        return inspect.isfunction(value) or not inspect.isfunction(default)
    if inspect.isfunction(value) and inspect.isfunction(default):
        return value.__code__.co_argcount == default.__code__.co_argcount
    return False


def _used_names(kinds: list[type]) -> set[str]:
    """The names that the classes' methods, and the files that hold them, read."""
    names: set[str] = set()
    for kind in kinds:
        for method in filter(inspect.isfunction, vars(kind).values()):
            if method.__name__ != "__init__":
                names.update(method.__code__.co_names)
        with suppress(OSError, TypeError, SyntaxError):  # It has no source.
            for node in ast.walk(ast.parse("".join(linecache.getlines(inspect.getfile(kind))))):
                match node:
                    case ast.Name(name, ast.Load()) | ast.Attribute(_, name, ast.Load()):
                        names.add(name)
    return names
