"""What a check says about a trace. The fields are those of `swap_model check --json`."""

from dataclasses import asdict, dataclass, fields
from typing import Any, Literal

Outcome = Literal["explained", "violation", "undecided"]


@dataclass(frozen=True)
class ShownOperation:
    """A request and its reply, perhaps cut short, that a verdict points to."""

    conn: int
    request_line: int
    reply_line: int | None
    request_hex: str
    reply_hex: str
    note: str
    index: int | None = None
    """Its position among the operations of its connection, from 0."""
    request_text: str | None = None
    reply_text: str | None = None
    """As the protocol describes them, if it does. Safe to print."""
    process: str | None = None
    """In a history, which has no bytes: the name of its process. `index` counts all operations."""


@dataclass(frozen=True)
class Verdict:
    verdict: Outcome
    message: str
    """One sentence, safe to print."""
    line: int | None = None
    """For a violation, the line that ends the shortest prefix that has no explanation."""
    conn: int | None = None
    reason: str | None = None
    shortest: bool | None = None
    """False if the budget ran out before the lines ahead of `line` were cleared."""
    explained_through_line: int | None = None
    operations: tuple[ShownOperation, ...] = ()
    """For a violation, the few that conflict, with the culprit last."""
    operations_not_shown: int = 0
    offset: int = 0
    """The operations' bytes are shown from this one on."""
    warnings: tuple[str, ...] = ()
    state: str | None = None
    """The state that the culprit met in the order shown, if the protocol describes states."""

    def __bool__(self) -> bool:
        """True only if explained, so that `assert verdict` cannot pass by accident."""
        return self.verdict == "explained"

    @classmethod
    def from_json(cls, report: dict[str, Any]) -> "Verdict":
        known = _known_fields(cls, report)
        known["warnings"] = tuple(report["warnings"])
        known["operations"] = tuple(
            ShownOperation(**_known_fields(ShownOperation, shown)) for shown in report["operations"]
        )
        return cls(**known)

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}


def _known_fields(kind: type, report: dict[str, Any]) -> dict[str, Any]:
    return {field.name: report[field.name] for field in fields(kind) if field.name in report}
