"""Make written.tar.gz. Release 1 must be installed: `python write.py NEW_FOLDER`."""

import os
import shutil
import signal
import subprocess
import sys
import tarfile
from pathlib import Path
from unittest import mock

import numpy as np

import slar
from slar.cli.main import execute

ARCHIVE = Path(__file__).resolve().with_name("written.tar.gz")
FILES = {
    "complete.yaml": "{case: {name: landau, dims: 2, alpha: 0.3}, nx: 12, nv: 24, t_end: 1, "
    "snapshots: [0, 0.5]}",
    "interrupted.yaml": "{case: {name: two_stream, alpha: 0.05}, n: 32, dt: 0.2, t_end: 3, "
    "snapshots: [0.5, 2.1]}",
    "published.yaml": "{case: {name: landau, alpha: 0.3}, method: paper, n: 24, t_end: 1, "
    "tolerance: 1e-5}",
    "custom.yaml": "{case: {name: custom, length: 4pi, f0: 'mine.py:f0', "
    "external_field: 'mine.py:drive'}, nx: 16, nv: 48, dt: 0.2, t_end: 1, snapshots: [0.5]}",
    "mine.py": """import numpy as np

def f0(x, v):
    return (1 + 0.1 * np.cos(x[0] / 2)) * np.exp(-v[0] ** 2 / 2) / np.sqrt(2 * np.pi)

def drive(x, t):
    return 0.1 * np.sin(x / 2) * (t >= 0.5)
""",
}
STUDIES = """studies:
  meshes:
    base: {case: {name: landau, dims: 2, alpha: 0.5}, t_end: 0.4, tolerance: 1e-3}
    sweep: {n: [8, 12]}
    reference: {n: 16}
    figures: [convergence, sampling]
"""


def run(name, output, *more):
    return execute(["run", f"{name}.yaml", "-o", f"{output}.zarr", "--threads", "1", *more])


def write_stores():
    from slar.run.simulation import Simulation

    for name, text in FILES.items():
        Path(name).write_text(text)
    step = Simulation.step

    def stopped_step(simulation, state):
        if state.step == 5:
            signal.raise_signal(signal.SIGTERM)
        return step(simulation, state)

    with mock.patch.object(Simulation, "step", stopped_step):
        assert run("interrupted", "interrupted") == 75
    for name in ("complete", "published", "custom"):
        assert run(name, name) == 0
    case = slar.Custom(length=6, f0=lambda x, v: np.exp(-(v[0] ** 2)) * (2 + np.sin(x[0] * 1.047)))
    slar.solve(case, n=16, t_end=0.5, output="callable.zarr")
    for store in Path().glob("*.zarr"):
        note_numbers(store, store.with_suffix(".npz"))
    # What release 1 made of each store when it went on to t = 4.
    for name in ("complete", "interrupted", "published", "custom"):
        shutil.copytree(f"{name}.zarr", "later.zarr")
        assert run(name, "later", "--set", "t_end=4") == 0
        history = slar.open_run("later.zarr").history
        np.savez(f"{name}_later.npz", time=history.time, energy=history.electric_energy)
        shutil.rmtree("later.zarr")


def note_numbers(store, target):
    stored = slar.open_run(store, partial=True)
    numbers = {f"history.{name}": values for name, values in stored.history.data_vars.items()}
    for time in stored.snapshot_times:
        numbers[f"f.{time!r}"] = stored.snapshot(time).slice().thin(3).values
    np.savez_compressed(target, time=stored.history.time, warnings=stored.warnings, **numbers)


def write_workflow():
    assert execute(["init", "studies"]) == 0
    Path("studies/config/config.yaml").write_text(STUDIES)
    command = [sys.executable, "-m", "snakemake", "--cores", "2", "meshes"]
    subprocess.run(command, cwd="studies", check=True)
    shutil.rmtree("studies/.snakemake/log")


def anonymous(entry):
    entry.uname = entry.gname = ""
    return None if "__pycache__" in entry.name else entry


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir()
    os.chdir(sys.argv[1])
    write_stores()
    write_workflow()
    with tarfile.open(ARCHIVE, "w:gz") as archive:
        archive.add(".", filter=anonymous)
