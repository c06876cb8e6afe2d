"""beanstalkd, a queue of jobs. A reserved job is ready again once its client has left.

    netrefine test --protocol beanstalkd.py --server 'beanstalkd -l 127.0.0.1 -p {port}'
"""

from hypothesis import strategies as st

from netrefine import Earlier, Lines, PerConnection, Wire

Ids = frozenset[int]
# The last id given out, the ready jobs and the reserved ones; those that this client has reserved.
State = tuple[tuple[int, Ids, Ids], Ids]
PUT, RESERVE = "put 0 0 3600 3\r\njob", "reserve-with-timeout 0"
ON_A_JOB = ["delete ID", "delete ID", "release ID 0 0", "peek ID"]


class Beanstalkd(Lines[State]):
    initial: State = PerConnection(shared=(0, frozenset(), frozenset()), own=frozenset())
    newline = "\r\n"
    half_close = False

    def requests(self) -> st.SearchStrategy[str]:
        return st.sampled_from([PUT, RESERVE, RESERVE, *ON_A_JOB])

    def follow(self, request: str, earlier: Earlier[str]) -> str:
        """ID is the job that was last reserved, by whichever client."""
        ids = (reply.split()[1] for _, reply in earlier[:-50:-1] if reply.startswith("RESERVED "))
        return request.replace("ID", next(filter(str.isdecimal, ids), "1"))

    def read_request(self, wire: Wire) -> str:
        return self.read_with_body(wire, "put ")

    def parse_reply(self, wire: Wire, request: str | None) -> str:
        return self.read_with_body(wire, "RESERVED ", "FOUND ")

    def read_with_body(self, wire: Wire, *heads: str) -> str:
        line = self.read_line(wire)
        return f"{line}\r\n{self.read_line(wire)}" if line.startswith(heads) else line

    def on_leave(self, state: State) -> State:
        (last, ready, reserved), own = state
        return (last, ready | own, reserved - own), frozenset()

    def step(self, state: State, request: str) -> tuple[State, str]:
        (last, ready, reserved), own = state
        if request == PUT:
            return ((last + 1, ready | {last + 1}, reserved), own), f"INSERTED {last + 1}"
        if request == RESERVE and not ready:
            return state, "TIMED_OUT"
        job = min(ready) if request == RESERVE else int(request.split()[1])
        if request == RESERVE:
            return (
                (last, ready - {job}, reserved | {job}),
                own | {job},
            ), f"RESERVED {job} 3\r\njob"
        if request.startswith("delete") and job in ready | own:
            return ((last, ready - {job}, reserved - {job}), own - {job}), "DELETED"
        if request.startswith("release") and job in own:
            return ((last, ready | {job}, reserved - {job}), own - {job}), "RELEASED"
        if request.startswith("peek") and job in ready | reserved:
            return state, f"FOUND {job} 3\r\njob"
        return state, "NOT_FOUND"
