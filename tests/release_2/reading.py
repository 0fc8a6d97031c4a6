"""What a user can read from a run. write.py notes it on release 2, and the tests read it again."""

import numpy as np

OF_PLASMA = ("field", "magnetic_field", "charge_density", "electric_current")
OF_SPECIES = ("density", "current", "temperature")


def some(array):
    """Up to 23 values from all over an array, which keeps the archive small."""
    values = np.ravel(array)
    return values[np.linspace(0, values.size - 1, min(values.size, 23)).astype(int)]


def species_of(run):
    return list(map(str, run.history.species.values)) if "species" in run.history else [None]


def state_at(run, time):
    """The fields, and each species' f and moments."""
    state = run.snapshot(time)
    values = {name: some(getattr(state, name)()) for name in OF_PLASMA}
    for species in species_of(run):
        state = run.snapshot(time, species)
        for name in ("slice", *OF_SPECIES):
            values[f"{name}.{species}"] = some(getattr(state, name)())
    return values


def facts_of(run):
    names = (
        "status error warnings time snapshot_times wall_seconds peak_memory threads slar_version "
        "source_revision error_estimate trusted_until"
    )
    return {name: getattr(run, name) for name in names.split()}
