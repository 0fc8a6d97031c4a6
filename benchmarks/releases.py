"""The last release from the repository's history, to be timed in the same run as today's slar."""

import io
import subprocess
import sys
import tarfile
from functools import cache
from pathlib import Path

COMMIT = "234484f"  # version 0.2
ROOT = Path(__file__).parents[1]


@cache
def folder() -> Path:
    """Python takes `slar` from here if this is its working folder. Its kernels are compiled."""
    target = Path(sys.prefix, f"release-{COMMIT}")
    if not (target / "benchmarks").exists():
        command = ["git", "archive", COMMIT, "slar", "benchmarks"]
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=False)
        if archive.returncode:
            sys.exit(f"this benchmark needs a git clone with the commit {COMMIT}")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(target, filter="data")
    for arguments in (["compileall", "-q", "slar"], ["slar", "compile"]):
        subprocess.run(
            [sys.executable, "-m", *arguments], cwd=target, check=True, capture_output=True
        )
    return target
