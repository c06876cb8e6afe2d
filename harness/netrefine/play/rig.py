"""What scripts are played against, and on what terms."""

from dataclasses import dataclass, field
from typing import Any

from netrefine.play.habits import Habits
from netrefine.servers.targets import Target
from netrefine.spec.protocol import Protocol

REPLY_TIMEOUT_S = 1.0
CHECK_S = 10.0


@dataclass(frozen=True)
class Rig:
    target: Target
    protocol: Protocol[Any, Any]
    reply_timeout_s: float = REPLY_TIMEOUT_S
    request_s: float = 0.0
    """What a request has been seen to cost the server."""
    confirms_stalls: bool = True
    check_s: float = CHECK_S
    """How long the search may take; 0 leaves the trace unjudged."""
    max_pipeline: int | None = None
    """In place of the protocol's."""
    strict: bool = False
    """Whether a leak or spinning is a fault, and not just a warning."""
    habits: Habits = field(default_factory=Habits)
    remembered: dict[str, Any] = field(default_factory=dict)
    """The options that go into the header of a saved failure, for its replay."""

    @property
    def pipeline_depth(self) -> int | None:
        return self.max_pipeline or self.protocol.max_pipeline
