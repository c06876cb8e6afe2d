"""What the engine tells its caller: events on the way, and a result at the end."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from netrefine.campaign.session import Counterexample
from netrefine.core.faults import Crashed, Violation
from netrefine.play.coverage import Coverage


@dataclass(frozen=True)
class Reproduction:
    failures: int
    attempts: int


@dataclass(frozen=True)
class Failure:
    example: Counterexample
    path: Path
    """The saved trace."""
    test: int
    seconds: float
    """From the start of the campaign to the first failure."""
    original_steps: int
    reproduction: Reproduction | None = None
    remarks: tuple[str, ...] = ()
    """What else the user should know, such as that shrinking was cut short. Safe to print."""

    def to_json(self) -> dict[str, Any]:
        fault = self.example.fault
        fields = {
            "kind": fault.kind,
            "message": fault.message,
            "conn": fault.conn,
            "test": self.test,
            "seconds": round(self.seconds, 4),
            "steps": len(self.example.script),
            "original_steps": self.original_steps,
            "message_size": self.example.trace.header.get("message_size"),
            "reproduced": self.reproduction and self.reproduction.failures,
            "attempts": self.reproduction and self.reproduction.attempts,
            "line": fault.verdict.line if isinstance(fault, Violation) else None,
            "stderr": fault.output if fault.output or fault.kind == Crashed.kind else None,
            "remarks": list(self.remarks) or None,
            "trace": str(self.path),
        }
        return {name: value for name, value in fields.items() if value is not None}


@dataclass(frozen=True)
class Result:
    tests: int
    seconds: float
    coverage: Coverage
    seed: int | None = None
    failure: Failure | None = None
    undecided: str | None = None
    """Why the tests that found no fault do not amount to a pass."""
    left_out: frozenset[str] = frozenset()
    """The parts of the protocol that were not tested."""
    further_failures: tuple[Failure, ...] = ()
    max_overlap: int | None = None
    """The protocol's bound on the requests in flight."""

    @property
    def outcome(self) -> Literal["passed", "failed", "undecided"]:
        return "failed" if self.failure else "undecided" if self.undecided else "passed"

    def to_json(self) -> dict[str, Any]:
        return {
            "outcome": self.outcome,
            "tests": self.tests,
            "seconds": round(self.seconds, 4),
            "seed": self.seed,
            "coverage": self.coverage.to_json(),
            "max_overlap": self.max_overlap,
            "undecided": self.undecided,
            "failure": self.failure and self.failure.to_json(),
            "further_failures": [failure.to_json() for failure in self.further_failures],
            "warnings": [f"{kind}: {text}" for kind, text in self.coverage.warnings.items()],
        } | ({"without": sorted(self.left_out)} if self.left_out else {})


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with what the campaign had found until then."""

    def __init__(self, result: Result) -> None:
        self.result = result


@dataclass(frozen=True)
class Tested:
    tests: int
    seconds: float
    coverage: Coverage


@dataclass(frozen=True)
class Found:
    """The first failing trace is on disk, and shrinking is about to start."""

    failure: Failure


@dataclass(frozen=True)
class Shrunk:
    steps: int


Event = Tested | Found | Shrunk
Listener = Callable[[Event], None]
