"""What a campaign is asked to do."""

import math
import secrets
from dataclasses import dataclass, field
from pathlib import Path

from netrefine.campaign.evidence import Draw
from netrefine.play.rig import Rig
from netrefine.servers.targets import Command
from netrefine.spec.fixed_size import FixedSize

SECONDS = 10.0
SHRINK_S = 15.0
OUT = Path("netrefine-out")


def random_seed() -> int:
    return secrets.randbelow(1_000_000)


@dataclass(frozen=True)
class Settings:
    rig: Rig
    seed: int = field(default_factory=random_seed)
    seconds: float = SECONDS
    shrink_s: float = SHRINK_S
    out: Path = OUT
    fixed_size: bool = False
    restarts: bool = False
    keep_going: bool = False
    draw: Draw | None = None
    """Makes the page that goes beside a saved failure."""
    max_tests: float = math.inf
    """With ample seconds, this makes a campaign as long on a slow machine as on a quick one."""

    @property
    def varies_size(self) -> bool:
        target = self.rig.target
        has_slot = isinstance(target, Command) and "{size}" in target.text
        return has_slot and isinstance(self.rig.protocol, FixedSize) and not self.fixed_size
