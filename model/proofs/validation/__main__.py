"""Fails unless the validator accepts each order that the checker finds, and refuses wrong ones."""

import argparse
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from random import Random

from agreement.trace import Trace

from . import campaigns, small_traces
from .case import TIMEOUT_S, Case, Failure, Swap, read
from .damage import damaged_orders, with_other_start

SMALL_TRACES = 400
MAX_DAMAGED_BYTES = 20_000  # each damaged order of a longer trace would cost seconds
LONG_RUN = "run --seed 1 --clients 50 --swaps 2000 --message-size 8 --batch 4"
LONG_SWAPS = 100_000


def refuse_damage(case: Case, order: list[Swap], random: Random) -> int:
    """Returns how many damaged orders were refused."""
    count = 0
    for name, damaged in damaged_orders(case.trace, order, random):
        case.require_refusal(damaged, f"an order with {name}")
        count += 1
    if order:
        other = with_other_start(case.trace, order[0].reply, random)
        Case(case.build, other).require_refusal(order, "an order that starts from another store")
        count += 1
    return count


def through_line(trace: Trace, line: int) -> Trace:
    return replace(trace, events=trace.events[: line - 1])  # the header is line 1


def try_small_traces(build: Path) -> str:
    """A violation is right if no order fits the trace up to its line, and one fits a line less."""
    violations = orders = 0
    for trace in map(small_traces.draw, range(SMALL_TRACES)):
        case = Case(build, trace)
        if case.verdict["verdict"] == "violation":
            violations += 1
            line = case.verdict["line"]
            case = Case(build, through_line(trace, line))
            for order in small_traces.every_order(case.trace):
                case.require_refusal(order, "an order where the checker found none")
                orders += 1
            case = Case(build, through_line(trace, line - 1))
        case.validated_order()
    if not 0 < violations < SMALL_TRACES:
        raise Failure("all small traces have the same verdict")
    return (
        f"confirms the verdict and line of {SMALL_TRACES} small traces;"
        f" for {violations} violations it refuses all {orders:,} orders"
    )


def try_campaigns(build: Path) -> str:
    random = Random(0)
    traces = swaps = damaged = 0
    for trace in campaigns.traces(build):
        case = Case(build, trace)
        order = case.validated_order()
        traces += 1
        swaps += len(order)
        if len(order) * trace.header["message_size"] <= MAX_DAMAGED_BYTES:
            damaged += refuse_damage(case, order, random)
    if not damaged:
        raise Failure("no order from the campaigns could be damaged")
    return (
        f"accepts {traces} traces of campaigns, with {swaps:,} swaps,"
        f" and refuses {damaged} damaged orders"
    )


def try_long_trace(build: Path) -> str:
    """This one also goes through the users' command."""
    path = build / "validation/long.jsonl"
    with path.open("w") as output:
        command = [str(build / "swap_model"), *LONG_RUN.split()]
        subprocess.run(command, stdout=output, check=True, timeout=TIMEOUT_S)
    command = ["model/proofs/validate.sh", str(path)]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, timeout=TIMEOUT_S)
    if done.returncode != 0 or f" {LONG_SWAPS} swaps " not in done.stdout:
        raise Failure(f"{' '.join(command)} did not validate {LONG_SWAPS} swaps: {done.stdout}")
    case = Case(build, read(build, f"swap_model {LONG_RUN}", path))
    damaged = refuse_damage(case, case.validated_order(), Random(0))
    return f"accepts a trace of {LONG_SWAPS:,} swaps, and refuses {damaged} damaged orders"


def main() -> str | None:
    parser = argparse.ArgumentParser(prog="validation", description=__doc__)
    parser.add_argument("build", type=Path, help="the folder of the built programs")
    build = parser.parse_args().build.resolve()
    (build / "validation").mkdir(exist_ok=True)
    try:
        for trial in try_small_traces, try_campaigns, try_long_trace:
            print(f"validator: {trial(build)}", flush=True)
    except Failure as failure:
        return f"validator: {failure}"
    return None


if __name__ == "__main__":
    sys.exit(main())
