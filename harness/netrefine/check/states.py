"""Folds the states of all connections into the one state that the search knows."""

from collections.abc import Hashable
from typing import Any, NamedTuple

from netrefine.spec.protocol import PerConnection


class Folded(NamedTuple):
    shared: Hashable
    owns: tuple[tuple[int, Hashable], ...] = ()
    """By connection, those that are not as they started."""
    unread: frozenset[int] = frozenset()
    """The connections whose remaining requests the server will never read."""
    left: frozenset[int] = frozenset()
    """Those that have left ahead of their last operation."""


class Folding:
    """For a protocol whose steps depend on the connection."""

    def __init__(self, initial: Any) -> None:
        self._is_pair = isinstance(initial, PerConnection)
        self._initial_own = initial.own if self._is_pair else None
        self.initial = Folded(initial.shared if self._is_pair else initial)

    def view(self, state: Folded, conn: int) -> Any:
        """The state as the protocol sees it on this connection."""
        if not self._is_pair:
            return state.shared
        return PerConnection(state.shared, dict(state.owns).get(conn, self._initial_own))

    def after(self, state: Folded, conn: int, view: Any, is_last: bool) -> Folded:
        """Raises TypeError or ValueError if a pair was due, and `view` is none.

        After its last operation nothing reads a connection's state, so that is forgotten.
        """
        unread = state.unread - {conn} if is_last else state.unread
        if not self._is_pair:
            return Folded(view, (), unread, state.left)
        if not isinstance(view, tuple):
            raise TypeError(view)
        shared, own = view
        owns = [pair for pair in state.owns if pair[0] != conn]
        if not is_last and own != self._initial_own:
            owns = sorted([*owns, (conn, own)], key=lambda pair: pair[0])
        return Folded(shared, tuple(owns), unread, state.left)
