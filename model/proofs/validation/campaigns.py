"""The client traces of real campaigns, copied on their way from `netrefine test` to the checker."""

import os
import shlex
import subprocess
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from agreement.trace import Trace

from .case import TIMEOUT_S, Failure, read

SECONDS = 4
UNDECIDED = 3
COPYING_CHECKER = """\
#!/bin/sh
case "$*" in
  check*' -') tee "$(mktemp "$COPIES/XXXXXX.jsonl")" | "$SWAP_MODEL" "$@" ;;
  *) exec "$SWAP_MODEL" "$@" ;;
esac
"""


def traces(build: Path) -> Iterator[Trace]:
    """From fresh servers with many message sizes, then from one whose store is unknown."""
    server = build / "swap_server"
    command = shlex.quote(str(server)) + " --port {port} --message-size {size}"
    yield from _campaign(build, "--seed=1", f"--server={command}")
    with subprocess.Popen([server, "--port", "0"], stdout=subprocess.PIPE, text=True) as running:
        try:
            assert running.stdout
            port = int(running.stdout.readline().rpartition(":")[2])
            yield from _campaign(build, "--seed=2", f"--connect=127.0.0.1:{port}")
        finally:
            running.kill()


def _campaign(build: Path, *options: str) -> Iterator[Trace]:
    origin = f"netrefine test {' '.join(options)}"
    with TemporaryDirectory(dir=build) as folder:
        checker = Path(folder, "swap_model")
        checker.write_text(COPYING_CHECKER)
        checker.chmod(0o755)
        # A busy machine must not look like a stall.
        limits = [f"--seconds={SECONDS}", "--reply-timeout=30"]
        done = subprocess.run(
            ["./netrefine", "test", *options, *limits, "--out", build / "netrefine-out"],
            env=os.environ
            | {
                "NETREFINE_SWAP_MODEL": str(checker),
                "SWAP_MODEL": str(build / "swap_model"),
                "COPIES": folder,
            },
            capture_output=True,
            text=True,
            timeout=TIMEOUT_S,
        )
        if done.returncode not in (0, UNDECIDED):
            raise Failure(f"{origin} failed:\n{done.stdout}{done.stderr}")
        copies = sorted(Path(folder).glob("*.jsonl"))
        if not copies:
            raise Failure(f"{origin} gave no trace to `swap_model check -`")
        for path in copies:
            yield read(build, origin, path)
