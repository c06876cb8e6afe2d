"""What `swap_model check` says: the sentence, the swaps beside it, and the same as JSON."""

import os
import subprocess

import pytest
from trace_notation import json_lines, objects, spell

SCREEN_LINES = 24

# The story, the reason, the end of the sentence, and the request lines of the swaps shown.
REASONS = [
    ("0>red 0<000 1>tan 1<rex", "never_sent", "this value was never sent", [4, 6]),
    (
        "0>red 0<000 1>tan 1<red 2>sky 2<red",
        "already_handed_out",
        "this value was already handed out at line 8",
        [5, 7, 9],
    ),
    (
        "0>redredtan 0<000redred 0>sky 0<red",
        "already_handed_out",
        "this value was already handed out as often as it was sent (2 times), last at line 4",
        [3, 3, 5],
    ),
    (
        "0>red 0<tan 1>tan",
        "not_yet_sent",
        "this value was not yet sent when the reply began; it is sent at line 6",
        [6, 4],
    ),
    (
        "0>red 0<red",
        "not_yet_sent",
        "this value is its own request, which was not yet stored",
        [3],
    ),
    (
        "0>red 0>tan 0<tan",
        "not_yet_sent",
        "this value was not yet stored: it is a later request of the same connection, at line 4",
        [4, 3],
    ),
    (
        "0>red 0>tan 1>sky 1<tan 1>fig 1<red",
        "already_replaced",
        "this value was already replaced, by the request at line 5",
        [4, 5, 6, 8],
    ),
    (
        "0>re 0<0",
        "reply_before_request",
        "when no reply was owed: it had sent 2 of 3 bytes",
        [3],
    ),
    (
        "0>red 0<0000",
        "reply_before_request",
        "when no reply was owed",
        [None],
    ),
    (
        "0>red 1>tan 0<tan 1<red",
        "no_order",
        "no order of these requests explains what connection 1 received",
        [4, 5],
    ),
]


@pytest.mark.parametrize("story, reason, sentence, request_lines", REASONS)
def test_each_reason_has_its_sentence_and_swaps(verdict, story, reason, sentence, request_lines):
    report = verdict(spell(story))
    assert report["reason"] == reason
    assert report["message"].endswith(sentence)
    assert [swap["request_line"] for swap in report["operations"]] == request_lines
    assert report["operations"][-1]["conn"] == report["conn"]


@pytest.mark.parametrize("story", [case[0] for case in REASONS] + ["0>red 1>tan 1<red"])
def test_json_holds_all_that_the_text_says(check, verdict, story):
    report = verdict(spell(story))
    headline, _, _, *rows = check(spell(story)).stdout.splitlines()
    where = f" at line {report['line']}" if "line" in report else ""
    assert headline == f"{report['verdict']}{where}: {report['message']}"
    for row, swap in zip(rows, report["operations"], strict=True):
        cells = [swap["conn"]]
        for side in ("request", "reply"):
            text = bytes.fromhex(swap[f"{side}_hex"]).decode()
            cells += [f'"{text}"' if text else "-", swap[f"{side}_line"]]
        cells += ["<-", swap["note"]] if swap["note"] else []
        assert row.split() == " ".join(str(cell) for cell in cells if cell is not None).split()


def test_a_violation_reads_like_this(check):
    assert check(spell("0>red 0<000 1>tan 1<re0")).stdout == (
        'violation at line 7: connection 1 received "re0", but this value was never sent\n'
        "\n"
        "  conn  sent   line  received  line\n"
        '  0     "red"  4     "000"     5     '
        "<- the nearest value that the server could have held\n"
        '  1     "tan"  6     "re0"     7     <- the server could have held "red"; byte 3 differs\n'
    )


def test_long_messages_are_shown_where_they_differ(check, verdict):
    size = 1 << 20
    sent, garbled = ("a" * 700_000 + middle.ljust(size - 700_000, "z") for middle in "XY")
    trace = spell(f"0>{sent} 0<{'0' * size} 0>{'b' * size} 0<{garbled}", message_size=size)
    text = check(trace).stdout
    assert '..."aaaaaaaaXzzzzzzz"...' in text and '..."aaaaaaaaYzzzzzzz"...' in text
    assert "byte 700001 differs" in text and len(text) < 1000
    report = verdict(trace)
    shown = bytes.fromhex(report["operations"][-1]["reply_hex"]).decode()
    assert shown == garbled[report["offset"] :][:16] == "aaaaaaaaYzzzzzzz"


@pytest.mark.parametrize("last_reply", ["19999", "00007", "wrong"])
def test_the_output_is_a_screenful_however_long_the_trace(check, last_reply):
    swaps = [f"{n % 50}>{n:05} {n % 50}<{n - 1:05}" for n in range(1, 20_000)]
    trace = spell(" ".join([*swaps, f"0>final 0<{last_reply}"]), message_size=5)
    done = check(trace)
    assert done.returncode == (last_reply != "19999")
    assert len(done.stdout.splitlines()) <= SCREEN_LINES and len(done.stdout) < 1000
    assert len(check(trace, "--json").stdout) < 2500


def is_plain(output):
    return all(" " <= character <= "~" for character in output.replace("\n", ""))


def test_bytes_from_the_server_cannot_drive_the_terminal(check):
    trace = objects("0>12345678", message_size=8)
    trace.append({"event": "from_server", "conn": 0, "hex": b'\x1b[J\x9b\n"\\\0'.hex()})
    text = check(json_lines(trace)).stdout
    assert r'received "\x1b[J\x9b\n\"\\\x00"' in text
    assert is_plain(text) and is_plain(check(json_lines(trace), "--json").stdout)


@pytest.mark.parametrize(
    "trace",
    [
        "\x1b[2J\x9b",
        spell("0.\x1b[2J\x9b"),
        spell("0>red", protocol="\x1b[2J\x9b"),
        spell("0>red", format="\x1b[2J\x9b"),
    ],
)
def test_bytes_in_a_refusal_cannot_drive_the_terminal(check, trace):
    stderr = check(trace).stderr
    assert r"\x1b[2J" in stderr and is_plain(stderr)


def test_a_file_name_cannot_drive_the_terminal(swap_model, tmp_path):
    path = tmp_path / os.fsdecode(b"\x1b[2J\xff")
    path.write_text(spell("0>red")[:-5])
    done = subprocess.run([swap_model, "check", "--json", path], capture_output=True, text=True)
    assert r"\x1b[2J\xff:3" in done.stderr and is_plain(done.stderr + done.stdout)
