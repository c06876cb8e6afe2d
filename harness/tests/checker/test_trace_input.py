"""The forms in which people save a trace, and each way in which one is refused."""

import json
import re
import subprocess

import pytest
from netrefine.core.errors import CheckerError
from netrefine.traces.reading import read_trace
from trace_notation import HEADER, json_lines, objects, spell

# Characters of one to four bytes, and those that could be taken for the end of an object.
GOOD = objects('0>é} 0<000 1>"{\\ 1<é} 0>😀€ab 0<"{\\')
GOOD.append({"event": "to_server", "conn": 1, "hex": "abcdef"})
GOOD.append({"event": "from_server", "conn": 1, "hex": "f09f98"})
BAD = [*GOOD[:-1], GOOD[-1] | {"hex": "f09f99"}]


def each(change):
    return lambda trace: json_lines(map(change, trace))


def encoded(encoding, mark=""):
    return lambda trace: (mark + json_lines(trace).replace("\n", "\r\n")).encode(encoding)


def like_a_table(fields):
    numbers = {key: float(value) for key, value in fields.items() if isinstance(value, int)}
    return dict.fromkeys(["event", "conn", "text", "hex", "format"]) | fields | numbers


FORMS = {
    "clean": json_lines,
    "byte-order mark": encoded("utf-8", "\ufeff"),
    "UTF-16LE": encoded("utf-16-le", "\ufeff"),
    "UTF-16BE": encoded("utf-16-be", "\ufeff"),
    "UTF-16LE without a mark": encoded("utf-16-le"),
    "UTF-16BE without a mark": encoded("utf-16-be"),
    "CRLF": encoded("utf-8"),
    "CR": lambda trace: json_lines(trace).replace("\n", "\r"),
    "blank lines": lambda trace: "\n" + json_lines(trace).replace("\n", " \n\t\n\n  "),
    "no final newline": lambda trace: json_lines(trace).rstrip(),
    "keys reversed": each(lambda fields: dict(reversed(fields.items()))),
    "unknown fields": each(lambda fields: {"note": {"event": [{"conn": "}"}]}} | fields),
    "upper-case hex": each(lambda f: f | {"hex": f["hex"].upper()} if "hex" in f else f),
    "nulls and 1.0": each(like_a_table),
    "sparse conns": each(lambda f: f | {"conn": 2**64 - 1 - 7 * f["conn"]} if "conn" in f else f),
    "long lines": each(lambda fields: fields | {"padding": "x" * 70_000}),
    "ASCII escapes": lambda trace: "\n".join(map(json.dumps, trace)),
    "pretty-printed": lambda trace: "\n".join(json.dumps(fields, indent=2) for fields in trace),
    "array on one line": json.dumps,
    "pretty-printed array": lambda trace: json.dumps(trace, indent=4),
    "PowerShell array": lambda t: json.dumps(t, indent=4).replace("\n", "\r\n").encode("utf-16"),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_a_saved_form_gets_the_verdict_of_the_clean_file(verdict, form):
    good, bad = verdict(form(GOOD)), verdict(form(BAD))
    assert (good["verdict"], good["warnings"]) == ("explained", [])
    assert (bad["reason"], bad["operations"][-1]["reply_hex"]) == ("never_sent", "f09f99")


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_python_reads_the_same_events(tmp_path, form):
    saved = form(GOOD)
    (tmp_path / "t").write_bytes(saved.encode() if isinstance(saved, str) else saved)
    assert [(event.kind, event.data) for event in read_trace(tmp_path / "t").events] == [
        (event["event"], event.get("text", "").encode() + bytes.fromhex(event.get("hex", "")))
        for event in GOOD[1:]
    ]


@pytest.mark.parametrize(
    "form, line",
    [("clean", 11), ("UTF-16LE", 11), ("CR", 11), ("blank lines", 32), ("pretty-printed", 51)],
)
def test_a_violation_names_the_line_on_which_its_object_begins(verdict, form, line):
    assert verdict(FORMS[form](BAD))["line"] == line


def test_a_dash_is_standard_input(swap_model):
    done = subprocess.run(
        [swap_model, "check", "-"], input=FORMS["UTF-16LE"](BAD), capture_output=True
    )
    assert done.returncode == 1 and done.stdout.startswith(b"violation at line 11:")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le"])
def test_a_last_line_cut_at_any_byte_is_named_and_left_out(check, encoding):
    *whole, last = spell('0>red 0<000 0>tan 0<"😀').splitlines(keepends=True)
    start, end = "".join(whole).encode(encoding), last.rstrip().encode(encoding)
    for size in range(len("{".encode(encoding)), len(end)):
        done = check(start + end[:size])
        assert done.returncode == 0, done.stderr
        assert done.stderr.startswith("swap_model: warning: t.jsonl:6: the file is cut off")


@pytest.mark.parametrize("cut", [json_lines(BAD + GOOD[-1:])[:-9], json.dumps(BAD, indent=1)[:-2]])
def test_what_comes_before_a_cut_is_still_checked(verdict, cut):
    report = verdict(cut)
    assert report["verdict"] == "violation" and "cut off" in report["warnings"][0]


START = json_lines([HEADER, {"event": "connect", "conn": 0}])
SERVER_START = json_lines([HEADER | {"side": "server", "batch": 1}])
CLOSE = '{"event":"close","conn":0}\n'


def header(**changes):
    return json_lines([HEADER | changes])


def sending(fields):
    return START + '{"event":"to_server","conn":0,' + fields + "}\n" + CLOSE


REFUSALS = {
    "empty": ("", 1, "no header: the trace is empty"),
    "only space": (" \n\n", 1, "no header: the trace is empty"),
    "empty array": ("[]", 1, "no header: the trace is empty"),
    "no header": ("\n" + CLOSE, 2, "no header: a trace begins with"),
    "header cut off": (header()[:30], 1, "no header: the file is cut off"),
    "second header": (START + header(), 3, "a second header"),
    "other format": (header(format="har"), 1, '"format" is "har"'),
    "newer version": (header(version=3, side="new"), 1, "version 3 is newer than version 2"),
    "unknown side": (header(side="proxy"), 1, 'unknown side "proxy"'),
    "no size": (header(message_size=None), 1, '"message_size" is missing'),
    "size 0": (header(message_size=0), 1, "whole number from 1 to 1048576"),
    "size too large": (header(message_size=2**20 + 1), 1, "whole number from 1 to 1048576"),
    "short initial": (header(initial={"text": "ab"}), 1, '"initial" has 2 bytes'),
    "bare initial": (header(initial="abc"), 1, '"initial" must be'),
    "no batch": (header(side="server"), 1, '"batch" is missing'),
    "unknown event": (START + '{"event":"ping","conn":0}', 3, 'unknown event "ping"'),
    "server's event": (START + '{"event":"recv","conn":0}', 3, "not an event of a client trace"),
    "client's event": (SERVER_START + '{"event":"eof","conn":0}', 2, "not an event of a server"),
    "eof of accept": (SERVER_START + '{"event":"accept","result":"eof"}', 2, "only for recv"),
    "never opened": (START + '{"event":"close","conn":1}', 3, "connection 1 was never opened"),
    "opened twice": (START + CLOSE + '{"event":"connect","conn":0}', 4, "0 is opened twice"),
    "no conn": (START + '{"event":"close"}', 3, '"conn" is missing'),
    "negative conn": (START + '{"event":"close","conn":-1}', 3, '"conn" must be a whole number'),
    "quoted conn": (START + '{"event":"close","conn":"0"}', 3, "from 0 up, without quotes"),
    "NaN": (sending('"text":"a","time_ns":NaN'), 3, "a bare word such as NaN"),
    "odd hex": (sending('"hex":"616"'), 3, '"hex" has an odd number of digits'),
    "not hex": (sending('"hex":"0x61"'), 3, '"x", which is not a hex digit'),
    "no bytes": (sending('"data":"a"'), 3, 'exactly one of "text" and "hex"'),
    "both spellings": (sending('"text":"a","hex":"61"'), 3, 'exactly one of "text" and "hex"'),
    "key twice": (sending('"text":"a","text":"b"'), 3, '"text" is given twice'),
    "number for text": (sending('"text":123'), 3, '"text" must be a string'),
    "invalid UTF-8": (sending('"text":"é"').encode("latin-1"), 3, "invalid UTF-8"),
    "invalid UTF-16": (
        sending('"text":"\ud800"').encode("utf-16", "surrogatepass"),
        3,
        "invalid UTF-16",
    ),
    "UTF-32": (START.encode("utf-32"), 1, "if it is UTF-32, save it as UTF-8"),
    "half a pair": (sending(r'"text":"\ud800"'), 3, "half of a surrogate pair"),
    "raw tab": (sending('"text":"\t"'), 3, "control character"),
    "trailing comma": (sending('"text":"a",'), 3, "not valid JSON"),
    "lost brace": (START + CLOSE[:-2] + "\n" + CLOSE, 3, "closing brace or quote is missing"),
    "cut in the middle": (START + CLOSE[:12] + "\n" + CLOSE, 3, "string is not closed"),
    "log line": (START + "Segmentation fault\n", 3, 'expected a JSON object, found "Segm'),
    "after the array": (json.dumps([HEADER]) + "\n" + CLOSE, 2, "nothing after the array"),
    "too deep": (sending('"x":' + "[" * 64 + "1" + "]" * 64), 3, "limit of 64 levels"),
    "after a violation": (spell("0>red 0<bad 0.ping"), 5, 'unknown event "ping"'),
}


@pytest.mark.parametrize("trace, line, cause", REFUSALS.values(), ids=REFUSALS)
def test_a_refusal_names_file_line_and_cause(check, tmp_path, trace, line, cause):
    done = check(trace)
    assert (done.returncode, done.stdout) == (2, "")
    assert re.fullmatch(f"swap_model: t.jsonl:{line}: .*{re.escape(cause)}.*\n", done.stderr)
    with pytest.raises(CheckerError, match=f"t.jsonl:{line}: .*{re.escape(cause)}"):
        read_trace(tmp_path / "t.jsonl")


def test_nesting_up_to_the_limit_is_accepted(check):
    assert check(sending('"text":"a","x":' + "[" * 63 + "1" + "]" * 63)).returncode == 0


def test_an_endless_line_is_refused_without_reading_it_all(swap_model):
    command, pipe = [swap_model, "check", "-"], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stderr=pipe, bufsize=0) as process:
        process.stdin.write(START.encode() + b'{"text":"')
        with pytest.raises(BrokenPipeError):
            for _ in range(70):
                process.stdin.write(b"a" * 2**20)
        assert process.stderr.read() == b"swap_model: <stdin>:3: longer than the limit of 64 MiB\n"
    assert process.returncode == 2


@pytest.mark.parametrize(
    "name, cause",
    [
        ("missing", "cannot open: No such file or directory"),
        (".", "cannot read: Is a directory"),
        ("huge", "larger than the limit of 4000000000 bytes"),
    ],
)
def test_a_file_that_cannot_be_read_is_named(swap_model, tmp_path, name, cause):
    with open(tmp_path / "huge", "wb") as sparse:
        sparse.truncate(4_000_000_001)
    done = subprocess.run([swap_model, "check", name], cwd=tmp_path, capture_output=True, text=True)
    (tmp_path / "huge").unlink()
    assert (done.returncode, done.stderr) == (2, f"swap_model: {name}: {cause}\n")
