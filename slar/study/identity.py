"""A run's name: a hash of its settings, and the fingerprint of the code that computes it."""

import hashlib
import json
import os
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from slar.problem.loading import reachable_sources
from slar.settings.flat import plain_values
from slar.settings.model import Settings
from slar.study.normal_form import normal_form

PACKAGE = Path(__file__).parents[1]
# The layers that compute a run, from the lowest up
SOLVER_LAYERS = (
    "tensor",
    "transport",
    "space",
    "problem",
    "settings",
    "distribution",
    "plasma",
    "solver",
)
# The files above them that choose a run's settings, its first state or its error estimate
ALSO_DECISIVE = (
    "analysis/energy_distance.py",
    "analysis/estimate.py",
    "analysis/measure.py",
    "analysis/ranks.py",
    "analysis/snapshots/compare.py",
    "analysis/snapshots/resampling.py",
    "run/beginning.py",
    "run/numerics/**/*.py",
)
# What decides no number, although it lies among those files or is imported by them
NOT_DECISIVE = (
    # Warnings and messages
    "advice.py",
    "errors.py",
    "analysis/verdict.py",
    "problem/doubts.py",
    "solver/checks/**/*.py",
    # Loading kernels
    "solver/warming.py",
    "tensor/compiling.py",
    "tensor/kernel_cache.py",
    # Holding, reading and writing runs, and driving them
    "analysis/record.py",
    "analysis/snapshots/reductions.py",
    "analysis/snapshots/snapshot.py",
    "run/memory.py",
    "run/runner.py",
    "run/starting.py",
    "run/stopping.py",
    "store/writing.py",
)
RELEASE_1_FINGERPRINT = "b3077b"
# Values that are left out of the hash: release 1 had no such keys, and its runs keep their names.
_UNHASHED = [
    ("integrator", "exponential"),
    ("verify", False),
    ("accuracy", None),
    ("adjustable", None),
    ("v_max_factor", 1.0),
    ("start_from", None),
    ("representation", "low_rank"),
    ("truncation_norm", "l2"),
    ("time_limit", None),
]


def package_files(*patterns: str) -> list[Path]:
    return sorted({file for pattern in patterns for file in PACKAGE.glob(pattern)})


def analysis_files() -> list[Path]:
    """The code that turns stores into tables."""
    return package_files("analysis/**/*.py", "study/**/*.py")


def decisive_files() -> list[Path]:
    """The code that decides a run's numbers."""
    files = package_files(*(f"{layer}/**/*.py" for layer in SOLVER_LAYERS), *ALSO_DECISIVE)
    return sorted({*files} - {*package_files(*NOT_DECISIVE)})


@cache
def solver_fingerprint() -> str:
    """Changes with the logic and constants of the decisive files, but not with their wording."""
    sources = [file.read_bytes() for file in decisive_files()]
    # Parsing would slow every start of Snakemake, so the result is kept under a hash of the bytes.
    # It stands in the name of an empty file, which can't be half written.
    method = (
        file.read_bytes() for file in package_files("study/identity.py", "study/normal_form.py")
    )
    stem = f"fingerprint-{_digest([*sources, *method])[:32]}"
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    folders = PACKAGE / "__pycache__", Path(home, "slar")
    for folder in folders:
        with suppress(OSError):
            for note in folder.glob(f"{stem}.*"):
                return note.suffix[1:]
    fingerprint = _digest(form.encode() for form in map(normal_form, sources) if form)[:6]
    for folder in folders:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            (folder / f"{stem}.{fingerprint}").touch()
            break
    return fingerprint


def settings_name(settings: Settings, has_whole_files: bool = False) -> str:
    """The case and a hash of the complete settings, with what its functions can reach of the user's
    files. Earlier releases took the whole files."""
    values = plain_values(settings)
    if species := values["case"].get("species"):
        values["case"]["species"] = list(species.items())  # their order counts
    values = {key: value for key, value in values.items() if (key, value) not in _UNHASHED}
    files, called = (
        settings.case.source_files,
        [f.text.rpartition(":")[2] for f in settings.case.code],
    )
    sources = (
        [f.read_bytes() for f in files] if has_whole_files else reachable_sources(files, called)
    )
    digest = _digest([json.dumps(values, sort_keys=True).encode(), *sources])
    return f"{settings.case.name}-{digest[:16]}"


def _digest(contents: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(c).digest() for c in contents)).hexdigest()
