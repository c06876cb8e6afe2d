"""One trace before the checker, which searches for an order, and the validator, which gets one."""

import json
import subprocess
from pathlib import Path
from typing import NamedTuple

from agreement.trace import Fields, Trace

TIMEOUT_S = 600
VERDICT_CODES = (0, 1, 3)


class Swap(NamedTuple):
    conn: int
    request: bytes
    reply: bytes


class Failure(Exception):
    """What went wrong, ready to be printed."""


class Case:
    """Every case uses the same two files, so those of a case that fails are left to look at."""

    def __init__(self, build: Path, trace: Trace) -> None:
        self.build, self.trace = build, trace
        self.trace_path = build / "validation/trace.jsonl"
        self.order_path = build / "validation/order.jsonl"
        self.trace_path.write_text(trace.encode())
        self.order_path.unlink(missing_ok=True)
        arguments = ["check", "--json", "--explanation", self.order_path, self.trace_path]
        self.verdict: Fields = json.loads(_run(build / "swap_model", *arguments).stdout)

    def validated_order(self) -> list[Swap]:
        """The checker must have found an order, and the validator must accept it."""
        if self.verdict["verdict"] != "explained":
            raise self._failure(f"the checker says: {self.verdict['message']}")
        written = read(self.build, "the checker's order", self.order_path)
        if not self._accepts(written):
            raise self._failure(f"refused the checker's order, {self.order_path}")
        halves = [event for event in written.events if "hex" in event]
        return [
            Swap(request["conn"], bytes.fromhex(request["hex"]), bytes.fromhex(reply["hex"]))
            for request, reply in zip(halves[::2], halves[1::2], strict=True)
        ]

    def require_refusal(self, order: list[Swap], description: str) -> None:
        conns = sorted({swap.conn for swap in order})
        events: list[Fields] = [{"event": "connect", "conn": conn} for conn in conns]
        for conn, request, reply in order:
            events.append({"event": "to_server", "conn": conn, "hex": request.hex()})
            events.append({"event": "from_server", "conn": conn, "hex": reply.hex()})
        if self._accepts(Trace(description, self.trace.header, events)):
            raise self._failure(f"accepted {description}, {self.order_path}")

    def _accepts(self, order: Trace) -> bool:
        self.order_path.write_text(order.encode())
        validator = self.build / "model/proofs/validator/validator"
        return _run(validator, self.trace_path, self.order_path).returncode == 0

    def _failure(self, message: str) -> Failure:
        return Failure(f"{message}\n  on {self.trace_path}, from {self.trace.origin}")


def read(build: Path, origin: str, path: Path) -> Trace:
    return Trace.decode(origin, _run(build / "swap_model", "normalize", path).stdout)


def _run(*command: object) -> subprocess.CompletedProcess[str]:
    words = list(map(str, command))
    done = subprocess.run(words, stdout=subprocess.PIPE, text=True, timeout=TIMEOUT_S)
    if done.returncode not in VERDICT_CODES:
        raise Failure(f"{' '.join(words)} ended with status {done.returncode}")
    return done
