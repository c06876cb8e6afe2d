"""Applies the options that change a protocol, such as `--without` and `--header`."""

import copy
from collections.abc import Sequence
from typing import Any

from netrefine.core.errors import SetupError
from netrefine.spec.blame import blame
from netrefine.spec.protocol import Protocol

Words = str | Sequence[str] | None
"""The values of a flag that may be repeated."""


def tailored(
    protocol: Protocol[Any, Any],
    without: Words = None,
    base_path: str | None = None,
    header: Words = None,
    strict: bool = False,
) -> Protocol[Any, Any]:
    """A copy, if there is anything to change: the protocol may be the user's own object."""
    options = [("base_path", base_path)] if base_path is not None else []
    options += [("header", line) for line in listed(header)]
    parts = {part.strip() for parts in listed(without) for part in parts.split(",")}
    if not (options or parts or strict):
        return protocol
    if unknown := sorted(parts - set(protocol.optional_parts)):
        raise SetupError(_no_such_part(protocol, unknown[0]))
    with blame(protocol):
        protocol = copy.copy(protocol)
    protocol.left_out = protocol.left_out | parts
    protocol.strict = protocol.strict or strict
    for option, value in options:
        protocol.take_option(option, value)
    return protocol


def listed(words: Words) -> list[str]:
    return [words] if isinstance(words, str) else list(words or ())


def _no_such_part(protocol: Protocol[Any, Any], part: str) -> str:
    if not (parts := protocol.optional_parts):
        return f"protocol {protocol.name} has no optional parts for --without"
    width = max(map(len, parts))
    rows = (f"  {name:<{width}}  {meaning}" for name, meaning in parts.items())
    complaint = "" if part == "help" else f"has no part {part!r}, but "
    return "\n".join([f"protocol {protocol.name} {complaint}can be tested --without:", *rows])
