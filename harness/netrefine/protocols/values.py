"""What the two key-value protocols have in common: their keys, values and decimal numbers."""

import re
from random import Random

from hypothesis import strategies as st

from netrefine.core.quoting import quote
from netrefine.protocols import content
from netrefine.spec.wire import Malformed, Wire

CRLF = b"\r\n"
MAX_DIGITS = 20
# Few keys, so that clients meet on them.
KEYS = st.sampled_from((b"a", b"a", b"b"))
# The largest is more than either server reads at once.
VALUE_SIZES_BYTES = (4, 4, 4, 8, 8, 8, 1, 0, 30, 30, 1000, 33_000)
# Short, since every state that the search visits holds all that has been appended.
SUFFIXES = content.payloads(st.sampled_from((3, 1, 0))) | st.just(b"1")
NEAR_NUMBERS = (b"007", b"-0", b"+1", b" 1", b"1 ", b"1.5", b"1e3", b"0x1", b"-", b"-1")
ORDINARY_DIGITS = 6
SHOWN_BYTES = 20
_PLAIN_WORD = re.compile(rb"[\w:.-]{1,64}")


def values(edges: tuple[int, ...]) -> st.SearchStrategy[bytes]:
    """Any bytes, numbers, things that look like numbers, and numbers on both sides of `edges`."""
    anything = content.payloads(st.sampled_from(VALUE_SIZES_BYTES))
    ordinary = st.integers(0, 10**ORDINARY_DIGITS - 1).map(decimal)
    extreme = [decimal(edge + offset) for edge in edges for offset in (-2, -1, 0)]
    return st.one_of(anything, ordinary, st.sampled_from((*NEAR_NUMBERS, *extreme)))


def vary(value: bytes, random: Random) -> bytes:
    """Another value of the same kind. Those that were picked for what they say stay as they are."""
    if value.isdigit() and len(value) <= ORDINARY_DIGITS and value not in NEAR_NUMBERS:
        return decimal(random.randrange(10 ** len(value)))
    picked = value in NEAR_NUMBERS or value.removeprefix(b"-").isdigit()
    return value if picked else content.vary(value, random)


def decimal(number: int) -> bytes:
    return b"%d" % number


def unsigned(digits: bytes) -> int:
    """A number in a request or a reply. Python's int() would also take signs, spaces and `_`."""
    if not digits.isdigit() or len(digits) > MAX_DIGITS:
        raise Malformed(f"{quote(digits)} is not a number")
    return int(digits)


def read_block(wire: Wire, size: bytes) -> bytes:
    """Data whose size was announced in decimal, and the line end that follows it."""
    data = wire.take(unsigned(size))
    wire.expect(CRLF)
    return data


def word(data: bytes) -> str:
    """A key or a command for people to read: bare if that is plain, and else as a value."""
    return data.decode() if _PLAIN_WORD.fullmatch(data) else text(data)


def text(value: bytes) -> str:
    length = f" ({len(value):,} bytes)" if len(value) > SHOWN_BYTES else ""
    return quote(value, SHOWN_BYTES) + length
