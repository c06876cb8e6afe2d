"""The paper's protocol: send a message, and receive the one that was sent before it."""

from copy import copy
from random import Random

from hypothesis import strategies as st

from netrefine.core.errors import ProtocolError
from netrefine.protocols import content
from netrefine.spec.fixed_size import DEFAULT_MESSAGE_SIZE, FixedSize


class Swap(FixedSize):
    """Traces of this protocol are judged by the same step in C++, which is much faster."""

    # Each reply names the swap before it, so hardly any search is left.
    max_overlap = None
    noun = "swap"
    special_bytes = content.SPECIAL_BYTES

    def __init__(self, message_size: int = DEFAULT_MESSAGE_SIZE) -> None:
        if message_size < 1:
            raise ProtocolError(f"a message has at least one byte, not {message_size}")
        self.message_size = message_size
        self.initial = b"0" * message_size

    @property
    def is_native(self) -> bool:
        return type(self) is Swap  # A subclass may frame and step in its own way.

    def resized(self, message_size: int) -> "Swap":
        other = copy(self)
        Swap.__init__(other, message_size)
        return other

    def requests(self) -> st.SearchStrategy[bytes]:
        return content.payloads(st.just(self.message_size)) | st.just(self.initial)

    def step(self, state: bytes, request: bytes) -> tuple[bytes, bytes]:
        return request, state

    def vary(self, request: bytes, random: Random) -> bytes:
        return content.vary(request, random)

    def simplify(self, request: bytes, serial: int) -> bytes:
        return content.readable(self.message_size, serial)
