"""Small random specifications, as tables, and the protocols that say the same."""

from dataclasses import dataclass
from itertools import product

from hypothesis import strategies as st

from netrefine import Lines, PerConnection, Starting

REQUESTS = ["aa", "ab", "cc", "dd"]


@dataclass
class Tables:
    """A table maps (shared, own) to a list of (shared, own, reply). Both states start as 0.

    A reply is None or two characters. "x*" stands for any that starts with x, and after one that
    starts with "!" the server closes. In a parsed reply, whatever follows a "#" is ignored.
    """

    requests: dict
    connect: dict
    leave: dict | None
    silent: set
    closing: set
    keys: dict
    """By request, if each key has a shared state of its own."""
    features: set

    def matches(self, reply, line):
        if reply.endswith("*"):
            return line.startswith(reply[0])
        return reply == (line.partition("#")[0] if "parsed" in self.features else line)

    def may_begin(self, reply, part):
        if "parsed" in self.features:
            return True
        return part.startswith(reply[0]) if reply.endswith("*") else reply.startswith(part)

    @staticmethod
    def is_closing(reply):
        return reply.startswith("!")


SHARES = {
    "own state": 0.5,
    "on_connect": 0.25,
    "greeting": 0.2,
    "on_leave": 0.6,
    "no reply": 0.35,
    "closing request": 0.4,
    "closing reply": 0.25,
    "parsed": 0.5,
    "outcomes": 0.25,
    "Starting": 0.2,
    "only_reads": 0.5,
    "keys": 0.25,
}


def random_tables(random):
    features = {name for name, share in SHARES.items() if random.random() < share}
    features |= {"on_connect"} if "greeting" in features else set()
    owns = range(2 if "own state" in features else 1)
    # Few states make many orders alike; with many, an operation too few or too many shows.
    shareds = range(random.choice([3, 7]))
    states = list(product(shareds, owns))

    def table(answers, is_request=False):
        """Reads, blind writes and swaps tempt the shortcuts more than noise does."""
        stored = random.choice(shareds)
        acts = [
            lambda shared, own: (shared, own),
            lambda shared, own: (stored, own),
            lambda shared, own: ((shared + 1 + own) % len(shareds), own),
            lambda shared, own: (shared, owns[-1] - own),
            lambda shared, own: (own, min(shared, owns[-1])),
            lambda shared, own: random.choice(states),
        ]
        act = random.choices(acts, [2 * is_request, 1, 3 - is_request, 1, 1, 1])[0]
        words = random.choice(["{0}{1}", "{0}{1}", "{1}{0}", "{0}-", "ok", "o{1}"])
        rows, most = {}, 2 if is_request and "outcomes" in features else 1
        for state in states:
            rows[state] = []
            for choice in range(random.randint(1, most)):
                after = random.choice(acts)(*state) if choice else act(*state)
                reply = words.format(*(after if choice else state))
                if is_request and "closing reply" in features and random.random() < 0.2:
                    reply = "!" + reply[0]
                if "Starting" in features and random.random() < 0.3:
                    reply = reply[0] + "*"
                rows[state].append((*after, reply if answers else None))
        return rows

    silent = {random.choice(REQUESTS)} if "no reply" in features else set()
    closing = {random.choice(REQUESTS)} if "closing request" in features else set()
    splits = "keys" in features and "own state" not in features
    nothing = {state: [(*state, None)] for state in states}
    return Tables(
        {request: table(request not in silent, is_request=True) for request in REQUESTS},
        table("greeting" in features) if "on_connect" in features else nothing,
        table(False) if "on_leave" in features else None,
        silent,
        closing,
        dict(zip(REQUESTS, [b"a", b"a", None, random.choice([b"a", None])])) if splits else {},
        features,
    )


def protocol_of(tables):
    """It defines only the methods that its features need."""
    features, is_pair = tables.features, "own state" in tables.features

    def rows(table, state):
        return [
            ((shared, own) if is_pair else shared, expected(reply))
            for shared, own, reply in table[tuple(state) if is_pair else (state, 0)]
        ]

    def expected(reply):
        if reply is None:
            return None
        if reply.endswith("*"):
            return Starting(reply[0] if "parsed" in features else reply[0].encode())
        return reply if "parsed" in features else f"{reply}\n".encode()

    def parse_reply(self, wire, request):
        if request in tables.closing:
            wire.expect_close()
        if request in tables.silent:
            return None
        line = self.read_line(wire)
        if request and tables.is_closing(line):
            wire.expect_close()
        return line.partition("#")[0]

    def read_reply(self, wire, request):
        parse_reply(self, wire, request)

    def only_reads(self, request, seen):
        """The widest promise that is true."""
        line = seen.decode()[:-1] if isinstance(seen, bytes) else seen
        return all(
            (shared, own) == state
            for state, outcomes in tables.requests[request].items()
            for shared, own, reply in outcomes
            if line is None or tables.matches(reply, line)
        )

    members = {
        "initial": PerConnection(0, 0) if is_pair else 0,
        "requests": lambda self: st.sampled_from(REQUESTS),
        "step": lambda self, state, request: rows(tables.requests[request], state)[0],
        **({"parse_reply": parse_reply} if "parsed" in features else {"read_reply": read_reply}),
    }
    optional = {
        "outcomes": lambda self, state, request, seen: rows(tables.requests[request], state),
        "on_connect": lambda self, state, seen: rows(tables.connect, state)[0],
        "on_leave": lambda self, state: rows(tables.leave, state)[0][0],
        "only_reads": only_reads,
    }
    members |= {name: method for name, method in optional.items() if name in features}
    if "keys" in features:  # With a state for each connection, keys must not part the history.
        members["key"] = lambda self, request: tables.keys.get(request, request.encode())
    return type("Random", (Lines,), members)()
