"""Finds a server that spins, or that keeps something for every client that has come and gone."""

import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from netrefine.core.counting import counted
from netrefine.core.faults import Fault, Leaks, Spins
from netrefine.play.clients import Clients
from netrefine.play.coverage import Coverage
from netrefine.servers.usage import Usage, comes_to_rest, usage_of

# A server that is busy from the start polls by design, or compiles itself. Neither is judged.
FIRST_REST_S = 0.5
SPIN_S = 1.5
# What a server frees by a timer or a collector is given this long.
RELEASE_S = 1.5
# After a round of visits that warms the server up, it must grow in each of so many more.
ROUNDS = 3
# So many samples are taken before that first round.
COLD_SAMPLES = 2
# Fewer visits to a round can only raise a suspicion.
CONVINCING_VISITS = 150
MIN_GROWTH_PER_VISIT = 1 / 25
# Memory comes in pages and pools. A store may also keep what it is sent, several times over.
MIN_BYTES_PER_VISIT = 2048
STORED_BYTES_FACTOR = 4
# A runtime that compiles as it goes, such as Node or a JVM, gains megabytes over its first
# thousand clients. So a larger process must grow by more, up to a point.
MIN_SHARE_PER_VISIT = 1 / 3000
AMPLE_BYTES_PER_VISIT = 16384


class _Sample(NamedTuple):
    visits: int
    sent_bytes: int
    usage: Usage


class Resources:
    def __init__(self, clients: Clients, coverage: Coverage, strict: bool) -> None:
        self.suspects_leak = False
        self._clients = clients
        self._coverage = coverage
        self._strict = strict
        self._rests: bool | None = None
        """None until the first measurement."""
        self._samples: list[_Sample] = []

    def measure(self) -> None:
        """Warns of what it finds, or raises it if the rig is strict."""
        if not (process := self._clients.server.process):
            return
        self._coverage.measurements += 1
        if self._rests is None:
            self._rests = comes_to_rest(process, FIRST_REST_S, self._wait)
        elif self._rests and not comes_to_rest(process, SPIN_S, self._wait):
            self._rests = False
            self._report(Spins(f"the server kept a processor busy for {SPIN_S:g} s {self._when()}"))
        if not self._clients.open:
            self._judge_growth(partial(usage_of, process))

    def _judge_growth(self, usage: Callable[[], Usage]) -> None:
        record, deadline = self._clients.record, time.monotonic() + RELEASE_S
        sent_bytes = sum(len(event.data) for event in record.events if event.kind == "to_server")
        self._samples.append(_Sample(len(record.visits), sent_bytes, usage()))
        samples = self._samples[COLD_SAMPLES:][-ROUNDS - 1 :]
        if len(samples) <= ROUNDS or not any(_growths(samples)):
            return
        visits = samples[-1].visits - samples[0].visits
        if visits < ROUNDS * CONVINCING_VISITS:
            self.suspects_leak = True
            return
        while (growths := list(_growths(samples))) and time.monotonic() < deadline:
            self._wait(RELEASE_S / 15)
            samples[-1] = samples[-1]._replace(usage=usage())
        if growths:
            gone = f"{counted(visits, 'client')} came and went"
            self._report(Leaks(f"{gone}, and the server's {' and '.join(growths)}"))

    def _when(self) -> str:
        clients = self._clients.pool.clients
        if any(client.lazy and client.owed for client in clients):
            return "while a client did not read its replies"
        return "while its clients sent nothing" if clients else "after all its clients had left"

    def _wait(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while (left_s := deadline - time.monotonic()) > 0:
            self._clients.pool.pump(left_s)

    def _report(self, fault: Fault) -> None:
        if self._strict:
            raise fault
        self._coverage.warnings.setdefault(fault.kind, fault.message)


def _growths(samples: Sequence[_Sample]) -> Iterator[str]:
    """In words, whatever grew in every round, and about as much in each."""

    def grew(field: str, least: Callable[[int, int], float]) -> bool:
        rounds = [
            (
                getattr(after.usage, field) - getattr(before.usage, field),
                least(after.visits - before.visits, after.sent_bytes - before.sent_bytes),
            )
            for before, after in pairwise(samples)
        ]
        most = max(growth for growth, _ in rounds)
        return all(growth >= max(1, least, most / 3) for growth, least in rounds)

    def least_bytes(visits: int, sent_bytes: int) -> float:
        share_bytes = min(first.resident_bytes * MIN_SHARE_PER_VISIT, AMPLE_BYTES_PER_VISIT)
        return visits * max(MIN_BYTES_PER_VISIT, share_bytes) + STORED_BYTES_FACTOR * sent_bytes

    first, last = samples[0].usage, samples[-1].usage
    for field in ("descriptors", "threads"):
        if grew(field, lambda visits, _: max(2, visits * MIN_GROWTH_PER_VISIT)):
            yield f"{field} went from {getattr(first, field):,} to {getattr(last, field):,}"
    # A collector touches more and more of a heap that it has long had. That is no leak.
    if grew("resident_bytes", least_bytes) and grew("data_bytes", least_bytes):
        before, after = (f"{usage.resident_bytes / 2**20:,.1f}" for usage in (first, last))
        yield f"memory went from {before} to {after} MiB"
