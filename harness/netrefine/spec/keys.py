"""Fresh keys: each play of a script works under a prefix that nobody has used before."""

import re
import secrets
from typing import Any

from netrefine.spec.blame import misbehaved
from netrefine.spec.protocol import PerConnection, Protocol, Request, defines

# A script's requests carry a prefix of the final length, so that its cuts stay where they are.
UNPLAYED_PREFIX = b"netrefine:000000000000:"
_PREFIX = re.compile(rb"netrefine:[0-9a-f]{12}:")


def fresh_prefix() -> bytes:
    # Never from the campaign's seed: a second run against the same server needs other keys.
    return b"netrefine:%s:" % secrets.token_hex(6).encode()


def has_fresh_keys(protocol: Protocol[Any, Any]) -> bool:
    return defines(protocol, "key") and defines(protocol, "with_key")


def keeps_scripts_apart(protocol: Protocol[Any, Any]) -> bool:
    """Whether each has keys of its own, checked alone. PerConnection joins the keys."""
    return has_fresh_keys(protocol) and not isinstance(protocol.initial, PerConnection)


def key_of(protocol: Protocol[Any, Request], request: Request) -> bytes | None:
    key = protocol.key(request)
    if not isinstance(key, bytes | None):
        raise misbehaved(protocol, "key", f"must return bytes or None, not {key!r}")
    return key


def under_prefix(protocol: Protocol[Any, Request], request: Request, prefix: bytes) -> Request:
    """The request with its key moved under `prefix`, from another such prefix or from none."""
    key = key_of(protocol, request)
    if key is None or not has_fresh_keys(protocol):
        return request
    fresh = prefix + _PREFIX.sub(b"", key)
    moved = protocol.with_key(request, fresh)
    # On a running server, a key that stayed where it was could be one that somebody needs.
    if moved is None or protocol.key(moved) != fresh:
        raise misbehaved(protocol, "with_key", f"must return a request on {fresh!r}, not {moved!r}")
    return moved


def abridged(data: bytes) -> bytes:
    """The bytes for people to read: the prefixes are long, and all the same."""
    return _PREFIX.sub(b"...", data)


def without_prefixes(text: str) -> str:
    return re.sub(_PREFIX.pattern.decode(), "", text)
