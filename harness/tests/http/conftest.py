import shlex
import sys
import tempfile
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.fixture(scope="session")
def quirky():
    """Gives the command of our own store, with these quirks."""
    program = shlex.join([sys.executable, "-S", str(HERE / "quirky_store.py")])
    return lambda *quirks: " ".join([program, "{port}", *quirks])


@pytest.fixture
def web_server():
    # Not in pytest's folder, which a server that has given up being root cannot reach.
    with tempfile.TemporaryDirectory() as folder:
        script = shlex.quote(str(HERE / "web_server.sh"))
        yield lambda kind, workers=1: f"{script} {kind} {{port}} {folder} {workers}"
