"""Has pip compile swap_model and swap_server too. All else is in pyproject.toml."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

ROOT = Path(__file__).resolve().parent.parent
PROGRAMS = ("swap_model", "swap_server")
# setuptools wants paths that are relative to this folder.
WORK = "../build/pip"


def require_build_tools() -> None:
    if not (ROOT / "model/rules.mk").exists():
        sys.exit(
            "netrefine: the C++ sources are missing; install from the harness folder of a whole "
            "checkout, or from a git URL with #subdirectory=harness"
        )
    check = [ROOT / "scripts/setup.sh", "--check", "tools"]
    done = subprocess.run(check, capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(
            "netrefine: compiling swap_model takes make, a C++20 compiler, simdjson and CLI11; "
            "by their names in Debian, this machine is " + done.stderr.partition("\n")[0]
        )


class BuildWithPrograms(build_py):
    def run(self) -> None:
        require_build_tools()
        jobs = [] if "MAKEFLAGS" in os.environ else [f"-j{os.cpu_count() or 1}"]
        if subprocess.run(["make", *jobs, "-C", ROOT, *PROGRAMS]).returncode != 0:
            sys.exit("netrefine: swap_model does not compile; the compiler's reasons are above")
        if not self.editable_mode:  # Then the package finds them at the root of the checkout.
            package = Path(self.build_lib, "netrefine")
            shutil.rmtree(package, ignore_errors=True)  # It may hold modules that are gone.
            package.mkdir(parents=True)
            for name in PROGRAMS:
                shutil.copy(ROOT / name, package)
        super().run()


os.makedirs(WORK, exist_ok=True)
setup(
    cmdclass={"build_py": BuildWithPrograms},
    # The package runs its own copies, whatever PATH says. These are for the user.
    data_files=[("bin", [f"../{name}" for name in PROGRAMS])],
    options={
        "build": {"build_base": WORK},
        "egg_info": {"egg_base": WORK},
        "bdist_wheel": {"plat_name": sysconfig.get_platform()},
    },
)
