"""A function for each command. Its docstring is its help, and it returns the exit code."""

import dataclasses
import json
import os
import shutil
import sys
from argparse import Namespace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from netrefine.api.checking import check_file
from netrefine.api.histories import check_history
from netrefine.api.loading import load_protocol, protocol_of
from netrefine.api.options import Options
from netrefine.campaign.evidence import report_path
from netrefine.campaign.replay import run_replay
from netrefine.campaign.results import Interrupted, Result
from netrefine.campaign.run import run_campaign
from netrefine.check.judge import check_trace
from netrefine.cli.terminal import progress, show, tell
from netrefine.core.errors import SetupError
from netrefine.core.quoting import printable
from netrefine.core.verdict import Verdict
from netrefine.report.html.history import history_page
from netrefine.report.html.page import report_page
from netrefine.report.text.summary import campaign_text, replay_text, verdict_text
from netrefine.script.saved import rewritten, script_of
from netrefine.spec.fixed_size import native
from netrefine.spec.protocol import Protocol
from netrefine.traces.jepsen import read_history
from netrefine.traces.reading import read_trace

EXIT_CODES = {"passed": 0, "explained": 0, "failed": 1, "violation": 1, "undecided": 3}


def test(options: Namespace) -> int:
    """play random scripts against a server, and shrink the first that fails"""
    given = _campaign_options(options)
    settings = given.settings()
    command = [_program(), *given.for_replay(settings.rig.protocol)]

    def conclude(result: Result) -> int:
        return _conclude(options, result.outcome, result.to_json(), campaign_text(result, command))

    try:
        with progress(settings.seconds) as listener:
            result = run_campaign(settings, listener)
    except Interrupted as interruption:
        conclude(interruption.result)
        raise
    return conclude(result)


def check(options: Namespace) -> int:
    """decide whether a recorded trace or history has an explanation"""
    if _is_history(options):
        verdict = check_history(
            options.file, options.model, seconds=options.seconds, explanation=options.explanation
        )
    else:
        verdict = check_file(options.file, _given_protocol(options), seconds=options.seconds)
    for warning in verdict.warnings:
        tell(f"warning: {warning}")
    return _conclude(options, verdict.verdict, verdict.to_json(), verdict_text(verdict))


def replay(options: Namespace) -> int:
    """play a saved failure again, on the same server or a fixed one"""
    trace = read_trace(options.file)
    for warning in trace.warnings:
        tell(f"warning: {warning}")
    if trace.header["side"] != "client":
        raise SetupError(f"{options.file} is a server's trace; only a client's can be replayed")
    given, recorded = _campaign_options(options), protocol_of(trace, _given_protocol(options))
    protocol = given.tailored(recorded)
    script = rewritten(script_of(trace, recorded), recorded, protocol)
    rig = given.replay_rig(trace, protocol)
    if options.server is None and options.connect is None:
        tell("replaying on swap_server; give --server or --connect for any other")
    with progress(None) as listener:
        result = run_replay(rig, script, Path(options.file), listener)
    return _conclude(options, result.outcome, result.to_json(), replay_text(result))


def report(options: Namespace) -> int:
    """draw a trace or a history as one HTML page, whatever its verdict"""
    file = Path(options.file)
    rereadable = options.file != "-" and file.is_file()
    out = options.out or report_path(file if rereadable else Path("report"))
    is_history = _is_history(options)
    if rereadable and out.exists() and out.samefile(file):
        kind = "history" if is_history else "trace"
        raise SetupError(f"the report would replace the {kind} {file}: choose a name with --out")
    verdict, page = (_draw_history if is_history else _draw_trace)(options, rereadable)
    try:
        out.write_text(page)
    except OSError as error:
        raise SetupError(f"cannot write the report to {out}: {error.strerror}") from error
    fields = {"verdict": verdict.verdict, "report": str(out)}
    print(json.dumps(fields) if options.json else f"report: {printable(str(out))}")
    return 0


def _draw_trace(options: Namespace, rereadable: bool) -> tuple[Verdict, str]:
    trace = read_trace(options.file)
    for warning in trace.warnings:
        tell(f"warning: {warning}")
    if trace.header["side"] != "client":
        raise SetupError(f"{options.file} is a server's trace; only a client's can be drawn")
    protocol = protocol_of(trace, _given_protocol(options))
    if rereadable and native(protocol):  # Much quicker than encoding it again.
        verdict = check_file(options.file, seconds=options.seconds)
    else:
        verdict = check_trace(trace, protocol, seconds=options.seconds)
    return verdict, report_page(trace, protocol, verdict)


def _draw_history(options: Namespace, rereadable: bool) -> tuple[Verdict, str]:
    name, piped = options.file, None
    if name == "-" or not rereadable and Path(name).is_fifo():
        name, piped = "-", sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
    with TemporaryDirectory() as folder:
        written = options.explanation or Path(folder, "order.jsonl")
        verdict = check_history(
            name, options.model, seconds=options.seconds, explanation=written, stdin=piped
        )
        lines = written.read_bytes().splitlines()[::2] if written.is_file() else []
    for warning in verdict.warnings:
        tell(f"warning: {warning}")
    order = [json.loads(line)["operation"] for line in lines]
    return verdict, history_page(read_history(name, piped)[0], order, verdict)


def _is_history(options: Namespace) -> bool:
    if options.model and options.protocol:
        raise SetupError("give --model for a history or --protocol for a trace, not both")
    if options.explanation and not options.model:
        raise SetupError("--explanation needs --model")
    return bool(options.model)


def _given_protocol(options: Namespace) -> Protocol[Any, Any] | None:
    return None if options.protocol is None else load_protocol(options.protocol)


def _campaign_options(options: Namespace) -> Options:
    names = (option.name for option in dataclasses.fields(Options))
    return Options(**{name: getattr(options, name) for name in names if name in options})


def _conclude(options: Namespace, outcome: str, fields: dict[str, Any], text: str) -> int:
    if options.json:
        print(json.dumps(fields))
    else:
        show(text, EXIT_CODES[outcome])
    return EXIT_CODES[outcome]


def _program() -> str:
    """This program as the user called it, so that a printed command can be pasted."""
    called = sys.argv[0]
    on_path = shutil.which("netrefine") == called
    return called if os.access(called, os.X_OK) and not on_path else "netrefine"
