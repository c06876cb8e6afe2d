"""A queue, as `--model queue` has it."""

from typing import Any

from netrefine import OK, Dequeues, Effects, Enqueues, Model, Op


class Queue(Model[tuple[Any, ...], Op]):
    initial = ()

    def step(self, state: tuple[Any, ...], op: Op) -> tuple[tuple[Any, ...], Any]:
        if op.f == "enqueue":
            return (*state, op.value), OK
        return state[1:], state[0] if state else None

    def key(self, op: Op) -> Any:
        return op.key

    def effects_of(self, op: Op, seen: Any) -> Effects:
        return Enqueues(op.value) if op.f == "enqueue" else Dequeues(seen)
