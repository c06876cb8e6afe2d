"""`netrefine check --model` and `netrefine report --model`."""

import json
import subprocess
from pathlib import Path
from xml.etree.ElementTree import fromstring

import pytest

STALE = Path(__file__).parent / "histories/register.log"
REGISTER = Path(__file__).parents[2] / "examples/models/register.py"


@pytest.fixture
def netrefine(launcher, swap_model, tmp_path):
    def run(*arguments, **options):
        command = [launcher, *arguments]
        return subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, timeout=120, **options
        )

    return run


@pytest.mark.parametrize("model", ["register", REGISTER])
def test_a_violation_reads_like_this(netrefine, model):
    done = netrefine("check", "--model", model, "-", input=STALE.read_text())
    assert done.returncode == 1
    assert done.stdout.replace("   <- sends the value", "") == (
        "violation: line 12: no order of these requests explains what process 2 received\n"
        "\n"
        "  process 0: write 1 (line 2), ok (line 4)\n"
        "  process 1: cas [1,2] (line 3), no reply\n"
        "  process 2: read (line 7), 2 (line 8)\n"
        "  process 2: read (line 11), 1 (line 12)   <- expected 2, got 1\n"
    )


def test_the_report_shows_the_order_and_the_culprit_and_keeps_values_as_data(netrefine, tmp_path):
    history = STALE.read_text().replace("[1 3]", '[1 "</text><script>"]')
    done = netrefine("report", "--model", "register", "--json", "-", input=history)
    assert json.loads(done.stdout) == {"verdict": "violation", "report": "report.html"}
    page = (tmp_path / "report.html").read_text()
    body = fromstring(page[page.index("<body") : page.index("</html>")])
    assert body.find(".//script") is None and "&lt;script&gt;" in page
    order = ["".join(step.itertext()) for step in body.iter("li")]
    assert order == ["write 1", "cas [1,2]: no reply", "read: 2"]
    assert body.find(".//g[@class='exchange wrong']/text").text == "read: 1"
    assert len(body.findall(".//circle")) == len(order)


@pytest.mark.parametrize(
    "arguments, complaint",
    [
        (["--model", "stack"], "give register, kv, queue or a FILE.py"),
        (["--model", "kv"], "try --model register"),
        (["--model", "register", "--explanation", "h.log"], "would overwrite the history"),
    ],
)
def test_a_mistake_is_named(netrefine, tmp_path, arguments, complaint):
    (tmp_path / "h.log").write_text(STALE.read_text())
    done = netrefine("check", *arguments, "h.log")
    assert done.returncode == 2 and complaint in done.stderr
