"""The one way for a string to get into the page: as text, escaped and of bounded length."""

from collections.abc import Iterable
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from netrefine.core.quoting import printable

MAX_TEXT_CHARS = 1000


class Run(NamedTuple):
    """Characters in one style."""

    text: str
    style: str = ""


def add(parent: Element, name: str, text: str = "", /, **attributes: object) -> Element:
    """Appends an element. Its name may end in classes, as in "p.note.wrong"."""
    tag, *classes = name.split(".")
    element = SubElement(parent, tag, {key: str(value) for key, value in attributes.items()})
    if any(classes):
        element.set("class", " ".join(filter(None, classes)))
    element.text = clipped(text)
    return element


def add_runs(parent: Element, tag: str, runs: Iterable[Run]) -> None:
    for run in runs:
        add(parent, f"{tag}.{run.style}", run.text)


def clipped(text: str, max_chars: int = MAX_TEXT_CHARS) -> str:
    shown = printable(text[: max_chars + 1])
    return shown if len(shown) <= max_chars else shown[: max_chars - 1] + "…"
