"""Copy the figures of docs/validation.md from results/, and measure its tables from the stores.

`make validation` runs the studies and then this script, in the workflow's folder.
"""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image
from scipy.ndimage import maximum_filter1d

import slar
from slar.analysis.energy_error import energy_error
from slar.analysis.summary import describe
from slar.figures.page import legend_above, panels, title
from slar.figures.style import styled
from slar.study.definition.appearance import Appearance

HERE = Path(__file__).parent
TABLES = HERE.parents[1] / "tests/reference"
RESULTS = Path("results")

FIGURES = {
    "landau_weak": "landau/panels_weak",
    "landau_strong": "landau/panels_strong",
    "two_stream": "two_stream/panels",
    "convergence": "convergence/convergence",
    "cost": "convergence/cost",
    "scaling": "scaling/scaling",
    "scaling_published": "published/scaling/scaling",
    "trees": "trees/ranks",
    "mass_ratio": "mass_ratio/dispersion_buneman",
    "collision_rate": "collision_rate/dispersion",
}
# The study, the run's row in its summary, the reference table, and the end of the comparison
COMPARISONS = [
    ("refinement", "part == 'weak'", "landau_weak_1d", 30),
    ("refinement", "part == 'strong'", "landau_strong_1d", 30),
    ("refinement", "part == 'two_stream'", "two_stream_1d", 30),
    ("headline", "t_end == 20", "landau_weak_1d", 20),
    ("tables", "part == 'strong_2d'", "landau_strong_2d", 15),
    ("tables", "part == 'faint_3d'", "landau_weak_1d", 15),
    ("landau", "part == 'weak'", "landau_weak_1d", 20),
    ("two_stream", "n > 0", "two_stream_1d", 25),
]
PUBLISHED = {
    "weak": ("weak Landau damping", "landau_weak_1d", 10),
    "strong": ("strong Landau damping", None, None),
    "two_stream": ("two-stream instability", "two_stream_1d", 25),
}
TABLE_AMPLITUDES = {"landau_weak_1d": 0.01, "two_stream_1d": 0.001}
DRIFTS = [f"{name}_drift" for name in ("mass", "momentum", "energy")]
COST = ["steps", "wall_seconds", "threads", "peak_memory_mb", "leaf_rank", "inner_rank"]


def summary(study: str) -> pd.DataFrame:
    return pd.read_csv(RESULTS / study / "summary.csv")


def write(name: str, table: pd.DataFrame) -> None:
    table.to_csv(HERE / f"{name}.csv", index=False, float_format="%.6g")


def against_table(run: slar.Run, table: str, t_end: float) -> float:
    time, energy = pd.read_csv(TABLES / f"{table}.csv").to_numpy()[:, :2].T
    case = run.settings.case
    if table in TABLE_AMPLITUDES:  # a linear wave along each axis, over the other axes' lengths
        waves = case.dims * case.lengths[0] ** (case.dims - 1)
        energy = energy * waves * (case.alpha / TABLE_AMPLITUDES[table]) ** 2
    return energy_error(run.history.time, run.history.electric_energy, time, energy, t_end)


def departure(run: slar.Run, finest: slar.Run) -> float:
    """When the electric energy first lies off the finest run's by 10% of the envelope."""
    reference = finest.history.electric_energy
    envelope = maximum_filter1d(reference, 2 * round(2.5 / finest.settings.dt) + 1)
    energy = run.history.electric_energy.interp(time=reference.time, method="cubic")
    off = (abs(energy - reference) > 0.1 * envelope).to_numpy()
    return float(reference.time[off.argmax()]) if off.any() else np.nan


def six_dimensional_runs() -> pd.DataFrame:
    tables = []
    for study in ("landau", "two_stream"):
        table = summary(study).assign(study=study)
        for _, part in table.groupby("part") if "part" in table else [(None, table)]:
            runs = [slar.open_run(store) for store in part.store]
            meshes = [run.settings.nx[0] for run in runs]
            finest = runs[int(np.argmax(meshes))]
            tables.append(
                part.assign(
                    n=meshes,
                    departure=[np.nan if run is finest else departure(run, finest) for run in runs],
                    energy_peak=[float(run.history.electric_energy.idxmax()) for run in runs],
                )
            )
    drifts = DRIFTS + [f"{name}_uncorrected" for name in DRIFTS]
    rest = ["rate", "frequency", "departure", "energy_peak", "warnings"]
    return pd.concat(tables)[["study", "part", "n", *COST, *drifts, *rest]]


def published_runs() -> pd.DataFrame:
    """Those of published.py, each drawn beside the fast method's on 256⁶ cells."""
    rows = []
    with styled(Appearance()):
        page, axes = panels(1, 3)
        for each, (name, (words, table, until)) in zip(axes, PUBLISHED.items(), strict=True):
            run = slar.open_run(RESULTS / f"published/{name}.zarr", partial=True)
            study = slar.open_study(RESULTS / ("two_stream" if name == "two_stream" else "landau"))
            finest = study.run(n=256, **({"part": name} if "part" in study.varied else {}))
            each.semilogy(run.history.time, run.history.electric_energy, label="published, $64^6$")
            history = finest.history
            each.semilogy(history.time, history.electric_energy, "--", label="fast, $256^6$")
            each.set(xlabel="time $t$", ylabel="electric energy")
            title(each, words)
            row = describe(run) | {"case": name, "departure": departure(run, finest)}
            rows.append(row | {"energy_error": table and against_table(run, table, until)})
        legend_above(page, axes[0].lines)
        page.savefig(HERE / "published.png", dpi=130)
    rest = ["rate", "departure", "energy_error", "warnings"]
    return pd.DataFrame(rows)[["case", "time_reached", *COST, *DRIFTS, *rest]]


def reference_errors() -> pd.DataFrame:
    rows = []
    for study, choice, table, t_end in COMPARISONS:
        for run in map(slar.open_run, summary(study).query(choice).store):
            given = run.settings
            numerics = given.case.dims, given.nx[0], given.nv[0], given.dt, given.tolerance
            steps = run.history.sizes["time"] - 1
            rows.append((study, table, *numerics, steps, t_end, against_table(run, table, t_end)))
    numerics = ["dims", "nx", "nv", "dt", "tolerance"]
    return pd.DataFrame(
        rows, columns=["study", "table", *numerics, "steps", "until", "energy_error"]
    )


def main() -> None:
    for name, source in FIGURES.items():  # 256 colours keep the repository small
        picture = Image.open(RESULTS / f"{source}.png").convert("RGB")
        picture.quantize(dither=Image.Dither.NONE).save(HERE / f"{name}.png", optimize=True)
    shutil.copy(RESULTS / "convergence/orders.csv", HERE)
    shutil.copy(RESULTS / "scaling/scaling.csv", HERE)
    shutil.copy(RESULTS / "published/scaling/scaling.csv", HERE / "scaling_published.csv")
    write("runs", six_dimensional_runs())
    write("published", published_runs())
    write("reference_errors", reference_errors())
    given = ["n", "t_end", "case.alpha", "dt", "tolerance", "tolerance_scale"]
    write("headline", summary("headline")[[*given, *COST, "estimated_error", "trusted_until"]])
    write("trees", summary("trees")[["tree", *COST, "warnings"]])
    fits = summary("theory")
    write(
        "theory", fits[["case", "case.k", "rate", "theory_rate", "frequency", "theory_frequency"]]
    )


if __name__ == "__main__":
    main()
