"""Finds and runs swap_model, the program that reads every trace and gives every verdict."""

import os
import shutil
import subprocess
from pathlib import Path

from netrefine.core.errors import CheckerError

OVERRIDE_VARIABLE = "NETREFINE_SWAP_MODEL"
# Exit codes that come with a verdict: explained, violation and undecided.
VERDICT_CODES = (0, 1, 3)


def find_swap_model() -> str:
    """The program that the environment names, else the one that belongs to this package."""
    named = os.environ.get(OVERRIDE_VARIABLE)
    if named:
        if found := shutil.which(named):
            return found
        raise CheckerError(f"{OVERRIDE_VARIABLE} names {named}, which is not a program")
    if found := find_program("swap_model"):
        return found
    raise CheckerError(f"cannot find swap_model: run `make tools`, or set {OVERRIDE_VARIABLE}")


def find_program(name: str) -> str | None:
    """One of ours: installed inside the package, or at the root of a checkout, or on the PATH."""
    package = Path(__file__).resolve().parent.parent
    places = (package / name, package.parent.parent / name, name)
    return next(filter(None, (shutil.which(str(place)) for place in places)), None)


def run_swap_model(*arguments: str, stdin: bytes | None = None) -> tuple[bytes, list[str]]:
    """Its standard output and its warnings. Without `stdin` it inherits ours."""
    try:
        done = subprocess.run([find_swap_model(), *arguments], input=stdin, capture_output=True)
    except OSError as error:
        raise CheckerError(f"cannot run swap_model: {error.strerror}") from error
    if done.returncode not in VERDICT_CODES:
        raise failure(done.returncode, done.stderr)
    return done.stdout, [line.removeprefix("warning: ") for line in _complaints(done.stderr)]


def failure(exit_code: int, stderr: bytes) -> CheckerError:
    ending = f"by signal {-exit_code}" if exit_code < 0 else f"with code {exit_code}"
    return CheckerError("\n".join(_complaints(stderr)) or f"swap_model ended {ending}")


def _complaints(stderr: bytes) -> list[str]:
    lines = stderr.decode(errors="replace").splitlines()
    return [line.removeprefix("swap_model: ") for line in lines]
