"""The search, with all its shortcuts, judges random conversations as brute force does."""

from collections import Counter

import pytest
from brute_force import first_unexplained
from random_specifications import SHARES
from random_traces import random_case

from netrefine.check.judge import check_trace
from netrefine.traces.trace import FIRST_EVENT_LINE

IN_TRACES = ["partial reply", "equal requests", "bytes", "exact line"]
EVENTS = ["eof", "shutdown", "close", "restart"]


def lines_of(case, kind):
    """By connection, the whole lines and then the unfinished one."""
    streams = Counter()
    for event_kind, conn, data in case.events:
        if event_kind == kind:
            streams[conn] = streams.get(conn, "") + data.decode()
    return {conn: stream.split("\n") for conn, stream in streams.items()}


def features_of(case):
    """Those that the trace uses, and not only its specification."""
    tables, sent, received = case.tables, lines_of(case, "to_server"), lines_of(case, "from_server")
    senders = Counter(request for lines in sent.values() for request in set(lines[:-1]))
    replies = [reply for lines in received.values() for reply in lines[:-1]]
    kinds = {kind for kind, _, _ in case.events}
    used = {
        "no reply": tables.silent & set(senders),
        "closing request": tables.closing & set(senders),
        "closing reply": any(map(tables.is_closing, replies)),
        "on_leave": tables.leave and kinds & {*EVENTS},
        "partial reply": any(lines[-1] for lines in received.values()),
        "equal requests": "own state" in tables.features and max(senders.values(), default=0) > 1,
        "bytes": "parsed" not in tables.features,
    }
    return {name for name in {*tables.features, *kinds, *used} if used.get(name, True)}


def overlaps_itself(case):
    """Whether two operations of one connection may be due to take effect at once."""
    tables, owed = case.tables, Counter()
    if tables.silent or tables.features & {"on_connect", "on_leave"}:
        return True
    for kind, conn, data in case.events:
        owed[conn] += data.count(b"\n") * (1 if kind == "to_server" else -1)
        if owed[conn] > 1:
            return True
    return False


def compare(seed):
    """Returns the verdict, and what the case had."""
    case = random_case(seed)
    verdict, features = check_trace(*case.for_netrefine()), features_of(case)
    index = first_unexplained(case.tables, case.events)
    line = None if index is None else index + FIRST_EVENT_LINE
    assert verdict.verdict != "undecided"
    assert case.is_damaged or line is None, "brute force blames a right server"
    assert verdict or line, "a false alarm"
    if case.tables.keys and overlaps_itself(case):
        return verdict.verdict, features
    assert not verdict or not line, "a false pass"
    if line and {"on_leave", "eof"} <= features:  # A close that shows later may move the line.
        assert verdict.line <= line
    else:
        assert verdict.line == line
        features.add("exact line")
    return verdict.verdict, features


@pytest.mark.parametrize(
    "seeds",
    [range(300), pytest.param(range(300, 10_000), marks=pytest.mark.long)],
    ids=["some", "many"],
)
def test_verdicts_and_lines_are_those_of_brute_force(seeds):
    met = Counter()
    for seed in seeds:
        try:
            verdict, features = compare(seed)
        except Exception as error:
            error.add_note(f"seed {seed}: {random_case(seed)}")
            raise
        met.update((verdict, feature) for feature in features)
    for verdict in ("explained", "violation"):
        counts = {name: met[verdict, name] for name in (*SHARES, *IN_TRACES, *EVENTS)}
        assert min(counts.values()) >= len(seeds) / 300, (verdict, counts)
