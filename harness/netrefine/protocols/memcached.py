"""memcached's text protocol: get, gets, set, add, append, incr, delete and cas."""

import re
from collections.abc import Hashable, Sequence
from itertools import islice
from random import Random
from typing import NamedTuple

from hypothesis import strategies as st

from netrefine.protocols import content, values
from netrefine.protocols.values import CRLF, KEYS, decimal, read_block, unsigned
from netrefine.spec.effects import Appends, Effects, Reads, Writes
from netrefine.spec.protocol import Protocol, Refusal, Reply, Starting
from netrefine.spec.wire import Malformed, Wire

UINT64_END = 2**64
# How many of a key's former tokens are remembered, and how far back a cas looks for one to send.
MAX_FORMER_TOKENS = 8
MAX_LOOK_BACK_REPLIES = 200

STORED, NOT_STORED, EXISTS = b"STORED\r\n", b"NOT_STORED\r\n", b"EXISTS\r\n"
DELETED, NOT_FOUND, END = b"DELETED\r\n", b"NOT_FOUND\r\n", b"END\r\n"
CLIENT_ERROR = Starting(b"CLIENT_ERROR ")
STORAGE_COMMANDS = (b"set", b"add", b"append", b"cas")
TOKEN = re.compile(rb"VALUE \S+ [0-9]+ [0-9]+ ([0-9]{1,20})\r\n")
# What incr must take for a number: digits, perhaps with the padding that incr itself leaves.
NUMBER = re.compile(rb"[0-9]+ *")
# What it may take. The protocol calls for an error on "1 x" or "+1", but memcached reads values
# and amounts with C's strtoull, and accepts whatever follows a space or a NUL.
C_NUMBER = re.compile(rb"\s*([+-]?)0*([0-9]{1,20})(?:[\s\0]|\Z)")


class Command(NamedTuple):
    name: bytes
    key: bytes
    value: bytes = b""
    """The data of a storage command, or the amount of an incr."""
    flags: int = 0
    token: int = 0


class Slot(NamedTuple):
    """The state of a key."""

    value: bytes | None = None
    flags: int = 0
    token: int | None = None
    """None until a client has seen the token that the server chose for this value."""
    former_tokens: tuple[int, ...] = ()

    def holding(self, value: bytes | None, flags: int) -> "Slot":
        """After any change, the token that was seen for the old value must never be valid again."""
        former = self.former_tokens + (() if self.token is None else (self.token,))
        return Slot(value, flags, None, former[-MAX_FORMER_TOKENS:])

    def may_have(self, token: int) -> bool:
        if self.token is None:
            return token < UINT64_END and token not in self.former_tokens
        return token == self.token


Outcomes = list[tuple[Slot, Reply]]


class Memcached(Protocol[Slot, Command]):
    initial = Slot()
    # The protocol says nothing of a half-close.
    half_close = False
    # Nor of pipelining: while memcached waits for a command's data, it holds back earlier replies.
    replies_mid_request = False
    max_overlap = 16

    def requests(self) -> st.SearchStrategy[Command]:
        # No number from 2**63 up to UINT64_END may come about: see _not_more_digits.
        any_value = values.values(edges=(2**32, UINT64_END + 2)).map(_not_blank)
        flags = st.sampled_from((0, 1, 2**16 - 1))
        amounts = st.sampled_from(
            (b"1", b"7", b"1000", decimal(2**32), decimal(UINT64_END), b"-1")
        )
        # In a script, a token counts back through those that the server has given: see follow().
        tokens = st.sampled_from((0, 0, 0, 1, 2))
        return st.one_of(
            st.builds(Command, st.just(b"get"), KEYS),
            st.builds(Command, st.just(b"set"), KEYS, any_value, flags),
            st.builds(Command, st.just(b"gets"), KEYS),
            st.builds(Command, st.just(b"cas"), KEYS, any_value, flags, tokens),
            st.builds(Command, st.just(b"add"), KEYS, any_value, flags),
            st.builds(Command, st.just(b"incr"), KEYS, amounts),
            st.builds(
                Command, st.just(b"append"), KEYS, values.SUFFIXES.map(_not_more_digits), flags
            ),
            st.builds(Command, st.just(b"delete"), KEYS),
        )

    def encode(self, request: Command) -> bytes:
        name, key, value, flags, token = request
        if name not in STORAGE_COMMANDS:
            return b" ".join((name, key, value) if name == b"incr" else (name, key)) + CRLF
        # Leading zeros keep the length the same for every token.
        tail = b" %020d" % token if name == b"cas" else b""
        return b"%s %s %d 0 %d%s\r\n%s\r\n" % (name, key, flags, len(value), tail, value)

    def read_request(self, wire: Wire) -> Command:
        match wire.until(CRLF).split():
            case (b"get" | b"gets" | b"delete") as name, key:
                return Command(name, key)
            case b"incr", key, amount:
                return Command(b"incr", key, amount)
            case (b"set" | b"add" | b"append") as name, key, flags, b"0", size:
                return Command(name, key, read_block(wire, size), unsigned(flags))
            case b"cas", key, flags, b"0", size, token:
                return Command(
                    b"cas", key, read_block(wire, size), unsigned(flags), unsigned(token)
                )
        raise Malformed(
            "only get, gets, set, add, append, incr, delete and cas are known, "
            "on one key, without expiry or noreply"
        )

    def read_reply(self, wire: Wire, request: Command) -> None:
        words = wire.until(CRLF).split()
        if len(words) >= 4 and words[0] == b"VALUE":
            read_block(wire, words[3])
            wire.expect(END)

    def step(self, state: Slot, request: Command) -> tuple[Slot, Reply]:
        """The commands that leave the server no choice."""
        name, key, value, flags, _ = request
        if name == b"set" or (name == b"add" and state.value is None):
            return state.holding(value, flags), STORED
        if state.value is None:
            return state, {b"get": END, b"gets": END, b"append": NOT_STORED}.get(name, NOT_FOUND)
        if name == b"get":
            return state, _heading(key, state) + CRLF + state.value + CRLF + END
        if name == b"append":
            return state.holding(state.value + value, state.flags), STORED
        if name == b"delete":
            return state.holding(None, 0), DELETED
        return state, NOT_STORED

    def outcomes(self, state: Slot, request: Command, seen: bytes | None) -> Outcomes:
        if request.name == b"incr":
            return _incr(state, request.value)
        if state.value is not None:
            if request.name == b"gets":
                return _gets(state, state.value, request.key, seen)
            if request.name == b"cas":
                return _cas(state, request)
        return [self.step(state, request)]

    def refusal(
        self, request: Command | None, reply: bytes, earlier: Sequence[tuple[Command, bytes]]
    ) -> Refusal | None:
        if reply.startswith(b"ERROR Too many open connections"):
            return Refusal("it has all the clients that it can take", temporary=True)
        if reply.startswith(b"SERVER_ERROR"):
            return Refusal("it could not carry out a command")
        if reply.startswith((b"CLIENT_ERROR unauthenticated", b"CLIENT_ERROR authentication")):
            return Refusal("it wants a password")
        return None

    def describe_request(self, request: Command) -> str:
        name, key, value, flags, token = request
        words = [values.word(name), values.word(key)]
        if name in STORAGE_COMMANDS or value:
            words.append(values.word(value) if name == b"incr" else values.text(value))
        words += [f"(flags {flags})"] * bool(flags) + [f"(token {token})"] * (name == b"cas")
        return " ".join(words)

    def describe_reply(self, reply: bytes, request: Command) -> str:
        line, _, rest = reply.partition(CRLF)
        match line.split():
            case b"VALUE", _, flags, _, *token if rest.endswith(CRLF + END):
                words = [values.text(rest.removesuffix(CRLF + END))]
                words += [f"(flags {values.word(flags)})"] * (flags != b"0")
                return " ".join(words + [f"(token {values.word(each)})" for each in token])
        return "a miss" if reply == END else line.decode(errors="backslashreplace")

    def only_reads(self, request: Command, seen: bytes | None) -> bool:
        if seen is None:
            return request.name in (b"get", b"gets")
        refused = seen in (NOT_STORED, EXISTS, NOT_FOUND, END) or seen.startswith(b"CLIENT_ERROR")
        return refused or request.name == b"get"

    def part_of(self, state: Slot, part: str) -> Hashable:
        return _unpadded(state.value) if part == "value" else state

    def effects_of(self, request: Command, seen: bytes | None) -> Effects:
        """Only the value is described, without the spaces that incr may pad it with. Every command
        also depends on the whole state, in ways that are left to the step."""
        whole = Reads(part="all") if self.only_reads(request, seen) else Writes(part="all")
        name, sent = request.name, _unpadded(request.value)
        if name == b"set" or seen == STORED and name in (b"add", b"cas"):
            return [Writes(sent, part="value"), whole]
        if seen is None:
            return None
        if name in (b"get", b"gets"):
            value = None if seen == END else seen.partition(CRLF)[2].removesuffix(CRLF + END)
            return [Reads(_unpadded(value), part="value"), whole]
        if name == b"incr":
            return [Writes(seen[:-2], part="value"), whole] if seen[:-2].isdigit() else None
        if seen == NOT_FOUND or (name, seen) == (b"append", NOT_STORED):
            return [Reads(None, part="value"), whole]
        if (name, seen) == (b"append", STORED):
            return [Appends(sent, part="value"), whole]
        return [Writes(None, part="value"), whole] if (name, seen) == (b"delete", DELETED) else None

    def key(self, request: Command) -> bytes:
        return request.key

    def with_key(self, request: Command, key: bytes) -> Command:
        return request._replace(key=key)

    def vary(self, request: Command, random: Random) -> Command:
        if request.name not in STORAGE_COMMANDS:
            return request
        steer = _not_more_digits if request.name == b"append" else _not_blank
        return request._replace(value=steer(values.vary(request.value, random)))

    def simplify(self, request: Command, serial: int) -> Command:
        if request.name not in STORAGE_COMMANDS:
            return request
        return request._replace(value=content.readable(3, serial), flags=0)

    def follow(self, request: Command, earlier: Sequence[tuple[Command, bytes]]) -> Command:
        """A cas sends a token that gets has returned for its key: 0 is the latest, 1 the last but
        one. So it succeeds now and then, and stale tokens are tried too."""
        if request.name != b"cas":
            return request
        recent = islice(reversed(earlier), MAX_LOOK_BACK_REPLIES)
        found = (TOKEN.match(reply) for asked, reply in recent if asked.key == request.key)
        tokens = list(dict.fromkeys(int(match[1]) for match in found if match))
        return request._replace(token=tokens[request.token % len(tokens)]) if tokens else request


def _unpadded(value: bytes | None) -> bytes | None:
    return value and value.replace(b" ", b"")


def _not_blank(value: bytes) -> bytes:
    """Steers campaigns around a known fault, which would otherwise end them before any other.

    On a value of only white space, incr in memcached (1.6.45 too) reads on past the end, into
    whatever the memory held before. The specification still rejects that.
    """
    return value[:-1] + b"_" if value.isspace() else value


def _not_more_digits(suffix: bytes) -> bytes:
    """Keeps appends from growing a number, to steer around a second known fault.

    From 2**63 on, incr in memcached before 1.6.22 looks for a minus sign past the end of the value
    too, and fails if the memory happens to hold one. The specification still rejects that.
    """
    return b"_" + suffix[1:] if suffix[:1].isdigit() else _not_blank(suffix)


def _heading(key: bytes, slot: Slot) -> bytes:
    return b"VALUE %s %d %d" % (key, slot.flags, len(slot.value or b""))


def _gets(slot: Slot, value: bytes, key: bytes, seen: bytes | None) -> Outcomes:
    heading = _heading(key, slot) + b" "
    token = slot.token
    if token is None:
        if seen is None:
            return [(slot, Starting(heading))]
        chosen = TOKEN.match(seen)
        if not chosen or not slot.may_have(int(chosen[1])):
            return []
        token = int(chosen[1])
    return [(slot._replace(token=token), b"%s%d\r\n%s\r\n%s" % (heading, token, value, END))]


def _cas(slot: Slot, request: Command) -> Outcomes:
    """While no client has seen the token, the one that was sent may or may not be it."""
    outcomes: Outcomes = []
    if slot.may_have(request.token):
        stored = slot._replace(token=request.token).holding(request.value, request.flags)
        outcomes.append((stored, STORED))
    if slot.token != request.token:
        outcomes.append((slot, EXISTS))
    return outcomes


def _number(text: bytes) -> int | None:
    """What memcached may read the text as. None if every server must refuse it."""
    found = C_NUMBER.match(text)
    if not found or int(found[2]) >= UINT64_END:
        return None
    number = int(found[1] + found[2]) % UINT64_END
    # strtoull wraps a negative number, and memcached notices only if the top bit is then set.
    return None if found[1] == b"-" and number >= UINT64_END // 2 else number


def _incr(slot: Slot, amount_text: bytes) -> Outcomes:
    refusal: Outcomes = [(slot, CLIENT_ERROR)]
    amount = _number(amount_text)
    if amount is None:
        return refusal
    outcomes: Outcomes = [(slot, NOT_FOUND)]
    if slot.value is not None:
        number = _number(slot.value)
        if number is None:
            return refusal
        total = decimal((number + amount) % UINT64_END)
        # A number that has become shorter may be padded with spaces to its old length.
        stored = dict.fromkeys((total.ljust(len(slot.value)), total))
        outcomes = [(slot.holding(text, slot.flags), total + CRLF) for text in stored]
    plain = amount_text.isdigit() and (slot.value is None or NUMBER.fullmatch(slot.value))
    return outcomes if plain else outcomes + refusal
