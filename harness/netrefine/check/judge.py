"""Gives the verdict on a trace: by swap_model alone if it knows the protocol, or else with ours."""

import json
from dataclasses import replace
from typing import Any

from netrefine.check.orders import find_order
from netrefine.check.refusals import check_refusals
from netrefine.core.errors import CheckerError
from netrefine.core.programs import run_swap_model
from netrefine.core.verdict import Verdict
from netrefine.spec.fixed_size import native
from netrefine.spec.protocol import Protocol
from netrefine.traces.history import history_of_trace
from netrefine.traces.trace import Trace

DEFAULT_SECONDS = 30.0


def check_trace(
    trace: Trace, protocol: Protocol[Any, Any], *, seconds: float = DEFAULT_SECONDS
) -> Verdict:
    if trace.header["side"] != "client":
        raise CheckerError(f"protocol {protocol.name} judges only traces of the client's side")
    if native(protocol):
        return check_natively("-", seconds, trace.encode())
    initial = trace.header.get("initial")
    if initial not in (None, "unknown"):
        raise CheckerError(f'with protocol {protocol.name}, "initial" can only be "unknown"')
    warnings = list(trace.warnings)
    if (recorded := trace.header["protocol"]) != protocol.name:
        warnings.append(f"a trace of protocol {recorded!r} was judged as {protocol.name!r}")
    if protocol.left_out:
        warnings.append(f"it was judged without: {', '.join(sorted(protocol.left_out))}")
    history = history_of_trace(protocol, trace)
    verdict = find_order(history, unknown_state=initial == "unknown", seconds=seconds)
    check_refusals(history, verdict)
    return replace(verdict, warnings=tuple(warnings))


def check_natively(path: str, seconds: float, stdin: bytes | None = None) -> Verdict:
    """The verdict of `swap_model check` on a file, of either side."""
    output, _ = run_swap_model("check", "--json", f"--seconds={seconds:f}", "--", path, stdin=stdin)
    return Verdict.from_json(json.loads(output))
