"""What the history keeps of a state. docs/store.md explains each variable."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from slar.plasma.field import field_energy, field_of, longest_wave
from slar.plasma.moments import edge_height, norms, totals
from slar.plasma.past import FieldPoint
from slar.plasma.scheme import Scheme
from slar.plasma.waves import curl
from slar.problem.space import Kinetic
from slar.solver.state import Record
from slar.tensor.tensor import Tensor


def field_energies(field: FieldPoint, scheme: Scheme) -> Record:
    """All that the total energy has beside the kinetic."""
    space, screening = scheme.space, scheme.plasma.screening
    electric, vector = field.transverse
    magnetic = field_energy(curl(vector, space).values(), space)
    energies = {
        "electric_energy": field_energy([*field_of(field.potential, space), *electric], space),
        "magnetic_energy": (scheme.plasma.light_speed or 0.0) ** 2 * magnetic,
    }
    if screening:
        energies["boltzmann_energy"] = screening * field_energy([field.potential], space)
    return energies


def of_species(species: Sequence[Kinetic], fs: Sequence[Tensor]) -> Record:
    """What adds up to the totals, with a row for each species."""
    rows = []
    for each, f in zip(species, fs, strict=True):
        whole = totals(f, each.grid)
        values = (whole.mass, whole.momentum, whole.kinetic_energy, *norms(f, each.grid))
        rows.append([each.mass * value for value in values])
    names = ("mass", "momentum", "kinetic_energy", "l2_norm", "perturbation_norm")
    return {name: np.array(column) for name, *column in zip(names, *rows, strict=True)}


def measures(fs: Sequence[Tensor], field: FieldPoint, scheme: Scheme, by_species: bool) -> Record:
    parts, ranks = of_species(scheme.species, fs), np.array([f.ranks for f in fs])
    record = {name: values.sum(axis=0) for name, values in parts.items()}
    record = {name: value if value.ndim else float(value) for name, value in record.items()}
    energies = field_energies(field, scheme)
    waves = np.zeros(scheme.plasma.velocity_dims, complex)
    electric, vector = field.transverse
    for axis, component in enumerate(field_of(field.potential, scheme.space)):
        waves[axis] = longest_wave(component, axis, scheme.space)
    record = (
        energies
        | record
        | {
            "total_energy": sum(energies.values()) + record["kinetic_energy"],
            "edge_height": max(
                edge_height(f, s.grid) for s, f in zip(scheme.species, fs, strict=True)
            ),
            "field_cosine": waves.real,
            "field_sine": waves.imag,
            "rank": ranks.max(axis=0),
            "compression_ratio": sum(f.storage for f in fs) / sum(math.prod(f.shape) for f in fs),
        }
    )
    if vector:
        for name, part in {
            "transverse": electric[1],
            "magnetic": curl(vector, scheme.space)[2],
        }.items():
            wave = longest_wave(part, 0, scheme.space)
            record |= {f"{name}_cosine": wave.real, f"{name}_sine": wave.imag}
    if by_species:
        record |= {f"species_{name}": values for name, values in (parts | {"rank": ranks}).items()}
    return record


def species_masses(record: Record) -> np.ndarray:
    """A preset has one species, and keeps its total alone."""
    return record.get("species_mass", np.array([record["mass"]]))
