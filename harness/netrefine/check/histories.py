"""Judges a Jepsen history by a model in Python."""

import json
from collections.abc import Hashable, Iterator, Sequence
from itertools import takewhile
from os.path import commonprefix
from typing import Any

from netrefine.check.declarations import declares_effects
from netrefine.check.purity import Purity
from netrefine.check.search import Decision, decide
from netrefine.check.steps import NO_REPLY, Ids, KeyHistory, Question, States
from netrefine.core.verdict import ShownOperation, Verdict
from netrefine.spec.blame import blame, misbehaved
from netrefine.spec.describing import Describer
from netrefine.spec.effects import FAIL, OK, UNSEEN
from netrefine.spec.model import Model
from netrefine.spec.protocol import defines
from netrefine.traces.jepsen import MAX_SHOWN_CHARS, Entry, Op, frozen, shortened, spell

MAX_SHOWN_BEFORE_CULPRIT = 5
MAX_SHOWN_REPLIES = 3
# An early violation is reported before the model is asked about all that follows it.
PREFIX_RATIO = 8
MIN_PREFIX_ENTRIES = 256


class ModelSteps:
    """Call its methods under `blame`. A failure is a reply, and its step does nothing."""

    def __init__(self, model: Model[Any, Any]) -> None:
        self.model = model
        self.purity = Purity(model)
        self.requests: Ids[Op] = Ids()
        self.replies: Ids[Any] = Ids()
        self.failed = self.replies.add(FAIL, FAIL)
        self._declares = declares_effects(model)
        self._method = "outcomes" if defines(model, "outcomes") else "step"
        self._states = States(model, self._method)
        self.initial = self._states.id_of(model.initial)

    def state(self, state_id: int) -> Any:
        return self._states[state_id]

    def question(self, request_id: int, reply_id: int) -> Question | bool | None:
        if reply_id == self.failed:
            return None
        request, seen = self.requests[request_id], self._seen(reply_id)
        return Question(request, seen) if self._declares else self.model.only_reads(request, seen)

    def outcomes(self, state_id: int, request_id: int, reply_id: int) -> list[tuple[Any, Any]]:
        state, request = self._states[state_id], self.requests[request_id]
        outcomes = self.purity.outcomes(state, request, self._seen(reply_id))
        for outcome in outcomes:
            if not isinstance(outcome, (tuple, list)) or len(outcome) != 2:
                complaint = f"must give (state, the reply) for {request!r}, not {outcome!r}"
                raise misbehaved(self.model, self._method, complaint)
        return outcomes

    def next_states(self, state_id: int, request_id: int, reply_id: int) -> list[int]:
        if reply_id == self.failed:
            return [state_id]
        seen, ids = self._seen(reply_id), []
        for state, reply in self.outcomes(state_id, request_id, reply_id):
            if reply is not FAIL and (seen is UNSEEN or reply is OK or frozen_reply(reply) == seen):
                ids.append(self._states.id_of(state))
        return ids if len(ids) < 2 else list(dict.fromkeys(ids))

    def _seen(self, reply_id: int) -> Any:
        return UNSEEN if reply_id == NO_REPLY else self.replies[reply_id]


def frozen_reply(reply: Any) -> Any:
    """A step may give a list where the history has a vector."""
    if type(reply) is list or type(reply) is tuple:
        return tuple(map(frozen_reply, reply))
    return reply


class HistoryCheck:
    def __init__(self, model: Model[Any, Any], entries: Sequence[Entry], seconds: float) -> None:
        self._invocations: list[Entry] = []
        self._completions: dict[int, Entry] = {}
        self._keys: list[KeyHistory] = []
        self._operations: list[list[int]] = []
        """For each key, the number that each of its operations has in the whole history."""
        with blame(model):
            self._steps = ModelSteps(model)
            self._split(entries)
        self._decision: Decision = decide(self._steps, self._keys, seconds)
        with blame(model):
            violation = self._diagnose(*self._decision.violation or (None, 0))
        self._steps.purity.confirm(thoroughly=violation is not None)
        self.verdict = self._decision.conclude(violation, len(self._invocations))

    def order(self) -> Iterator[str]:
        """The lines of `swap_model check --explanation`."""
        end, placed = self.verdict.line or NO_REPLY, []
        for key in range(len(self._keys)):
            after = 0
            for number, _ in self._happened(key, end):
                if self._invocations[number][0] > end:
                    break
                placed.append((after := max(after, number), number))
        for _, number in sorted(placed, key=lambda each: each[0]):
            invocation, completion = self._invocations[number], self._completions.get(number)
            line, _, _, process, f, key_name, value = invocation
            fields = {"process": process, "type": "invoke", "f": f, "key": key_name}
            fields |= {"value": value, "line": line, "operation": number}
            if key_name is None:
                del fields["key"]
            ending: dict[str, Any] = {"type": "info"}
            if completion and completion[2] == "ok" and completion[0] < end:
                ending = {"type": "ok", "value": completion[6], "line": completion[0]}
            for each in (fields, fields | ending):
                yield json.dumps(each, separators=(",", ":"), ensure_ascii=False) + "\n"

    def _split(self, entries: Sequence[Entry]) -> None:
        """An operation borrows a connection until it is answered."""
        steps, key_of = self._steps, self._steps.model.key
        indices: dict[Hashable, int] = {}
        idle: list[list[int]] = []
        places: list[tuple[int, int, int]] = []
        for entry in entries:
            line, number, kind, _, f, key_name, value = entry
            if kind == "invoke":
                request = Op(f, frozen(value), frozen(key_name))
                index = indices.setdefault(key_of(request), len(indices))
                if index == len(idle):
                    idle.append([])
                    self._keys.append(KeyHistory())
                    self._operations.append([])
                conn = idle[index].pop() if idle[index] else number
                sent = self._keys[index].send(conn, steps.requests.add(request, request), line)
                places.append((index, sent, conn))
                self._operations[index].append(number)
                self._invocations.append(entry)
            elif kind != "info":
                index, sent, conn = places[number]
                reply = FAIL if kind == "fail" else frozen(value)
                self._keys[index].receive(sent, steps.replies.add(reply, reply), line)
                self._completions[number] = entry
                idle[index].append(conn)

    def _happened(self, key: int, line: int) -> Iterator[tuple[int, int]]:
        """The order without the operations that are known to have failed by this line."""
        before = self._steps.initial
        for operation, state in self._decision.orders[key]:
            number = self._operations[key][operation]
            completion = self._completions.get(number)
            failed = completion and completion[2] == "fail"
            if not failed or completion and completion[0] >= line and state != before:
                yield number, state
            before = state

    def _diagnose(self, key: int | None, impossible: int) -> Verdict | None:
        """Shows the end of an order that explains all before the culprit, and what it allows."""
        if key is None:
            return None
        operation, reply_id = self._keys[key].sightings[impossible]
        culprit = self._operations[key][operation]
        line = self._completions[culprit][0]
        before = list(takewhile(lambda step: step[0] != culprit, self._happened(key, line)))
        state = before[-1][1] if before else self._steps.initial
        note, offset = self._objection(state, self._keys[key].requests[operation], reply_id)
        recent = before[-MAX_SHOWN_BEFORE_CULPRIT:]
        shown = [self._show(number, line, offset, "") for number, _ in recent]
        last = self._show(culprit, line, offset, note)
        return Verdict(
            "violation",
            f"no order of these requests explains what process {last.process} received",
            line,
            last.conn,
            "no_order",
            operations=(*shown, last),
            operations_not_shown=len(before) - len(recent),
            state=Describer(self._steps.model).state(self._steps.state(state)),
        )

    def _objection(self, state: int, request_id: int, reply_id: int) -> tuple[str, int]:
        """The note, and the character from which long replies are shown."""
        if reply_id == self._steps.failed:
            return "it failed, but other replies show its effect", 0
        outcomes = self._steps.outcomes(state, request_id, NO_REPLY)
        if not outcomes or self._steps.next_states(state, request_id, reply_id):
            return "this contradicts the other replies", 0
        if all(reply is FAIL for _, reply in outcomes):
            return f"it could have found {shortened(spell(self._steps.state(state)))}", 0
        got = spell(self._steps.replies[reply_id])
        replies = list(dict.fromkeys(spell(reply) for _, reply in outcomes))[:MAX_SHOWN_REPLIES]
        offset = max(0, len(commonprefix([got, *replies])) - MAX_SHOWN_CHARS // 2)
        expected = " or ".join(shortened(reply, offset) for reply in replies)
        return f"expected {expected}, got {shortened(got, offset)}", offset

    def _show(self, number: int, end: int, offset: int, note: str) -> ShownOperation:
        line, _, _, process, f, key, value = self._invocations[number]
        request, words = Op(f, frozen(value), frozen(key)), Describer(self._steps.model)
        reply_line, reply = None, ""
        if (completion := self._completions.get(number)) and completion[0] <= end:
            reply_line, reply, seen = completion[0], str(completion[2]), frozen(completion[6])
            if reply == "ok" and defines(self._steps.model, "describe_reply"):
                reply = words.any_reply(seen, request)
            elif reply == "ok" and (value is None or seen not in (request.value, None)):
                reply = shortened(spell(seen), offset)
        conn = process if type(process) is int and process >= 0 else 0
        texts = words.request(request) or str(request), reply, shortened(spell(frozen(process)))
        return ShownOperation(conn, line, reply_line, "", "", note, number, *texts)


def check_entries(model: Model[Any, Any], entries: Sequence[Entry], seconds: float) -> HistoryCheck:
    if len(entries) >= PREFIX_RATIO * MIN_PREFIX_ENTRIES:
        size, share_s = len(entries) // PREFIX_RATIO, seconds / PREFIX_RATIO
        if (early := check_entries(model, entries[:size], share_s)).verdict.verdict == "violation":
            return early
        if early.verdict.verdict == "undecided":
            seconds -= share_s
    return HistoryCheck(model, entries, seconds)
