"""Times the checking of Jepsen histories. Fails on a wrong verdict, but not on a missed target.

All times are CPU seconds, of this process and its children, and the least of three runs.
"""

import csv
import os
import resource
import subprocess
import sys
from argparse import ArgumentParser
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from netrefine.api.loading import load_model
from netrefine.check.bridge import close_idle
from netrefine.check.histories import check_entries
from netrefine.traces.jepsen import read_history

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "harness/examples/models"
IN_PYTHON = {"register": "register.py", "kv": "kv.py", "queue": "fifo.py"}
EXIT_CODES = {"explained": 0, "violation": 1}
RUNS = 3

# Measured apart; docs/histories.md gives the method. The files, whether all keys share one state,
# Porcupine's seconds, and how many times faster the shipped model is to be.
PORCUPINE = (
    ("etcd/*", False, 0.60, 5),
    ("kv/c50-ok.txt", False, 0.29, 5),
    ("kv/c50-bad.txt", False, 0.036, None),
    ("kv/c10-ok.txt", True, 2.9, None),
    ("kv/c10-bad.txt", True, 3.8, None),
)
WORKLOADS = (
    "register clients=50 timeout_percent=1",
    "kv clients=50 keys=5 write_percent=10 timeout_percent=1",
    "queue clients=20 read_percent=48",
)
OTHER_SHAPES = (
    "register clients=200 timeout_percent=10 long_tail=1",
    "kv keys=1 read_percent=5 write_percent=5 timeout_percent=1",
    "kv keys=5 written_values=1 write_percent=10 timeout_percent=1 anomaly=stale",
    "queue clients=20 read_percent=30 timeout_percent=1",
    "register clients=50 values=5",
    "register clients=5 values=5 timeout_percent=1",
    "register clients=50 values=1000 timeout_percent=1",
    "queue clients=5 values=1000 read_percent=55",
)


@dataclass(frozen=True, order=True)
class Cost:
    seconds: float
    megabytes: float
    exit_code: int


def run(*command: object) -> Cost:
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6, process.returncode)


def check(program: str, model: object, path: Path, verdict: str, runs: int = RUNS) -> Cost:
    command = (ROOT / program, "check", "--seconds=10", f"--model={model}", path)
    cost = min(run(*command) for _ in range(runs))
    if cost.exit_code not in (EXIT_CODES[verdict], 3):
        sys.exit(f"{path}: the verdict is {verdict}, but the exit code was {cost.exit_code}")
    return cost


def cpu_seconds(work: Callable[[], object]) -> float:
    def so_far() -> float:
        close_idle()  # A child is counted only once it has ended.
        usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
        return sum(usage.ru_utime + usage.ru_stime for usage in usages)

    def once() -> float:
        before = so_far()
        work()
        return so_far() - before

    return min(once() for _ in range(RUNS))


def row(name: str, cost: Cost) -> Cost:
    undecided = "  undecided" * (cost.exit_code == 3)
    print(f"{name:<76} {cost.seconds:6.2f} s {cost.megabytes:5.0f} MB{undecided}", flush=True)
    return cost


def target(name: str, measured: float, limit: float) -> None:
    outcome = "met" if measured <= limit else "MISSED"
    print(f"{name:<76} {measured:6.3f}   at most {limit:<6.3g} {outcome}", flush=True)


def made_up(make_history: Path, path: Path) -> None:
    def measure(workload: str, operations: int, in_python: bool = False) -> Cost:
        model, *settings = workload.split()
        with path.open("w") as file:
            command = [str(make_history), model, f"operations={operations}", *settings]
            subprocess.run(command, stdout=file, check=True)
        verdict = "violation" if "anomaly" in workload else "explained"
        name = f"{operations:,} {workload}"
        if in_python:
            cost = check("netrefine", EXAMPLES / IN_PYTHON[model], path, verdict, runs=1)
            return row(f"{name}, in Python", cost)
        runs = 1 if workload in OTHER_SHAPES else RUNS
        return row(name, check("swap_model", model, path, verdict, runs))

    small, ratios = [], []
    for workload in (each + late for each in WORKLOADS for late in ("", " anomaly=stale")):
        small.append(measure(workload, 100_000))
        ratios.append(measure(workload, 1_000_000).seconds / small[-1].seconds)
    decided = all(cost.exit_code != 3 for cost in small)
    target("100,000 operations: seconds", max(small).seconds if decided else float("inf"), 5)
    target("100,000 operations: MB", max(cost.megabytes for cost in small), 500)
    target("ten times the operations: time", max(ratios), 12)
    for workload in WORKLOADS:
        measure(workload, 100_000, in_python=True)
    for workload in OTHER_SHAPES:
        measure(workload, 100_000)


def python_seconds(model_file: str, files: Sequence[tuple[Path, str]]) -> float:
    """As for Porcupine, the files are read beforehand."""
    model = load_model(str(EXAMPLES / model_file))
    histories = [(path, read_history(str(path))[0], verdict) for path, verdict in files]

    def check_all() -> None:
        for path, entries, verdict in histories:
            if (found := check_entries(model, entries, 30).verdict.verdict) != verdict:
                sys.exit(f"{path}: the verdict is {verdict}, but {model_file} gave {found}")

    return cpu_seconds(check_all)


def public(folder: Path, check_alone: Path) -> None:
    with (folder / "verdicts.tsv").open() as table:
        known = {folder / each["file"]: each for each in csv.DictReader(table, delimiter="\t")}
    costs = [check("netrefine", e["model"], path, e["verdict"], 1) for path, e in known.items()]
    target(f"undecided, of {len(known)} files", sum(cost.exit_code == 3 for cost in costs), 0)
    target("the slowest of them with `netrefine check`: seconds", max(costs).seconds, 1)
    for pattern, in_one_state, theirs, times in PORCUPINE:
        if not (paths := sorted(known.keys() & folder.glob(pattern))):
            continue
        model, files = known[paths[0]]["model"], [(path, known[path]["verdict"]) for path in paths]
        if not in_one_state:
            ours = float(subprocess.check_output([check_alone, model, *paths]))
            target(f"{pattern}, shipped model: seconds", ours, theirs / (times or 1))
        model_file = "kv_in_one_state.py" if in_one_state else IN_PYTHON[model]
        target(f"{pattern}, {model_file}: seconds", python_seconds(model_file, files), theirs)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("programs", type=Path, help="the folder of make_history and check_alone")
    parser.add_argument("--histories", type=Path, help="a folder of histories, with verdicts.tsv")
    options = parser.parse_args()
    if options.histories:
        public(options.histories, options.programs / "check_alone")
    with TemporaryDirectory() as folder:
        made_up(options.programs / "make_history", Path(folder, "history.edn"))


if __name__ == "__main__":
    main()
