"""Drawing owes nothing to the rest of the process, and leaves no mark on it.

Only newer releases of Hypothesis than Debian 12's gather constants from the imported modules, so
the tests of that tell most when PYTHON= names an environment that has one.
"""

import os
import subprocess
import sys

import pytest

PRELUDE = """
import hypothesis
from hypothesis import strategies as st
from netrefine.protocols.redis import Redis
from netrefine.script.batches import draw_batch
from netrefine.script.composer import Bounds
from netrefine.script.drawing import Scripts
from netrefine.script.pace import MIN_LOAD

def ours():
    return draw_batch(st.integers(0, 10**6), 300, seed=1)

def theirs():
    drawn = []

    @hypothesis.seed(1)
    @hypothesis.settings(max_examples=300)
    @hypothesis.given(st.integers(0, 10**6))
    def test(number):
        drawn.append(number)

    test()
    return drawn, hypothesis.settings().database
"""


@pytest.fixture
def output_of(root, tmp_path):
    """Runs a program in a new process, beside a module `unrelated` that is full of numbers."""
    (tmp_path / "unrelated.py").write_text(f"NUMBERS = {list(range(424_200, 424_300))}")
    path = [str(root / "harness"), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = {"PYTHONPATH": os.pathsep.join(path)}

    def run(program):
        command = [sys.executable, "-B", "-c", PRELUDE + program]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    return run


def test_a_seed_draws_the_same_whatever_was_imported_or_tested_before(output_of):
    assert output_of("import unrelated; theirs(); print(ours())") == output_of("print(ours())")


def test_a_users_own_tests_draw_the_same_and_keep_their_database(output_of):
    after_ours = output_of("import unrelated; ours(); print(theirs())")
    assert after_ours == output_of("import unrelated; print(theirs())")


def test_drawing_leaves_no_files(output_of, tmp_path):
    output_of(
        """
class Texts(Redis):
    def requests(self):
        return st.text().map(lambda text: (b"SET", b"a", text.encode()))

Scripts(1).next_script(Texts(), Bounds(MIN_LOAD))
"""
    )
    assert os.listdir(tmp_path) == ["unrelated.py"]
