"""Histories by the shipped models and by models in Python: verdicts, orders and broken promises."""

import json
from functools import cache
from pathlib import Path
from random import Random

import pytest
from netrefine import (
    FAIL,
    OK,
    Appends,
    Dequeues,
    Model,
    ProtocolError,
    Reads,
    Writes,
    check_history,
)
from netrefine.api.loading import load_model
from netrefine.check import search

EXAMPLES = Path(__file__).parents[2] / "examples/models"
IN_PYTHON = {"register": ["register"], "kv": ["kv", "kv_in_one_state"], "queue": ["fifo"]}
FUNCTIONS = {"register": "read write cas", "kv": "get put append", "queue": "dequeue enqueue"}
INITIAL = {"register": None, "kv": "", "queue": ()}
READS = ("read", "get", "dequeue")


@cache
def example(name):
    return load_model(str(EXAMPLES / f"{name}.py"))


def apply(state, f, value):
    """The table of docs/histories.md: the state after, and the value read; or None."""
    if f == "cas":
        return (value[1], None) if state == value[0] else None
    if f == "dequeue":
        return state[1:], state[0] if state else None
    if f in ("append", "enqueue"):
        return state + (value if f == "append" else (value,)), None
    return (state, state) if f in READS else (value, None)


def random_history(model, random):
    """Of a service that sometimes answers from an earlier state, or calls a success a failure."""
    entries, busy, keys = [], {}, range(random.choice((1, 1, 2)))
    states = {key: [INITIAL[model]] for key in keys}
    few = random.random() < 0.4
    while len(entries) < 16:
        process = random.randrange(4)
        if process not in busy:
            f, key = random.choice(FUNCTIONS[model].split()), random.choice(keys)
            value = str(random.randrange(2) if few else len(entries))
            value = None if f in READS else [states[key][-1], value] if f == "cas" else value
            busy[process] = {"process": process, "type": "invoke", "f": f, "key": key}
            entries.append(busy[process] | {"value": value})
            busy[process]["value"] = value
        elif (call := busy[process])["type"] == "invoke":
            past = states[call["key"]]
            state = random.choice(past) if random.random() < 0.2 else past[-1]
            done = apply(state, call["f"], call["value"])
            call["type"] = random.choice(["ok" if done else "fail"] * 8 + ["info", "info", "fail"])
            if done and random.random() < 0.9:
                past.append(done[0])
            if done and call["f"] in READS:
                call["value"] = done[1]
        else:
            entries.append(busy.pop(process))
    return entries


def is_explained(model, entries):
    """By trying every order."""
    operations, latest = [], {}
    for at, entry in enumerate(entries):
        if entry["type"] == "invoke":
            latest[entry["process"]] = entry | {"start": at, "end": len(entries)}
            operations.append(latest[entry["process"]])
        elif entry["type"] != "info":
            latest[entry["process"]].update(type=entry["type"], end=at, seen=entry["value"])

    def extends(left, states):
        due = [op["end"] for op in left if op["type"] == "ok"]
        for op in (op for op in left if due and op["start"] < min(due)):
            done = apply(states.get(op["key"], INITIAL[model]), op["f"], op["value"])
            if done and (op["type"] != "ok" or op["f"] not in READS or done[1] == op["seen"]):
                if extends([o for o in left if o is not op], states | {op["key"]: done[0]}):
                    return True
        return not due

    return extends([op for op in operations if op["type"] != "fail"], {})


def write(path, entries):
    path.write_text("".join(json.dumps(entry) + "\n" for entry in entries))
    return path


@pytest.mark.usefixtures("swap_model")
@pytest.mark.parametrize("count", [40, pytest.param(2000, marks=pytest.mark.long)])
@pytest.mark.parametrize("model", IN_PYTHON)
def test_every_model_agrees_with_brute_force_and_gives_a_true_order(model, count, tmp_path):
    violations, out = 0, tmp_path / "order"
    for seed in range(count):
        entries = random_history(model, Random(seed))
        ends = range(1, len(entries) + 1)
        line = next((end for end in ends if not is_explained(model, entries[:end])), None)
        violations += line is not None
        path, messages = write(tmp_path / "history", entries), set()
        for each in (model, *map(example, IN_PYTHON[model])):
            verdict = check_history(path, each, explanation=out)
            assert (verdict.line, bool(verdict)) == (line, line is None), (seed, each)
            messages.add(verdict.message)
            order = [json.loads(text) for text in out.read_text().splitlines()]
            assert line or is_true_order(model, entries, order), (seed, each)
        assert len(messages) == 1
    assert count / 10 < violations < count * 0.9


def is_true_order(model, entries, order):
    calls = list(zip(order[::2], order[1::2]))
    answered = [at for at, entry in enumerate(entries, 1) if entry["type"] == "ok"]
    keeps_time = all(
        end["type"] == "info" or all(start["line"] < end["line"] for start, _ in calls[:at])
        for at, (_, end) in enumerate(calls)
    )
    is_whole = sorted(end["line"] for _, end in calls if end["type"] == "ok") == answered
    return keeps_time and is_whole and is_explained(model, order)


def story(*steps):
    """Each is f, its value and the value of its ok, one after another."""
    return [
        {"process": 0, "type": kind, "f": f, "value": value}
        for f, sent, seen in steps
        for kind, value in (("invoke", sent), ("ok", seen))
    ]


class Cell(Model):
    initial = ""
    promises = {"get": lambda _, seen: Reads(seen), "put": lambda value, _: Writes(value)}

    def step(self, state, op):
        match op.f:
            case "get":
                return state, state
            case "put":
                return op.value, "done"
            case "add":
                return state + op.value, OK
            case "claim":
                return (state, FAIL) if state else (op.value, OK)

    def effects_of(self, op, seen):
        promise = self.promises.get(op.f)
        return promise and promise(op.value, seen)


RIGHT = story(("claim", "a", "a"), ("put", "b", "done"), ("add", "c", "c"), ("get", None, "bc"))


@pytest.mark.usefixtures("swap_model")
@pytest.mark.parametrize(
    "f, promise, complaint",
    [
        ("add", lambda value, _: Writes(value), "the step leaves 'bc'"),
        ("put", lambda value, _: Appends(value), "the step leaves 'b'"),
        ("get", lambda _, seen: Reads(f"{seen}!"), "the step allows it too"),
        ("add", lambda *_: Reads(), "the step leaves 'bc'"),
        ("add", lambda *_: [], "the step changes more"),
        ("add", lambda value, _: Writes([value]), "values that can be hashed"),
        ("add", lambda value, _: Appends(value, part=1), "part_of"),
        ("add", lambda value, _: [Appends(value), Reads()], "nothing may follow"),
        ("add", lambda value, _: value, "not an effect"),
        ("get", lambda *_: Dequeues(), "needs a value"),
    ],
)
def test_a_broken_promise_is_the_models_fault(tmp_path, f, promise, complaint):
    path, model = write(tmp_path / "history", RIGHT), Cell()
    assert check_history(path, model)
    model.promises = Cell.promises | {f: promise}
    with pytest.raises(ProtocolError, match=f"test_models.py:.*{complaint}"):
        check_history(path, model)


@pytest.mark.usefixtures("swap_model")
def test_a_promise_that_hides_a_dependence_is_noticed(tmp_path):
    model = Cell()
    model.promises = Cell.promises | {"claim": lambda value, _: Writes(value)}
    path = write(tmp_path / "history", story(("put", "a", "done"), ("claim", "b", "b")))
    with pytest.raises(ProtocolError, match="depends on more than it reads"):
        check_history(path, model)


@pytest.mark.usefixtures("swap_model")
def test_effects_alone_never_pass_a_wrong_reply(tmp_path):
    path = write(tmp_path / "history", story(("put", "a", "oops"), ("get", None, "a")))
    verdict = check_history(path, Cell())
    assert (verdict.line, verdict.operations[-1].note) == (2, 'expected "done", got "oops"')


@pytest.mark.usefixtures("swap_model")
def test_a_class_with_another_step_does_not_inherit_the_promises(tmp_path):
    class Shouting(Cell):
        def step(self, state, op):
            return (op.value.upper(), "done") if op.f == "put" else super().step(state, op)

    path = write(tmp_path / "history", story(("put", "a", "done"), ("get", None, "A")))
    assert check_history(path, Shouting())


@pytest.mark.usefixtures("swap_model")
@pytest.mark.parametrize("model", ["kv", "kv.py", "kv_in_one_state.py"])
def test_many_concurrent_writes_and_an_impossible_read_are_decided(tmp_path, model):
    puts = [{"process": n, "f": "put", "key": 0, "value": str(n)} for n in range(60)]
    entries = [put | {"type": kind} for kind in ("invoke", "ok") for put in puts]
    entries += [entry | {"key": 0} for entry in story(("get", None, "1"), ("get", None, "2"))]
    named = model if model == "kv" else str(EXAMPLES / model)
    verdict = check_history(write(tmp_path / "history", entries), named, seconds=600)
    assert (verdict.line, verdict.shortest) == (len(entries), True)


@pytest.mark.usefixtures("swap_model")
def test_replaying_an_order_keeps_to_the_memory_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(search, "MAX_GROWTH_BYTES", -(1 << 40))
    path = write(tmp_path / "history", story(*(("enqueue", n, n) for n in range(300))))
    verdict = check_history(path, example("fifo"))
    assert (verdict.verdict, verdict.reason) == ("undecided", "memory")
