"""Hold error estimates and warnings against true errors, for settings drawn from poor to good.

`python docs/validation/estimates.py [SEED [UNIFORM [OTHERS]]]` makes so many runs of each kind, and
writes estimates.csv and estimates.png. For a uniform plasma, the true error is against a reference
table or the spectral solver of the tests. For those of nonuniform.py, it is against a far finer
full grid, and is the larger of the errors of the field's energy and of its fluctuation's.
"""

import multiprocessing
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial, reduce
from pathlib import Path

import numpy as np
import pandas as pd

import slar
from slar.analysis.energy_distance import field_energy, interpolated
from slar.analysis.energy_error import energy_error
from slar.analysis.estimate import SETTINGS
from slar.analysis.verdict import TRUSTED, named
from slar.figures.page import panels
from slar.figures.style import GUIDE, MARKERS, colours, styled
from slar.run.numerics.distances import LEAST_FLUCTUATION
from slar.solver.warming import compile_kernels
from slar.study.definition.appearance import Appearance

HERE = Path(__file__).parent
sys.path[:0] = str(HERE), str(HERE.parents[1] / "tests")
from dense import Dense  # noqa: E402
from nonuniform import PROBLEMS as NONUNIFORM  # noqa: E402
from tables import table  # noqa: E402

CACHE = Path("results/validation")
OFF = 0.005  # the error from which advice must help
# The case, its longest run, and its table or else the full-grid solver's v_max and cells
PROBLEMS = {
    "weak 1D1V": (slar.Landau(), 30, "landau_weak_1d"),
    "strong 1D1V": (slar.Landau(alpha=0.5), 30, "landau_strong_1d"),
    "two-stream 1D1V": (slar.TwoStream(), 35, "two_stream_1d"),
    "bump 1D1V": (slar.BumpOnTail(), 25, (11, (128, 768))),
    "weak 2D2V": (slar.Landau(dims=2), 20, (7.5, (8, 8, 96, 96))),
    "strong 2D2V": (slar.Landau(dims=2, alpha=0.5), 10, "landau_strong_2d"),
    "two-stream 2D2V": (slar.TwoStream(dims=2), 24, (9, (12, 12, 64, 64))),
    "bump 2D2V": (slar.BumpOnTail(dims=2), 12, (9, (24, 12, 96, 64))),
}


def reference(name: str) -> np.ndarray:
    case, t_end, source = PROBLEMS[name]
    if isinstance(source, str):
        return table(source)
    if not (file := CACHE / f"{name}.npy").exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        dense = Dense(case.distribution, case.lengths, *source)
        np.save(file, dense.advance(t_end, 0.05 if case.dims > 1 else 0.025))
    return np.load(file)


def fine_energies(name: str) -> np.ndarray:
    """Times, and the energies of the field and of its fluctuation."""
    if not (file := CACHE / f"{name}.npy").exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        case, t_end, _, _, mesh = NONUNIFORM[name]
        keys = {"representation": "full", "reconstruction": "fourier", "tolerance": 1e-6}
        for each, species in case.species.items():
            keys[f"case.species.{each}.v_max"] = 1.15 * species.v_max[0]
        with warnings.catch_warnings(action="ignore", category=slar.AccuracyWarning):
            history = slar.solve(case, t_end=t_end, threads=1, **mesh, **keys).history
        np.save(file, [history.time, field_energy(history), history.fluctuation_energy])
    return np.load(file)


def true_error(name: str, run: slar.Run) -> float:
    history = run.history
    if name in PROBLEMS:
        return energy_error(history.time, history.electric_energy, *reference(name))
    time, whole, varying = fine_energies(name)
    # A change since t = 0 starts from nothing, and so is relative to its largest value.
    reached = time <= run.time
    lift = max(varying[reached].max(), LEAST_FLUCTUATION * whole[reached].max())
    of_fluctuation = (
        energy_error(history.time, history.fluctuation_energy, time, varying)
        if "seed" in name
        else np.abs(history.fluctuation_energy - interpolated(time, varying, history.time)).max()
        / lift
    )
    of_whole = energy_error(history.time, field_energy(history), time, whole)
    return max(of_whole, float(of_fluctuation))


def draw(name: str, rng: np.random.Generator) -> dict[str, object]:
    def between(low: float, high: float) -> float:
        return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.2g}")

    if problem := NONUNIFORM.get(name):
        is_small = problem.case.dims == 1 or "seed" not in name
        return {
            "t_end": round(problem.t_end * rng.uniform(0.5, 1)),
            "nx": 2 * round(between(*problem.nx) / 2),
            "nv": round(between(*problem.nv)),
            "dt": between(0.08, 0.4) if rng.random() < 0.3 else "auto",
            "tolerance": between(3e-4, 1e-2),
            "representation": rng.choice(["low_rank" if is_small else "auto", "auto", "full"]),
        }
    case, t_end, _ = PROBLEMS[name]
    flat = case.dims == 1
    keys = {
        "t_end": round(t_end * rng.uniform(0.5, 1)),
        "nx": round(between(12, 64 if flat else 40)),
        "nv": round(between(40, 320 if flat else 128)),
        "v_max": round(case.default_v_max * rng.uniform(0.65, 1.2), 1),
        "dt": between(0.08, 0.8) if rng.random() < 0.5 else "auto",
        "tolerance": between(5e-5 if flat else 2e-4, 1e-2),
        "max_rank": round(between(4, 48)) if rng.random() < 0.35 else None,
        "integrator": "exponential" if rng.random() < 0.15 else "multistep",
        "tolerance_scale": rng.choice(["change", "perturbation", "total"], p=[0.8, 0.1, 0.1]),
    }
    if keys["tolerance_scale"] != "change":
        keys["tolerance"] /= 10
    return keys


def refined(run: slar.Run, keys: dict, key: str) -> dict[str, object]:
    if key == "v_max" and "v_max" not in keys:  # each species has its own
        boxes = (f"case.species.{each.name}.v_max" for each in run.settings.species)
        wider = (1.25 * each.phase_space.v_max[0] for each in run.settings.species)
        return keys | dict(zip(boxes, wider, strict=True)) | {"nv": round(1.25 * keys["nv"])}
    if key == "v_max":
        return keys | {"v_max": 1.25 * keys["v_max"], "nv": round(1.25 * keys["nv"])}
    return keys | {key: keys[key] * {"dt": 1 / 2, "tolerance": 1 / 4}.get(key, 2)}


def timed(case: object, keys: dict[str, object]) -> tuple[slar.Run, float]:
    """The verified run, and what verifying cost over the run itself."""
    began = time.process_time()
    run = slar.solve(case, threads=1, **keys)
    solved = time.process_time()
    slar.verify(run, threads=1)
    return run, (time.process_time() - solved) / (solved - began)


def trial(name: str, keys: dict[str, object]) -> dict[str, object]:
    case, error = (PROBLEMS | NONUNIFORM)[name][0], partial(true_error, name)
    run, cost = timed(case, keys)
    estimate = run.error_estimate
    largest, *others = named(run.estimate, TRUSTED)
    finer = refined(run, keys, largest)
    alone = together = error(slar.solve(case, threads=1, **finer))
    if others and error(run) > OFF:
        together = error(
            slar.solve(case, threads=1, **reduce(partial(refined, run), others, finer))
        )
    return {
        "problem": name,
        **keys,
        "error": error(run),
        "estimate": estimate["total"],
        **{f"share_{key}": estimate[key] for key in SETTINGS},
        "largest": largest,
        "also_named": " ".join(others),
        "error_largest_refined": alone,
        "error_named_refined": together,
        "cost": cost,
        "warnings": " ".join(text.partition(":")[0] for text in run.warnings),
    }


@styled(Appearance(size=(6.4, 4)))
def plot(rows: pd.DataFrame) -> None:
    figure, (axes,) = panels(1, 1)
    for number, (name, part) in enumerate(rows.groupby("problem", sort=False)):
        style = {"color": colours(4)[number % 4], "marker": MARKERS[number // 4], "label": name}
        axes.plot(part.error, part.estimate, linestyle="", fillstyle="none", **style)
    ends = np.array([rows.error.min() / 2, 2 * rows.error.max()])
    for factor, dashes, label in ((1, "-", "exact"), (5, "--", "five times the error")):
        axes.plot(ends, factor * ends, dashes, color=GUIDE, linewidth=0.8, label=label)
    axes.set(xscale="log", yscale="log", xlabel="true energy error", ylabel="estimated error")
    figure.legend(loc="outside right center")
    figure.savefig(HERE / "estimates.png")


def report(rows: pd.DataFrame) -> None:
    ratio, warned = rows.estimate / rows.error, rows.warnings.fillna("") != ""
    off = rows[rows.error > OFF]
    print(f"{len(rows)} runs; the estimate is at least the error in {(ratio >= 1).sum()}")
    print(f"estimate over error: least {ratio.min():.2f}, median {ratio.median():.2f}")
    for which in ("named", "largest"):
        helped = (off[f"error_{which}_refined"] < off.error).sum()
        print(f"refining the {which} settings helps in {helped} of {len(off)} over {OFF:.1%}")
    print(f"cost over the run's: median {rows.cost.median():.1f}, most {rows.cost.max():.1f}")
    bands = pd.cut(rows.error, [0, 0.003, 0.03, 0.1, np.inf])
    print(warned.groupby(bands, observed=True).agg(["sum", "size"]))


def _quiet_trial(name: str, keys: dict[str, object]) -> dict[str, object]:
    with warnings.catch_warnings(action="ignore", category=slar.AccuracyWarning):
        return trial(name, keys)


def drawn(seed: int, problems: dict, count: int) -> list[tuple[str, dict[str, object]]]:
    rng = np.random.default_rng(seed)
    return [(name, draw(name, rng)) for name in list(problems) * (count // len(problems))]


def main(seed: int = 0, uniform: int = 96, others: int = 48) -> None:
    warnings.simplefilter("ignore", slar.AccuracyWarning)
    compile_kernels()
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), compile_kernels) as pool:
        list(pool.map(reference, PROBLEMS))
        list(pool.map(fine_energies, NONUNIFORM))
        runs = drawn(seed, NONUNIFORM, others) + drawn(seed, PROBLEMS, uniform)
        rows = pd.DataFrame(pool.map(_quiet_trial, *zip(*runs, strict=True)))
    rows.to_csv(HERE / "estimates.csv", index=False, float_format="%.3g")
    plot(rows)
    for _, part in rows.groupby(rows.problem.isin(NONUNIFORM)):
        report(part)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
