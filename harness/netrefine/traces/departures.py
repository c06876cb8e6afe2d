"""Where, among the operations of a connection, the server may notice that the client is gone."""

from collections.abc import Iterator

from netrefine.traces.framer import Framer
from netrefine.traces.operations import Operation


def departures(framer: Framer, client_close: int | None, has_eof: bool) -> Iterator[Operation]:
    """Its leavings, of which at most one takes effect. `client_close` is a line."""
    operations = [each for each in framer.operations if not each.void]
    lines = [framer.opening_line, *(each.request_line for each in operations)]
    server_closed = has_eof or framer.refused is not None
    for operation in operations:
        operation.is_cut_off = server_closed or client_close is not None

    def leaving(line: int, is_cut_off: bool) -> Operation:
        leave = Operation(framer.conn, None, b"", line, len(framer.operations), "leave", True)
        leave.is_cut_off = is_cut_off
        return leave

    if server_closed:
        # It may have closed long before that showed, and the last requests crossed the close.
        replied = max((each.request_line for each in operations if each.reply_line), default=0)
        yield from (leaving(line, True) for line in sorted(set(lines)) if line >= replied)
        return
    if framer.closing and (client_close is None or client_close > lines[-1]):
        yield leaving(lines[-1], False)
    if client_close is not None:
        yield leaving(max(client_close, lines[-1]), True)
