"""Redis's transactions over its strings: MULTI, EXEC, DISCARD, WATCH, UNWATCH and SELECT."""

from collections.abc import Iterator, Sequence
from random import Random
from typing import Any, NamedTuple

from hypothesis import strategies as st

from netrefine.protocols import content, redis, values
from netrefine.protocols.redis import WORD_COUNTS, Words
from netrefine.protocols.values import CRLF, read_block, unsigned
from netrefine.spec.protocol import Earlier, PerConnection, Protocol, Refusal
from netrefine.spec.scenarios import Race
from netrefine.spec.wire import Malformed, Wire

Answer = bytes | tuple[bytes, ...]
"""A reply's bytes, of an error only the first word; or those of each element of an array."""
Place = tuple[int, bytes]
"""A database, and a key in it."""

OK, QUEUED, NIL_ARRAY = b"+OK\r\n", b"+QUEUED\r\n", b"*-1\r\n"
ERROR, EXECABORT = b"-ERR\r\n", b"-EXECABORT\r\n"
DATABASES = range(16)
NO_SUCH_DATABASE = (b"-ERR DB index is out of range", b"-ERR SELECT is not allowed")
EXEC = (b"EXEC",)
NOT_NESTED = (b"MULTI", b"WATCH")
SELECT_0, SELECT_1, SELECT_NONE = ((b"SELECT", number) for number in (b"0", b"1", b"-1"))
STRINGS = redis.Redis()

# What campaigns send, with weights. Clients must meet on a key, watches must often survive until
# their EXEC, and most transactions must be short enough to end before their client leaves.
MIX = {
    b"MULTI": 34,
    b"EXEC": 32,
    b"DISCARD": 5,
    b"WATCH a": 14,
    b"WATCH b": 6,
    b"WATCH a b": 2,
    b"WATCH b a": 2,
    b"UNWATCH": 4,
    b"SELECT 0": 7,
    b"SELECT 1": 4,
    b"SELECT -1": 1,
    b"GET a": 14,
    b"GET b": 4,
    b"INCR a": 16,
    b"INCR b": 3,
    b"SET a 1": 8,
    b"SET b 1": 3,
    b"GETSET a 1": 10,
    b"GETSET b 1": 2,
    b"APPEND a 1": 2,
    b"APPEND b x": 2,
    b"DEL a": 4,
    b"DEL b": 2,
    b"GETSET a": 2,
}
TEMPLATES = [tuple(text.split()) for text, weight in MIX.items() for _ in range(weight)]
WATCHES = [words for words in TEMPLATES if words[0] == b"WATCH"]
ON_STRINGS = [words for words in TEMPLATES if len(words) == WORD_COUNTS.get(words[0])]
# So many clients run a check-and-set side by side, in so many variations.
RIVALS, SCENARIOS = 3, 34
LARGE_BYTES, LONG_QUEUE = 70_000, 48
# The rest keep their command, so that each script leans towards a few of its own.
REDRAWN_SHARE = 0.75
# Few values, so that a write may leave a key as it was; and some that INCR refuses.
REPEATED_VALUES = (b"1", b"1", b"1", b"1", b"2", b"", b"x", b"\r\n+OK\r\n")
# Each state holds the whole queue, so a transaction is ended within twice so many requests.
EXEC_PERIOD = 64


class Entry(NamedTuple):
    """A watch is known by its number on its key, and is broken if a write has come since.

    To count writes would do too, but would keep apart many states that the search can merge.
    """

    value: bytes | None = None
    watches: int = 0
    broken_watches: int = 0


class Session(NamedTuple):
    database: int = 0
    watches: frozenset[tuple[Place, int]] = frozenset()
    queue: tuple[Words, ...] | None = None
    """None outside a transaction."""
    doomed: bool = False
    """A command could not be queued."""
    nested: bool = False
    """A MULTI or a WATCH was refused in the transaction."""


Store = frozenset[tuple[Place, Entry]]
State = tuple[Store, Session]


class RedisTransactions(Protocol[State, Words]):
    name = "redis-transactions"
    initial: State = PerConnection(frozenset(), Session())
    half_close = STRINGS.half_close
    max_overlap = 16

    def step(self, state: State, request: Words) -> tuple[State, Answer]:
        store, session = state
        command, queue = request[0].upper(), session.queue
        if len(request) != WORD_COUNTS.get(command, len(request)):
            return (store, session._replace(doomed=queue is not None)), ERROR
        if queue is None:
            return _run(state, request)
        if command == b"EXEC":
            return _commit(store, session)
        if command == b"DISCARD":
            return (store, Session(session.database)), OK
        if command in NOT_NESTED:
            return (store, session._replace(nested=True)), ERROR
        return (store, session._replace(queue=(*queue, request))), QUEUED

    def outcomes(
        self, state: State, request: Words, seen: Answer | None
    ) -> Iterator[tuple[State, Answer]]:
        """Redis runs a transaction in spite of a nested MULTI or WATCH, and Valkey aborts it."""
        yield self.step(state, request)
        store, session = state
        if session.nested and request[0].upper() == b"EXEC" and not self.strict:
            yield _commit(store, session._replace(doomed=True))

    def only_reads(self, request: Words, seen: Answer | None) -> bool:
        command = request[0].upper()
        if seen == ERROR and command not in NOT_NESTED:
            # A wrong number of arguments dooms a transaction.
            return len(request) == WORD_COUNTS.get(command, len(request))
        return command == b"GET" and isinstance(seen, bytes) and seen.startswith(b"$")

    def key(self, request: Words) -> bytes | None:
        return request[1] if _key_count(request) else None

    def with_key(self, request: Words, key: bytes) -> Words:
        """The further keys of a WATCH move under the same prefix."""
        prefix, end = key[: key.rfind(b":") + 1], 1 + _key_count(request)
        others = (prefix + other.rpartition(b":")[2] for other in request[2:end])
        return (request[0], key, *others, *request[end:])

    def encode(self, request: Words) -> bytes:
        return STRINGS.encode(request)

    def read_request(self, wire: Wire) -> Words:
        words = redis.read_command(wire)
        match [word.upper() for word in words]:
            case [b"MULTI" | b"EXEC" | b"DISCARD" | b"UNWATCH"] | [b"SELECT", _] | [
                b"WATCH",
                _,
                *_,
            ]:
                return words
        return redis.string_command(words)

    def parse_reply(self, wire: Wire, request: Words) -> Answer:
        kind = wire.take(1)
        if kind != b"*":
            return _read_element(wire, kind)
        if (count := wire.until(CRLF)) == b"-1":
            return NIL_ARRAY
        return tuple(_read_element(wire, wire.take(1)) for _ in range(unsigned(count)))

    def refusal(
        self, request: Words | None, reply: bytes, earlier: Sequence[tuple[Words, Any]]
    ) -> Refusal | None:
        if any(error in reply for error in NO_SUCH_DATABASE) and (SELECT_1, OK) not in earlier:
            selected = {sent for sent, _ in earlier if sent[0].upper() == b"SELECT"}
            if request == SELECT_1 or request == EXEC and selected - {SELECT_0} == {SELECT_1}:
                return Refusal("it has only one database")
        return redis.refusal(reply)

    def requests(self) -> st.SearchStrategy[Words]:
        return st.sampled_from(TEMPLATES)

    def vary(self, request: Words, random: Random) -> Words:
        if random.random() < REDRAWN_SHARE:
            request = random.choice(TEMPLATES)
        return _with_other_value(request, random)

    def scenarios(self, random: Random) -> Iterator[list[Any]]:
        """Check-and-set, as applications write it, with any commands in its gaps."""

        def commands(count: int) -> list[Words]:
            return [_with_other_value(each, random) for each in random.choices(ON_STRINGS, k=count)]

        def queued(most: int) -> list[Race]:
            return [Race(*commands(RIVALS)) for _ in range(random.randint(most // 3 or 1, most))]

        multi, commit = Race(*[(b"MULTI",)] * RIVALS), Race(*[EXEC] * RIVALS)
        for _ in range(SCENARIOS):
            watches = [Race(*random.choices(WATCHES, k=RIVALS)) for _ in range(random.randrange(3))]
            meanwhile = commands(random.choice((0, 0, 1, 2)))
            yield [*watches[:1], *meanwhile, *watches[1:], multi, *queued(3), commit]
        # A transaction may be too large or too long for one batch, or move to another database.
        for _ in range(2):
            large = Race(*[(b"SET", b"b", content.letters(LARGE_BYTES, random))] * RIVALS)
            moved = Race(SELECT_1, *commands(RIVALS - 1))
            for middle in ([large], queued(LONG_QUEUE), [moved]):
                after = [*queued(2), Race(*[SELECT_0] * RIVALS), (b"DEL", b"b")]
                yield [multi, *queued(3), *middle, *queued(3), commit, *after]

    def follow(self, request: Words, earlier: Earlier[Words]) -> Words:
        if request == SELECT_NONE and (SELECT_1, OK) not in earlier:
            return SELECT_1  # Until then, this error inside an EXEC can only be a refusal.
        if not earlier.own or len(earlier.own) % EXEC_PERIOD:
            return request
        has_ended = any(sent == EXEC for sent, _ in earlier.own[-EXEC_PERIOD:])
        return request if has_ended else EXEC

    def simplify(self, request: Words, serial: int) -> Words:
        return (*request[:2], values.decimal(10 * serial)) if _stores_value(request) else request

    def describe_request(self, request: Words) -> str:
        end = max(2, 1 + _key_count(request))
        return " ".join([*map(values.word, request[:end]), *map(values.text, request[end:])])

    def describe_reply(self, reply: Answer, request: Words) -> str:
        if isinstance(reply, tuple):
            return f"[{', '.join(STRINGS.describe_reply(each, request) for each in reply)}]"
        return "nil" if reply == NIL_ARRAY else STRINGS.describe_reply(reply, request)

    def describe_state(self, state: State) -> str:
        store, session = state
        facts = [
            f"{_named(place)} = {values.text(entry.value)}"
            for place, entry in sorted(store)
            if entry.value is not None
        ] or ["no keys"]
        if session.database:
            facts.append(f"in database {session.database}")
        broken = _broken(store, session)
        for place in sorted({place for place, _ in session.watches}):
            facts.append(f"watching {_named(place)}" + " (written since)" * (place in broken))
        if session.queue is not None:
            facts.append(f"{len(session.queue)} queued" + " and one refused" * session.doomed)
        return ", ".join(facts)


def _run(state: State, request: Words) -> tuple[State, bytes]:
    """A command that is not queued, or whose turn in a transaction has come."""
    store, session = state
    match request[0].upper():
        case b"MULTI":
            return (store, session._replace(queue=())), OK
        case b"EXEC" | b"DISCARD":
            return state, ERROR
        case b"WATCH":
            return _watch(store, session, request[1:]), OK
        case b"UNWATCH":
            return (store, session._replace(watches=frozenset())), OK
        case b"SELECT":
            if not redis.INTEGER.fullmatch(request[1]) or int(request[1]) not in DATABASES:
                return state, ERROR
            return (store, session._replace(database=int(request[1]))), OK
    store, reply = _run_on_string(store, (session.database, request[1]), request)
    return (store, session), reply


def _run_on_string(store: Store, place: Place, request: Words) -> tuple[Store, bytes]:
    """Any write breaks the watches, even one that leaves the value as it was."""
    entries = dict(store)
    entry = entries.get(place, Entry())
    value, reply = STRINGS.step(entry.value, request)
    if not isinstance(reply, bytes):
        return store, ERROR
    if STRINGS.only_reads(request, reply):
        return store, reply
    entries[place] = Entry(value, entry.watches, broken_watches=entry.watches)
    return frozenset(entries.items()), reply


def _watch(store: Store, session: Session, keys: Words) -> State:
    entries, watches = dict(store), dict(session.watches)
    for place in ((session.database, key) for key in keys):
        if place not in watches:
            entry = entries.get(place, Entry())
            watches[place] = entry.watches
            entries[place] = entry._replace(watches=entry.watches + 1)
    return frozenset(entries.items()), session._replace(watches=frozenset(watches.items()))


def _broken(store: Store, session: Session) -> set[Place]:
    entries = dict(store)
    return {place for place, number in session.watches if number < entries[place].broken_watches}


def _commit(store: Store, session: Session) -> tuple[State, Answer]:
    state = store, Session(session.database)
    if session.doomed:
        return state, EXECABORT
    if _broken(store, session):
        return state, NIL_ARRAY
    replies = []
    for request in session.queue or ():  # One that fails undoes nothing, and the rest go on.
        state, reply = _run(state, request)
        replies.append(reply)
    return state, tuple(replies)


def _read_element(wire: Wire, kind: bytes) -> bytes:
    if kind not in b"+-:$":
        raise Malformed("a reply to these commands is one of + - : $, or an array of those")
    line = kind + wire.until(CRLF)
    if kind == b"$" and line != b"$-1":
        return line + CRLF + read_block(wire, line[1:]) + CRLF
    return (line.partition(b" ")[0] if kind == b"-" else line) + CRLF


def _key_count(request: Words) -> int:
    command = request[0].upper()
    return len(request) - 1 if command == b"WATCH" else int(command in WORD_COUNTS)


def _with_other_value(request: Words, random: Random) -> Words:
    if not _stores_value(request):
        return request
    distinct = values.decimal(random.randrange(10**values.ORDINARY_DIGITS))
    return (*request[:2], random.choice((distinct, random.choice(REPEATED_VALUES))))


def _stores_value(request: Words) -> bool:
    return request[0] in (b"SET", b"GETSET") and len(request) == 3


def _named(place: Place) -> str:
    database, key = place
    return values.word(key) + (f" of database {database}" if database else "")
