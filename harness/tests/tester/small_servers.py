"""Commands for the small servers in this folder, and campaigns on them."""

import math
import shlex
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from netrefine.campaign import evidence
from netrefine.campaign.probes import trial
from netrefine.campaign.run import Settings, run_campaign
from netrefine.play.habits import Habits
from netrefine.play.rig import Rig
from netrefine.protocols.swap import Swap
from netrefine.report.html.failure import failure_page
from netrefine.script.scenes import FLOOD_BYTES
from netrefine.script.steps import Connect, Read, Send
from netrefine.servers.targets import Command

# A campaign ends at its first failure, so one that must fail can have time for a busy machine.
UNTIL_FOUND_S = 600
# One client is owed more than its socket holds, and does not read; then another asks.
LARGE = b"x" * 16384
BACK_PRESSURE = (
    Connect(0, lazy=True),
    Send(0, (LARGE,) * (max(FLOOD_BYTES) // len(LARGE))),
    *(Connect(1), Send(1, (LARGE,)), Read(1), Read(0)),
)


def small_server(style, quirk="", size="{size}"):
    program = Path(__file__).with_name(f"{style}_swap_server.py")
    return f"{shlex.join([sys.executable, '-IS', str(program)])} {{port}} {size} {quirk}"


@contextmanager
def running(quirk):
    """The address of a threaded server that outlives the tests played on it."""
    words = shlex.split(small_server("threaded", quirk, size=3).replace("{port}", "0"))
    with subprocess.Popen(words, stdout=subprocess.PIPE) as server:
        try:
            yield f"127.0.0.1:{int(server.stdout.readline())}"
        finally:
            server.kill()


def rig(command, reply_timeout_s=1.0, **habits):
    return Rig(
        Command(command),
        Swap(),
        reply_timeout_s,
        habits=Habits(**habits),
        remembered={"reply_timeout_s": reply_timeout_s},
    )


def save_failure(command, script, path):
    """Plays a script that must fail, in the size of its first request. Returns the fault."""
    size = next(len(step.requests[0]) for step in script if isinstance(step, Send))
    faulty = replace(rig(command, 0.3), protocol=Swap(size), confirms_stalls=False)
    example = trial(faulty, script).counterexample()
    evidence.save(example, faulty, path)
    return example.fault


def campaign(command, out, seconds=UNTIL_FOUND_S, reply_timeout_s=1.0, shrink_s=0, tests=math.inf):
    settings = Settings(rig(command, reply_timeout_s), 1, seconds, shrink_s, out, max_tests=tests)
    return run_campaign(replace(settings, draw=failure_page))
