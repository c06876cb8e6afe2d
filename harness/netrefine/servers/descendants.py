"""Finds the descendants of a server, those that have left their parents included."""

import os
import secrets
import select
from collections.abc import Iterator
from contextlib import suppress
from glob import glob
from pathlib import Path

VARIABLE = "NETREFINE_SERVER_ID"


class Mark:
    """Two things that only a server's descendants inherit: a variable and a descriptor.

    A daemon may overwrite its environment or close its descriptors, but few do both.
    """

    def __init__(self) -> None:
        self.environment = {**os.environ, VARIABLE: secrets.token_hex(8)}
        self.descriptor, self._other_end = os.pipe()
        self._pipe = f"pipe:[{os.fstat(self.descriptor).st_ino}]"

    def is_held(self) -> bool:
        """Whether anyone has the descriptor. This costs far less than `bearers`."""
        ended = select.poll()
        ended.register(self._other_end, select.POLLERR)
        return not ended.poll(0)

    def bearers(self) -> list[int]:
        pids = (int(folder.name) for folder in Path("/proc").glob("[0-9]*"))
        return [pid for pid in pids if pid != os.getpid() and self._is_borne_by(pid)]

    def close(self) -> None:
        os.close(self._other_end)

    def _is_borne_by(self, pid: int) -> bool:
        with suppress(OSError):
            # What another thread is starting has all our descriptors, until it runs its program.
            if int(status(f"/proc/{pid}")[1]) == os.getpid():
                return False
            setting = f"{VARIABLE}={self.environment[VARIABLE]}".encode()
            if setting in Path(f"/proc/{pid}/environ").read_bytes():
                return True
            return os.readlink(f"/proc/{pid}/fd/{self.descriptor}") == self._pipe
        return False


def family(pid: int) -> Iterator[int]:
    """A process and its descendants, as far as /proc shows them."""
    children = []
    for file in glob(f"/proc/{pid}/task/*/children"):
        with suppress(OSError):
            children += Path(file).read_bytes().split()
    yield pid
    for child in children:
        yield from family(int(child))


def status(folder: str) -> list[bytes]:
    """The state of a process or thread, its parent, and the fields that follow. Raises OSError."""
    return Path(folder, "stat").read_bytes().rpartition(b")")[2].split()
