"""Protocols whose messages are any bytes of one size, which a campaign may vary."""

from abc import abstractmethod
from typing import Any

from netrefine.spec.protocol import Protocol
from netrefine.spec.wire import Wire

DEFAULT_MESSAGE_SIZE = 3


class FixedSize(Protocol[bytes, bytes]):
    message_size: int

    noun = "request"
    """What a report calls one of its operations."""

    special_bytes = b""
    """The values that a campaign tries first in every position."""

    @property
    def is_native(self) -> bool:
        """Whether swap_model judges it unaided. Each reply then repeats an earlier request."""
        return False

    @abstractmethod
    def resized(self, message_size: int) -> "FixedSize":
        """The same protocol for messages of another size."""

    def encode(self, request: bytes) -> bytes:
        return request

    def read_request(self, wire: Wire) -> bytes:
        return wire.take(self.message_size)

    def read_reply(self, wire: Wire, request: bytes) -> None:
        wire.take(self.message_size)


def message_size(protocol: Protocol[Any, Any]) -> int | None:
    return protocol.message_size if isinstance(protocol, FixedSize) else None


def native(protocol: Protocol[Any, Any] | None) -> FixedSize | None:
    """The protocol, if swap_model judges it unaided."""
    return protocol if isinstance(protocol, FixedSize) and protocol.is_native else None
