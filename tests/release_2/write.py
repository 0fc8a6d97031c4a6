"""Make written.tar.gz. Release 2 must be installed: `python write.py NEW_FOLDER`.

Stores and Snakemake's records keep absolute paths, so put the release, its environment and the new
folder under /tmp/release-2. Remove that afterwards, lest a test find a file there.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import tarfile
from pathlib import Path
from unittest import mock

import numpy as np
from reading import facts_of, state_at

import slar
from slar.cli.main import execute
from slar.solver.simulation import Simulation

ARCHIVE = Path(__file__).resolve().with_name("written.tar.gz")
LATER = 3

# Most numerical settings are left out, so that a later release must remember their defaults.
SETTINGS = {
    "species": """
case:
  name: plasma
  species:
    electrons: {model: boltzmann, temperature: 2}
    light: {charge: 1, density: 0.7, alpha: 0.2, collisions: {model: dougherty, rate: 0.3}}
    heavy:
      charge: 2
      mass: 4
      populations: [{density: 0.1, drift: [0.4]}, {density: 0.05, drift: [-0.6]}]
      nv: 40
      v_max: 4
      collisions: {model: bgk, rate: 0.5}
nx: 12
nv: 32
t_end: 1
snapshots: [0, 0.5]
verify: true
""",
    "started": """
case:
  name: plasma
  species:
    electrons: {model: boltzmann, temperature: 2}
    light: {charge: 1, density: 0.7}
    heavy: {charge: 2, mass: 4, density: 0.15, v_max: 4}
nx: 16
nv: 36
t_end: 1
start_from: species.zarr@0.5
integrator: exponential
cfl: 1
""",
    "reversed": """
case:
  name: plasma
  velocity_dims: 2
  magnetic_field: [0, 0, 0.8]
  species: {electrons: {alpha: 0.1, drift: [0, 0.5]}}
nx: 12
nv: 24
t_end: 1
reverse_at: 0.6
""",
    "driven": """
case:
  name: plasma
  length: 4pi
  external_field: mine.py:drive
  species: {electrons: {f0: "mine.py:f0", v_max: 4}}
nx: 12
nv: 32
t_end: 1
snapshots: [0.5]
""",
    "film": "{case: {name: landau, alpha: 0.1}, nx: 8, nv: 24, t_end: 1, "
    "snapshots: {every: 0.024}}",
    "accurate": "{case: {name: landau, alpha: 0.1}, t_end: 1, accuracy: 0.02}",
    "multistep": "{case: {name: landau, dims: 2, alpha: 0.1}, nx: 12, nv: 24, t_end: 2}",
    "maxwell": """
case:
  name: plasma
  velocity_dims: 2
  field: maxwell
  light_speed: 6
  magnetic_field: [0, 0, 0.3]
  magnetic_alpha: 0.02
  species:
    electrons: {alpha: 0.05, drift: [0, 0.3]}
    ions: {charge: 1, mass: 9}
nx: 12
nv: 24
t_end: 2
""",
    "bundles": "{case: {name: landau, alpha: 0.1}, nx: 8, nv: 24, dt: 0.05, t_end: 2, "
    "snapshots: {every: 0.0125}}",
    "verifying": "{case: {name: landau, alpha: 0.3}, nx: 16, nv: 32, dt: 0.1, t_end: 1, "
    "verify: true}",
    "searching": "{case: {name: landau, alpha: 0.1}, t_end: 2, accuracy: 0.02}",
    "failed": "{case: {name: custom, length: 4pi, f0: 'mine.py:f0', "
    "external_field: 'mine.py:broken'}, nx: 8, nv: 24, dt: 0.1, t_end: 1}",
}
# The step, counted over the run and its companions or trials, during which a signal arrives.
STOPS = {"multistep": 8, "maxwell": 8, "bundles": 6, "verifying": 25, "searching": 5}
FUNCTIONS = """import numpy as np

def f0(x, v):
    return (1 + 0.1 * np.cos(x[0] / 2)) * np.exp(-v[0] ** 2 / 2) / np.sqrt(2 * np.pi)

def drive(x, t):
    return 0.1 * (0.5 + np.sin(x / 2 - t)) * (t >= 0.5)

def broken(x, t):
    if t > 0.35:
        raise ValueError("no such field")
    return 0 * x
"""
STUDIES = """formats: [png]
appearance: {size: column, dpi: 30}

studies:
  meshes:
    base:
      case: {name: plasma, species: {electrons: {alpha: 0.3}, ions: {charge: 1, mass: 4}}}
      nv: 24
      t_end: 0.5
    sweep: {nx: [8, 12, 16]}
    reference: {nx: 24}
    when: [{nx: 16, skip: true}]
    figures: [convergence]
  checked:
    base: {case: {name: landau, alpha: 0.1}, nx: 8, nv: 24, t_end: 1, snapshots: {every: 0.125}}
    appearance: {footer: false}
    parts:
      wave: {title: a weak wave, base: {verify: true}}
    figures: [spectrum]
  pivots:
    base: {case: {name: landau, dims: 2, alpha: 0.1}, nx: 8, nv: 12, t_end: 0.1, tolerance: 1e-2}
    figures: [sampling]
  broken:
    base:
      case: {name: custom, length: 4pi, f0: "mine.py:f0", external_field: "mine.py:broken"}
      n: 12
      dt: 0.2
      t_end: 0.6
    figures: [cost]
"""
MODULE = {
    "Snakefile": """from slar.workflow import SNAKEFILE

configfile: "config.yaml"

module solver:
    snakefile: str(SNAKEFILE)
    config: config

use rule * from solver as slar_*

rule all:
    default_target: True
    input: "masses.txt", solver.results_of("waves")

rule masses:
    input: solver.stores_of("waves")
    output: "masses.txt"
    run:
        import slar
        masses = (float(slar.open_run(store).history.mass[-1]) for store in input)
        Path(output[0]).write_text(" ".join(f"{mass:.{config['digits']}f}" for mass in masses))
""",
    "config.yaml": """digits: 2

slar:
  formats: [png]
  appearance: {dpi: 30}
  studies:
    waves:
      base: {case: landau, nx: 8, nv: 24, t_end: 0.3}
      sweep: {case.k: [0.5]}
      figures: [cost]
""",
}


def run(name, output, *more):
    return execute(["run", f"{name}.yaml", "-o", f"{output}.zarr", "--threads", "1", *more])


def stopping_in(count):
    step, steps = Simulation.step, []

    def counted(simulation, state):
        steps.append(state.step)
        if len(steps) == count:
            signal.raise_signal(signal.SIGTERM)
        return step(simulation, state)

    return mock.patch.object(Simulation, "step", counted)


def write_stores():
    Path("mine.py").write_text(FUNCTIONS)
    for name, text in SETTINGS.items():
        Path(f"{name}.yaml").write_text(text.lstrip())
        with stopping_in(STOPS.get(name)):
            assert run(name, name) == (75 if name in STOPS else 1 if name == "failed" else 0)
        note(f"{name}.zarr", name)
        if name == "failed":
            continue
        # What release 2 made of it: a stopped search or estimate at its end, any other later on.
        shutil.copytree(f"{name}.zarr", "later.zarr")
        more = [] if name in ("verifying", "searching") else ["--set", f"t_end={LATER}"]
        assert run(name, "later", *more) == 0
        note("later.zarr", f"{name}_later", is_whole=False)
        shutil.rmtree("later.zarr")
    assert len(list(Path("verifying.zarr/.helpers").glob("*.zarr"))) == 2
    assert list(Path("searching.zarr/.helpers").iterdir())
    assert list(Path("film.zarr/snapshots").glob("from_*_001"))
    assert list(Path("bundles.zarr/snapshots").glob("from_*_002"))
    for array in ("multistep.zarr/checkpoints/*/memory", "maxwell.zarr/checkpoints/*/transverse"):
        assert list(Path().glob(array))


def note(store, name, is_whole=True):
    stored = slar.open_run(store, partial=True)
    facts = facts_of(stored) | {"settings": json.loads(stored.settings.to_json())}
    Path(f"{name}.json").write_text(json.dumps(facts))
    history = stored.history.variables
    kept = history if is_whole else ["time", "electric_energy", "magnetic_energy"]
    numbers = {f"history.{key}": np.array(history[key].values.tolist()) for key in kept}
    states = [state_at(stored, time) for time in stored.snapshot_times[0 if is_whole else -1 :]]
    for key in states[0] if states else ():
        numbers[f"state.{key}"] = np.array([state[key] for state in states])
    if stored.error_estimate:
        numbers["error_history"] = stored.error_history.values
    np.savez(f"{name}.npz", **numbers)


def snakemake(folder):
    subprocess.run([sys.executable, "-m", "snakemake", "--cores", "1"], cwd=folder, check=True)
    shutil.rmtree(f"{folder}/.snakemake/log")


def write_workflows():
    assert execute(["init", "studies"]) == 0
    Path("studies/config/config.yaml").write_text(STUDIES)
    Path("studies/config/mine.py").write_text(FUNCTIONS)
    snakemake("studies")
    Path("module").mkdir()
    for name, text in MODULE.items():
        Path("module", name).write_text(text)
    snakemake("module")


def anonymous(entry):
    entry.uname = entry.gname = ""
    return None if "__pycache__" in entry.name else entry


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir()
    os.chdir(sys.argv[1])
    write_stores()
    write_workflows()
    with tarfile.open(ARCHIVE, "w:gz") as archive:
        archive.add(".", filter=anonymous)
