"""A Jepsen history reads the same however it was saved, or is refused with its line and cause."""

import json
import subprocess
from pathlib import Path

import pytest

SAMPLES = Path(__file__).parent / "histories"
# A stale read: process, type, f, value.
ROWS = [
    (0, "invoke", "write", 1),
    (0, "ok", "write", 1),
    (1, "invoke", "cas", [1, 2]),
    (1, "ok", "cas", [1, 2]),
    (0, "invoke", "read", None),
    (0, "ok", "read", 1),
]
MAPS = [dict(zip(("process", "type", "f", "value"), row)) for row in ROWS]


def edn(value):
    return json.dumps(value).replace("null", "nil").replace(",", "")


EDN = [f"{{:process {p}, :type :{t}, :f :{f}, :value {edn(v)}}}" for p, t, f, v in ROWS]
TEXT = [f"{p}\t:{t}\t:{f}\t{edn(v)}" for p, t, f, v in ROWS]
JSON = [json.dumps(fields) for fields in MAPS]
CHATTER = [
    '[2024-05-01 12:00:00] WARN a lone " and a {',
    '{"level":"info","type":"info","msg":"restarting"}',
    "{:process :nemesis, :type :info, :f :kill, :value #object[Foo 0x1f]}",
    "; a comment",
]


def lines(texts, between=()):
    return "".join(f"{line}\n" for text in texts for line in (text, *between))


FORMS = {
    "EDN": lines(EDN),
    "JSON": lines(JSON),
    "text": lines(TEXT),
    "old log": lines(f"INFO  jepsen.util - {line}" for line in TEXT),
    "new log": "{:test #<odd ]\n"
    + lines(f"12:00:00,1{{GMT}}\tINFO\t[jepsen worker 3] jepsen.util: {line}" for line in TEXT)
    + f"{{:valid? false\n :op\n {EDN[-1]}}}\n",
    "logged maps": lines(f"INFO jepsen.print - {line}" for line in EDN),
    "records": lines(f"#jepsen.history.Op{line}" for line in EDN),
    "vector": "[" + "\n ".join(EDN) + "]",
    "list": "(" + " ".join(EDN) + ")",
    "pretty EDN": "[" + "\n ".join(EDN).replace(", ", ",\n  ") + "]",
    "pretty JSON": json.dumps(MAPS, indent=2, sort_keys=True),
    "tight JSON": json.dumps(MAPS, separators=(",", ":")),
    "odd spaces": json.dumps(MAPS, separators=(" ,", " :")),
    "floats": lines(JSON).replace("1", "1.0"),
    "colons in strings": lines(JSON).replace('": "', '": ":'),
    "no null": lines(JSON).replace(', "value": null', ""),
    "more fields": lines(line.replace("{", '{:time 12N, :node {:f "n1"} ') for line in EDN),
    "chatter in EDN": lines(EDN, CHATTER),
    "chatter in text": lines(TEXT, CHATTER),
}


@pytest.fixture
def normalize(swap_model):
    def run(history):
        data = history.encode() if isinstance(history, str) else history
        command = [swap_model, "normalize", "--history", "-"]
        return subprocess.run(command, input=data, capture_output=True, timeout=60)

    return run


def rows(done):
    assert done.returncode == 0, done.stderr
    entries = map(json.loads, done.stdout.splitlines())
    return [(process, kind, f, value) for _, _, kind, process, f, _, value in entries]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_the_same(normalize, form):
    text = FORMS[form]
    windows = text.replace("\n", "\r\n\r\n")
    for saved in (text, windows.encode("utf-8-sig"), windows.encode("utf-16")):
        done = normalize(saved)
        assert rows(done) == ROWS and not done.stderr


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_the_line_is_the_one_in_the_file(verdict, ending):
    report = verdict(lines(EDN, CHATTER).replace("\n", ending), "--model", "register")
    assert report["line"] == 5 * (1 + len(CHATTER)) + 1


def test_a_long_history_reads_the_same_across_the_buffer(normalize):
    assert rows(normalize(json.dumps(MAPS * 1000, indent=1))) == ROWS * 1000


@pytest.mark.parametrize(
    "a, b",
    [
        ("1", "+01N"),
        ("1000", "1e3"),
        ("0", "-0.0"),
        ("0.5", "5e-1M"),
        ('"é😀\\n"', '"\\u00e9\\ud83d\\ude00\n"'),
        ("[1 2]", "(1, #_0 2)"),
        ("#{1 2}", "#{2 1}"),
        ("{:a 1 :b :c}", '{"b" :c "a":1}'),
    ],
)
def test_equal_values_are_equal_however_they_are_spelt(normalize, a, b):
    done = normalize(lines(f"{{:process 0 :type :invoke :f :write :value {v}}}" for v in (a, b)))
    first, second = (line.partition(b'"write"')[2] for line in done.stdout.splitlines())
    assert first == second


def with_line_3(texts, old, new):
    assert old in texts[2]
    return lines([*texts[:2], texts[2].replace(old, new), *texts[3:]])


REFUSALS = [
    (with_line_3(EDN, "}", ""), ":3: a closing bracket or quote is missing"),
    (with_line_3(EDN, "{", ""), ":3: part of an entry, outside any map"),
    (with_line_3(EDN, "]", ""), ':3: expected a value, found "}"'),
    (with_line_3(JSON, '"cas"', '"cas'), ":3: a closing bracket or quote is missing"),
    (with_line_3(EDN, ":invoke", ":invok"), ':3: "type" must be invoke, ok, fail or info'),
    (with_line_3(EDN, ":process 1, ", ""), ':3: "process" is missing'),
    (with_line_3(EDN, ":f :cas", ":f :cas :f :read"), ':3: "f" is given twice'),
    (with_line_3(JSON, "2]", "NaN]"), ':3: "NaN" is a bare word'),
    (with_line_3(JSON, ": 1,", ": NaN,"), ':3: "NaN" is a bare word'),
    (with_line_3(EDN, "[1 2]", "[" * 99), ":3: nested deeper than the limit of 64 levels"),
    (with_line_3(EDN, "[1 2]", "[1 2 3]"), ":3: cas takes [old new], not [1,2,3]"),
    (
        with_line_3(EDN, ":cas", ":put"),
        ':3: the register model has read, write, cas, but not "put"',
    ),
    (with_line_3(EDN, ":cas, :value [1 2]", ":read :value [1 nil]"), "jepsen.independent"),
    (with_line_3(EDN, ":cas", ":write"), ':4: process 1 completes "cas", but at line 3 it invoked'),
    (with_line_3(EDN, ":process 1", ":process 7"), ":4: process 1 completes an operation that"),
    (with_line_3(EDN, EDN[2], TEXT[2]), ":3: this looks like an entry, but in another form"),
    (with_line_3(TEXT, "\t[1 2]", ""), ":3: the entry ends before its value does"),
    (with_line_3(EDN, "2]", '"\xe9"]').encode("latin-1"), ":3: a string is not valid Unicode"),
    ("{:process 0 ]\n" + lines(EDN), ":1: expected a value"),
    ("", ": no operations"),
    (lines(CHATTER), ": no operations"),
]


@pytest.mark.parametrize("history, complaint", REFUSALS, ids=[case[1] for case in REFUSALS])
def test_damage_is_refused_with_its_line_and_cause(check, history, complaint):
    done = check(history, "--model", "register")
    assert done.returncode == 2 and complaint in done.stderr


@pytest.mark.parametrize("form, cut_bytes", [("EDN", 3), ("vector", 3), ("text", 3)])
def test_an_entry_that_is_cut_off_is_left_out_with_a_warning(normalize, form, cut_bytes):
    done = normalize(FORMS[form][:-cut_bytes])
    assert rows(done) == ROWS[:-1] and b":6: the file is cut off" in done.stderr


def test_invoking_again_leaves_the_earlier_operation_open(verdict):
    report = verdict(lines([EDN[0], *EDN[4:]]), "--model", "register")
    assert report["verdict"] == "explained" and "invokes again" in report["warnings"][0]


@pytest.mark.parametrize(
    "name, line", [("register.log", 12), ("kv.edn", None), ("queue.jsonl", None)]
)
def test_the_samples_get_their_verdicts(verdict, name, line):
    report = verdict((SAMPLES / name).read_bytes(), "--model", name.partition(".")[0])
    assert report.get("line") == line and report["verdict"] != "undecided"
