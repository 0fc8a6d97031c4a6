"""Follow docs/tutorial.md from top to bottom."""

import os
import re
import subprocess
import sys
from pathlib import Path

from workflows import ROOT

BLOCK = re.compile(
    r"(?:`(?P<file>[\w/.]+)`:\n\n)?```(?P<language>\w+)\n(?P<code>.*?)```", re.DOTALL
)


def test_the_tutorial_does_what_it_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    for block in BLOCK.finditer((ROOT / "docs/tutorial.md").read_text()):
        if block["language"] == "yaml":
            Path(block["file"]).write_text(block["code"])
        elif block["language"] == "python":
            exec(block["code"], {})
        else:
            done = subprocess.run(["bash", "-ec", block["code"]], capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
    printed = capsys.readouterr().out
    assert re.search(r"rate -0\.15\d, theory -0\.153", printed)
    assert "order 5" in printed and "energy error 0.1%" in printed
    assert Path("landau.png").exists()
    for figure in ("histories", "convergence", "cost"):
        assert Path(f"results/meshes/{figure}.pdf").exists()
