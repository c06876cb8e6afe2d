"""Asks a model for the effects of a key's operations, and holds its steps to them."""

from collections.abc import Hashable
from typing import Any, NamedTuple

from netrefine.check.steps import NO_REPLY, KeyHistory, Question, Steps
from netrefine.core.errors import ProtocolError
from netrefine.core.quoting import shown
from netrefine.spec import effects
from netrefine.spec.blame import misbehaved
from netrefine.spec.effects import UNSEEN, UNSTATED, Effect
from netrefine.spec.model import Model
from netrefine.spec.protocol import defines

# With more parts than this, those that an operation does not name are not watched.
MAX_WATCHED_PARTS = 16


# As in model/checker/effect.hpp.
NOTHING, WRITE, APPEND, ENQUEUE, DEQUEUE, FIND_EMPTY, UNKNOWN = range(7)
CHANGES: dict[type, int] = {
    effects.Writes: WRITE,
    effects.Appends: APPEND,
    effects.Enqueues: ENQUEUE,
    effects.Dequeues: DEQUEUE,
}
EVERY_PART: Any = object()


class Access(NamedTuple):
    """All the effects of an operation on one part."""

    part: Hashable
    reads: Any
    depends: bool
    change: int
    value: Any


Accesses = tuple[Access, ...]
ANYTHING: Accesses = (Access(EVERY_PART, UNSTATED, True, UNKNOWN, UNSTATED),)
ONLY_READS: Accesses = (Access(EVERY_PART, UNSTATED, True, NOTHING, UNSTATED),)


def declares_effects(model: Model[Any, Any]) -> bool:
    """A promise about a step is not inherited by a class that has another step."""
    for kind in type(model).__mro__:
        if "effects_of" in vars(kind):
            return kind is not Model
        if "step" in vars(kind) or "outcomes" in vars(kind):
            break
    return False


class Declarations:
    """Call all of it under `blame`."""

    def __init__(self, steps: Steps, key: KeyHistory) -> None:
        self._steps, self._model = steps, steps.model
        self._is_pipelined = key.is_pipelined
        self._fits: dict[tuple[int, int], bool] = {}
        self.has_parts = defines(self._model, "part_of")
        self.parts: dict[Hashable, int] = {} if self.has_parts else {None: 0}
        self.of = {pair: self._ask(*pair) for pair in key.pairs()}

    def held(self, state_id: int, part: Hashable) -> Any:
        state = self._steps.state(state_id)
        return self._model.part_of(state, part) if self.has_parts else state

    def next_states(self, state_id: int, request_id: int, reply_id: int) -> list[int]:
        """Raises ProtocolError if the step breaks a promise."""
        after = self._steps.next_states(state_id, request_id, reply_id)
        accesses = self.of[request_id, reply_id]
        if accesses is ANYTHING or accesses is ONLY_READS and after in ([], [state_id]):
            return after
        if complaint := self._complaint(accesses, state_id, (request_id, reply_id), after):
            question = self._steps.question(request_id, reply_id)
            if not isinstance(question, Question) or self._model.effects_of(*question[:2]) is None:
                state = shown(self._steps.state(state_id))
                raise misbehaved(self._model, "only_reads", f"is wrong: a step changes {state}")
            raise self._wrong(
                question, f"in state {shown(self._steps.state(state_id))} {complaint}"
            )
        return after

    def _ask(self, request_id: int, reply_id: int) -> Accesses:
        question = self._steps.question(request_id, reply_id)
        if question is None:
            return ()
        if not isinstance(question, Question):
            return ONLY_READS if question else ANYTHING
        request, seen, is_partial = question
        given = self._model.effects_of(request, seen)
        if given is None:
            return ONLY_READS if self._model.only_reads(request, seen) else ANYTHING
        accesses = self._merge(question, given if isinstance(given, list | tuple) else (given,))
        if reply_id != NO_REPLY and not is_partial:
            return accesses
        # With no reply, what it reads is only the condition for its change. It may be taken to no
        # effect just when something waits behind it. In a protocol, None may be the lack of one.
        is_conditional = any(
            access.depends or access.reads is not UNSTATED
            for access in accesses
            if self._is_pipelined or seen is None and access.reads is None
        )
        if is_partial or is_conditional:
            return ONLY_READS if all(each.change == NOTHING for each in accesses) else ANYTHING
        return accesses

    def _merge(self, question: Question, given: Any) -> Accesses:
        merged: dict[Hashable, Access] = {}
        for effect in given:
            if not isinstance(effect, Effect):
                raise self._wrong(question, "that is not an effect, a list of them or None")
            part, value = effect.part, effect.value
            if (part is not None) != self.has_parts:
                raise self._wrong(question, "effects name parts just if the model has part_of()")
            self.parts.setdefault(part, len(self.parts))
            _, reads, depends, change, written = merged.get(part) or _UNTOUCHED
            if change != NOTHING:
                raise self._wrong(question, "nothing may follow the change of a part")
            if isinstance(effect, effects.Reads):
                if value is UNSEEN:
                    continue
                reads, depends = (reads, True) if value is UNSTATED else (value, depends)
            else:
                change, written = CHANGES[type(effect)], value
                if value is UNSTATED or value is UNSEEN:
                    written = UNSTATED
                    change, depends = (change, depends) if change == DEQUEUE else (UNKNOWN, True)
                elif value is None and change == DEQUEUE:
                    change, written = FIND_EMPTY, UNSTATED
            merged[part] = Access(part, reads, depends, change, written)
        return tuple(merged.values())

    def _complaint(
        self, accesses: Accesses, state_id: int, pair: tuple[int, int], after: list[int]
    ) -> str | None:
        if pair[1] == NO_REPLY:
            after = [each for each in after if each != state_id]
        if accesses is ONLY_READS:
            return "it changes the state" if after else None
        should_fit, is_certain = True, pair[1] != NO_REPLY
        for access in accesses:
            before = self.held(state_id, access.part)
            should_fit = should_fit and _fits(access, before)
            is_certain = is_certain and not access.depends
            if after and not should_fit:
                return "the step allows it too"
            for each in after if access.change != UNKNOWN else ():
                if (held := self.held(each, access.part)) != _changed(access, before):
                    return f"the step leaves {shown(held)}"
        if is_certain and should_fit and self._fits.setdefault(pair, bool(after)) != bool(after):
            return "the step shows that the reply depends on more than it reads"
        if after and (self.has_parts or not accesses) and len(self.parts) <= MAX_WATCHED_PARTS:
            for part in self.parts.keys() - {access.part for access in accesses}:
                if any(self.held(each, part) != self.held(state_id, part) for each in after):
                    return "the step changes more"
        return None

    def _wrong(self, question: Question, why: str) -> ProtocolError:
        given = self._model.effects_of(question.request, question.seen)
        asked = f"{shown(question.request)}, seen {shown(question.seen)}"
        complaint = f"is wrong: for {asked} it gives {shown(given)}, but {why}"
        return misbehaved(self._model, "effects_of", complaint)


_UNTOUCHED = Access(None, UNSTATED, False, NOTHING, UNSTATED)


def _fits(access: Access, held: Any) -> bool:
    if access.change == FIND_EMPTY:
        return not held
    if access.change == DEQUEUE and access.value is not UNSTATED:
        return bool(held[:1] == (access.value,))
    return access.reads is UNSTATED or bool(held == access.reads)


def _changed(access: Access, held: Any) -> Any:
    change = access.change
    if change == WRITE:
        return access.value
    if change == APPEND:
        return access.value if held is None else held + access.value
    if change == ENQUEUE:
        return (*held, access.value)
    return held[1:] if change == DEQUEUE else held
