"""The tutorial's protocol as the first release had it. It must keep working unchanged."""

from hypothesis import strategies as st

from netrefine import Protocol, Wire


class Counter(Protocol[int, bytes]):
    initial = 0

    def requests(self) -> st.SearchStrategy[bytes]:
        return st.sampled_from([b"INCR", b"GET"])

    def encode(self, request: bytes) -> bytes:
        return request + b"\n"

    def read_request(self, wire: Wire) -> bytes:
        return wire.until(b"\n")

    def read_reply(self, wire: Wire, request: bytes) -> None:
        wire.until(b"\n")

    def step(self, state: int, request: bytes) -> tuple[int, bytes]:
        count = state + 1 if request == b"INCR" else state
        return count, b"%d\n" % count
