"""Tests a TCP server against a specification of how it treats one client at a time.

The names below, the classes in `netrefine.protocols` and `netrefine.testing` are the public
interface.
"""

from netrefine.api.checking import check_calls, check_file
from netrefine.core.errors import CheckerError, ProtocolError
from netrefine.core.verdict import Verdict
from netrefine.spec.lines import Lines
from netrefine.spec.protocol import Earlier, PerConnection, Protocol, Refusal, Reply, Starting
from netrefine.spec.wire import Malformed, Wire
from netrefine.traces.history import Call, Return

__all__ = [
    "Call",
    "CheckerError",
    "Earlier",
    "Lines",
    "Malformed",
    "PerConnection",
    "Protocol",
    "ProtocolError",
    "Refusal",
    "Reply",
    "Return",
    "Starting",
    "Verdict",
    "Wire",
    "check_calls",
    "check_file",
]
