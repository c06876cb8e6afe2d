"""What a model may declare about an operation, so that the search can look ahead."""

from collections.abc import Hashable, Sequence
from enum import Enum
from typing import Any, ClassVar


class Mark(Enum):
    """Replies that are no values."""

    UNSEEN = "no reply"
    OK = "ok"
    FAIL = "fail"

    def __repr__(self) -> str:
        return self.name


UNSEEN = Mark.UNSEEN
"""In a history, the `seen` of an operation that timed out. There None is a value like any other."""
OK = Mark.OK
"""The reply of a step that succeeds, whatever value its `ok` entry holds."""
FAIL = Mark.FAIL
"""The reply of a step that cannot succeed in this state."""

UNSTATED: Any = object()


class Effect:
    """`part` names a part of the state, in a model that has `part_of`."""

    __slots__ = ("value", "part")
    needs_value: ClassVar[bool] = True

    def __init__(self, value: Any = UNSTATED, *, part: Hashable = None) -> None:
        if value is UNSTATED and self.needs_value:
            raise TypeError(f"{type(self).__name__}() needs a value")
        self.value = value
        self.part = part

    def __repr__(self) -> str:
        given = [] if self.value is UNSTATED else [repr(self.value)]
        given += [] if self.part is None else [f"part={self.part!r}"]
        return f"{type(self).__name__}({', '.join(given)})"


class Reads(Effect):
    """It gets this reply just when the state is `value`. With none, it depends on it somehow."""

    __slots__ = ()
    needs_value = False


class Writes(Effect):
    """The state becomes `value`. With none, it changes somehow."""

    __slots__ = ()
    needs_value = False


class Appends(Effect):
    """The state becomes `state + value`: strings, bytes or tuples. None counts as empty."""

    __slots__ = ()


class Enqueues(Effect):
    """The state is a tuple, and `value` joins its end."""

    __slots__ = ()


class Dequeues(Effect):
    """The state is a tuple, and `value` leaves its front. None says that it was empty."""

    __slots__ = ()


Effects = Effect | Sequence[Effect] | None
