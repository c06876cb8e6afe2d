"""What a protocol's scenarios are made of, beside plain requests."""

from typing import Any


class Move:
    """Some requests, and how they are sent. All are answered before the next move."""

    def __init__(self, first: Any, *others: Any) -> None:
        self.requests = (first, *others)


class Race(Move):
    """Each comes from a client of its own: at one moment, or the others while the first is sent."""


class Pipeline(Move):
    """One client sends them in one write."""


class Unread(Move):
    """A client sends the first, and reads its reply only when another has had the rest answered."""


class Abandoned(Move):
    """For each, a client sends a part of it and leaves."""
