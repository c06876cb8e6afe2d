"""The same store with all keys in one state, as it must be once an operation touches several."""

from typing import Any

from netrefine import OK, Appends, Effects, Model, Op, Reads, Writes

Pairs = frozenset[tuple[Any, str]]


class Store(Model[Pairs, Op]):
    initial: Pairs = frozenset()

    def step(self, state: Pairs, op: Op) -> tuple[Pairs, Any]:
        held = self.part_of(state, op.key)
        if op.f == "get":
            return state, held
        value = op.value if op.f == "put" else held + op.value
        return state - {(op.key, held)} | {(op.key, value)}, OK

    def part_of(self, state: Pairs, part: Any) -> str:
        return dict(state).get(part, "")

    def effects_of(self, op: Op, seen: Any) -> Effects:
        if op.f == "get":
            return Reads(seen, part=op.key)
        return (Writes if op.f == "put" else Appends)(op.value, part=op.key)
