"""Whichever command runs out of memory says so in a sentence, and never passes."""

import resource
import subprocess

import pytest
from trace_notation import spell

MIB = 1 << 20
SENTENCE = "the memory that the system allows ran out"
ONE_LARGE_EVENT = spell("0>" + "x" * (24 * MIB))

# The arguments, the standard input, and the exit code.
COMMANDS = {
    "check": ("check -", ONE_LARGE_EVENT, 3),
    "check, in the header": ("check -", spell("0>red", note="x" * (24 * MIB)), 2),
    "check --exhaustive": ("check --exhaustive -", ONE_LARGE_EVENT, 3),
    "normalize": ("normalize -", ONE_LARGE_EVENT, 2),
    "run": ("run --seed 1 --clients 10000 --message-size 1048576 --side server", "", 2),
    "run --script": ("run --seed 1 --script -", ONE_LARGE_EVENT, 2),
    "explore": ("explore --clients 4 --swaps 3", "", 3),
    "bridge": ("bridge", "x" * (48 * MIB), 2),
}


@pytest.mark.parametrize("name", COMMANDS)
def test_running_out_of_memory_is_a_sentence(swap_model, name):
    arguments, stdin, exit_code = COMMANDS[name]
    done = subprocess.run(
        [swap_model, *arguments.split()],
        input=stdin,
        capture_output=True,
        text=True,
        timeout=120,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (24 * MIB, 24 * MIB)),
    )
    assert SENTENCE in (done.stdout if exit_code == 3 else done.stderr)
    assert done.returncode == exit_code
