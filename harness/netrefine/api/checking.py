"""Judges a file, or calls that are framed already: the checks that users call."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from netrefine.api.loading import check_definition, protocol_of
from netrefine.check.judge import DEFAULT_SECONDS, check_natively, check_trace
from netrefine.check.orders import find_order
from netrefine.core.errors import CheckerError
from netrefine.core.verdict import Verdict
from netrefine.protocols import SHIPPED
from netrefine.spec.fixed_size import native
from netrefine.spec.protocol import Protocol, Request
from netrefine.traces.history import Call, Return, history_of_calls
from netrefine.traces.reading import read_trace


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
    if protocol is None or native(protocol):
        try:
            return check_natively(name, seconds, piped)
        except CheckerError:
            trace = read_trace(name, piped)
            if trace.header["protocol"] in SHIPPED and native(protocol_of(trace)):
                raise
    else:
        trace = read_trace(name, piped)
    return check_trace(trace, protocol_of(trace, protocol), seconds=seconds)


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
    return find_order(history, unknown_state=unknown_state, seconds=seconds)
