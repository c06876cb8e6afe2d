"""Turns an exception in a protocol's code into an error that points at its author's line."""

import inspect
import linecache
import traceback
from collections.abc import Iterable
from types import CodeType, TracebackType

from hypothesis.errors import HypothesisException, InvalidArgument

from netrefine.core.errors import ProtocolError
from netrefine.core.quoting import printable
from netrefine.spec import watchdog
from netrefine.spec.protocol import Protocol


class Blame:
    """A context in which a user's code runs; whatever it raises becomes a ProtocolError."""

    def __init__(self, file: str = "", methods: Iterable[CodeType] = ()) -> None:
        self._methods = list(methods)
        self._files = {file, *(method.co_filename for method in self._methods)}
        watchdog.watch(self._files)

    def __enter__(self) -> None:
        pass

    def __exit__(
        self, kind: object, error: BaseException | None, frames: TracebackType | None
    ) -> None:
        if error is None or isinstance(error, ProtocolError):
            return
        if not isinstance(error, (Exception, SystemExit, watchdog.Overdue)):
            return
        # Hypothesis steers its own search with exceptions.
        if isinstance(error, HypothesisException) and not isinstance(error, InvalidArgument):
            return
        message = _describe(error)
        for file, line in self._places(error, frames)[-1:]:
            message = f"{file}:{line}: {message}\n    {linecache.getline(file, line).strip()}"
        raise ProtocolError(message.rstrip()) from error

    def _places(self, error: BaseException, frames: TracebackType | None) -> list[tuple[str, int]]:
        """The user's lines that led to the error, the innermost last."""
        if isinstance(error, SyntaxError) and error.filename and error.lineno:
            return [(error.filename, error.lineno)]
        stack = [
            # The jump that closes a loop may have no line.
            (frame.f_code.co_filename, line or frame.f_code.co_firstlineno)
            for frame, line in traceback.walk_tb(frames)
        ]
        if own := [(file, line) for file, line in stack if file in self._files]:
            return own
        # None of them was running. Hypothesis checks a strategy long after it was made, and Python
        # names a method that takes the wrong arguments without entering it.
        said = "requests()" if isinstance(error, InvalidArgument) else str(error)
        named = [method for method in self._methods if f"{method.co_name}()" in said]
        return [(method.co_filename, method.co_firstlineno) for method in named[:1]]


def _describe(error: BaseException) -> str:
    if isinstance(error, watchdog.Overdue):
        return f"the protocol did not return within {watchdog.MAX_CALL_S:g} s, and was stopped here"
    if isinstance(error, MemoryError):
        return "the protocol ran out of memory here"
    said = error.msg if isinstance(error, SyntaxError) else str(error)
    return f"{type(error).__name__}: {printable(said)}"


def blame(protocol: object) -> Blame:
    """The context in which to call the methods of a protocol, or its class."""
    ancestry = (protocol if isinstance(protocol, type) else type(protocol)).__mro__
    own = (vars(kind).values() for kind in ancestry if kind not in Protocol.__mro__)
    methods = (value for values in own for value in values if inspect.isfunction(value))
    return Blame(methods=(inspect.unwrap(method).__code__ for method in methods))


def ill_defined(kind: type, complaint: str) -> ProtocolError:
    """The error for a mistake in a protocol's class that lies in none of its methods."""
    try:
        place = f"{inspect.getfile(kind)}:{inspect.getsourcelines(kind)[1]}: "
    except (OSError, TypeError):  # It was not made by a class statement in a file.
        place = ""
    return ProtocolError(f"{place}{kind.__name__} {complaint}")


def misbehaved(protocol: object, method: str, complaint: str) -> ProtocolError:
    """The error for a method that returned without raising, but returned the wrong thing."""
    code = inspect.unwrap(getattr(protocol, method)).__code__
    return ProtocolError(f"{code.co_filename}:{code.co_firstlineno}: {method}() {complaint}")
