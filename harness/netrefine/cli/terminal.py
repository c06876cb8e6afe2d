"""Results go to standard output, progress to standard error: live on a terminal, else as lines."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from netrefine.campaign.results import Event, Found, Listener, Shrunk, Tested
from netrefine.core.counting import counted
from netrefine.core.quoting import printable

PLAIN_INTERVAL_S = 5.0
STYLES = {0: "bold green", 1: "bold red", 3: "bold yellow"}


def tell(message: str) -> None:
    print(f"netrefine: {printable(message)}", file=sys.stderr, flush=True)


def show(text: str, exit_code: int) -> None:
    if not _is_terminal(sys.stdout) or os.environ.get("NO_COLOR"):
        encoding = sys.stdout.encoding
        print(text.encode(encoding, "backslashreplace").decode(encoding))
        return
    # Rich takes longer to import than a short campaign takes to run, so only a terminal pays.
    from rich.console import Console
    from rich.text import Text

    styled = Text(text)
    styled.highlight_regex(r"\A[a-z ]+:", STYLES[exit_code])
    styled.highlight_regex(r"   <- .*", STYLES[exit_code])
    Console(soft_wrap=True).print(styled)


@contextmanager
def progress(total_s: float | None) -> Iterator[Listener]:
    if not _is_terminal(sys.stderr):
        yield _plain_lines()
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn

    columns = (SpinnerColumn(), BarColumn(20), TextColumn("{task.description}", markup=False))
    console = Console(stderr=True, color_system=None if os.environ.get("NO_COLOR") else "auto")
    with Progress(*columns, console=console, transient=True) as display:
        tasks = [display.add_task("starting the server", total=total_s)]

        def listen(event: Event) -> None:
            if isinstance(event, Found):
                console.print(_describe(event), markup=False, highlight=False, soft_wrap=True)
                display.remove_task(tasks.pop())
                tasks.append(display.add_task("shrinking", total=None))
            else:
                done_s = event.seconds if isinstance(event, Tested) else None
                display.update(tasks[0], description=_describe(event), completed=done_s)

        yield listen


def _plain_lines() -> Listener:
    last = time.monotonic()

    def listen(event: Event) -> None:
        nonlocal last
        if isinstance(event, Found) or time.monotonic() - last >= PLAIN_INTERVAL_S:
            last = time.monotonic()
            tell(_describe(event))

    return listen


def _describe(event: Event) -> str:
    match event:
        case Tested(tests, seconds, coverage):
            replies = counted(coverage.replies, "reply", "replies")
            return f"{seconds:.0f} s: {counted(tests, 'test')}, {replies}"
        case Found(failure):
            saved = f"saved as {printable(str(failure.path))}"
            return f"test {failure.test} failed ({failure.example.fault.kind}); {saved}; shrinking"
        case Shrunk(steps):
            return f"shrinking: {counted(steps, 'step')}"


def _is_terminal(stream: TextIO) -> bool:
    return stream.isatty() and os.environ.get("TERM") != "dumb"
