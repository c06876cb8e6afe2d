"""Jepsen histories, which swap_model reads for us."""

import json
from collections.abc import Hashable, Iterator, Mapping
from typing import Any, Literal, NamedTuple

from netrefine.core.programs import run_swap_model
from netrefine.core.quoting import printable
from netrefine.spec.effects import Mark

MAX_SHOWN_CHARS = 40


class Op(NamedTuple):
    """An invocation, as a model's `step` gets it.

    Keywords are strings, vectors are tuples, sets are frozensets, and maps are read-only mappings.
    """

    f: str
    value: Any = None
    key: Any = None

    def __str__(self) -> str:
        given = [shortened(spell(each)) for each in (self.key, self.value) if each is not None]
        return " ".join([shortened(str(self.f)), *given])


# The line, the number of its operation, the type, process, f, key and value.
Entry = tuple[int, int, Literal["invoke", "ok", "fail", "info"], Any, str, Any, Any]


class FrozenMap(Mapping[Hashable, Any]):
    def __init__(self, items: Any) -> None:
        self._items = dict(items)

    def __getitem__(self, key: Hashable) -> Any:
        return self._items[key]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


def read_history(path: str, stdin: bytes | None = None) -> tuple[list[Entry], list[str]]:
    """The entries, whose values are still JSON, and the warnings. Raises CheckerError."""
    output, warnings = run_swap_model("normalize", "--history", "--", path, stdin=stdin)
    return json.loads(b"[%s]" % output.rstrip().replace(b"\n", b",")), warnings


def frozen(value: Any) -> Any:
    """A value of an entry as a model sees it."""
    if type(value) is list:
        return tuple(map(frozen, value))
    if type(value) is dict:
        return (
            frozenset(frozen(value["set"])) if "set" in value else FrozenMap(frozen(value["map"]))
        )
    return value


def spell(value: Any) -> str:
    """Much as JSON would, and as swap_model does."""
    if isinstance(value, Mark):
        return str(value.value)
    if isinstance(value, tuple | list):
        return f"[{','.join(map(spell, value))}]"
    if isinstance(value, frozenset | set):
        return f"#{{{','.join(sorted(map(spell, value)))}}}"
    if isinstance(value, Mapping):
        return f"{{{','.join(f'{spell(key)}:{spell(each)}' for key, each in value.items())}}}"
    if value is None or isinstance(value, str | int | float):
        return json.dumps(value, ensure_ascii=False)
    return repr(value)


def shortened(text: str, offset: int = 0) -> str:
    offset = offset if offset < len(text) else 0
    end = offset + MAX_SHOWN_CHARS
    return "..." * (offset > 0) + printable(text[offset:end]) + "..." * (end < len(text))
