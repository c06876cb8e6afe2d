"""HTTP's messages as values: a request, what a specification expects, and what was received."""

import json as _json
import re
import zlib
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from string import punctuation
from typing import Any
from urllib.parse import quote as percent_encode

from netrefine.core.quoting import quote

SHOWN_BYTES = 24
SHOWN_CHARS = 60
# A reply is described without these.
ROUTINE_HEADERS = frozenset(
    "accept-ranges connection content-encoding content-length date keep-alive last-modified "
    "server trailer transfer-encoding vary x-powered-by".split()
)
JSON_TYPE = "application/json"
_JSON_TYPES = re.compile(r"application/([\w.-]+\+)?json\b", re.IGNORECASE)

Fields = Mapping[str, str] | Iterable[tuple[str, str]]


class Headers(Mapping[str, str]):
    """Names are looked up in any case, and the lines of one name are joined by commas."""

    def __init__(self, fields: Fields = ()) -> None:
        if isinstance(fields, Headers):
            fields = fields.lines
        self.lines: tuple[tuple[str, str], ...] = tuple(
            fields.items() if isinstance(fields, Mapping) else fields
        )
        self._values: dict[str, str] = {}
        for name, value in self.lines:
            earlier = self._values.get(name := name.lower())
            self._values[name] = value if earlier is None else f"{earlier}, {value}"

    def __getitem__(self, name: str) -> str:
        return self._values[name.lower()]

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name.lower() in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mapping) and self._values == Headers(other)._values

    def __hash__(self) -> int:
        return hash(frozenset(self._values.items()))

    def __repr__(self) -> str:
        return repr(dict(self.lines))

    def lists(self, name: str, token: str) -> bool:
        """Whether that header's list holds this token, which is given in lower case."""
        value = self._values.get(name.lower())
        return value is not None and token in map(str.strip, value.lower().split(","))

    def without(self, *names: str) -> "Headers":
        unwanted = {name.lower() for name in names}
        return Headers(line for line in self.lines if line[0].lower() not in unwanted)


NO_HEADERS = Headers()


@dataclass(frozen=True, init=False)
class Request:
    """`Host` and the headers that frame the body are added when it is sent."""

    method: str
    path: str
    body: bytes
    headers: Headers
    chunks: tuple[int, ...] | None
    """The sizes of the chunks in which the body is sent; what is left over is one more."""
    trailers: Headers
    odd_spelling: bool
    """Lawful but rare: names in lower case, other white space, chunks with extensions."""

    def __init__(
        self,
        method: str,
        path: str,
        body: bytes | str = b"",
        *,
        json: Any = ...,
        headers: Fields = NO_HEADERS,
        chunks: Iterable[int] | None = None,
        trailers: Fields = NO_HEADERS,
        odd_spelling: bool = False,
    ) -> None:
        if not path.startswith("/"):
            raise ValueError(f"a path starts with /, and {path!r} does not")
        headers = headers if isinstance(headers, Headers) else Headers(headers)
        if json is not ...:
            body = _json.dumps(json)
            if "Content-Type" not in headers:
                headers = Headers([*headers.lines, ("Content-Type", JSON_TYPE)])
        vars(self).update(
            method=method,
            path=percent_encode(path, safe=punctuation),
            body=body.encode() if isinstance(body, str) else body,
            headers=headers,
            chunks=None if chunks is None else tuple(chunks),
            trailers=Headers(trailers) if trailers and chunks is not None else NO_HEADERS,
            odd_spelling=odd_spelling,
        )

    @property
    def json(self) -> Any:
        return _json.loads(self.body)

    def with_headers(self, more: Fields) -> "Request":
        return replace(self, headers=Headers(self.headers.lines + Headers(more).lines))

    def __str__(self) -> str:
        words = [self.method, self.path]
        if self.body or self.method == "PUT":
            words.append(_body_text(self.body, self.headers))
        words += map(_field_text, _telling(self.headers.lines))
        manners = {
            "chunked": self.chunks is not None,
            "trailers": self.trailers,
            "odd spelling": self.odd_spelling,
        }
        manner = ", ".join(word for word, applies in manners.items() if applies)
        return " ".join([*words, f"({manner})"] if manner else words)


@dataclass(frozen=True)
class Received:
    """A final response. Its body has no chunks and no content coding any more."""

    status: int
    body: bytes | None = b""
    """None where HTTP leaves the body out: after HEAD, and in a 304."""
    headers: Headers = NO_HEADERS
    trailers: Headers = NO_HEADERS
    version: str = "1.1"

    @property
    def json(self) -> Any:
        """None if the body is not JSON."""
        value = _parsed(self.body)
        return None if value is ... else value

    @property
    def omitted_bytes(self) -> int | None:
        """The length of a body that was left out, if the headers give it."""
        if self.body is not None or "Content-Encoding" in self.headers:
            return None
        length = self.headers.get("Content-Length")
        return None if length is None else int(length)

    def text(self, shown: Iterable[tuple[str, str]] = ()) -> str:
        words = [str(self.status)]
        if self.body or self.body is not None and self.status == 200:
            words.append(_body_text(self.body, self.headers))
        if self.omitted_bytes is not None:
            words.append(_length_text(self.omitted_bytes))
        return " ".join([*words, *map(_field_text, shown)])

    def __str__(self) -> str:
        lines = (line for line in self.headers.lines if line[0].lower() not in ROUTINE_HEADERS)
        return self.text(_telling(lines))


@dataclass(frozen=True, eq=False)
class Response:
    """What a specification expects. It equals a `Received` that has all that it states."""

    status: int | Container[int]
    body: bytes | str | None = None
    json: Any = field(default=..., kw_only=True)
    """Compared as a value. At any depth, `...` stands for anything."""
    headers: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    """For each name the value, `...` for any, or None if there must be no such header."""

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Received):
            return self.allows(other)
        return type(other) is type(self) and vars(other) == vars(self)

    def allows(self, seen: Received) -> bool:
        if seen.status not in ((self.status,) if isinstance(self.status, int) else self.status):
            return False
        for name, expected in self.headers.items():
            value = seen.headers.get(name, seen.trailers.get(name))
            if value is None if expected is ... else value != expected:
                return False
        body = self._bytes
        if seen.body is None:
            return body is None or seen.omitted_bytes in (None, len(body))
        if body is not None and seen.body != body:
            return False
        return self.json is ... or _same_json(self.json, _parsed(seen.body))

    @property
    def _bytes(self) -> bytes | None:
        return self.body.encode() if isinstance(self.body, str) else self.body

    def __str__(self) -> str:
        return self.text()

    def text(self, bodiless: bool = False) -> str:
        status = self.status
        if isinstance(status, range):
            words = [f"{status.start} to {status.stop - 1}"]
        else:
            words = ["/".join(map(str, status)) if isinstance(status, Iterable) else str(status)]
        if (body := self._bytes) is not None:
            words.append(_length_text(len(body)) if bodiless else _body_text(body, NO_HEADERS))
        if self.json is not ... and not bodiless:
            words.append(_json_text(self.json))
        for name, value in self.headers.items():
            shown = "..." if value is ... else value
            words.append(f"[no {name}]" if value is None else f"[{name}: {shown}]")
        return " ".join(words)


def _parsed(body: bytes | None) -> Any:
    try:
        return _json.loads(body or b"")
    except (ValueError, RecursionError):
        return ...


def _same_json(expected: Any, seen: Any) -> bool:
    if expected is ...:
        return True
    if isinstance(expected, Mapping):
        # JSON's names are strings, as json.dumps would make them.
        named = {str(name): value for name, value in expected.items()}
        if not isinstance(seen, dict) or named.keys() != seen.keys():
            return False
        return all(_same_json(value, seen[name]) for name, value in named.items())
    if isinstance(expected, list | tuple):
        same_size = isinstance(seen, list) and len(seen) == len(expected)
        return same_size and all(map(_same_json, expected, seen))
    return bool(expected == seen) and isinstance(expected, bool) == isinstance(seen, bool)


def _telling(lines: Iterable[tuple[str, str]]) -> Iterator[tuple[str, str]]:
    """A JSON body shows its type by itself."""
    for name, value in lines:
        if name.lower() != "content-type" or not _JSON_TYPES.match(value):
            yield name, value


def _field_text(line: tuple[str, str]) -> str:
    name, value = line
    return f"[{name}: {value if len(value) <= SHOWN_CHARS else f'{value[:SHOWN_BYTES]}...'}]"


def _json_text(value: Any) -> str:
    text = _json.dumps(value, default=lambda _: "\0", ensure_ascii=False)
    text = text.replace('"\\u0000"', "...")
    return text if len(text) <= SHOWN_CHARS else f"{text[:SHOWN_CHARS]}..."


def _length_text(size_bytes: int) -> str:
    return f"(length {size_bytes:,})"


def _body_text(body: bytes, headers: Headers) -> str:
    if _JSON_TYPES.match(headers.get("Content-Type", "")) or body.startswith((b"{", b"[")):
        if (value := _parsed(body)) is not ...:
            return _json_text(value)
    if len(body) <= SHOWN_BYTES:
        return quote(body)
    return f"{quote(body, SHOWN_BYTES // 2)} ({len(body):,} bytes, crc {zlib.crc32(body):08x})"
