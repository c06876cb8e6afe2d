"""A line protocol with all that a conversation can have."""

from hypothesis import strategies as st

from netrefine import Lines, PerConnection


class Lobby(Lines):
    """One lock, which its holder's leaving frees, and a name for each connection."""

    initial = PerConnection(shared="free", own=("nobody", False))

    def requests(self):
        return st.sampled_from(["who", "name ann", "lock", "name bob", "unlock", "quit"])

    def parse_reply(self, wire, request):
        if request == "quit":
            wire.expect_close()
        if request and request.startswith("name "):
            return None
        return self.read_line(wire).partition(" #")[0]  # A serial number follows.

    def follow(self, request, earlier):
        locked = any(reply == "yours" for _, reply in earlier.own[-3:])
        return "unlock" if request == "lock" and locked else request

    def on_connect(self, state, seen):
        return state, "hello"

    def on_leave(self, state):
        return ("free", state.own) if state.own[1] else state

    def step(self, state, request):
        lock, (name, holds) = state
        match request.split():
            case ["name", new]:
                return (lock, (new, holds)), None
            case ["lock"] if lock == "free":
                return ("held", (name, True)), "yours"
            case ["unlock"] if holds:
                return ("free", (name, False)), "freed"
        return state, {"who": name, "quit": "bye"}.get(request, "no")

    def describe_state(self, state):
        return f"the lock is {state.shared}"
