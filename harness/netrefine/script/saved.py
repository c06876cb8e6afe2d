"""A script in a trace's header, and the script behind a trace that has none."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any, get_args

from netrefine.core.errors import SetupError
from netrefine.script.steps import (
    Close,
    Connect,
    Read,
    Restart,
    Script,
    Send,
    Shutdown,
    Step,
    playable,
)
from netrefine.spec.blame import blame
from netrefine.spec.codec import decode, encode
from netrefine.spec.fixed_size import FixedSize
from netrefine.spec.protocol import Protocol
from netrefine.spec.wire import Incomplete, Malformed, Wire
from netrefine.traces.trace import NOBODY, Trace

MAX_PAUSE_MS = 3_600_000
_KINDS = {kind.__name__.lower(): kind for kind in get_args(Step)}


def script_to_json(script: Script) -> list[dict[str, Any]]:
    return [_step_to_json(step) for step in script]


def _step_to_json(step: Step) -> dict[str, Any]:
    given = {name: value for name, value in vars(step).items() if value or name == "conn"}
    if step.conn == NOBODY:
        del given["conn"]
    if isinstance(step, Send) and step.requests:
        given["requests"] = [request.hex() for request in step.requests]
    return {"step": type(step).__name__.lower(), **given}


def script_of(trace: Trace, protocol: Protocol[Any, Any]) -> Script:
    """The script that the header holds, or else one in which the clients act as in the trace."""
    if "script" not in trace.header:
        return playable(_imitate(trace, protocol))
    if not isinstance(saved := trace.header["script"], list):
        raise SetupError("the header's script is not a list of steps")
    steps = []
    for number, step in enumerate(saved, 1):
        try:
            steps.append(_step_from_json(step))
        except (KeyError, TypeError, ValueError) as error:
            raise SetupError(f"step {number} of the header's script is not valid") from error
    return playable(steps)


def rewritten(script: Script, old: Protocol[Any, Any], new: Protocol[Any, Any]) -> Script:
    """The same requests, as a protocol with other options writes them."""

    def again(step: Send) -> Send:
        requests = (encode(new, decode(old, request)) for request in step.requests)
        return replace(step, requests=tuple(requests))

    if new is old:
        return script
    with blame(new):
        return tuple(again(step) if isinstance(step, Send) else step for step in script)


def _step_from_json(saved: Any) -> Step:
    kind = _KINDS[saved["step"]]
    given = {field.name: saved[field.name] for field in fields(kind) if field.name in saved}
    for name, value in given.items():
        if name == "requests":
            given[name] = tuple(map(bytes.fromhex, value))
        elif not isinstance(value, int) or value < 0:
            raise ValueError(name)
    if given.get("ms", 0) > MAX_PAUSE_MS:
        raise ValueError("ms")
    step: Step = kind(**given)
    return step


def _imitate(trace: Trace, protocol: Protocol[Any, Any]) -> Iterator[Step]:
    streams: defaultdict[int, bytearray] = defaultdict(bytearray)
    for event in trace.events:
        if event.kind == "to_server":
            streams[event.conn] += event.data
    requests = {conn: _requests(bytes(stream), protocol) for conn, stream in streams.items()}
    held_bytes: defaultdict[int, int] = defaultdict(int)
    for kind, conn, data, _, reset, _ in trace.events:
        if kind == "to_server":
            begun = []
            held_bytes[conn] -= len(data)
            while held_bytes[conn] < 0 and (request := next(requests[conn], None)):
                begun.append(request)
                held_bytes[conn] += len(request)
            yield Send(conn, tuple(begun), max(0, held_bytes[conn]))
        elif kind == "restart":
            yield Restart()
        elif kind == "close":
            yield Close(conn, reset)
        else:
            yield {"connect": Connect, "shutdown": Shutdown}.get(kind, Read)(conn)


def _requests(stream: bytes, protocol: Protocol[Any, Any]) -> Iterator[bytes]:
    """A last one that is unfinished is left out, unless any bytes would finish it."""
    if isinstance(protocol, FixedSize):
        stream += bytes(-len(stream) % protocol.message_size)
    wire = Wire(stream)
    while (start := wire.position) < len(stream):
        with blame(protocol):
            try:
                protocol.read_request(wire)
            except (Incomplete, Malformed):
                return
        yield stream[start : wire.position]
