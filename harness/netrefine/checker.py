"""Reads and judges traces, of any protocol."""

import json
import os
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from netrefine.history import Call, Return, history_of_calls, history_of_trace
from netrefine.judging import judge
from netrefine.loading import check_definition, protocol_of
from netrefine.protocol import Protocol, Request
from netrefine.protocols.swap import Swap
from netrefine.refusals import check_refusals
from netrefine.swap_model import CheckerError, run_swap_model
from netrefine.trace import Event, Trace
from netrefine.verdict import Verdict

DEFAULT_SECONDS = 30.0


def read_trace(path: str | os.PathLike[str]) -> Trace:
    """The trace in a file; "-" is standard input. Raises CheckerError if it is not valid.

    Of a server's trace only the header is read: its events are socket calls, which no Event holds.
    """
    return _normalize(os.fspath(path))


def _normalize(path: str, stdin: bytes | None = None) -> Trace:
    output, warnings = run_swap_model("normalize", "--", path, stdin=stdin)
    first_line, _, rest = output.partition(b"\n")
    header = json.loads(first_line)
    if header["side"] != "client":
        return Trace(header, [], warnings)
    # One parse of them all takes a fraction of the time of one for each line.
    events = json.loads(b"[%s]" % rest.rstrip().replace(b"\n", b","), object_hook=_event)
    return Trace(header, events, warnings)


def _event(fields: dict[str, Any]) -> Event:
    data, reset = bytes.fromhex(fields.get("hex", "")), fields.get("reset", False)
    kind, conn, line = fields["event"], fields["conn"], fields["line"]
    return Event(kind, conn, data, fields.get("time_ns"), reset, line)


def check_file(
    path: str | os.PathLike[str],
    protocol: Protocol[Any, Any] | None = None,
    *,
    seconds: float = DEFAULT_SECONDS,
) -> Verdict:
    """Judges a trace file, by default with the shipped protocol that its header names."""
    if protocol is not None:
        check_definition(protocol)
    name, piped = os.fspath(path), None
    if name == "-" or Path(name).is_fifo():
        # It may be needed twice, and a pipe can be read once.
        name, piped = "-", sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
    if protocol is None or type(protocol) is Swap:
        try:
            return _check_swaps(name, seconds, piped)
        except CheckerError:
            trace = _normalize(name, piped)
            if trace.header["protocol"] == "swap":
                raise
    else:
        trace = _normalize(name, piped)
    return check_trace(trace, protocol_of(trace, protocol), seconds=seconds)


def check_trace(
    trace: Trace, protocol: Protocol[Any, Any], *, seconds: float = DEFAULT_SECONDS
) -> Verdict:
    if trace.header["side"] != "client":
        raise CheckerError(f"protocol {protocol.name} judges only traces of the client's side")
    if type(protocol) is Swap:
        return _check_swaps("-", seconds, trace.encode())
    initial = trace.header.get("initial")
    if initial not in (None, "unknown"):
        raise CheckerError(f'with protocol {protocol.name}, "initial" can only be "unknown"')
    warnings = list(trace.warnings)
    if (recorded := trace.header["protocol"]) != protocol.name:
        warnings.append(f"a trace of protocol {recorded!r} was judged as {protocol.name!r}")
    history = history_of_trace(protocol, trace)
    verdict = judge(protocol, history, unknown_state=initial == "unknown", seconds=seconds)
    check_refusals(history, verdict)
    return replace(verdict, warnings=tuple(warnings))


def check_calls(
    protocol: Protocol[Any, Request],
    events: Iterable[Call[Request] | Return],
    *,
    unknown_state: bool = False,
    seconds: float = DEFAULT_SECONDS,
) -> Verdict:
    """Judges calls and returns that are framed already, given in the order they happened.

    A return answers the oldest open call of its connection, and a call need never return. The
    verdict's lines are positions in `events`, counted from 1.
    """
    check_definition(protocol)
    history = history_of_calls(protocol, events)
    return judge(protocol, history, unknown_state=unknown_state, seconds=seconds)


def _check_swaps(path: str, seconds: float, stdin: bytes | None = None) -> Verdict:
    output, _ = run_swap_model("check", "--json", f"--seconds={seconds:f}", "--", path, stdin=stdin)
    return Verdict.from_json(json.loads(output))
