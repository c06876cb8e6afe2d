"""Uses Hypothesis as a seeded source of values, apart from whatever else the process does."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

import hypothesis
from hypothesis import configuration
from hypothesis import strategies as st
from hypothesis.internal import conjecture

Drawn = TypeVar("Drawn")

_DRAW_ONLY = hypothesis.settings(
    database=None,
    deadline=None,
    derandomize=False,
    phases=[hypothesis.Phase.generate],
    suppress_health_check=list(hypothesis.HealthCheck),
    verbosity=hypothesis.Verbosity.quiet,
)
# Campaigns in several threads must not restore each other's replacements.
_ISOLATION = threading.RLock()


def draw_batch(strategy: st.SearchStrategy[Drawn], size: int, seed: int) -> list[Drawn]:
    """Up to `size` values, which depend only on the arguments and the release of Hypothesis."""
    batch: list[Drawn] = []

    @hypothesis.seed(seed)
    @hypothesis.settings(_DRAW_ONLY, max_examples=size)
    @hypothesis.given(strategy)
    def collect(value: Drawn) -> None:
        batch.append(value)

    with isolated_hypothesis():
        collect()
    return batch


@contextmanager
def isolated_hypothesis() -> Iterator[None]:
    """In here, Hypothesis neither writes to .hypothesis/ nor draws on other modules' constants.

    Newer releases mix the literals of every imported local module into their draws, and have no
    setting against it. All is put back afterwards, for the user's own Hypothesis tests.
    """
    provider = getattr(getattr(conjecture, "providers", None), "HypothesisProvider", None)
    with _ISOLATION, ExitStack() as undo:
        for owner, name, replacement in (
            (configuration, "__hypothesis_home_directory", Path(_cache_folder().name)),
            (provider, "_maybe_draw_constant", lambda *_, **__: None),
        ):
            if hasattr(owner, name):
                undo.callback(setattr, owner, name, getattr(owner, name))
                setattr(owner, name, replacement)
        yield


@cache
def _cache_folder() -> TemporaryDirectory[str]:
    """For Hypothesis's tables of Unicode. It is removed when the process ends."""
    return TemporaryDirectory(prefix="netrefine-")
