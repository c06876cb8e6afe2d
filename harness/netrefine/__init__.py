"""Tests a TCP server against a specification of how it treats one client at a time.

The names below, the classes in `netrefine.protocols` and `netrefine.testing` are the public
interface.
"""

from netrefine.checker import check_calls, check_file
from netrefine.history import Call, Return
from netrefine.protocol import Protocol, ProtocolError, Refusal, Reply, Starting
from netrefine.swap_model import CheckerError
from netrefine.verdict import Verdict
from netrefine.wire import Malformed, Wire

__all__ = [
    "Call",
    "CheckerError",
    "Malformed",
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
