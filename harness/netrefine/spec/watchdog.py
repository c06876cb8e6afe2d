"""Stops a call into a protocol's code that does not return.

A thread looks at the other threads' stacks a few times a second, so a call itself pays nothing.
"""

import atexit
import ctypes
import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from types import FrameType

MAX_CALL_S = 10.0
TICK_S = 0.2
# A regular expression keeps other threads from running, but not a signal's handler. This timer
# goes off only if the watchdog has been kept from winding it for so much processor time.
STARVED_S = 1.0
DEBUGGERS = ("bdb", "pdb", "pydevd", "_pydevd_bundle")


class Overdue(BaseException):
    """Raised inside the call. It is no Exception, which the call might catch."""


class _Call:
    """A call that has been seen running. Holding its frame keeps any other from passing for it."""

    def __init__(self, frame: FrameType, thread: threading.Thread) -> None:
        self.frame = frame
        self._thread = thread
        self._first = self._times_s()
        self._ticks = 0

    def tick(self) -> float:
        """The time that it has computed or slept, but not what it has waited for a processor."""
        self._ticks += 1  # Unlike a clock, these stand still while the process is stopped.
        running_s, waiting_s = (now - first for now, first in zip(self._times_s(), self._first))
        return max(running_s, self._ticks * TICK_S - waiting_s)

    def _times_s(self) -> tuple[float, float]:
        with suppress(OSError):
            fields = Path(f"/proc/self/task/{self._thread.native_id}/schedstat").read_text().split()
            return int(fields[0]) / 1e9, int(fields[1]) / 1e9
        return 0.0, 0.0


class _Watchdog:
    def __init__(self) -> None:
        self._files: set[str] = set()
        self._calls: dict[int, _Call] = {}
        self._watched_pid = 0
        self._has_signal = False
        self._overdue_on_main: FrameType | None = None

    def watch(self, files: Iterable[str]) -> None:
        """From now on, calls from this package into these files raise Overdue after MAX_CALL_S."""
        self._files.update(files)
        if not self._has_signal and threading.current_thread() is threading.main_thread():
            self._take_signal()
        if self._watched_pid != os.getpid():  # A thread does not survive a fork.
            self._watched_pid = os.getpid()
            threading.Thread(target=self._run, name="netrefine-watchdog", daemon=True).start()

    def _take_signal(self) -> None:
        if signal.getsignal(signal.SIGVTALRM) == signal.SIG_DFL:
            signal.signal(signal.SIGVTALRM, self._on_signal)
            atexit.register(signal.signal, signal.SIGVTALRM, signal.SIG_IGN)
            self._has_signal = True
            self._wind_timer()

    def _wind_timer(self) -> None:
        if self._has_signal:
            signal.setitimer(signal.ITIMER_VIRTUAL, STARVED_S, TICK_S / 10)

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        overdue, self._overdue_on_main = self._overdue_on_main, None
        if overdue and overdue is self._entry(frame):
            raise Overdue

    def _run(self) -> None:
        while True:
            time.sleep(TICK_S)
            with suppress(MemoryError):
                self._look()
            self._wind_timer()

    def _look(self) -> None:
        earlier, self._calls = self._calls, {}
        entries = self._entries()
        for thread in threading.enumerate():
            if (ident := thread.ident) is None or not (frame := entries.get(ident)):
                continue
            call = earlier.get(ident)
            if not call or call.frame is not frame:
                call = _Call(frame, thread)
            elif call.tick() > MAX_CALL_S:
                self._interrupt(ident, frame)
            self._calls[ident] = call

    def _interrupt(self, ident: int, frame: FrameType) -> None:
        if self._has_signal and ident == threading.main_thread().ident:
            # Only a signal ends a blocking call, and Python handles signals on this thread alone.
            self._overdue_on_main = frame
            signal.pthread_kill(ident, signal.SIGVTALRM)
        elif self._entries().get(ident) is frame:
            raise_in_thread = ctypes.pythonapi.PyThreadState_SetAsyncExc
            raise_in_thread(ctypes.c_ulong(ident), ctypes.py_object(Overdue))

    def _entries(self) -> dict[int, FrameType | None]:
        collecting = gc.isenabled()
        gc.disable()  # Early releases of Python 3.11 can deadlock if they collect in here.
        try:
            return {ident: self._entry(top) for ident, top in sys._current_frames().items()}
        finally:
            if collecting:
                gc.enable()

    def _entry(self, frame: FrameType | None) -> FrameType | None:
        """The outermost frame of a watched file that this package has called."""
        entry = outermost = None
        while frame:
            package = str(frame.f_globals.get("__name__")).partition(".")[0]
            if package in DEBUGGERS:
                return None
            if frame.f_code.co_filename in self._files:
                outermost = frame
            elif package == "netrefine":
                entry = outermost
            frame = frame.f_back
        return entry


watch = _Watchdog().watch
