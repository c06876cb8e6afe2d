"""How a protocol's requests, replies and states read to a person: on one line, safe to print."""

from typing import Any

from netrefine.core.quoting import printable, quote
from netrefine.spec.blame import blame, misbehaved
from netrefine.spec.keys import abridged, without_prefixes
from netrefine.spec.model import Model
from netrefine.spec.protocol import Starting

MAX_CHARS = 100


class Describer:
    """Each gives None if the protocol has no words for it."""

    def __init__(self, protocol: Model[Any, Any]) -> None:
        self._protocol = protocol
        self._blamed = blame(protocol)

    def request(self, request: Any) -> str | None:
        return self._text("describe_request", request)

    def reply(self, reply: Any, request: Any) -> str | None:
        return self._text("describe_reply", reply, request)

    def state(self, state: Any) -> str | None:
        return self._text("describe_state", state)

    def any_reply(self, reply: Any, request: Any) -> str:
        """One that was seen or that the specification gives; as bytes, if there are no words."""
        if isinstance(reply, Starting):
            prefix = reply.prefix if isinstance(reply.prefix, bytes) else str(reply.prefix).encode()
            return f"one that starts {quote(abridged(prefix))}"
        if (text := self.reply(reply, request)) is not None:
            return text
        return quote(abridged(reply)) if isinstance(reply, bytes) else _one_line(repr(reply))

    def _text(self, method: str, *arguments: Any) -> str | None:
        with self._blamed:
            text = getattr(self._protocol, method)(*arguments)
        if not isinstance(text, str | None):
            raise misbehaved(self._protocol, method, f"must return a string or None, not {text!r}")
        return _one_line(text) or None if text else None


def _one_line(text: str) -> str:
    line = printable(without_prefixes(text[: 4 * MAX_CHARS]))
    return line if len(line) <= MAX_CHARS else line[: MAX_CHARS - 3] + "..."
