"""Default campaigns on a narrow race, on Apache, and on Redis beside an older tester."""

import argparse
import json
import shlex
import subprocess
import tempfile
from pathlib import Path
from statistics import median
from typing import Any

TESTER = Path("netrefine").resolve()
APACHE = "harness/tests/http/web_server.sh apache {port} {dir}"
REDIS = "redis-server --bind 127.0.0.1 --port {port} --save ''"


def campaign(tester: Path, protocol: str, server: str, seed: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as out:
        flags = [
            "--protocol",
            *protocol.split(),
            "--server",
            server,
            "--seed",
            str(seed),
            "--out",
            out,
        ]
        done = subprocess.run(
            [tester, "test", "--json", "--no-shrink", *flags], capture_output=True
        )
    if done.returncode not in (0, 1):
        raise SystemExit(f"{protocol}, seed {seed}: {(done.stderr or done.stdout).decode()}")
    result: dict[str, Any] = json.loads(done.stdout)
    return result


def print_catches(name: str, protocol: str, server: str, seeds: int) -> None:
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
            result = campaign(tester, "redis", REDIS, seed)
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
    racy = f"{shlex.quote(str(options.narrow_race))} {{port}} {{size}}"
    print_catches("a window of 1 µs", "swap", racy, options.seeds)
    print_catches("Apache's torn read", "http --without existence,delete", APACHE, options.seeds)
    print_replies(options.baseline, options.rounds)


if __name__ == "__main__":
    main()
