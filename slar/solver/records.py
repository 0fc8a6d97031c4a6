"""What the history keeps of a state. docs/store.md explains each variable."""

from __future__ import annotations

from functools import reduce
from operator import add
from typing import Any

import numpy as np

from slar.distribution.interface import Distribution, Distributions
from slar.plasma.fields.energy import electrode_energies, field_energies
from slar.plasma.fields.history import FieldPoint
from slar.plasma.scheme import Scheme
from slar.problem.kinetic import Kinetic
from slar.solver.state import Record
from slar.space.calculus import curl, longest_waves, mode_amplitudes, negative_gradient

_SUMMED = ("mass", "momentum", "kinetic_energy", "l2_norm", "perturbation_norm")


def _of_one(species: Kinetic, f: Distribution) -> list[Any]:
    """The values of `_SUMMED`."""
    return [species.mass * part for part in (*f.totals[:3], *f.norms)]


def measures(fs: Distributions, field: FieldPoint, scheme: Scheme) -> Record:
    columns = list(zip(*map(_of_one, scheme.species, fs), strict=True))
    record: Record = field_energies(field, scheme)
    space, in_fields = scheme.space, sum(record.values())
    record.update(zip(_SUMMED, [reduce(add, column) for column in columns], strict=True))
    ranks = [f.ranks for f in fs]
    record |= {
        "total_energy": in_fields + record["kinetic_energy"],
        "edge_height": max([f.edge_height for f in fs]),
        "rank": reduce(np.maximum, ranks),
        "compression_ratio": sum([f.storage for f in fs]) / scheme.grid_points,
        "full_grid": np.array([f.is_full for f in fs]),
    }
    if scheme.electrodes.are_rough:
        record["electrode_energy"] = electrode_energies(scheme, field.time)["electric_energy"]
    if space.is_periodic:
        record |= _longest_waves(field, scheme)
    if scheme.wave_modes:
        record |= _modes(field, scheme)
    if scheme.lists_species:
        for name, column in zip((*_SUMMED, "rank"), (*columns, ranks), strict=True):
            record[f"species_{name}"] = np.array(column)
    return record


def _longest_waves(field: FieldPoint, scheme: Scheme) -> Record:
    space, (electric, vector) = scheme.space, field.transverse
    # E = −∇φ turns each wave by a quarter.
    waves = np.zeros(scheme.plasma.velocity_dims, complex)
    longest = space.derivative_wavenumbers[:, 1]
    waves[: space.dims] = longest_waves(field.potential, space) * longest * 1j
    record: Record = {"field_cosine": waves.real, "field_sine": waves.imag}
    for name, part in (
        (("transverse", electric[1]), ("magnetic", curl(vector, space)[2])) if vector else ()
    ):
        wave = complex(longest_waves(part, space)[0])
        record |= {f"{name}_cosine": wave.real, f"{name}_sine": wave.imag}
    return record


def _modes(field: FieldPoint, scheme: Scheme) -> Record:
    space, modes, (electric, vector) = scheme.space, scheme.wave_modes, field.transverse
    amplitudes = np.zeros((2, len(modes), 3), complex)
    wavenumbers = np.multiply(modes, scheme.plasma.wavenumbers)
    amplitudes[0, :, : space.dims] = (
        1j * wavenumbers * mode_amplitudes(field.potential, space, modes)[:, None]
    )
    across = [(axis, negative_gradient(field.potential, space)[axis]) for axis in space.walls]
    for own, parts in zip(
        amplitudes, ([*enumerate(electric), *across], curl(vector, space).items()), strict=True
    ):
        for axis, part in parts:
            own[:, axis] += mode_amplitudes(part, space, modes)
    return {
        f"mode_{name}_{kind}": values
        for name, own in zip(("field", "magnetic"), amplitudes, strict=True)
        for kind, values in (("cosine", own.real), ("sine", own.imag))
    }


def species_masses(record: Record) -> list[float]:
    """A case that lists no species has one, and keeps its total alone."""
    return record["species_mass"].tolist() if "species_mass" in record else [record["mass"]]
