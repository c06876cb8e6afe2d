"""Tests a TCP server against a specification of how it treats one client at a time.

The names below, the classes in `netrefine.protocols` and `netrefine.testing` are the public
interface.
"""

from netrefine.api.checking import check_calls, check_file
from netrefine.api.histories import check_history
from netrefine.core.errors import CheckerError, ProtocolError
from netrefine.core.verdict import Verdict
from netrefine.spec.effects import (
    FAIL,
    OK,
    UNSEEN,
    Appends,
    Dequeues,
    Effects,
    Enqueues,
    Reads,
    Writes,
)
from netrefine.spec.lines import Lines
from netrefine.spec.model import Model
from netrefine.spec.protocol import Earlier, PerConnection, Protocol, Refusal, Reply, Starting
from netrefine.spec.scenarios import Abandoned, Pipeline, Race, Unread
from netrefine.spec.wire import Malformed, Wire
from netrefine.traces.history import Call, Return
from netrefine.traces.jepsen import Op

__all__ = [
    "Abandoned",
    "Appends",
    "Call",
    "CheckerError",
    "Dequeues",
    "Earlier",
    "Effects",
    "Enqueues",
    "FAIL",
    "Lines",
    "Malformed",
    "Model",
    "OK",
    "Op",
    "PerConnection",
    "Pipeline",
    "Protocol",
    "ProtocolError",
    "Race",
    "Reads",
    "Refusal",
    "Reply",
    "Return",
    "Starting",
    "UNSEEN",
    "Unread",
    "Verdict",
    "Wire",
    "Writes",
    "check_calls",
    "check_file",
    "check_history",
]
