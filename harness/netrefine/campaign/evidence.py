"""Saves a counterexample as a trace whose header holds all that replaying it takes."""

import json
import math
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from netrefine.campaign.life import Counterexample
from netrefine.failures import ServerViolation, SetupError, Violation
from netrefine.loading import protocol_of
from netrefine.play.rig import REPLY_TIMEOUT_S, Rig
from netrefine.report import report_page
from netrefine.script.saved import script_to_json
from netrefine.trace import Trace

FAILURE = "failure.jsonl"
FIRST_FAILURE = "first-failure.jsonl"
EARLIER = "earlier"
# The header is one line, and readers refuse one of 64 MiB. Without a script, replay imitates the
# trace.
MAX_SCRIPT_BYTES = 60 << 20


def check_writable(folder: Path) -> None:
    """Finds out before the campaign, and not when there is a failure to lose."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    with _writing_to(folder):
        tempfile.TemporaryFile(dir=nearest).close()


def set_aside(folder: Path) -> Path | None:
    """Moves the failure that the folder holds, if any, into the next of earlier/1, earlier/2..."""
    traces = (folder / FAILURE, folder / FIRST_FAILURE)
    files = [file for each in traces for file in (each, report_path(each), server_trace_path(each))]
    if not (files := [file for file in files if file.exists()]):
        return None
    with _writing_to(folder):
        for number in count(1):
            with suppress(FileExistsError):
                (aside := folder / EARLIER / str(number)).mkdir(parents=True)
                break
        for file in files:
            file.replace(aside / file.name)
    return aside


def save(example: Counterexample, rig: Rig, *paths: Path) -> Trace:
    """Returns the trace as it was saved."""
    fault, habits = example.fault, rig.habits
    failure = {"kind": fault.kind, "message": fault.message, "conn": fault.conn}
    header: dict[str, Any] = {
        **example.trace.header,
        "failure": failure | ({"last_words": fault.last_words} if fault.last_words else {}),
        "reply_timeout_s": rig.reply_timeout_s,
    }
    options = {"allow_close": habits.allow_close, "max_connections": habits.max_connections}
    header |= {name: value for name, value in options.items() if value}
    if len(json.dumps(script := script_to_json(example.script))) <= MAX_SCRIPT_BYTES:
        header["script"] = script
    trace = replace(example.trace, header=header)
    content = trace.encode()
    for path in paths:
        with _writing_to(path.parent):
            path.parent.mkdir(parents=True, exist_ok=True)
            _replace(path, content)
            report_path(path).unlink(missing_ok=True)
            if isinstance(fault, ServerViolation):
                _replace(server_trace_path(path), fault.server_trace)
            else:
                server_trace_path(path).unlink(missing_ok=True)
    return trace


def draw(example: Counterexample, saved: Trace, *paths: Path) -> None:
    """Puts a page beside each saved trace."""
    verdict = example.fault.verdict if isinstance(example.fault, Violation) else None
    page = report_page(saved, protocol_of(saved, example.protocol), verdict).encode()
    for path in paths:
        with _writing_to(path.parent):
            _replace(report_path(path), page)


def saved_reply_timeout_s(trace: Trace) -> float:
    seconds = trace.header.get("reply_timeout_s", REPLY_TIMEOUT_S)
    if not isinstance(seconds, int | float) or not 0 < seconds < math.inf:
        raise SetupError("the header's reply_timeout_s is not a number of seconds")
    return seconds


def saved_count(trace: Trace, name: str) -> int | None:
    number = trace.header.get(name)
    if number is not None and not (isinstance(number, int) and number > 0):
        raise SetupError(f"the header's {name} is not a whole number from 1")
    return number


def report_path(path: Path) -> Path:
    return path.with_suffix(".html")


def server_trace_path(path: Path) -> Path:
    return path.with_suffix(".server.jsonl")


def _replace(path: Path, content: bytes) -> None:
    """An interruption leaves the old file or the new one, never half of either."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SetupError(f"cannot save failures in {folder}: {error.strerror}") from error
