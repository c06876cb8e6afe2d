"""Default campaigns on a narrow race, on Apache, and on Redis beside an older tester."""

import argparse
import json
import shlex
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from http.client import HTTPConnection
from pathlib import Path
from statistics import median
from typing import Any

TESTER = Path("netrefine").resolve()
APACHE = "harness/tests/http/web_server.sh apache {port} {dir}"
REDIS = "redis-server --bind 127.0.0.1 --port {port} --save ''"
START_TIMEOUT_S = 30

Server = Callable[[], AbstractContextManager[str]]
"""Provides the flag that names a server to the tester."""


def started_by_the_tester(command: str) -> Server:
    return lambda: nullcontext(f"--server={command}")


@contextmanager
def ready_apache() -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        words = shlex.split(APACHE.format(port=port, dir=shlex.quote(folder)))
        # As it ends, Apache signals its whole process group.
        with subprocess.Popen(words, start_new_session=True) as apache:
            try:
                await_answer(port)
                yield f"--connect=127.0.0.1:{port}"
            finally:
                apache.terminate()


def await_answer(port: int) -> None:
    deadline = time.monotonic() + START_TIMEOUT_S
    while time.monotonic() < deadline:
        with suppress(ConnectionError):
            client = HTTPConnection("127.0.0.1", port, timeout=START_TIMEOUT_S)
            client.request("HEAD", "/")
            return client.getresponse().close()
        time.sleep(0.01)
    raise SystemExit(f"Apache did not answer within {START_TIMEOUT_S} s")


def campaign(tester: Path, protocol: str, server: Server, seed: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as out, server() as target:
        flags = ["--protocol", *protocol.split(), target, f"--seed={seed}", f"--out={out}"]
        done = subprocess.run(
            [tester, "test", "--json", "--no-shrink", *flags], capture_output=True
        )
    if done.returncode not in (0, 1):
        raise SystemExit(f"{protocol}, seed {seed}: {(done.stderr or done.stdout).decode()}")
    result: dict[str, Any] = json.loads(done.stdout)
    return result


def print_catches(name: str, protocol: str, server: Server, seeds: int) -> None:
    results = (campaign(TESTER, protocol, server, seed) for seed in range(1, seeds + 1))
    failures = [result["failure"] for result in results if result["failure"]]
    seconds = [failure["seconds"] for failure in failures if failure["kind"] == "violation"]
    times = f"; median {median(seconds):.2f} s, worst {max(seconds):.2f} s" if seconds else ""
    print(f"{name}: a violation on {len(seconds)} of {seeds} seeds{times}", flush=True)


def print_replies(baseline: Path, rounds: int) -> None:
    """In turns, so that both meet the same machine."""
    rates: dict[Path, list[float]] = {baseline: [], TESTER: []}
    for seed in range(1, rounds + 1):
        for tester, own in rates.items():
            result = campaign(tester, "redis", started_by_the_tester(REDIS), seed)
            own.append(result["coverage"]["replies"] / result["seconds"])
    before, now = median(rates[baseline]), median(rates[TESTER])
    print(f"Redis: {now:,.0f} replies a second, against {before:,.0f}: {now / before:.1f} times")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("narrow_race", type=Path)
    parser.add_argument("baseline", type=Path, help="the older ./netrefine")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--rounds", type=int, default=3, help="of Redis campaigns")
    options = parser.parse_args()
    racy = started_by_the_tester(f"{shlex.quote(str(options.narrow_race))} {{port}} {{size}}")
    print_catches("a window of 1 µs", "swap", racy, options.seeds)
    torn_read = "http --without existence,delete"
    print_catches("Apache's torn read", torn_read, started_by_the_tester(APACHE), options.seeds)
    print_catches("the same, once it is ready", torn_read, ready_apache, options.seeds)
    print_replies(options.baseline, options.rounds)


if __name__ == "__main__":
    main()
