"""Set-up, against a stand-in for apt-get that works in a folder of the test's own."""

import os
import subprocess

import pytest

# It does to services what the scripts of a Debian package do, by the PATH that apt gives dpkg.
APT_GET = """#!/bin/sh
set -e
for word; do
  case $word in DPkg::Path=*) PATH=$(echo "${word#*=}" | sed "s|/usr/sbin|$STAND_INS|") ;; esac
done
cd "$DPKG_ROOT"
ln -s /lib/systemd/system/new.service etc/systemd/system/multi-user.target.wants/new.service
ln -s /dev/null etc/systemd/system/masked.service
ln -s ../init.d/new etc/rc2.d/S01new
for program in invoke-rc.d deb-systemd-invoke; do
  $program start new
  $program restart old
done
exit $APT_EXIT
"""
WANTED = "etc/systemd/system/multi-user.target.wants"


@pytest.mark.parametrize("systemd", [True, False])
@pytest.mark.parametrize("apt_exit", [0, 100])
def test_no_new_service_runs_or_stays_enabled_and_old_ones_are_left_alone(
    root, tmp_path, systemd, apt_exit
):
    machine, stand_ins, calls = tmp_path / "machine", tmp_path / "bin", tmp_path / "calls"
    old = {f"{WANTED}/old.service", "etc/rc2.d/S01old"}
    for link in old:
        (machine / link).parent.mkdir(parents=True)
        (machine / link).symlink_to("old")
    if systemd:
        (machine / "run/systemd/system").mkdir(parents=True)
    stand_ins.mkdir()
    calls.touch()
    recorder = f'#!/bin/sh\necho "$*" >>"{calls}"\n'
    programs = dict.fromkeys(("invoke-rc.d", "deb-systemd-invoke", "systemctl"), recorder)
    for name, text in (programs | {"apt-get": APT_GET}).items():
        (stand_ins / name).write_text(text)
        (stand_ins / name).chmod(0o755)

    environment = {
        "PATH": f"{stand_ins}:{os.defpath}",
        "DPKG_ROOT": str(machine),
        "STAND_INS": str(stand_ins),
        "APT_EXIT": str(apt_exit),
    }
    done = subprocess.run([root / "scripts/packaging/apt-install.sh", "new"], env=environment)

    assert done.returncode == apt_exit
    assert calls.read_text() == ("daemon-reload\n" if systemd else "")
    links = {str(path.relative_to(machine)) for path in machine.rglob("*") if path.is_symlink()}
    assert links == old | {"etc/rc2.d/K01new", "etc/systemd/system/masked.service"}


@pytest.mark.parametrize(
    "groups, option", [("tools", " --tools"), ("tools cmocka", ""), ("tools proofs", " --proofs")]
)
def test_what_is_missing_is_named_with_the_least_set_up_that_has_it(root, groups, option):
    command = [root / "scripts/setup.sh", "--check", *groups.split()]
    environment = os.environ | {"CXX": "no-such-compiler"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 1 and done.stderr.startswith("missing: g++ ")
    assert done.stderr.endswith(f"run scripts/setup.sh{option} to install\n")
