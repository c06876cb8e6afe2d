"""Reads a trace through swap_model, which has the only reader."""

import json
import os
from typing import Any

from netrefine.core.programs import run_swap_model
from netrefine.traces.trace import NOBODY, Event, Trace


def read_trace(path: str | os.PathLike[str], stdin: bytes | None = None) -> Trace:
    """The trace in a file; "-" is standard input. Raises CheckerError if it is not valid.

    Of a server's trace only the header is read: its events are socket calls, which no Event holds.
    """
    output, warnings = run_swap_model("normalize", "--", os.fspath(path), stdin=stdin)
    first_line, _, rest = output.partition(b"\n")
    header = json.loads(first_line)
    if header["side"] != "client":
        return Trace(header, [], warnings)
    # One parse of them all takes a fraction of the time of one for each line.
    events = json.loads(b"[%s]" % rest.rstrip().replace(b"\n", b","), object_hook=_event)
    return Trace(header, events, warnings)


def _event(fields: dict[str, Any]) -> Event:
    data, reset = bytes.fromhex(fields.get("hex", "")), fields.get("reset", False)
    kind, conn, line = fields["event"], fields.get("conn", NOBODY), fields["line"]
    return Event(kind, conn, data, fields.get("time_ns"), reset, line)
