"""beanstalkd, a queue of jobs. A reserved job is ready again once its client has left.

    netrefine test --protocol beanstalkd.py --server 'beanstalkd -l 127.0.0.1 -p {port}'
"""

import re
from collections.abc import Iterator
from typing import Any

from hypothesis import strategies as st

from netrefine import Earlier, Lines, PerConnection, Starting, Wire

Ids = frozenset[int]
# How many jobs have ids that nobody saw, the ready jobs, the reserved ones; and this client's.
State = tuple[tuple[int, Ids, Ids], Ids]
BODY = " 3\r\njob"
PUT, RESERVE = f"put 0 0 3600{BODY}", "reserve-with-timeout 0"
ON_A_JOB = ["delete ID", "delete ID", "release ID 0 0", "peek ID"]


class Beanstalkd(Lines[State]):
    initial: State = PerConnection(shared=(0, frozenset(), frozenset()), own=frozenset())
    newline = "\r\n"
    half_close = False

    def requests(self) -> st.SearchStrategy[str]:
        return st.sampled_from([PUT, RESERVE, RESERVE, *ON_A_JOB])

    def follow(self, request: str, earlier: Earlier[str]) -> str:
        """ID is the job that was last reserved, by whichever client."""
        if request == PUT and len(earlier.own) > 100:  # Each state holds the whole queue.
            return RESERVE
        ids = (reply.split()[1] for _, reply in earlier[:-50:-1] if reply.startswith("RESERVED "))
        return request.replace("ID", next(filter(str.isdecimal, ids), "0"))

    def read_request(self, wire: Wire) -> str:
        return self.read_with_body(wire, "put ")

    def parse_reply(self, wire: Wire, request: str | None) -> str:
        return self.read_with_body(wire, "RESERVED ", "FOUND ")

    def read_with_body(self, wire: Wire, *heads: str) -> str:
        line = self.read_line(wire)
        return f"{line}\r\n{self.read_line(wire)}" if line.startswith(heads) else line

    def on_leave(self, state: State) -> State:
        (unseen, ready, reserved), own = state
        return (unseen, ready | own, reserved - own), frozenset()

    def step(self, state: State, request: str) -> tuple[State, str]:
        (unseen, ready, reserved), own = state
        if request == RESERVE and not ready:
            return state, "TIMED_OUT"
        job = min(ready) if request == RESERVE else int(request.split()[1])
        if request == RESERVE:
            return ((unseen, ready - {job}, reserved | {job}), own | {job}), f"RESERVED {job}{BODY}"
        if request.startswith("delete") and job in ready | own:
            return ((unseen, ready - {job}, reserved - {job}), own - {job}), "DELETED"
        if request.startswith("release") and job in own:
            return ((unseen, ready | {job}, reserved - {job}), own - {job}), "RELEASED"
        is_found = request.startswith("peek") and job in ready | reserved
        return state, f"FOUND {job}{BODY}" if is_found else "NOT_FOUND"

    def outcomes(self, state: State, request: str, seen: Any) -> Iterator[tuple[State, Any]]:
        """The server chooses ids. That of a put whose reply was lost shows when it is reserved."""
        (unseen, ready, reserved), own = state
        new = frozenset(map(int, re.findall(r"ED (\d+)", seen or ""))) - ready - reserved
        if request == PUT:
            yield ((unseen + (not new), ready | new, reserved), own), f"INSERTED {min(new or [0])}"
            return
        yield self.step(state, request)
        if request == RESERVE and unseen and (new or not seen):
            yield ((unseen - len(new), ready, reserved | new), own | new), Starting("RESERVED ")
