"""Saves, shrinks and draws a failure. Whatever goes wrong in this, the user still gets it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from netrefine.campaign import evidence
from netrefine.campaign.evidence import Draw
from netrefine.campaign.results import Failure, Found, Listener, Shrunk
from netrefine.campaign.session import Counterexample
from netrefine.campaign.shrink import OutOfTime, reproduce, shrink
from netrefine.core.faults import Crashed, Fault, Leaks, Stalled
from netrefine.core.quoting import printable
from netrefine.play.rig import Rig
from netrefine.servers.targets import Running


def may_last(fault: Fault, rig: Rig) -> bool:
    """A running server that has stalled or crashed may stay so: every script would then fail."""
    return isinstance(rig.target, Running) and isinstance(fault, Stalled | Crashed)


class Investigation:
    def __init__(self, failure: Failure, rig: Rig, emit: Listener, draw: Draw | None) -> None:
        self.failure = failure
        """The best that is known, at any moment."""
        self._rig = rig
        self._emit = emit
        self._draw = draw

    def run(self, resizable: bool, shrink_s: float) -> None:
        first, folder = self.failure.example, self.failure.path.parent
        with self._step("the earlier failure could not be moved aside"):
            if aside := evidence.set_aside(folder):
                self._remark(f"the earlier failure was moved to {aside}")
        self._save(self.failure.path, folder / evidence.FIRST_FAILURE)
        # A leak shows only in many visits, and its figures are the evidence.
        if not shrink_s or may_last(first.fault, self._rig) or isinstance(first.fault, Leaks):
            return
        self._emit(Found(self.failure))
        try:
            self._shrink(resizable, shrink_s)
        except KeyboardInterrupt:
            self._remark("shrinking was interrupted")
            raise
        finally:
            if self.failure.example is not first:
                self._save(self.failure.path)

    def _shrink(self, resizable: bool, seconds: float) -> None:
        first = self.failure.example
        with self._step("shrinking stopped early"):
            try:
                shrink(self._rig, first, resizable, seconds, self._adopt)
            except OutOfTime:
                self._remark(f"shrinking ran out of time after {seconds:g} s: see --shrink-seconds")
        with self._step("it could not be played again"):
            best = self.failure.example
            reproduction = reproduce(self._rig, best)
            # Shrinking takes a short silence for a stall, and the server may only have been slow.
            if isinstance(best.fault, Stalled) and not reproduction.failures and best is not first:
                best, reproduction = first, reproduce(self._rig, first)
            self.failure = replace(self.failure, example=best, reproduction=reproduction)

    def _adopt(self, example: Counterexample) -> None:
        self.failure = replace(self.failure, example=example)
        self._emit(Shrunk(len(example.script)))

    def _save(self, *paths: Path) -> None:
        example = self.failure.example
        with self._step("it could not be saved"):
            saved = evidence.save(example, self._rig, *paths)
            with self._step("it could not be drawn"):
                if self._draw:
                    evidence.save_page(self._draw(saved), *paths)

    @contextmanager
    def _step(self, consequence: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._remark(f"{consequence}: {type(error).__name__}: {error}")

    def _remark(self, remark: str) -> None:
        remarks = dict.fromkeys([*self.failure.remarks, printable(remark)])
        self.failure = replace(self.failure, remarks=tuple(remarks))
