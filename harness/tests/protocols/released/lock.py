"""The manual's lock as the first release had it. It must keep working unchanged."""

from hypothesis import strategies as st

from netrefine import Protocol, Starting

UNSEEN = b"held, under a token that no client has seen"


class Lock(Protocol):
    initial = None  # or the holder's token

    def requests(self):
        return st.sampled_from([b"LOCK", b"UNLOCK 00000000"])

    def encode(self, request):
        return request + b"\n"

    def read_request(self, wire):
        return wire.until(b"\n")

    def read_reply(self, wire, request):
        wire.until(b"\n")

    def step(self, state, request):
        if request == b"LOCK":
            return state, b"BUSY\n"
        return (None, b"OK\n") if request[7:] == state else (state, b"NO\n")

    def outcomes(self, state, request, seen):
        if request == b"LOCK" and state is None:
            return [(seen[6:-1] if seen else UNSEEN, Starting(b"TOKEN "))]
        if request != b"LOCK" and state == UNSEEN:
            return [(None, b"OK\n"), (state, b"NO\n")]
        return [self.step(state, request)]

    def follow(self, request, earlier):
        tokens = (reply[6:-1] for _, reply in reversed(earlier) if reply.startswith(b"TOKEN "))
        return request if request == b"LOCK" else b"UNLOCK %8.8s" % next(tokens, request[7:])
