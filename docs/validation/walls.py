"""Run the examples that have walls, and write walls.csv and walls.png.

The stores stay in results/validation/, so that a second call only draws.
"""

import math
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import slar
from slar.analysis.energy_error import energy_error
from slar.analysis.ranks import largest_inner_rank
from slar.analysis.units import Scales
from slar.figures.page import panels
from slar.figures.style import styled
from slar.figures.words import axis_label
from slar.study.definition.appearance import Appearance

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
FOLDER = ROOT / "results/validation/walls"
# Those with a table, and the meshes on which they run in low rank too
TABLES = {"diode": 128, "pierce": 128, "sheath": 256, "source_sheath": 128, "recycling_sheath": 128}
PAIRS = "magnetised_sheath", "slab_2d"
LOW_RANK = {"magnetised_sheath": {"tolerance": 5e-3}}


def solved(name: str, label: str, **changes: object) -> slar.Run:
    """In a process of its own, whose time includes any search and estimate."""
    store, seconds = FOLDER / f"{name}_{label}.zarr", FOLDER / f"{name}_{label}.seconds"
    if not seconds.exists():
        command = ["run", str(ROOT / f"examples/{name}.yaml"), "-o", str(store), "--overwrite"]
        command += [word for key, value in changes.items() for word in ("--set", f"{key}={value}")]
        began = time.monotonic()
        subprocess.run([sys.executable, "-m", "slar", *command, "--quiet"], check=True)
        seconds.write_text(str(time.monotonic() - began))
    return slar.open_run(store)


def table_of(name: str) -> pd.DataFrame:
    return pd.read_csv(ROOT / f"tests/reference/{name}_1d.csv")


def error_of(run: slar.Run, other: pd.DataFrame) -> float:
    history = run.history
    return energy_error(history.time, history.electric_energy, other.time, other.electric_energy)


def row_of(name: str, label: str, run: slar.Run, distance: float) -> dict[str, object]:
    return {
        "example": name,
        "run": label,
        "nx": " ".join(map(str, run.settings.nx)),
        "nv": " ".join(map(str, run.settings.nv)),
        "run_seconds": run.wall_seconds,
        "all_seconds": float((FOLDER / f"{name}_{label}.seconds").read_text()),
        "peak_memory_mb": run.peak_memory / 2**20,
        "inner_rank": largest_inner_rank(run.history),
        "estimated_error": (run.error_estimate or {}).get("total", math.nan),
        "distance": distance,
    }


def print_theory(diode: slar.Run) -> None:
    print(f"diode: fluxes {diode.history.wall_flux.values[-1, 0]}, by Langmuir 0.137022")
    steps, plain = [0.4, 0.2, 0.1], {"accuracy": "none"}
    runs = [solved("pierce", f"dt_{dt}", dt=dt, n=round(12.8 / dt), **plain) for dt in steps]
    errors = [error_of(run, table_of("pierce")) for run in runs]
    print(f"pierce: errors {errors}, order {slar.fit_order(steps, errors):.2f}")
    shape = "sin(pi * x / 24)^4 * (5 - 6 * sin(pi * x / 24)^2)"
    seed = {"case.species.electrons.density": f"1 + 1e-6 * {shape}"}
    rate = slar.fit_run(solved("pierce", "linear", n=128, **plain, **seed))["rate"]
    print(f"pierce: rate {rate:.6f}, in theory 0.134480")


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    rows, chosen = [], {name: solved(name, "accuracy") for name in TABLES}
    for name, cells in TABLES.items():
        low = solved(name, "low_rank", representation="low_rank", accuracy="none", n=cells)
        for label, run in (("accuracy", chosen[name]), ("low_rank", low)):
            rows.append(row_of(name, label, run, error_of(run, table_of(name))))
    print_theory(chosen["diode"])
    for name in PAIRS:
        full = solved(name, "full", representation="full")
        low = solved(name, "low_rank", representation="low_rank", **LOW_RANK.get(name, {}))
        distance = error_of(low, full.history[["electric_energy"]].to_dataframe().reset_index())
        rows += [row_of(name, "full", full, math.nan), row_of(name, "low_rank", low, distance)]
    rows.append(row_of("slab_3d", "low_rank", solved("slab_3d", "low_rank"), math.nan))
    pd.DataFrame(rows).to_csv(HERE / "walls.csv", index=False, float_format="%.4g")
    with styled(Appearance()):
        page, axes = panels(2, 3)
        for own, (name, run) in zip(np.ravel(axes), chosen.items(), strict=False):
            table = table_of(name)
            own.plot(run.history.time, run.history.electric_energy, label="slar")
            own.plot(table.time, table.electric_energy, "--", color="black", label="The table")
            own.set(title=name, xlabel=axis_label("time"))
            own.set_ylabel(axis_label("electric_energy", Scales(1, 1)))
        last, gas = np.ravel(axes)[-1], solved("shock_tube", "full").snapshot().density()
        last.plot(gas.x, gas)
        last.set(title="shock_tube", xlabel=axis_label("x"), ylabel=axis_label("density"))
        np.ravel(axes)[0].legend()
        page.savefig(HERE / "walls.png", dpi=100)


if __name__ == "__main__":
    main()
