"""A run's name: all that decides its numbers, and nothing else."""

import hashlib
import json
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from slar.settings.flat import plain_values
from slar.settings.model import Settings

PACKAGE = Path(__file__).parents[1]
# The layers that compute a run. Those above them only store, read or draw it.
SOLVER_LAYERS = ("tensor", "transport", "problem", "settings", "plasma", "solver")
RELEASE_1_FINGERPRINT = "b3077b"
# Release 1 had no such keys, and its runs keep their names.
_UNSPOKEN = [
    ("integrator", "exponential"),
    ("verify", False),
    ("accuracy", None),
    ("adjustable", None),
    ("v_max_factor", 1.0),
    ("start_from", None),
]


def package_files(*patterns: str) -> list[Path]:
    return sorted({file for pattern in patterns for file in PACKAGE.glob(pattern)})


def analysis_files() -> list[Path]:
    """The code that turns stores into tables."""
    return package_files("analysis/**/*.py", "study/**/*.py")


@cache
def solver_fingerprint() -> str:
    """Changes with the code that computes a run, but not with the code that reads or draws it."""
    files = package_files(*(f"{layer}/**/*.py" for layer in SOLVER_LAYERS))
    return _digest(file.read_bytes() for file in files)[:6]


def settings_name(settings: Settings) -> str:
    """The case and a hash of the complete settings, with the content of the user's files."""
    values = plain_values(settings)
    if species := values["case"].get("species"):
        values["case"]["species"] = list(species.items())  # their order counts
    values = {key: value for key, value in values.items() if (key, value) not in _UNSPOKEN}
    sources = [file.read_bytes() for file in settings.case.source_files]
    digest = _digest([json.dumps(values, sort_keys=True).encode(), *sources])
    return f"{settings.case.name}-{digest[:16]}"


def _digest(contents: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(c).digest() for c in contents)).hexdigest()
