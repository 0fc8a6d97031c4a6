import os
import shlex
import sys
from pathlib import Path

import pytest

from slar.cli.template import copy_workflow


@pytest.fixture
def workflow_folder(tmp_path, monkeypatch):
    copy_workflow(tmp_path / "my studies")
    monkeypatch.chdir(tmp_path / "my studies")
    return Path.cwd()


@pytest.fixture
def fake_scheduler(tmp_path, monkeypatch):
    folder, script = tmp_path / "bin", Path(__file__).with_name("fake_scheduler.py")
    folder.mkdir()
    for name in ("qsub", "qstat", "bsub", "bjobs"):
        call = shlex.join([sys.executable, str(script), name])
        (folder / name).write_text(f'#!/bin/sh\nexec {call} "$@"\n')
        (folder / name).chmod(0o755)
    paths = [folder, Path(sys.executable).parent, os.environ["PATH"]]
    monkeypatch.setenv("PATH", os.pathsep.join(map(str, paths)))
    monkeypatch.setenv("SLAR_SCHEDULER", "pbs")
