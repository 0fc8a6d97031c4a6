"""Low rank on the problems of coupled.py, beside version 0.2."""

import json
import os
import subprocess
import sys
from functools import partial
from typing import Any

import numpy as np

from benchmarks import releases
from benchmarks.against_full_grid import BOUND, problem
from benchmarks.measure import Row, best_seconds, energies, table_error

# Run in the folder of either version. The first, short run loads the kernels.
PROGRAM = """
import json, runpy, sys, time, warnings
import slar
warnings.simplefilter("ignore")
case, keys = runpy.run_path(sys.argv[1])["CASES"][sys.argv[2]], json.loads(sys.argv[3])
custom = slar.Custom(length=[case["length"]] * case["dims"], f0=case["f0"])
given = {"v_max": case["v_max"], "t_end": case["t_end"], "threads": 1} | keys
slar.solve(custom, **given | {"t_end": 1.5, "accuracy": None})
began = time.process_time()
history = slar.solve(custom, **given).history
series = history.time.values.tolist(), history.electric_energy.values.tolist()
print(json.dumps([time.process_time() - began, *series]))
"""


def _keys(nx: int, nv: int, dt: float, tolerance: float, reconstruction: str) -> dict[str, Any]:
    return {"nx": nx, "nv": nv, "dt": dt, "tolerance": tolerance, "reconstruction": reconstruction}


# The share of 0.2's time that is aimed at, and the fastest settings that were found within the
# bound: today's, and then 0.2's
FASTEST = {
    "blob_3d": (1 / 4, _keys(12, 24, 0.75, 5e-3, "lagrange5"), _keys(16, 32, 0.3, 2e-3, "fourier")),
    "product_3d": (
        1 / 2,
        _keys(10, 48, 0.5, 1e-3, "lagrange7"),
        _keys(10, 48, 0.25, 5e-4, "fourier"),
    ),
    "product_2d": (
        1 / 4,
        _keys(12, 56, 0.5, 1e-4, "lagrange7"),
        _keys(16, 64, 0.25, 3e-5, "fourier"),
    ),
}


def _timed(name: str, keys: dict[str, Any], is_old: bool) -> tuple[float, float]:
    """Processor seconds, and the energy error."""
    home = releases.folder() if is_old else releases.ROOT
    keys = keys if is_old else keys | {"representation": "low_rank"}
    given = str(releases.ROOT / "benchmarks/coupled.py"), name, json.dumps(keys)
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, *given],
        cwd=home,
        env=os.environ | {"PYTHONPATH": str(home)},
        check=True,
        capture_output=True,
    )
    seconds, *series = json.loads(done.stdout)
    return seconds, table_error(name, *np.array(series))


def _row(title: str, name: str, share: float, new: dict[str, Any], old: dict[str, Any]) -> Row:
    (ours, error), (theirs, its) = _timed(name, new, False), _timed(name, old, True)
    return Row(
        title,
        f"≤ {share} of version 0.2's time",
        f"{ours / theirs:.2f}: {ours:.3g} s at {error:.2%} against {theirs:.3g} s at {its:.2%}",
        ours <= share * theirs and error <= BOUND,
    )


def at_equal_error(name: str, unit: float) -> Row:
    return _row(f"`{name}` in low rank, energy error ≤ {BOUND:.0%}", name, *FASTEST[name])


def with_accuracy(unit: float) -> Row:
    title = "`blob_3d` on 64⁶ cells: `accuracy: 0.01`, against the defaults with no estimate"
    return _row(title, "blob_3d", 1 / 4, {"n": 64, "accuracy": BOUND}, {"n": 64})


def threads(unit: float) -> Row:
    runners = (partial(energies, n, **problem("blob_3d"), n=64) for n in (1, 2))
    one, two = best_seconds(*runners, repeats=2)
    return Row(
        "`blob_3d` on 64⁶ cells at the defaults, two threads against one",
        "≥ 1.7× faster",
        f"{one / two:.2f}× ({two:.1f} s against {one:.1f} s)",
        one >= 1.7 * two,
    )
