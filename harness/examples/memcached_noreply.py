"""One key of memcached, with writes that get no reply, and `quit`, which closes without one.

    netrefine test --protocol memcached_noreply.py --server 'memcached -l 127.0.0.1 -p {port}'
"""

from hypothesis import strategies as st

from netrefine import Lines, Refusal, Wire


class Noreply(Lines[str | None]):
    initial = None  # or the value of the key
    newline = "\r\n"
    half_close = False
    replies_mid_request = False

    def requests(self) -> st.SearchStrategy[str]:
        verbs, tails = st.sampled_from(["set", "add"]), st.sampled_from([" noreply", ""])
        stores = st.builds("{} k 0 0 3{}\r\n{}".format, verbs, tails, st.integers(100, 999))
        return stores | st.sampled_from([*["get k"] * 6, "delete k", "delete k noreply", "quit"])

    def read_request(self, wire: Wire) -> str:
        line = self.read_line(wire)
        return f"{line}\r\n{self.read_line(wire)}" if line.startswith(("set", "add")) else line

    def parse_reply(self, wire: Wire, request: str | None) -> str | None:
        if request == "quit":
            wire.expect_close()
        if request and _is_silent(request):
            return None
        if not (line := self.read_line(wire)).startswith("VALUE k 0 "):
            return line
        value = self.read_line(wire)
        wire.expect(b"END\r\n")
        return f"VALUE {value}"

    def step(self, state: str | None, request: str) -> tuple[str | None, str | None]:
        verb, *words = request.split()
        if verb == "set" or verb == "add" and state is None:
            state, reply = words[-1], "STORED"
        elif verb == "delete":
            state, reply = None, "DELETED" if state else "NOT_FOUND"
        elif verb == "get":
            reply = f"VALUE {state}" if state else "END"
        else:
            reply = "NOT_STORED"
        return state, None if _is_silent(request) else reply

    def refusal(self, request: str | None, reply: bytes, earlier: object) -> Refusal | None:
        is_full = reply.startswith(b"ERROR Too many open connections")
        return Refusal("it is full", temporary=True) if is_full else None

    def only_reads(self, request: str, seen: str | None) -> bool:
        return request == "get k" or seen in ("NOT_STORED", "NOT_FOUND")


def _is_silent(request: str) -> bool:
    return request == "quit" or " noreply" in request
