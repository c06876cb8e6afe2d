"""Fits scripts to the server's speed, so that a slow server is neither swamped nor blamed."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from netrefine.script.steps import Script, Send

# The server should need about this share of the reply timeout for each part of a Load.
TIMEOUT_SHARE = 0.25
MAX_TARGET_S = 0.25
# The server also works while we do, so it is never credited with less than this of a play.
MIN_SERVER_SHARE = 1 / 8
# Nor should it cost us more than this to play and to judge a script's requests.
MAX_OWN_S = 1.0
# In a shorter trace, what every check costs hides what each reply does.
MIN_TIMED_REPLIES = 500


class Load(NamedTuple):
    steps: int
    requests: int
    size_bytes: int

    @classmethod
    def of(cls, script: Script) -> "Load":
        sends = [step.requests for step in script if isinstance(step, Send)]
        size_bytes = sum(sum(map(len, requests)) for requests in sends)
        return cls(len(script), sum(map(len, sends)), size_bytes)


MIN_LOAD = Load(steps=24, requests=12, size_bytes=64)
MAX_LOAD = Load(steps=6000, requests=140_000, size_bytes=3 << 20)


@dataclass
class Pace:
    reply_timeout_s: float
    allowance: Load = MIN_LOAD
    """The most that the next script should ask of the server."""
    request_s: float = 0.0
    """The least that a request has cost it, on the average of a script."""
    _own_request_s: float = math.inf
    _judged_replies: int = 0
    _judging_s: float = 0.0

    def judging_s(self, replies: int) -> float:
        """How long so many are likely to take."""
        return replies * self._judging_s / max(1, self._judged_replies)

    def learn_judging(self, replies: int, elapsed_s: float) -> None:
        if replies >= MIN_TIMED_REPLIES:
            self._judged_replies += replies
            self._judging_s += elapsed_s

    def learn(self, script: Script, elapsed_s: float, own_processor_s: float) -> None:
        """A script that took so long shows that each of its three amounts takes no longer."""
        server_s = max(elapsed_s - own_processor_s, elapsed_s * MIN_SERVER_SHARE, 1e-6)
        scale = min(MAX_TARGET_S, self.reply_timeout_s * TIMEOUT_SHARE) / server_s
        load = Load.of(script)
        if load.requests:
            self.request_s = min(self.request_s or math.inf, server_s / load.requests)
            self._own_request_s = min(self._own_request_s, own_processor_s / load.requests)
        own_s = max(self._own_request_s + max(self._own_request_s, self.judging_s(1)), 1e-9)
        own_limit = max(MIN_LOAD.requests, int(MAX_OWN_S / own_s))
        most = MAX_LOAD._replace(requests=min(MAX_LOAD.requests, own_limit))
        amounts = zip(self.allowance, load, most)
        self.allowance = Load(*(min(max(old, int(did * scale)), top) for old, did, top in amounts))
