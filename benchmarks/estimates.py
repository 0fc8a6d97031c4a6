"""What it costs to know a run's error, and to ask for one."""

import time
import warnings
from functools import partial

import slar
from benchmarks.measure import Row, best_seconds, table_error

CASES = {
    "landau_weak_1d": (slar.Landau(), 35, (1e-2, 1e-3)),
    "landau_strong_1d": (slar.Landau(alpha=0.5), 35, (1e-2, 1e-3)),
    "two_stream_1d": (slar.TwoStream(), 35, (1e-2, 1e-3)),
    "landau_strong_2d": (slar.Landau(dims=2, alpha=0.5), 15, (1e-2,)),
}


def _solve(case: object, **settings: object) -> slar.Run:
    with warnings.catch_warnings(action="ignore", category=slar.AccuracyWarning):
        return slar.solve(case, threads=1, **settings)


def verify(unit: float) -> Row:
    ratios = []
    for case, t_end in ((slar.Landau(dims=3), 20), (slar.Landau(dims=2, alpha=0.5), 10)):
        for dt in ("auto", 0.2):
            runs = (partial(_solve, case, t_end=t_end, dt=dt, verify=on) for on in (False, True))
            plain, verified = best_seconds(*runs, repeats=2)
            ratios.append(verified / plain - 1)
    return Row(
        "The companions of `verify`: 3D3V weak and 2D2V strong Landau, with dt `auto` and 0.2",
        "≤ 5× the run",
        ", ".join(f"{ratio:.1f}×" for ratio in ratios),
        max(ratios) <= 5,
    )


def accuracy(unit: float) -> Row:
    ratios, shares = [], []
    for name, (case, t_end, accuracies) in CASES.items():
        for wanted in accuracies:
            began = time.perf_counter()
            run = _solve(case, t_end=t_end, accuracy=wanted)
            ratios.append((time.perf_counter() - began) / run.wall_seconds)
            error = table_error(name, run.history.time.values, run.history.electric_energy.values)
            shares.append(error / wanted)
    return Row(
        "`accuracy` of 1e-2 and 1e-3 for each 1D1V table, and 1e-2 for the 2D2V one",
        "met, at ≤ 15× the final run",
        f"errors of {min(shares):.2f} to {max(shares):.2f} of it, "
        f"at {min(ratios):.1f}× to {max(ratios):.1f}×",
        max(shares) <= 1 and max(ratios) <= 15,
    )
