"""A campaign as one call, for a pytest suite of your own."""

import os
import re
import zlib
from typing import Any

from netrefine.api.options import Options
from netrefine.campaign.results import Interrupted
from netrefine.campaign.run import run_campaign
from netrefine.campaign.settings import OUT
from netrefine.core.errors import SetupError
from netrefine.report.text.summary import campaign_text
from netrefine.spec.protocol import Protocol

__all__ = ["SetupError", "assert_refines"]

MAX_FOLDER_NAME = 120


def assert_refines(protocol: Protocol[Any, Any] | str = "swap", **options: Any) -> dict[str, Any]:
    """Runs `netrefine test` and returns what its --json prints, if the server passed.

    It takes each of that command's options: `reply_timeout=2` is `--reply-timeout 2`. Raises
    AssertionError for a fault or an undecided campaign, and SetupError if the server cannot be
    tested. `protocol` is a name, a file or an instance; `Swap(n)` fixes the message size.
    """
    __tracebackhide__ = True
    if options.get("out") is None:
        options["out"] = OUT / _folder_of_this_test()
    given = Options(protocol=protocol, **options)
    settings = given.settings()
    command = ["netrefine", *given.for_replay(settings.rig.protocol)]
    try:
        result = run_campaign(settings)
    except Interrupted as interruption:
        text = campaign_text(interruption.result, command)
        raise KeyboardInterrupt(text) from None
    if result.outcome != "passed":
        raise AssertionError(campaign_text(result, command))
    return result.to_json()


def _folder_of_this_test() -> str:
    """Campaigns that run side by side, as under pytest-xdist, must not share their files."""
    test = os.environ.get("PYTEST_CURRENT_TEST", "").removesuffix(" (call)")
    name = re.sub(r"[^\w.]+", "-", test.rpartition("::")[2])[:MAX_FOLDER_NAME].strip("-")
    return test and f"{name}-{zlib.crc32(test.encode()):08x}"
