"""How events and messages read, in the text and on the page alike."""

from netrefine.traces.trace import Event

# By kind and by whether it was a reset: a style and the words.
_MILESTONES = {
    ("connect", False): ("connect", "connect"),
    ("to_server", False): ("empty", "send nothing"),
    ("from_server", False): ("empty", "recv nothing"),
    ("shutdown", False): ("shutdown", "half-close"),
    ("close", False): ("close", "close"),
    ("close", True): ("reset", "reset"),
    ("eof", False): ("close", "closed by the server"),
    ("restart", False): ("reset", "the server is killed, and starts again"),
    ("eof", True): ("reset", "reset by the server"),
}


def milestone(event: Event) -> tuple[str, str]:
    """The style and the words of an event without bytes."""
    return _MILESTONES[event.kind, event.reset and event.kind in ("close", "eof")]
