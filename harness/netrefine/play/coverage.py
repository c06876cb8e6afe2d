"""What the tests really did, as opposed to what their scripts meant to do."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

from netrefine.play.client import Client

BYTE_VALUES = 256
# Looking at all of a crowd for each write would take longer than the write.
OTHERS_LOOKED_AT = 16
# With fewer replies than this, a server must have answered most of what it was asked.
ENOUGH_REPLIES = 100


@dataclass
class Coverage:
    server_starts: int = 0
    server_traces_checked: int = 0
    replies: int = 0
    most_replies_in_one_trace: int = 0
    connections: int = 0
    most_connections_at_once: int = 0
    fragments: int = 0
    """Writes that ended in the middle of a request."""
    fragments_read_alone: int = 0
    """Those that the server was seen to read before the rest was sent."""
    writes_past_a_fragment: int = 0
    """Writes made while another connection was in the middle of a request."""
    pipelined_writes: int = 0
    concurrent_writes: int = 0
    """Writes made while another connection was waiting for a reply."""
    half_closes: int = 0
    closes_mid_request: int = 0
    closes_with_replies_pending: int = 0
    resets: int = 0
    returns_to_an_empty_server: int = 0
    blocked_sends: int = 0
    """Times that the server stopped reading from a client that had stopped reading."""
    late_replies: int = 0
    """Silences longer than the reply timeout that ended by themselves and did not recur."""
    idle_closes: int = 0
    closes_between_replies: int = 0
    clients_kept_waiting: int = 0
    clients_turned_away: int = 0
    connection_limit: int = 0
    """How many clients the server was found to serve at once; 0 if no limit was met."""
    waits_for_start: int = 0
    """Starts in which it took connections before it served them."""
    unanswered_requests: int = 0
    """Those on connections that it closed or kept waiting, as a right server may."""
    closes_after_long_pauses: int = 0
    """After a pause that ran over, as one may on a busy machine."""
    pauses: int = 0
    longest_pause_s: float = 0.0
    restarts: int = 0
    measurements: int = 0
    """Of the server's processor use, descriptors, threads and memory."""
    warnings: dict[str, str] = field(default_factory=dict)
    """By the kind of fault that each would be in a strict run."""
    message_sizes: set[int] = field(default_factory=set)
    byte_values: set[int] = field(default_factory=set)

    def note_connect(self, others_open: int, first: bool) -> None:
        self.connections += 1
        self.most_connections_at_once = max(self.most_connections_at_once, others_open + 1)
        self.returns_to_an_empty_server += not first and not others_open

    def note_content(self, requests: Sequence[bytes]) -> None:
        if len(self.byte_values) < BYTE_VALUES:
            self.byte_values.update(b"".join(requests).translate(None, bytes(self.byte_values)))

    def note_write(self, client: Client, completed: int, clients: Iterable[Client]) -> None:
        others = [other for other in islice(clients, OTHERS_LOOKED_AT) if other is not client]
        self.fragments += client.outbox.mid_request
        self.pipelined_writes += completed > 1
        self.writes_past_a_fragment += any(other.outbox.mid_request for other in others)
        self.concurrent_writes += any(other.owed for other in others)

    def note_close(self, client: Client, reset: bool) -> None:
        self.resets += reset
        self.closes_mid_request += client.outbox.mid_request
        self.closes_with_replies_pending += client.owed > 0

    def note_pause(self, seconds: float) -> None:
        self.pauses += 1
        self.longest_pause_s = max(self.longest_pause_s, round(seconds, 3))

    def unmet(self) -> frozenset[str]:
        """The counts that are still 0."""
        return frozenset(name for name, count in vars(self).items() if count == 0)

    def shortfall(self) -> str | None:
        """Why so little was answered that finding no fault means nothing, if so."""
        if not self.replies:
            return "no request was answered, so nothing was tested"
        if self.replies < min(self.unanswered_requests, ENOUGH_REPLIES):
            return (
                f"the server answered {self.replies:,} requests and left "
                f"{self.unanswered_requests:,} unanswered, so next to nothing was tested"
            )
        return None

    def to_json(self) -> dict[str, object]:
        sets = {"message_sizes": sorted(self.message_sizes), "byte_values": len(self.byte_values)}
        released_names = {
            "server_lives": self.server_starts,
            "most_replies_in_one_life": self.most_replies_in_one_trace,
        }
        counts = {name: count for name, count in vars(self).items() if name != "warnings"}
        return {**counts, **sets, **released_names}
