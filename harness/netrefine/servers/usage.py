"""What a server and its descendants hold, and whether they want a processor."""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from netrefine.servers.process import Process

WINDOW_S = 0.02
# A server is at rest if its threads want less than this share of one processor.
MAX_DEMAND_AT_REST = 0.5


class Usage(NamedTuple):
    descriptors: int = 0
    threads: int = 0
    """A child that has ended and was not waited for counts as one."""
    resident_bytes: int = 0
    data_bytes: int = 0
    """The memory that it has asked for, touched or not."""


def usage_of(process: Process) -> Usage:
    # Most short campaigns never get here, and it is slow to import.
    import psutil  # type: ignore

    usages = [Usage()]
    for pid in process.family():
        with suppress(psutil.Error, OSError):
            member = psutil.Process(pid)
            if member.status() == psutil.STATUS_ZOMBIE:
                usages.append(Usage(threads=1))
                continue
            memory = member.memory_info()
            usages.append(Usage(member.num_fds(), member.num_threads(), memory.rss, memory.data))
    return Usage(*map(sum, zip(*usages)))


def comes_to_rest(process: Process, within_s: float, wait: Callable[[float], object]) -> bool:
    """Time spent waiting for a processor counts as use, so a busy machine changes nothing."""
    deadline, before = time.monotonic() + within_s, _demands_ns(process)
    while (began := time.monotonic()) < deadline:
        wait(WINDOW_S)
        now = _demands_ns(process)
        demand_s = sum(ns - before.get(thread, ns) for thread, ns in now.items()) / 1e9
        at_rest = demand_s < MAX_DEMAND_AT_REST * (time.monotonic() - began)
        # The kernel adds a thread's wait only once that is over.
        if at_rest and not process.runnable_threads():
            return True
        before = now
    return False


def _demands_ns(process: Process) -> dict[int, int]:
    demands = {}
    for thread in process.thread_ids():
        with suppress(OSError):
            running_ns, waiting_ns, _ = Path(f"/proc/{thread}/schedstat").read_bytes().split()
            demands[thread] = int(running_ns) + int(waiting_ns)
    return demands
