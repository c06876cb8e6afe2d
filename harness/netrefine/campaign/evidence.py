"""Saves a counterexample as a trace whose header holds all that replaying it takes."""

import json
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from netrefine.campaign.concealing import concealed_script
from netrefine.campaign.session import Counterexample
from netrefine.core.errors import SetupError
from netrefine.core.faults import ServerViolation
from netrefine.play.rig import Rig
from netrefine.script.saved import script_to_json

FAILURE = "failure.jsonl"
FIRST_FAILURE = "first-failure.jsonl"
EARLIER = "earlier"
# The header is one line, and readers refuse one of 64 MiB. Without a script, replay imitates the
# trace.
MAX_SCRIPT_BYTES = 60 << 20

Draw = Callable[[Counterexample], str]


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


def save(example: Counterexample, rig: Rig, *paths: Path) -> Counterexample:
    """Returns it with the trace as that was saved."""
    fault = example.fault
    failure = {"kind": fault.kind, "message": fault.message, "conn": fault.conn}
    header: dict[str, Any] = {
        **example.trace.header,
        "failure": failure | ({"last_words": fault.output} if fault.output else {}),
        **rig.remembered,
    }
    script = script_to_json(concealed_script(example.script, example.protocol))
    if len(json.dumps(script)) <= MAX_SCRIPT_BYTES:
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
    return replace(example, trace=trace)


def save_page(page: str, *paths: Path) -> None:
    """Puts it beside each saved trace."""
    for path in paths:
        with _writing_to(path.parent):
            _replace(report_path(path), page.encode())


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
