"""A campaign as one call, for a pytest suite of your own."""

import inspect
import os
import re
import zlib
from pathlib import Path
from typing import Any

from netrefine.campaign.results import Interrupted, Result
from netrefine.campaign.run import OUT, SECONDS, SHRINK_S, Settings, random_seed, run_campaign
from netrefine.failures import SetupError
from netrefine.loading import SHIPPED, check_definition, load_protocol
from netrefine.play.habits import Habits
from netrefine.play.rig import REPLY_TIMEOUT_S, Rig
from netrefine.play.targets import START_TIMEOUT_S, choose_target
from netrefine.protocol import Protocol
from netrefine.text.summary import campaign_text, rig_options

__all__ = ["SetupError", "assert_refines"]

MAX_FOLDER_NAME = 120


def assert_refines(
    protocol: Protocol[Any, Any] | str = "swap",
    *,
    server: str | None = None,
    connect: str | None = None,
    seconds: float = SECONDS,
    seed: int | None = None,
    reply_timeout: float = REPLY_TIMEOUT_S,
    shrink_seconds: float = SHRINK_S,
    out: str | os.PathLike[str] | None = None,
    start_timeout: float = START_TIMEOUT_S,
    max_connections: int | None = None,
    allow_close: bool = False,
) -> dict[str, Any]:
    """Runs `netrefine test` and returns what its --json prints, if the server passed.

    Raises AssertionError for a fault or an undecided campaign, and SetupError if the server would
    not start. `protocol` is a name, a file or an instance; `Swap(n)` fixes the message size.
    """
    __tracebackhide__ = True
    loaded = load_protocol(protocol) if isinstance(protocol, str) else protocol
    check_definition(loaded)
    target = choose_target(loaded, server, connect, start_timeout)
    habits = Habits(allow_close or loaded.allow_close, max_connections)
    settings = Settings(
        Rig(target, loaded, reply_timeout, habits=habits),
        random_seed() if seed is None else seed,
        seconds,
        shrink_seconds,
        OUT / _folder_of_this_test() if out is None else Path(out),
        fixed_size=loaded is protocol,
    )

    def text(result: Result) -> str:
        source = protocol if isinstance(protocol, str) else _source_of(protocol)
        return campaign_text(result, ["netrefine", *rig_options(server, connect, source)])

    try:
        result = run_campaign(settings)
    except Interrupted as interruption:
        raise KeyboardInterrupt(text(interruption.result)) from None
    if result.outcome != "passed":
        raise AssertionError(text(result))
    return result.to_json()


def _source_of(protocol: Protocol[Any, Any]) -> str:
    kind = type(protocol)
    return protocol.name if kind in SHIPPED.values() else inspect.getfile(kind)


def _folder_of_this_test() -> str:
    """Campaigns that run side by side, as under pytest-xdist, must not share their files."""
    test = os.environ.get("PYTEST_CURRENT_TEST", "").removesuffix(" (call)")
    name = re.sub(r"[^\w.]+", "-", test.rpartition("::")[2])[:MAX_FOLDER_NAME].strip("-")
    return test and f"{name}-{zlib.crc32(test.encode()):08x}"
