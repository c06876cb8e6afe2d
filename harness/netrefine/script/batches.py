"""Uses Hypothesis as a seeded source of values, apart from whatever else the process does."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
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
# Hypothesis remembers the draws on the way to the one that is wanted as passes, and would never
# shrink to them. Under another tag they are new to it.
_TAGS = st.integers(0, 255)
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


def draw_shrinkable(strategy: st.SearchStrategy[Drawn], size: int, seed: int) -> list[Drawn]:
    """A batch for `shrink_draw`."""
    return [value for _, value in draw_batch(st.tuples(_TAGS, strategy), size, seed)]


class _Holds(Exception):
    """To Hypothesis, the failure that it shrinks."""


def shrink_draw(
    strategy: st.SearchStrategy[Drawn],
    size: int,
    seed: int,
    index: int,
    holds: Callable[[Drawn], bool],
) -> list[Drawn]:
    """Draws that batch again as far as this index, and shrinks the value there while `holds`.

    Returns the values of which it held, the simplest last. It must never change its mind.
    """
    tags: list[int] = []
    held: list[Drawn] = []
    errors: list[Exception] = []

    @hypothesis.seed(seed)
    @hypothesis.settings(
        _DRAW_ONLY,
        max_examples=size,
        phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
        report_multiple_bugs=False,
    )
    @hypothesis.given(st.tuples(_TAGS, strategy))
    def attempt(drawn: tuple[int, Drawn]) -> None:
        tag, value = drawn
        tags.append(tag)
        try:
            if errors or len(tags) <= index or tag != tags[index] or not holds(value):
                return
        except Exception as error:  # Hypothesis would shrink this too.
            errors.append(error)
            return
        held.append(value)
        raise _Holds

    with isolated_hypothesis(), suppress(_Holds, hypothesis.errors.Flaky):
        attempt()
    if errors:
        raise errors[0]
    return held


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
