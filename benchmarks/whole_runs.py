"""Whole processes, as users start them: start-up, conservation, checkpoints and the store."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import slar
from benchmarks.measure import Row
from slar.analysis.energy_error import energy_error

TABLE = Path(__file__).parents[1] / "tests/reference/landau_weak_1d.csv"


def _timed_run(settings: dict[str, Any], threads: int) -> tuple[float, Any, int]:
    """Seconds, history and peak memory."""
    with tempfile.TemporaryDirectory() as folder:
        source, store = Path(folder, "settings.yaml"), Path(folder, "run.zarr")
        source.write_text(json.dumps(settings))
        command = ["run", str(source), "-o", str(store), "--threads", str(threads)]
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "slar", *command], check=True, capture_output=True)
        seconds = time.perf_counter() - began
        run = slar.open_run(store)
        return seconds, run.history.load(), run.peak_memory


def weak(unit: float) -> Row:
    settings = {"case": {"name": "landau", "dims": 3}, "t_end": 20}
    seconds, history, _ = min((_timed_run(settings, 1) for _ in range(3)), key=lambda run: run[0])
    times, energy = np.loadtxt(TABLE, delimiter=",", skiprows=1, usecols=(0, 1), unpack=True)
    in_three_dimensions = 3 * (4 * np.pi) ** 2 * energy
    error = energy_error(history.time, history.electric_energy, times, in_three_dimensions)
    return Row(
        "3D3V weak Landau, 64⁶, t=20, the defaults, one thread",
        "≤ 20 units, energy error ≤ 0.5%",
        f"{seconds / unit:.1f} units ({seconds:.1f} s), {error:.2%}",
        seconds <= 20 * unit and error <= 0.005,
    )


def strong(unit: float) -> Row:
    case = {"name": "landau", "dims": 3, "alpha": 1 / 3}
    settings = {"case": case, "n": 256, "t_end": 35, "dt": 0.1, "tolerance_scale": "total"}
    seconds, _, memory = _timed_run(settings, 2)
    return Row(
        "3D3V strong Landau, 256⁶, t=35, dt=0.1, tolerance 5e-4 total, two threads",
        "≤ 6,000 units, ≤ 1 GiB",
        f"{seconds / unit:,.0f} units ({seconds:.0f} s), {memory / 2**30:.2f} GiB",
        seconds <= 6000 * unit and memory <= 2**30,
    )
