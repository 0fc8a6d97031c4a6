"""Install the committed project into clean environments, and use it outside the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import slar

pytestmark = pytest.mark.install

ROOT = Path(__file__).parents[2]
# The built-in target, cut down from minutes to seconds.
CONFIGURATION = """
studies:
  convergence:
    base: {case: {name: landau, alpha: 0.5}, t_end: 0.5, cfl: 1, tolerance: 1e-8}
    sweep:
      n: [24, 48]
    reference: {n: 128}
    figures: [convergence]
"""


def call(*command, cwd, **variables):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "NUMBA"))}
    words = list(map(str, command))
    return subprocess.check_output(
        words, cwd=cwd, env=inherited | variables, text=True, timeout=1800
    )


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_init_then_convergence(source, tmp_path):
    call(sys.executable, "-m", "venv", "clean env", cwd=tmp_path)
    commands = tmp_path / "clean env" / "bin"
    pip = [commands / "python", "-m", "pip", "--quiet"]
    if source == "wheel":
        call("git", "clone", "--quiet", ROOT, "clone", cwd=tmp_path)
        call(*pip, "wheel", "--no-deps", "./clone", cwd=tmp_path)
        (package,) = tmp_path.glob("slar-*.whl")
    else:
        package = f"git+{ROOT.as_uri()}"
    pins = ["--constraint", ROOT / "constraints.txt"]
    call(*pip, "install", "--no-compile", *pins, package, cwd=tmp_path)

    # Not even root can make a cache folder where a file is, so this acts as a read-only install.
    (installed,) = commands.parent.glob("lib/*/site-packages/slar")
    shutil.rmtree(installed / "__pycache__", ignore_errors=True)
    (installed / "__pycache__").touch()

    folder, cache = tmp_path / "my studies", tmp_path / "cache"
    call(commands / "slar", "init", folder, cwd=tmp_path)
    (folder / "config/config.yaml").write_text(CONFIGURATION)
    snakemake = [commands / "snakemake", "--cores", "2", "convergence"]
    call(*snakemake, cwd=folder, XDG_CACHE_HOME=str(cache))

    summary = pd.read_csv(folder / "results/convergence/summary.csv")
    coarse, fine = summary.error.dropna()
    assert coarse / fine > 2**4
    assert list(folder.glob("results/convergence/*.png"))
    assert list(cache.glob("slar/kernels-*/**/*.nbc"))
    revision = slar.open_run(folder / summary.store[0]).source_revision
    commit = call("git", "rev-parse", "HEAD", cwd=ROOT).strip()
    assert revision == commit if source == "git" else revision.startswith("sha256:")
