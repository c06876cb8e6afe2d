"""A process, with all its descendants, that cannot outlive this one."""

import os
import signal
import subprocess
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from netrefine.core.errors import SetupError
from netrefine.servers.descendants import Mark, family, status
from netrefine.servers.output import Tail, draining

STOP_GRACE_S = 0.05
# A process that we may not signal can still end with its parent, or be told to by sudo.
FOREIGN_GRACE_S = 2.0
MANY_THREADS = 100

# The supervisor leads the server's process group and waits for the end of a pipe from us, which
# comes however we end, SIGKILL included. It kills the server's descendants, who may have left
# the group, and then the group, which holds those that have lost their parents. If we ended
# before we could name the server, it looks for the members of its group.
SUPERVISOR = """
collect() {
  victims="$victims $1"
  for file in /proc/$1/task/*/children; do
    children=; read -r children <"$file"
    for child in $children; do collect $child; done
  done
}
collect_members() {
  for stat in /proc/[0-9]*/stat; do
    read -r line <"$stat" && set -- ${line%% *} ${line##*) } &&
      [ "$4" = $$ ] && [ "$1" != $$ ] && collect $1
  done
}
trap '' HUP INT TERM
victims=
if read -r server; then read -r _ || collect $server; else collect_members; fi
kill -KILL $victims 0
"""


class Process:
    def __init__(self, arguments: list[str], patrol: Callable[[], None] = lambda: None) -> None:
        """Raises OSError if the program cannot be run. A thread calls `patrol` while it runs."""
        self._foreign: set[int] = set()
        """The processes that we were not allowed to signal."""
        self._asked_to_end = False
        self._runnable: dict[str, int] = {}
        self._runnable_until = 0.0
        with ExitStack() as stack:
            self._stdout = stack.enter_context(closing(Tail()))
            self._stderr = stack.enter_context(closing(Tail()))
            stack.enter_context(draining([self._stdout, self._stderr], patrol))
            self._mark = stack.enter_context(closing(Mark()))
            stack.callback(self._kill_daemons)
            try:
                self._supervisor = stack.enter_context(_start_supervisor())
                self._child = subprocess.Popen(
                    arguments,
                    stdin=subprocess.DEVNULL,
                    stdout=self._stdout.writer,
                    stderr=self._stderr.writer,
                    env=self._mark.environment,
                    pass_fds=[self._mark.descriptor],
                    process_group=self._supervisor.pid,
                )
            finally:
                os.close(self._mark.descriptor)
            self._tell_supervisor(b"%d\n" % self._child.pid)
            self._cleanup = stack.pop_all()

    def ending(self, wait_s: float = 0.0) -> str | None:
        """How the process ended, as words that follow its name; None if it is still running."""
        if self._child.returncode is None:
            with suppress(subprocess.TimeoutExpired):
                self._child.wait(wait_s)
                self._tell_supervisor(b"reaped, so its number may be another's\n")
        return None if self._child.returncode is None else _describe(self._child.returncode)

    def succeeded(self) -> bool:
        """Whether it has been seen to exit with code 0, as a command does that starts a daemon."""
        return self._child.returncode == 0

    def has_descendants(self) -> bool:
        return self._mark.is_held() or bool(self._mark.bearers())

    def output(self) -> str:
        """The end of its standard error or, if that is empty, of its standard output."""
        return self._stderr.text() or self._stdout.text()

    def family(self) -> list[int]:
        return list(family(self._child.pid))

    def thread_ids(self) -> list[int]:
        ids: list[int] = []
        for member in family(self._child.pid):
            with suppress(OSError):
                ids += map(int, os.listdir(f"/proc/{member}/task"))
        return ids

    def kill(self) -> None:
        """As a crash would: at once, with no chance to tidy up. Returns when none of it runs."""
        with suppress(OSError):  # The quickest way, for the moment after a reply matters.
            os.kill(self._child.pid, signal.SIGSTOP)
        members = self.family()
        for pid in members:
            self._signal(pid, signal.SIGKILL)
        deadline = time.monotonic() + FOREIGN_GRACE_S
        while any(map(_is_running, members)) and time.monotonic() < deadline:
            time.sleep(STOP_GRACE_S / 50)

    def runnable_threads(self) -> dict[str, int]:
        """The threads that want a processor now, with the nanoseconds that each has had."""
        began = time.monotonic()
        if began < self._runnable_until:
            return self._runnable
        self._runnable, threads = {}, self.thread_ids()
        for thread in (f"/proc/{each}/task/{each}" for each in threads):
            with suppress(OSError):
                if status(thread)[0] in b"RD":
                    self._runnable[thread] = int(Path(thread, "schedstat").read_bytes().split()[0])
        if len(threads) > MANY_THREADS:  # Looking at them all the time would starve the clients.
            self._runnable_until = began + 5 * (time.monotonic() - began)
        return self._runnable

    def ask_to_end(self, grace_s: float) -> None:
        """Sends SIGTERM, so that the process can finish its files, and waits for it to end."""
        if self.ending():
            return
        self._asked_to_end = True
        # Once their parent has ended, nothing would lead to the children that left the group.
        for pid in list(family(self._child.pid))[1:]:
            self._signal(pid, signal.SIGKILL if self._has_left_group(pid) else 0)
        self._signal(self._child.pid, signal.SIGTERM)
        self.ending(grace_s)

    def stop(self) -> None:
        """Raises SetupError if some of the server runs on, because we may not signal it."""
        try:
            self.ask_to_end(STOP_GRACE_S)
        finally:
            self._cleanup.close()
            with suppress(PermissionError):
                self._child.kill()
                self._child.wait()
        deadline = time.monotonic() + FOREIGN_GRACE_S
        while running := sorted(filter(_is_running, self._foreign)):
            if time.monotonic() > deadline:
                raise SetupError(
                    "cannot stop the server: it runs as another user, whom we may not signal\n"
                    f"it is still running; end it with: sudo kill {' '.join(map(str, running))}\n"
                    "run it without sudo or setuid, or start it yourself and use --connect"
                )
            time.sleep(STOP_GRACE_S)
        self._child.poll()

    def _kill_daemons(self) -> None:
        if not self._asked_to_end or self._mark.is_held():
            for pid in [member for bearer in self._mark.bearers() for member in family(bearer)]:
                self._signal(pid, signal.SIGKILL)

    def _signal(self, pid: int, number: int) -> None:
        try:
            os.kill(pid, number)
        except PermissionError:
            self._foreign.add(pid)
        except ProcessLookupError:
            pass

    def _has_left_group(self, pid: int) -> bool:
        try:
            return os.getpgid(pid) != self._supervisor.pid
        except OSError:
            return False

    def _tell_supervisor(self, line: bytes) -> None:
        assert self._supervisor.stdin
        with suppress(OSError, ValueError):  # The server may have killed its own group.
            self._supervisor.stdin.write(line)


def _start_supervisor() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        ["/bin/sh", "-c", SUPERVISOR, "netrefine-supervisor"],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        process_group=0,
    )


def _is_running(pid: int) -> bool:
    try:
        return status(f"/proc/{pid}")[0] != b"Z"
    except OSError:
        return False


def _describe(code: int) -> str:
    names = {number.value: number.name for number in signal.Signals}
    if code < 0:
        return f"was killed by {names.get(-code, f'signal {-code}')}"
    if code - 128 in names:
        return f"exited with code {code}, which from a shell means {names[code - 128]}"
    return f"exited with code {code}"
