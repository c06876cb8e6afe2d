"""swap_model and the Python package quote bytes alike, and word a verdict alike."""

import subprocess

import pytest
from trace_notation import json_lines, objects, spell

from netrefine import check_file
from netrefine.core.quoting import printable, quote
from netrefine.protocols.swap import Swap


def test_every_byte_is_quoted_alike(verdict):
    for first in range(0, 256, 16):
        data = bytes(range(first, first + 16))
        trace = objects("0.shutdown", message_size=16)
        trace.append({"event": "from_server", "conn": 0, "hex": data.hex()})
        assert f"received {quote(data)} when" in verdict(json_lines(trace))["message"]


def test_a_file_name_is_made_printable_alike(swap_model, tmp_path):
    name = "a\n\r\t\x1b\x7f\x9b\xa0§é€😀\u200b\u2028\u202e\u2066\ufeff"
    done = subprocess.run([swap_model, "check", name], cwd=tmp_path, capture_output=True)
    assert done.stderr.decode().startswith(f"swap_model: {printable(name)}: cannot open")


class SwapInPython(Swap):
    name = "swap"


@pytest.mark.parametrize(
    "story",
    ["0>red", "0>red 1>tan 1<red", "0>" + "red" * 1200, "0>red 0<0000", "0>red 1>tan 0<tan 1<red"],
    ids=["one request", "two", "1,200", "no reply owed", "no order"],
)
def test_a_verdict_is_worded_alike(verdict, tmp_path, story):
    in_cpp = verdict(spell(story))
    assert check_file(tmp_path / "t.jsonl", SwapInPython()).message == in_cpp["message"]
