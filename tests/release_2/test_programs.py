"""A program written against release 2 keeps working."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        pytest.param([sys.executable, HERE / "program.py"], id="python"),
        pytest.param(["bash", HERE / "commands.sh"], id="shell"),
    ],
)
def test_a_users_program(command, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=900)
    assert (done.returncode, done.stdout) == (0, "all held\n"), done.stdout + done.stderr
