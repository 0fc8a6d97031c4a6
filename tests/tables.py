"""The reference histories and roots of tests/reference."""

from pathlib import Path

import numpy as np

from slar.analysis.energy_error import energy_error
from slar.problem.cases import BumpOnTail, Landau, TwoStream

ROOTS = {
    Landau(k=0.3): 1.159846 - 0.012620j,
    Landau(k=0.4): 1.285057 - 0.066128j,
    Landau(k=0.5): 1.415662 - 0.153359j,
    TwoStream(): 0.225844j,
    BumpOnTail(): 1.001218 + 0.198098j,
}


def table(name, column=1):
    """The times and electric energies of a table. Column 3 has the magnetic ones."""
    path = Path(__file__).parent / "reference" / f"{name}.csv"
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, column), unpack=True)


def error_against(name, run, scale=1.0):
    """A run's energy error against `scale` times a table."""
    time, energy = table(name)
    return energy_error(run.history.time, run.history.electric_energy, time, scale * energy)
