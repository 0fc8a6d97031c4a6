"""The oldest versions that slar declares work, and its pins install wherever it says they do."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

pytestmark = pytest.mark.install

ROOT = Path(__file__).parents[2]
DECLARED = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
# Between them they use every library, and each part of Snakemake that the rules rely on.
SAMPLE = [
    "tests/store/test_handling.py::test_the_history_converts_to_netcdf",
    "tests/store/test_handling.py::test_xarray_adds_a_variable",
    "tests/run/test_ordinary_use.py::test_a_run_is_pickled_and_copied_whole",
    "tests/run/test_host.py",
    "tests/study/test_upkeep.py::test_a_partial_run_is_never_mixed_with_another[forced]",
    "tests/study/test_upkeep.py::test_a_timed_study_takes_all_cores",
    "tests/study/test_module.py",
    "tests/test_manual.py::test_the_page_can_be_followed[docs/tutorial.md]",
]


def test_the_declared_minimum_versions(tmp_path):
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "oldest"], check=True)
    python, oldest = tmp_path / "oldest/bin/python", [d.replace(">=", "==") for d in DECLARED]
    install = [python, "-m", "pip", "install", "--quiet", "--no-compile", "pytest", "hypothesis"]
    subprocess.run([*install, *oldest, "--editable", ROOT], check=True)
    env = os.environ | {"PATH": f"{python.parent}{os.pathsep}{os.environ['PATH']}"}
    # Without bytecode, each of Snakemake's jobs would compile its imports again.
    env.pop("PYTHONDONTWRITEBYTECODE", None)
    subprocess.run([python, "-m", "pytest", "-q", "-m", "", *SAMPLE], cwd=ROOT, env=env, check=True)


@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13"])
@pytest.mark.parametrize(
    "platform", ["x86_64-manylinux_2_28", "aarch64-manylinux_2_28", "aarch64-apple-darwin"]
)
def test_the_pins_need_no_compiler(platform, python):
    command = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "pyproject.toml"]
    command += ["--extra", "dev", "--constraint", "constraints.txt"]
    command += ["--python-version", python, "--python-platform", platform]
    command += ["--only-binary", ":all:", "--no-binary", "connection-pool"]  # it is pure Python
    env = os.environ | {"MACOSX_DEPLOYMENT_TARGET": "15.0"}
    done = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
