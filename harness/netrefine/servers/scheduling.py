"""Keeps a server off the processor for a moment, as a busy machine would, without its knowing.

SIGSTOP would do so too, but it makes some system calls fail with EINTR.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

MAX_THREADS = 128


@contextmanager
def sharing_our_processor(thread_ids: Callable[[], list[int]]) -> Iterator[None]:
    """In here the threads run on our one processor, and only when we wait or our turn is over."""
    ours, threads = os.sched_getaffinity(0), thread_ids()
    one, before = {min(ours)}, {}
    for thread in threads if len(threads) <= MAX_THREADS else ():
        with suppress(OSError):
            if os.sched_getscheduler(thread) == os.SCHED_OTHER:
                before[thread] = os.sched_getaffinity(thread)
                _schedule(thread, os.SCHED_BATCH, one)  # Its waking no longer preempts us.
    try:
        with suppress(OSError):
            os.sched_setaffinity(0, one)
        yield
    finally:
        with suppress(OSError):
            os.sched_setaffinity(0, ours)
        _release(thread_ids, before, set(threads) - set(before))


def _release(
    thread_ids: Callable[[], list[int]], before: dict[int, set[int]], untouched: set[int]
) -> None:
    """New threads have inherited the setting, and may have passed it on while we undo it."""
    done, usual = set(untouched), set().union(*before.values())
    for _ in range(3 if before else 0):
        for thread in set(thread_ids()) - done:
            done.add(thread)
            with suppress(OSError):
                if os.sched_getscheduler(thread) == os.SCHED_BATCH:
                    _schedule(thread, os.SCHED_OTHER, before.get(thread, usual))


def _schedule(thread: int, policy: int, processors: set[int]) -> None:
    os.sched_setscheduler(thread, policy, os.sched_param(0))
    os.sched_setaffinity(thread, processors)
