"""Judges a Jepsen history, by a shipped model or one in Python."""

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from netrefine.api.loading import check_definition, load_model
from netrefine.check.histories import check_entries
from netrefine.check.judge import DEFAULT_SECONDS
from netrefine.core.errors import ProtocolError, SetupError
from netrefine.core.programs import run_swap_model
from netrefine.core.verdict import Verdict
from netrefine.spec.model import Model
from netrefine.spec.protocol import defines
from netrefine.traces.jepsen import read_history

SHIPPED_MODELS = ("register", "kv", "queue")


def check_history(
    path: str | os.PathLike[str],
    model: Model[Any, Any] | str,
    *,
    seconds: float = DEFAULT_SECONDS,
    explanation: str | os.PathLike[str] | None = None,
    stdin: bytes | None = None,
) -> Verdict:
    """`model` may also be "register", "kv", "queue" or a FILE.py.

    `explanation` is a file for the order that explains the history, or the longest that was found.
    The path "-" stands for `stdin`, or else for our standard input.
    """
    name = os.fspath(path)
    if explanation and Path(explanation).exists() and Path(name).exists():
        if Path(explanation).samefile(name):
            raise SetupError("the explanation would overwrite the history itself")
    if isinstance(model, str) and model in SHIPPED_MODELS:
        flags = ["--json", f"--model={model}", f"--seconds={seconds:f}"]
        flags += [f"--explanation={os.fspath(explanation)}"] if explanation else []
        output, _ = run_swap_model("check", *flags, "--", name, stdin=stdin)
        return Verdict.from_json(json.loads(output))
    if not isinstance(model, str):
        check_definition(model)
    elif model.endswith(".py"):
        model = load_model(model)
    else:
        known = ", ".join(SHIPPED_MODELS)
        raise ProtocolError(f"no model is called {model!r}: give {known} or a FILE.py")
    entries, warnings = read_history(name, stdin)
    check = check_entries(model, entries, seconds)
    if explanation:
        Path(explanation).write_text("".join(check.order()), "utf-8")
    if not check.verdict and not defines(model, "key") and not defines(model, "part_of"):
        if any(entry[5] != entries[0][5] for entry in entries if entry[2] == "invoke"):
            warnings.append(f"all keys share one state, because {model.name} has no key()")
    return replace(check.verdict, warnings=tuple(warnings))
