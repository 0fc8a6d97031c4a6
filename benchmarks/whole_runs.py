"""Whole processes, as users start them: start-up, conservation, checkpoints and the store."""

import json
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import slar
from benchmarks import releases
from benchmarks.measure import Row, table_error

WEAK = {"case": {"name": "landau", "dims": 3}, "t_end": 20}
STRONG = {"case": {"name": "landau", "dims": 3, "alpha": 1 / 3}, "n": 256}
ACCURATE = STRONG | {"t_end": 25, "tolerance": 8e-4}
TWO_STREAM = {"case": {"name": "two_stream", "dims": 3}, "n": 64}
SATURATION = TWO_STREAM | {"t_end": 45, "tolerance": 1e-2, "max_rank": {"leaf": 64, "inner": 40}}
GIB = 2**30


class Timed(NamedTuple):
    seconds: float
    series: tuple[np.ndarray, np.ndarray]  # times, and the electric energy
    memory: int
    estimate: float  # of the error, if asked for; making it is not timed

    def cost(self, unit: float) -> str:
        return (
            f"{self.seconds / unit:,.0f} units ({self.seconds:.0f} s, {self.memory / GIB:.2f} GiB)"
        )


def _timed(
    settings: dict[str, Any], threads: int, is_old: bool = False, verify: bool = False
) -> Timed:
    home = releases.folder() if is_old else releases.ROOT
    with tempfile.TemporaryDirectory() as folder:
        source, store = Path(folder, "settings.yaml"), Path(folder, "run.zarr")
        source.write_text(json.dumps(settings))
        command = ["-m", "slar", "run", str(source), "-o", str(store), "--threads", str(threads)]
        began = time.perf_counter()
        subprocess.run([sys.executable, *command], cwd=home, check=True, capture_output=True)
        seconds, run = time.perf_counter() - began, slar.open_run(store)
        series = run.history.time.to_numpy(), run.history.electric_energy.to_numpy()
        estimate = slar.verify(store).error_estimate["total"] if verify else math.nan
        return Timed(seconds, series, run.peak_memory, estimate)


def weak(unit: float) -> Row:
    run = min((_timed(WEAK, 1) for _ in range(5)), key=lambda run: run.seconds)
    error = table_error("landau_weak_1d", *run.series, scale=3 * (4 * math.pi) ** 2)
    return Row(
        "3D3V weak Landau, 64⁶, t=20, the defaults, one thread",
        "≤ 10 units, energy error ≤ 0.5%",
        f"{run.seconds / unit:.1f} units ({run.seconds:.2f} s), {error:.2%}",
        run.seconds <= 10 * unit and error <= 0.005,
    )


def strong(unit: float) -> Row:
    run = _timed(ACCURATE, 1, verify=True)
    return Row(
        "3D3V strong Landau, 256⁶, t=25, tolerance 8e-4, one thread",
        "estimated error ≤ 3%, ≤ 1 GiB",
        f"{run.cost(unit)}, estimated error {run.estimate:.1%}",
        run.estimate <= 0.03 and run.memory <= GIB,
    )


def saturation(unit: float) -> Row:
    run = _timed(SATURATION, 2, verify=True)
    return Row(
        "3D3V two-stream through saturation, 64⁶, t=45, two threads",
        "≤ 2,000 units, ≤ 2 GiB",
        f"{run.cost(unit)}, estimated error {run.estimate:.1%}",
        run.seconds <= 2000 * unit and run.memory <= 2 * GIB,
    )


def separable(unit: float) -> Row:
    runs = {
        "weak": (WEAK, 1),
        "strong": (STRONG | {"t_end": 35, "tolerance": 1e-2}, 2),
        "accurate": (ACCURATE, 1),
        "two-stream": (TWO_STREAM | {"t_end": 35, "dt": 0.25, "tolerance": 1e-2}, 2),
        "saturation": (SATURATION, 2),
    }
    ratios = {}
    for name, (settings, threads) in runs.items():
        turns = [(_timed(settings, threads), _timed(settings, threads, True)) for _ in range(2)]
        new, old = (min(run.seconds for run in each) for each in zip(*turns, strict=True))
        ratios[name] = new / old
    return Row(
        "Those three, and strong Landau and two-stream to t=35 at tolerance 1e-2",
        "no slower than version 0.2",
        ", ".join(f"{name} {ratio:.2f}" for name, ratio in ratios.items()),
        max(ratios.values()) <= 1,
    )
