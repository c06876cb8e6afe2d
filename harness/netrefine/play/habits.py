"""What a right server may do that looks like a fault, and which of it this one is known to do."""

import math
from dataclasses import dataclass
from typing import Literal

from netrefine.core.faults import Circumstances

# A right server takes at least so many clients at once, unless its user says otherwise.
MIN_CONNECTION_LIMIT = 16
# No right server finds a connection idle sooner than this.
MIN_IDLE_S = 0.005
# Where a limit must not be met, clients take only this share of it.
SAFE_SHARE = 0.75
# Under a lower limit, clients that pause would leave no room for any other.
MIN_LIMIT_TO_SHARE = 32
MAX_PAUSE_S = 3.0
# Even with no pauses allowed, a server must bear the gaps between the steps of a script.
MIN_PATIENCE_S = 0.02

Excuse = Literal["limit", "idle", "between replies", "long pause"]


@dataclass
class Habits:
    """Declared by the user, or found by a probe. One campaign or replay shares them throughout."""

    allow_close: bool = False
    max_connections: int | None = None
    """As declared."""
    max_pause_s: float = MAX_PAUSE_S
    limit: int | None = None
    """How many clients it was found to serve at once."""
    words_when_full: bytes = b""
    """With which it turns the rest away, if the protocol does not know them for a refusal."""
    no_limit_below: float = MIN_CONNECTION_LIMIT
    closes_idle: bool = False
    no_idle_close_within_s: float = MIN_IDLE_S
    any_loopback: bool | None = None
    """Whether it serves clients from all of 127.0.0.0/8 alike; None until that is needed."""
    has_served: bool = False
    unready_s: float | None = None
    """The longest that it has taken connections without serving them, if it ever has."""

    def excuse(self, given: Circumstances) -> Excuse | None:
        """Why a right server may have closed the connection, or kept it waiting."""
        if not given.served and self.may_be_full(given.others + given.others_leaving):
            return "limit"
        if given.closed and given.paused_s > max(self.max_pause_s, MIN_PATIENCE_S):
            return "long pause"
        if not given.closed or given.mid_reply:
            return None
        if self.closes_idle and given.idle_s >= MIN_IDLE_S:
            return "idle"
        return "between replies" if self.allow_close and given.served else None

    def most_clients(self, past_limit: int, beside_pauses: bool) -> float:
        """How many may be open. Nothing can be judged after words that the protocol cannot read,
        and to see a full server recover, clients that pause would have to leave."""
        limit = self.limit or self.max_connections or math.inf
        if self.words_when_full or beside_pauses and limit >= MIN_LIMIT_TO_SHARE:
            return limit * SAFE_SHARE
        return limit + past_limit

    def may_be_full(self, clients: int) -> bool:
        if self.max_connections is not None:
            return clients >= self.max_connections
        # A limit that comes from descriptors or threads varies with what else the server holds.
        return self.limit is not None and clients >= max(MIN_CONNECTION_LIMIT, self.limit // 2)

    def may_excuse(self, given: Circumstances | None) -> bool:
        """Whether a probe might yet find an excuse."""
        return given is not None and (self.may_have_limit(given) or self.may_close_idle(given))

    def may_have_limit(self, given: Circumstances) -> bool:
        """Whether a limit that nobody has looked for yet would be an excuse."""
        if given.served or self.max_connections is not None or self.limit is not None:
            return False
        return given.others + given.others_leaving >= self.no_limit_below

    def may_close_idle(self, given: Circumstances) -> bool:
        """Whether an idle timeout that nobody has looked for yet would be an excuse."""
        if not given.closed or given.mid_reply or self.closes_idle:
            return False
        return given.idle_s >= self.no_idle_close_within_s
