"""Runs the code and the commands of the HTTP tutorial, from the page."""

import re
import subprocess

from netrefine.testing import assert_refines


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", page, re.DOTALL | re.MULTILINE)


def test_tutorial_goes_from_a_specification_to_a_race_found_and_fixed(
    root, tmp_path, limit_tests, monkeypatch
):
    page = (root / "docs/http-tutorial.md").read_text()
    (service,), (spec,), (fix,) = (blocks(page, kind) for kind in ("js", "python", "diff"))
    assert len(spec.splitlines()) <= 15
    assert spec.split("\n\n\n")[1] in (root / "README.md").read_text()
    monkeypatch.chdir(tmp_path)
    (tmp_path / "service.js").write_text(service)
    (tmp_path / "counter.py").write_text(spec)
    (tmp_path / "netrefine").symlink_to(root / "netrefine")
    find, replay, retest = "".join(blocks(page, "sh")).splitlines()

    def run(command, exit_code):
        done = subprocess.run(command, shell=True, capture_output=True, text=True)
        assert done.returncode == exit_code, done.stdout + done.stderr
        return done.stdout

    found = run(f"{find} --seed 1 --seconds 300 --shrink-seconds 0.5", exit_code=1)
    for phrase in (
        "violation: no order",
        'send POST /count {"add": ',
        '<- expected 200 {"count": ',
    ):
        assert phrase in found and phrase in blocks(page, "text")[0]

    old, new = ("".join(re.findall(rf"(?m)^[{sign}](.*\n)", fix)) for sign in "-+")
    (tmp_path / "service.js").write_text(service.replace(old, new))
    assert run(replay, exit_code=0).startswith("passed: reproduced 0 of ")
    assert retest == find
    limit_tests(3)
    assert_refines("counter.py", server="node service.js {port}", seed=1)
