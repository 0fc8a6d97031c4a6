"""Run the settings files of examples/, and write their costs and errors to examples.csv.

With the names of examples as arguments, only their rows are made again.
"""

import math
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import slar
from slar.analysis.energy_error import energy_error
from slar.analysis.summary import describe
from slar.settings.reading import read_yaml

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
TABLES = {
    "buneman_saturation": ("buneman_1d", "electric_energy"),
    "magnetised_wave": ("magnetised_1d2v", "electric_energy"),
    "collisional_wave": ("dougherty_1d2v", "electric_energy"),
    "filamentation": ("filamentation_1d2v", "magnetic_energy"),
    "collisional_sound": ("cross_ion_acoustic_1d", "electric_energy"),
    "relativistic_langmuir": ("relativistic_langmuir_1d", "electric_energy"),
    "relativistic_two_stream": ("relativistic_two_stream_1d", "electric_energy"),
    "relativistic_weibel": ("relativistic_weibel_1d2v", "magnetic_energy"),
}
MOMENT_TABLES = {"friction": "cross_collisions", "coulomb_friction": "cross_collisions_coulomb"}
COUPLED = "expanding_ball", "product_of_waves"  # coupled.py runs these
WINDOWS = {"dory_guest_harris": (100, 240)}  # it has no theory to take one from
COLUMNS = [
    *("example", "nx", "nv", "tolerance", "steps", "wall_seconds", "peak_memory_mb"),
    *("leaf_rank", "inner_rank", "estimated_error", "table_error"),
    *("rate", "theory_rate", "frequency", "theory_frequency", "warnings"),
]


def error_of_moments(run: slar.Run, table: pd.DataFrame) -> float:
    """Of each species' drift and temperature, relative to their largest values."""
    history = run.history
    drifts = history.species_momentum / history.species_mass
    squares = 2 * history.species_kinetic_energy / history.species_mass
    variances = (squares - (drifts**2).sum("component")) / history.sizes["component"]
    temperatures = variances.values * [each.mass for each in run.settings.species]
    found = np.hstack([drifts.values[..., 0], temperatures])
    pairs = zip(found.T, table.values[:, 2:].T, strict=True)
    return max(abs(np.interp(table.time, history.time, a) - b).max() / b.max() for a, b in pairs)


def measure(file: Path) -> dict[str, object]:
    """In a process of its own, so that the peak of memory is the run's."""
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "run.zarr")
        command = ["run", str(file), "-o", str(store), "--threads", "1", "--quiet"]
        subprocess.run([sys.executable, "-m", "slar", *command], check=True)
        run = slar.open_run(store)
    settings, error = run.settings, math.nan
    if file.stem in TABLES:
        name, energy = TABLES[file.stem]
        table = pd.read_csv(ROOT / f"tests/reference/{name}.csv")
        error = energy_error(run.history.time, run.history[energy], table.time, table[energy])
    if name := MOMENT_TABLES.get(file.stem, ""):
        error = error_of_moments(run, pd.read_csv(ROOT / f"tests/reference/{name}.csv"))
    row = describe(run) | slar.fit_run(run, WINDOWS.get(file.stem))
    row |= {"example": file.stem, "nx": max(settings.nx), "nv": max(settings.nv)}
    kinds = " ".join(text.partition(":")[0] for text in run.warnings)
    return row | {"tolerance": settings.tolerance, "table_error": error, "warnings": kinds}


def is_mine(file: Path) -> bool:
    """walls.py runs those that have walls."""
    return file.stem not in COUPLED and "walls" not in read_yaml(file)["case"]


def main() -> None:
    with ThreadPoolExecutor(2) as pool:
        files = [ROOT / f"examples/{name}.yaml" for name in sys.argv[1:]]
        files = files or sorted((ROOT / "examples").glob("*.yaml"))
        rows = list(pool.map(measure, [file for file in files if is_mine(file)]))
    table = pd.DataFrame(rows, columns=COLUMNS)
    if sys.argv[1:]:
        table = pd.concat([table, pd.read_csv(HERE / "examples.csv")])
        table = table.drop_duplicates("example").sort_values("example")
    table.to_csv(HERE / "examples.csv", index=False, float_format="%.6g")


if __name__ == "__main__":
    main()
