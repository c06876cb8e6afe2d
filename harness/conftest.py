"""What `pytest harness` does first, its options, and the programs that the tests run."""

import fcntl
import importlib.util
import os
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
DEPENDENCIES = ("hypothesis", "rich", "h11", "psutil")
AMPLE_S = 120


def pytest_addoption(parser):
    group = parser.getgroup("netrefine")
    group.addoption(
        "--server",
        metavar="'CMD {port} {size}'",
        help="run only the campaign, on this swap server instead of ./swap_server",
    )
    group.addoption("--no-build", action="store_true", help="do not run `make tools` first")


def pytest_configure(config):
    # The tests run make, and the job server of `make test` does not reach into pytest's workers.
    os.environ["MAKEFLAGS"] = re.sub(r" ?--jobserver-\S+", "", os.environ.get("MAKEFLAGS", ""))
    missing = [name for name in DEPENDENCIES if not importlib.util.find_spec(name)]
    if missing:
        raise pytest.UsageError(
            f"{sys.executable} lacks {' and '.join(missing)}: run scripts/setup.sh, "
            "then the pytest that it installs (/usr/bin/pytest on Debian)"
        )


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Builds once, before pytest-xdist starts any worker."""
    config = session.config
    if hasattr(config, "workerinput") or config.option.no_build or config.option.collectonly:
        return
    # The launcher then runs on the Python that is known to have the dependencies.
    os.environ.setdefault("PYTHON", sys.executable)
    if subprocess.run(["make", "--silent", "-C", ROOT, "tools"]).returncode != 0:
        raise pytest.UsageError("`make tools` failed; scripts/setup.sh installs what it needs")


def pytest_collection_modifyitems(config, items):
    if config.option.server:
        others = [item for item in items if not item.get_closest_marker("campaign")]
        config.hook.pytest_deselected(items=others)
        items[:] = [item for item in items if item.get_closest_marker("campaign")]


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def swap_server():
    return ROOT / "swap_server"


@pytest.fixture(scope="session")
def swap_model():
    return ROOT / "swap_model"


@pytest.fixture(scope="session")
def launcher():
    return ROOT / "netrefine"


@pytest.fixture
def limit_tests(monkeypatch):
    """Ends this process's campaigns after so many tests, however slow the machine is."""
    from netrefine.api.options import Options  # Only once its dependencies are known to be there.

    def limit(count):
        def settings(options):
            return replace(unlimited(options), seconds=AMPLE_S, max_tests=count)

        monkeypatch.setattr(Options, "settings", settings)

    unlimited = Options.settings
    return limit


@pytest.fixture(scope="session")
def make():
    def run(*arguments):
        with open(ROOT / "Makefile") as lock:  # One make at a time, under pytest-xdist too.
            fcntl.flock(lock, fcntl.LOCK_EX)
            command = ["make", "--silent", "-C", ROOT, *arguments]
            return subprocess.run(command, capture_output=True, text=True)

    return run
