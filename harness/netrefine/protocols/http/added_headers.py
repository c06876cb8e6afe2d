"""The headers that a user adds to every request, and how their secrets are blotted out."""

import re
from collections.abc import Iterator

from netrefine.core.errors import SetupError
from netrefine.protocols.http.messages import Headers

BLOT = "#"
# The value of any other header is taken for a secret.
PUBLIC = re.compile(r"host|accept(-\w+)?|content-type|cache-control|user-agent", re.IGNORECASE)
RESERVED = ("content-length", "transfer-encoding", "connection", "upgrade")
# A shorter word is blotted out only in its header. Elsewhere it could be anything.
MIN_SECRET_CHARS = 6
_LINE = re.compile(r"([-!#$%&'*+.^_`|~\w]+):[ \t]*([ -~\t]*?)[ \t]*", re.ASCII)


def parse_header(line: str) -> tuple[str, str]:
    """Its errors do not quote the line, which may be a secret."""
    if not (found := _LINE.fullmatch(line)):
        raise SetupError("--header takes 'Name: value', on one line and in ASCII")
    if found[2] == "...":  # As it stands in the command that a failure prints.
        raise SetupError(f"--header needs the value of {found[1]} in place of the dots")
    if found[1].lower() in RESERVED:
        raise SetupError(f"--header cannot set {found[1]}, which the tester sets itself")
    return found[1], found[2]


def is_blotted(value: str) -> bool:
    return bool(value) and not value.strip(BLOT)


def conceal(data: bytes, added: Headers) -> bytes:
    for name, value in added.lines:
        if value and not PUBLIC.fullmatch(name):
            data = _conceal_field(data, name.encode(), value.encode())
            for word in _secret_words(value):
                data = data.replace(word.encode(), BLOT.encode() * len(word))
    return data


def _conceal_field(data: bytes, name: bytes, value: bytes) -> bytes:
    """Also the start of the value, in a request that was never finished."""

    def blot(field: re.Match[bytes]) -> bytes:
        shown = field[2].rstrip()
        if not value.startswith(shown):
            return field[0]
        return field[1] + BLOT.encode() * len(shown) + field[2][len(shown) :]

    return re.sub(rb"(?i)(\r\n%s:[ \t]*)([^\r\n]*)" % re.escape(name), blot, data)


def _secret_words(value: str) -> Iterator[str]:
    """A server may repeat the whole, or the token after a scheme, or the value of one cookie."""
    parts = (part.strip().split(" ", 1)[-1] for part in re.split("[;,]", value))
    words = (word for part in parts for word in (part, part.split("=", 1)[-1].strip('"')))
    return (word for word in (value, *words) if len(word) >= MIN_SECRET_CHARS)
