"""What the history keeps of a state. docs/store.md explains each variable."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from slar.plasma.field import field_energy, longest_waves
from slar.plasma.fourier import powers, slopes
from slar.plasma.moments import edge_height, norms, totals, volume
from slar.plasma.past import FieldPoint
from slar.plasma.scheme import Scheme
from slar.plasma.waves import curl
from slar.problem.space import Kinetic
from slar.solver.state import Record
from slar.tensor.layout import RANK
from slar.tensor.tensor import Tensor

_SUMMED = ("mass", "momentum", "kinetic_energy", "l2_norm", "perturbation_norm")


def field_energies(field: FieldPoint, scheme: Scheme) -> Record:
    """All that the total energy has beside the kinetic."""
    space, (electric, vector) = scheme.space, field.transverse
    own, half = powers(field.potential, space), volume(space) / 2
    energies = {"electric_energy": half * own.slope, "magnetic_energy": 0.0}
    if vector:
        energies["electric_energy"] += field_energy(electric, space)
        magnetic = field_energy(curl(vector, space).values(), space)
        energies["magnetic_energy"] = (scheme.plasma.light_speed or 0.0) ** 2 * magnetic
    if scheme.screening:
        energies["boltzmann_energy"] = half * scheme.screening * own.value
    return energies


def _of_one(species: Kinetic, f: Tensor) -> list[Any]:
    """The values of `_SUMMED`."""
    return [species.mass * part for part in (*totals(f, species.grid), *norms(f, species.grid))]


def measures(fs: Sequence[Tensor], field: FieldPoint, scheme: Scheme, by_species: bool) -> Record:
    columns = list(zip(*map(_of_one, scheme.species, fs), strict=True))
    record, space = field_energies(field, scheme), scheme.space
    in_fields = sum(record.values())
    record.update(zip(_SUMMED, [reduce(add, column) for column in columns], strict=True))
    # E = −∇φ turns each wave by a quarter.
    waves = np.zeros(scheme.plasma.velocity_dims, complex)
    waves[: len(space.axes)] = longest_waves(field.potential, space) * slopes(space)[:, 1] * 1j
    ranks = [f.packed[1][:, RANK] for f in fs]
    record |= {
        "total_energy": in_fields + record["kinetic_energy"],
        "edge_height": max(
            [edge_height(f, s.grid) for s, f in zip(scheme.species, fs, strict=True)]
        ),
        "field_cosine": waves.real,
        "field_sine": waves.imag,
        "rank": reduce(np.maximum, ranks),
        "compression_ratio": sum([f.storage for f in fs]) / scheme.grid_points,
    }
    electric, vector = field.transverse
    for name, part in (
        (("transverse", electric[1]), ("magnetic", curl(vector, space)[2])) if vector else ()
    ):
        wave = complex(longest_waves(part, space)[0])
        record |= {f"{name}_cosine": wave.real, f"{name}_sine": wave.imag}
    if by_species:
        for name, column in zip((*_SUMMED, "rank"), (*columns, ranks), strict=True):
            record[f"species_{name}"] = np.array(column)
    return record


def species_masses(record: Record) -> list[float]:
    """A preset has one species, and keeps its total alone."""
    return record["species_mass"].tolist() if "species_mass" in record else [record["mass"]]
