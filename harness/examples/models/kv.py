"""A string for each key, as `--model kv` has it."""

from typing import Any

from netrefine import OK, Appends, Effects, Model, Op, Reads, Writes


class Store(Model[str, Op]):
    initial = ""

    def step(self, state: str, op: Op) -> tuple[str, Any]:
        match op.f:
            case "get":
                return state, state
            case "put":
                return op.value, OK
            case "append":
                return state + op.value, OK
        raise ValueError(f"no such operation: {op}")

    def key(self, op: Op) -> Any:
        return op.key

    def effects_of(self, op: Op, seen: Any) -> Effects:
        match op.f:
            case "get":
                return Reads(seen)
            case "put":
                return Writes(op.value)
            case "append":
                return Appends(op.value)
        return None
