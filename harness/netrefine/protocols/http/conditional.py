"""`http-conditional`: a store with entity tags and preconditions (RFC 9110, section 13)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from random import Random
from typing import Any

from netrefine.protocols.http import scenarios
from netrefine.protocols.http.messages import Headers, Received, Request, Response
from netrefine.protocols.http.store import ABSENT, READS, REPLACED, Entry, Outcome, Store
from netrefine.protocols.http.tags import (
    CONDITIONS,
    CURRENT,
    IF_MATCH,
    IF_NONE_MATCH,
    STALE,
    UNKNOWN,
    Tag,
    parse_tag,
    parse_tags,
)
from netrefine.spec.protocol import Earlier
from netrefine.spec.wire import Malformed, Wire

CONDITIONAL_SHARE, BOTH_CONDITIONS_SHARE = 0.6, 0.1
VALUE_WEIGHTS = {
    "*": 22,
    CURRENT: 36,
    STALE: 14,
    f"W/{CURRENT}": 10,
    f"W/{STALE}": 2,
    f"{UNKNOWN}": 3,
    f"{UNKNOWN}, {CURRENT}": 6,
    f"{CURRENT},{STALE}": 3,
    f"{STALE}, W/{CURRENT}": 2,
    f"{STALE}, {UNKNOWN}": 2,
}
# So many replies are searched for a tag to send back.
MAX_LOOK_BACK = 48
FAILED = Response(412)


@dataclass(frozen=True, eq=False)
class _Tagged(Response):
    """Its ETag, if it has one, must be one that this entry can have."""

    entry: Entry = field(kw_only=True)

    def allows(self, seen: Received) -> bool:
        if not super().allows(seen):
            return False
        if (tag := _tag_of(seen)) is None:  # RFC 9110, section 15.4.5.
            return seen.status != 304 or self.entry.tags.current is None
        return self.entry.tags.may_be_current(tag, self.entry.body or b"")

    def text(self, bodiless: bool = False) -> str:
        if current := self.entry.tags.current:
            return f"{super().text(bodiless)} [ETag: {current}]"
        others = any(body != self.entry.body for _, body in self.entry.tags.strong)
        return super().text(bodiless) + " [no ETag of another body]" * others


class ConditionalStore(Store):
    optional_parts = {
        **Store.optional_parts,
        "if-match": "If-Match",
        "if-none-match": "If-None-Match",
        "conditional-reads": "preconditions on GET and HEAD",
        "conditional-writes": "preconditions on PUT and DELETE",
        "wildcard": "* in a precondition",
        "tag-conditions": "tags in a precondition",
        "weak-tags": "tags that the tester has made weak",
        "unique-tags": "that different bodies never share a strong tag",
    }

    @property
    def name(self) -> str:
        return "http-conditional" if type(self) is ConditionalStore else super().name

    # The specification.

    def only_reads(self, request: Request, seen: Received | None) -> bool:
        """A reply that shows a tag adds to what is known."""
        if seen and seen.status == 412:
            return True
        shows_tag = seen and seen.status not in ABSENT and "ETag" in seen.headers
        return request.method in READS and not shows_tag

    def _perform(self, state: Entry, request: Request, seen: Received | None) -> Iterator[Outcome]:
        if state.body is None and request.method in READS:
            # Section 13.2.1: a request that would fail anyway has its preconditions ignored.
            forgiven = IF_MATCH in request.headers and not self.strict
            yield state, Response(ABSENT + (412,) * forgiven)
            return
        for met, matches in self._evaluate(state, request, IF_MATCH):
            if matches is False:
                yield from self._unmatched(met, request, seen)
                continue
            for known, found in self._evaluate(met, request, IF_NONE_MATCH):
                if not found:
                    for after, response in super()._perform(known, request, seen):
                        tagged = request.method != "DELETE"
                        yield self._tagged(after, response, seen) if tagged else (after, response)
                elif request.method in READS:
                    forgiven = not self.strict and bool(seen and seen.omitted_bytes == 0)
                    yield self._tagged(known, Response(304, None if forgiven else known.body), seen)
                else:
                    yield known, FAILED

    def _unmatched(
        self, state: Entry, request: Request, seen: Received | None
    ) -> Iterator[Outcome]:
        """Section 13.1.1: a change that has been made already may be reported as a success."""
        yield state, FAILED
        if request.method == "PUT" and request.body == state.body:
            yield self._tagged(state, Response(REPLACED), seen)
        elif request.method == "DELETE" and state.body is None:
            yield state, Response(ABSENT + REPLACED)

    def _evaluate(
        self, state: Entry, request: Request, condition: str
    ) -> Iterator[tuple[Entry, bool | None]]:
        """Whether the header's value matches, each way that it can. None if there is no header."""
        value, body, current = request.headers.get(condition), state.body, state.tags.current
        if value is None or body is None or value == "*":
            yield state, None if value is None else body is not None
            return
        strongly = condition == IF_MATCH
        tags = [
            Tag(tag.opaque)
            for tag in parse_tags(value)
            if not (strongly and tag.weak)
            if state.tags.may_be_current(Tag(tag.opaque, bool(current) and not strongly), body)
        ]
        for tag in tags:
            yield self._knowing(state, tag) if strongly else state, True
        # A tag that was weak when it was last seen may be strong by now, as Apache's become.
        if not tags or not current or strongly and current.weak:
            yield state, False

    def _tagged(self, state: Entry, response: Response, seen: Received | None) -> Outcome:
        expected = _Tagged(response.status, response.body, entry=state)
        tag = seen and _tag_of(seen)
        if not seen or not tag:
            return state, expected
        # Only the replies to HEAD and a 304 leave it open which body they speak of.
        return self._knowing(state, tag, is_shown=seen.body is not None), expected

    def _knowing(self, state: Entry, tag: Tag, is_shown: bool = False) -> Entry:
        unique, body = "unique-tags" not in self.left_out, state.body or b""
        tags = state.tags.with_current(tag, body, unique=unique, is_shown=is_shown)
        return state._replace(tags=tags)

    # The wire.

    def parse_reply(self, wire: Wire, request: Request) -> Received:
        seen = super().parse_reply(wire, request)
        if "ETag" in seen.headers and not parse_tag(seen.headers["ETag"]):
            raise Malformed("its ETag is not one tag in double quotes")
        return seen

    def _acts_on_head(self, headers: Headers) -> bool:
        """A precondition may fail before the body has come."""
        return any(condition in headers for condition in CONDITIONS)

    # What clients send.

    def _draw(self, random: Random) -> Request:
        request = super()._draw(random)
        if random.random() > CONDITIONAL_SHARE:
            return request
        names = list(CONDITIONS)
        if random.random() > BOTH_CONDITIONS_SHARE:
            names = random.choices(names, (1, 2) if request.method in READS else (2, 1))
        values = random.choices(list(VALUE_WEIGHTS), list(VALUE_WEIGHTS.values()), k=len(names))
        return request.with_headers(zip(names, values))

    def scenarios(self, random: Random) -> Iterable[Sequence[Any]]:
        return [*super().scenarios(random), *scenarios.of_preconditions(random)]

    def _within_parts(self, request: Request) -> Request:
        request = super()._within_parts(request)
        unwanted = (
            name
            for name in CONDITIONS
            if name in request.headers and self.left_out & _parts_used(request, name)
        )
        return replace(request, headers=request.headers.without(*unwanted))

    def follow(self, request: Request, earlier: Earlier[Request]) -> Request:
        request = super().follow(request, earlier)
        if not any(condition in request.headers for condition in CONDITIONS):
            return request
        current, stale, *_ = *_given_tags(request.path, earlier), UNKNOWN, UNKNOWN

        def filled(value: str) -> str:
            for word, tag in ((CURRENT, current), (STALE, stale)):
                value = value.replace(f"W/{word}", f"W/{tag.opaque}").replace(word, str(tag))
            return value

        lines = [(name, filled(value)) for name, value in request.headers.lines]
        return replace(request, headers=Headers(lines))

    def _described(self, seen: Received) -> str:
        return seen.text([("ETag", tag)] if (tag := seen.headers.get("ETag")) else [])


def _tag_of(seen: Received) -> Tag | None:
    return parse_tag(seen.headers.get("ETag", ""))


def _parts_used(request: Request, condition: str) -> set[str]:
    value, reads = request.headers[condition], request.method in READS
    parts = {condition.lower(), "conditional-reads" if reads else "conditional-writes"}
    parts.add("wildcard" if value == "*" else "tag-conditions")
    return parts | {"weak-tags"} if "W/" in value else parts


def _given_tags(path: str, earlier: Sequence[tuple[Request, Any]]) -> list[Tag]:
    """The last two that differ, the later first."""
    tags: list[Tag] = []
    for asked, seen in islice(reversed(earlier), MAX_LOOK_BACK):
        if asked.path == path and seen.status < 400 and (tag := _tag_of(seen)):
            if tags and tag.opaque != tags[0].opaque:
                return [tags[0], tag]
            tags = tags or [tag]
    return tags
