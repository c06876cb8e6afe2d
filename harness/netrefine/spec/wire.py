"""The bytes of one direction of a connection, as a protocol reads them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from netrefine.core.quoting import quote


class Malformed(Exception):
    """Raised by a protocol's reader when no further bytes could make these a message."""


class Incomplete(BaseException):
    """The message goes on past the bytes that have arrived.

    Not an Exception, so that an `except Exception` in a protocol's reader lets it through.
    """


class Wire:
    """A cursor for reading one message as if all of it had arrived.

    When bytes are missing the reader is abandoned, and runs again from the start of the message
    once there are more. It therefore needs no state and no buffer of its own.
    """

    # What the reader has said about the message so far.
    closes = False
    is_interim = False
    is_answerable = False
    may_act = False
    may_pass_for_whole = False

    def __init__(
        self, data: bytes | bytearray, ended: bool = False, notes: dict[Any, Any] | None = None
    ) -> None:
        self.notes = {} if notes is None else notes
        """Kept from one try at a reply to the next, for a reader that would be slow to begin again.

        They may be empty at any try.
        """
        self._data = data
        self._ended = ended
        self.position = 0

    def take(self, size_bytes: int) -> bytes:
        """The next `size_bytes` bytes."""
        if size_bytes < 0:
            raise Malformed(f"a length of {size_bytes}")
        start, end = self.position, self.position + size_bytes
        if end > len(self._data):
            raise Incomplete
        self.position = end
        return bytes(self._data[start:end])

    def until(self, delimiter: bytes) -> bytes:
        """The bytes before the next `delimiter`, which is read too but not returned."""
        end = self._data.find(delimiter, self.position)
        if end < 0:
            raise Incomplete
        found = self.take(end - self.position)
        self.position += len(delimiter)
        return found

    def expect(self, literal: bytes) -> None:
        """Reads `literal`; anything else is malformed from its first wrong byte on."""
        if not literal.startswith(self._data[self.position : self.position + len(literal)]):
            raise Malformed(f"{quote(literal)} was due")
        self.take(len(literal))

    def expect_close(self) -> None:
        """The server closes after this reply, and takes no later request.

        If the request alone decides that, say so before reading anything.
        """
        self.closes = True

    def rest(self) -> bytes:
        """All bytes until the server closes."""
        self.closes = True
        if not self._ended:
            raise Incomplete
        return self.take(len(self._data) - self.position)

    @contextmanager
    def interim(self) -> Iterator[None]:
        """What is read in here may be only a notice, sent before the request takes effect."""
        self.is_interim = True
        yield
        self.is_interim = False

    def answerable(self, acts: bool = True) -> None:
        """The server may answer this request before it has the rest and, if `acts`, act on it."""
        self.is_answerable = True
        self.may_act = self.may_act or acts

    def as_good_as_whole(self) -> None:
        """The server need not wait for the rest of this request, so no client leaves it unsent."""
        self.may_pass_for_whole = True
