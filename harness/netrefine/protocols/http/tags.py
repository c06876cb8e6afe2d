"""Entity tags (RFC 9110, section 8.8.3), and what a client can know of those of one name."""

import re
from typing import NamedTuple

IF_MATCH, IF_NONE_MATCH = CONDITIONS = ("If-Match", "If-None-Match")
# A script names tags by these words, in place of those that the server will give.
CURRENT, STALE = '"current"', '"stale"'
# The tags of one name are forgotten whenever there are so many. To drop only the oldest would make
# states remember the order of concurrent requests, and the search would suffer.
MAX_REMEMBERED = 64
_TAG = re.compile(r'(W/)?("[\x21\x23-\x7e\x80-\xff]*")')


class Tag(NamedTuple):
    opaque: str
    weak: bool = False

    def __str__(self) -> str:
        return "W/" * self.weak + self.opaque


# No server has given this one out.
UNKNOWN = Tag('"netrefine-unknown"')


def parse_tag(text: str) -> Tag | None:
    found = _TAG.fullmatch(text)
    return Tag(found[2], bool(found[1])) if found else None


def parse_tags(text: str) -> list[Tag]:
    return [Tag(opaque, bool(weak)) for weak, opaque in _TAG.findall(text)]


class Tags(NamedTuple):
    current: Tag | None = None
    """None until a reply shows it. It lasts until the next write, but may turn weak or strong."""
    shown: frozenset[tuple[str, bytes]] = frozenset()
    """The strong ones that came in one exchange with their body."""
    inferred: frozenset[tuple[str, bytes]] = frozenset()
    """The latest one, if only the order of requests pairs it with a body. Were it kept for longer,
    the search would find out too late that it had guessed the wrong order."""

    @property
    def strong(self) -> frozenset[tuple[str, bytes]]:
        return self.shown | self.inferred if self.inferred else self.shown

    def after_write(self) -> "Tags":
        return self._replace(current=None)

    def may_be_current(self, tag: Tag, body: bytes) -> bool:
        if self.current and tag.opaque != self.current.opaque or tag.opaque == UNKNOWN.opaque:
            return False
        if tag.weak or (tag.opaque, body) in self.strong:
            return True
        return all(opaque != tag.opaque for opaque, _ in self.strong)

    def with_current(self, tag: Tag, body: bytes, *, unique: bool, is_shown: bool) -> "Tags":
        pair = frozenset([(tag.opaque, body)])
        if not unique or tag.weak:
            return self._replace(current=tag)
        if pair <= self.shown:
            return Tags(tag, self.shown)
        if not is_shown:
            return Tags(tag, self.shown, pair)
        return Tags(tag, self.shown | pair if len(self.shown) < MAX_REMEMBERED else pair)
