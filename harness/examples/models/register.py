"""A register with compare-and-set, as `--model register` has it."""

from typing import Any

from netrefine import FAIL, OK, Effects, Model, Op, Reads, Writes


class Register(Model[Any, Op]):
    initial = None

    def step(self, state: Any, op: Op) -> tuple[Any, Any]:
        match op.f:
            case "read":
                return state, state
            case "write":
                return op.value, OK
            case "cas":
                old, new = op.value
                return (new, OK) if state == old else (state, FAIL)
        raise ValueError(f"no such operation: {op}")

    def key(self, op: Op) -> Any:
        return op.key

    def effects_of(self, op: Op, seen: Any) -> Effects:
        match op.f:
            case "read":
                return Reads(seen)
            case "write":
                return Writes(op.value)
            case "cas":
                old, new = op.value
                return [Reads(old), Writes(new)]
        return None
