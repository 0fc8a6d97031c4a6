"""Facts about the code and the process, for a run's store."""

import contextlib
import functools
import hashlib
import re
import resource
import subprocess
import sys
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


@functools.cache
def source_revision() -> str:
    """The commit of a checkout or of an install from git; else a digest of the source files."""
    if (_PACKAGE.parent / ".git").exists():
        command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
        with contextlib.suppress(OSError, subprocess.SubprocessError):
            return subprocess.run(
                command, cwd=_PACKAGE, capture_output=True, text=True, check=True, timeout=10
            ).stdout.strip()
    for origin in _PACKAGE.parent.glob("slar-*.dist-info/direct_url.json"):
        if commit := re.search(r'"commit_id":\s*"(\w+)"', origin.read_text(encoding="utf-8")):
            return commit[1]
    sources = b"".join(file.read_bytes() for file in sorted(_PACKAGE.rglob("*.py")))
    return f"sha256:{hashlib.sha256(sources).hexdigest()[:16]}"


def peak_memory() -> int:
    """The most memory that this process has held, in bytes."""
    with contextlib.suppress(OSError):  # on Linux, getrusage starts from the parent's peak
        if peak := re.search(rb"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_bytes()):
            return int(peak[1]) * 1024
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
