import json
import subprocess

import pytest

from netrefine.core.verdict import Verdict

# Only a failing test waits this long.
PATIENCE_S = 600


@pytest.fixture(scope="session")
def model(swap_model):
    """Runs swap_model, and requires the exit code."""

    def command(*arguments, stdin="", codes=(0,), program=swap_model):
        words = [program, *map(str, arguments)]
        done = subprocess.run(
            words, input=stdin, capture_output=True, text=True, timeout=PATIENCE_S
        )
        assert done.returncode in codes, (words, done.stdout[-1000:], done.stderr)
        return done

    return command


@pytest.fixture(scope="session")
def verdict_on(model):
    def check(trace, *flags):
        budget = () if "--seconds" in flags else ("--seconds", PATIENCE_S)
        done = model("check", "--json", *budget, *flags, "-", stdin=trace, codes=(0, 1, 3))
        return Verdict.from_json(json.loads(done.stdout))

    return check
