"""Run the settings files of examples/, and write their costs and errors to examples.csv."""

import math
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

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
}
COUPLED = "expanding_ball", "product_of_waves"  # coupled.py runs these
WINDOWS = {"dory_guest_harris": (100, 240)}  # it has no theory to take one from
COLUMNS = [
    *("example", "nx", "nv", "tolerance", "steps", "wall_seconds", "peak_memory_mb"),
    *("leaf_rank", "inner_rank", "estimated_error", "table_error"),
    *("rate", "theory_rate", "frequency", "theory_frequency", "warnings"),
]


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
    row = describe(run) | slar.fit_run(run, WINDOWS.get(file.stem))
    row |= {"example": file.stem, "nx": max(settings.nx), "nv": max(settings.nv)}
    kinds = " ".join(text.partition(":")[0] for text in run.warnings)
    return row | {"tolerance": settings.tolerance, "table_error": error, "warnings": kinds}


def is_mine(file: Path) -> bool:
    """walls.py runs those that have walls."""
    return file.stem not in COUPLED and "walls" not in read_yaml(file)["case"]


def main() -> None:
    with ThreadPoolExecutor(2) as pool:
        files = sorted((ROOT / "examples").glob("*.yaml"))
        rows = list(pool.map(measure, [file for file in files if is_mine(file)]))
    table = pd.DataFrame(rows, columns=COLUMNS)
    table.to_csv(HERE / "examples.csv", index=False, float_format="%.6g")


if __name__ == "__main__":
    main()
