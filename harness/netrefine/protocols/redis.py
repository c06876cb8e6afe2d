"""Redis strings over RESP2: GETSET, which is the paper's swap, GET, SET, DEL, INCR and APPEND."""

import re
from collections.abc import Sequence
from random import Random

from hypothesis import strategies as st

from netrefine.protocols import content, values
from netrefine.protocols.values import CRLF, KEYS, read_block, unsigned
from netrefine.spec.effects import Appends, Effects, Reads, Writes
from netrefine.spec.protocol import Protocol, Refusal, Reply, Starting
from netrefine.spec.wire import Malformed, Wire

Words = tuple[bytes, ...]
"""A command, its key, and any further arguments."""

WORD_COUNTS = {b"GETSET": 3, b"GET": 2, b"SET": 3, b"DEL": 2, b"INCR": 2, b"APPEND": 3}
# Further words make these other operations: SET with options, DEL of several keys.
EXTENSIBLE = (b"SET", b"DEL")
INT64 = range(-(2**63), 2**63)
# Redis takes for an integer only what it would print itself: not "007", "+1", "-0" or "1 ".
INTEGER = re.compile(rb"0|-?[1-9][0-9]{0,18}")
# By Redis's convention an error's first word gives its kind. The wording is the server's own.
ERROR = Starting(b"-ERR ")
NULL = b"$-1\r\n"
# Errors about the server and not the command: those that pass, and those that need its owner.
NOT_READY = (b"-LOADING", b"-ERR max number of clients", b"-MASTERDOWN", b"-BUSY ")
UNTESTABLE = {
    b"-NOAUTH": "it wants a password",
    b"-NOPERM": "its access rules forbid the tester's commands or keys",
    b"-DENIED": "it is in protected mode",
    b"-READONLY": "it is a read-only replica",
    b"-NOREPLICAS": "it has too few replicas to take writes",
    b"-MISCONF": "it cannot write to its disk",
    b"-OOM": "it is out of memory",
    b"-MOVED": "it is a node of a cluster",
    b"-CLUSTERDOWN": "it is a node of a cluster",
}


class Redis(Protocol[bytes | None, Words]):
    """The state of a key is its value, or None."""

    initial = None
    # Redis drops the replies that it has not yet written when it reads the end of the stream.
    half_close = False
    max_overlap = 16

    def requests(self) -> st.SearchStrategy[Words]:
        any_value = values.values(edges=(INT64.stop, INT64.start + 1))
        wrong_count = [(b"GETSET",), (b"SET",), (b"APPEND",), (b"GET", b"x"), (b"INCR", b"1")]
        return st.one_of(
            st.tuples(st.just(b"GETSET"), KEYS, any_value),
            st.tuples(st.just(b"GET"), KEYS),
            st.tuples(st.just(b"SET"), KEYS, any_value),
            st.tuples(st.just(b"INCR"), KEYS),
            st.tuples(st.just(b"APPEND"), KEYS, values.SUFFIXES),
            st.tuples(st.just(b"DEL"), KEYS),
            st.sampled_from([(command, b"a", *rest) for command, *rest in wrong_count]),
        )

    def encode(self, request: Words) -> bytes:
        return b"*%d\r\n" % len(request) + b"".join(map(_bulk, request))

    def read_request(self, wire: Wire) -> Words:
        return string_command(read_command(wire))

    def read_reply(self, wire: Wire, request: Words) -> None:
        kind = wire.take(1)
        if kind not in b"+-:$":
            raise Malformed("a reply to these commands starts with one of + - : $")
        line = wire.until(CRLF)
        if kind == b"$" and line != b"-1":
            read_block(wire, line)

    def step(self, state: bytes | None, request: Words) -> tuple[bytes | None, Reply]:
        match request[0].upper(), *request[2:]:
            case b"GETSET", value:
                return value, _bulk(state)
            case (b"GET",):
                return state, _bulk(state)
            case b"SET", value:
                return value, b"+OK\r\n"
            case (b"DEL",):
                return None, _integer(state is not None)
            case b"APPEND", suffix:
                longer = (state or b"") + suffix
                return longer, _integer(len(longer))
            case (b"INCR",):
                return _increment(b"0" if state is None else state)
        return state, ERROR

    def refusal(
        self, request: Words | None, reply: bytes, earlier: Sequence[tuple[Words, bytes]]
    ) -> Refusal | None:
        return refusal(reply)

    def describe_request(self, request: Words) -> str:
        return describe_command(request)

    def describe_reply(self, reply: bytes, request: Words) -> str:
        line, _, rest = reply[1:-2].partition(CRLF)
        if reply[:1] == b"$":
            return "nil" if reply == NULL else values.text(rest)
        return ("error " if reply[:1] == b"-" else "") + line.decode(errors="backslashreplace")

    def only_reads(self, request: Words, seen: bytes | None) -> bool:
        command = request[0].upper()
        if command == b"GET" or len(request) != WORD_COUNTS[command]:
            return True
        return seen is not None and (seen[:1] == b"-" or (command, seen) == (b"DEL", b":0\r\n"))

    def effects_of(self, request: Words, seen: bytes | None) -> Effects:
        command = request[0].upper()
        if command == b"GET" and len(request) == 2:
            return _shown_by(seen)
        if self.only_reads(request, seen):
            return Reads()
        # The replies of DEL and APPEND tell something of the value, but not all.
        hint = [Reads()] if seen else []
        match command, *request[2:]:
            case b"GETSET", value:
                return [*_shown_by(seen), Writes(value)]
            case b"SET", value:
                return Writes(value)
            case (b"DEL",):
                return [*hint, Writes(None)]
            case b"APPEND", suffix:
                return [*hint, Appends(suffix)]
        if not seen or not INTEGER.fullmatch(total := seen[1:-2]):
            return None
        # INCR makes 1 of "0", and of no value too.
        return [Reads() if total == b"1" else Reads(values.decimal(int(total) - 1)), Writes(total)]

    def key(self, request: Words) -> bytes:
        return request[1]

    def with_key(self, request: Words, key: bytes) -> Words:
        return (request[0], key, *request[2:])

    def vary(self, request: Words, random: Random) -> Words:
        return (*request[:2], *(values.vary(value, random) for value in request[2:]))

    def simplify(self, request: Words, serial: int) -> Words:
        return (*request[:2], *(content.readable(3, serial) for _ in request[2:]))


def read_command(wire: Wire) -> Words:
    wire.expect(b"*")
    words = []
    for _ in range(unsigned(wire.until(CRLF))):
        wire.expect(b"$")
        words.append(read_block(wire, wire.until(CRLF)))
    return tuple(words)


def string_command(words: Words) -> Words:
    """The same words, if they are a command that is specified here."""
    command = words[0].upper() if words else b""
    if command not in WORD_COUNTS or len(words) < 2:
        raise Malformed("only GETSET, GET, SET, DEL, INCR and APPEND, with a key, are known")
    if command in EXTENSIBLE and len(words) > WORD_COUNTS[command]:
        raise Malformed("SET with options and DEL of several keys are not known")
    return words


def describe_command(words: Words) -> str:
    return " ".join([*map(values.word, words[:2]), *map(values.text, words[2:])])


def refusal(reply: bytes) -> Refusal | None:
    if reply[:1] != b"-":
        return None
    if reply.startswith(NOT_READY):
        return Refusal("it is not ready for this client", temporary=True)
    cause = UNTESTABLE.get(reply.split()[0])
    return Refusal(cause) if cause else None


def _shown_by(reply: bytes | None) -> list[Reads]:
    if reply is None:
        return []
    return [Reads(None if reply == NULL else reply.partition(CRLF)[2][:-2])]


def _increment(value: bytes) -> tuple[bytes, Reply]:
    if not INTEGER.fullmatch(value) or int(value) not in INT64 or int(value) + 1 not in INT64:
        return value, ERROR
    return values.decimal(int(value) + 1), _integer(int(value) + 1)


def _integer(number: int) -> bytes:
    return b":%d\r\n" % number


def _bulk(value: bytes | None) -> bytes:
    return NULL if value is None else b"$%d\r\n%s\r\n" % (len(value), value)
