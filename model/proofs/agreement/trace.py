"""A trace, as `swap_model normalize` prints it."""

import json
from dataclasses import dataclass
from typing import Any

Fields = dict[str, Any]


@dataclass
class Trace:
    origin: str  # how it was made, for the report of a disagreement
    header: Fields
    events: list[Fields]

    @staticmethod
    def decode(origin: str, text: str) -> "Trace":
        header, *events = map(json.loads, text.splitlines())
        for event in events:
            event.pop("line", None)
        return Trace(origin, header, events)

    def encode(self) -> str:
        return "".join(json.dumps(fields) + "\n" for fields in [self.header, *self.events])
