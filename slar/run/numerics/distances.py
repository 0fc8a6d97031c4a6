"""How far a companion lies from its run, in whatever the run's error is judged by."""

import math

import numpy as np

from slar.analysis.energy_distance import distance_so_far, field_energy
from slar.analysis.measure import LEAST_PERTURBATION, by_species, round_off_energy
from slar.analysis.record import RunRecord, shows_field
from slar.analysis.snapshots.compare import differences
from slar.analysis.snapshots.resampling import on_grid
from slar.analysis.snapshots.snapshot import values_of_f
from slar.distribution.low_rank.moments import TensorMoments
from slar.solver.state import saved_seeds
from slar.space.phase_space import PhaseSpace
from slar.tensor.full_array import Values
from slar.tensor.tensor import Array, Tensor

# Of the field's energy: a smaller change of an equilibrium can't be told from the mesh's drift, and
# is judged as if it were this large. Higher, weak waves go unjudged; lower, steady states fail.
LEAST_FLUCTUATION = 1e-4
LEAST_LOSS = 0.01  # of a species' particles; a wall that takes fewer is judged as if it took these
LEAST_OF_TOTALS = 1e-6  # less is what even a fine mesh cuts off a Maxwellian's tails


def distance(run: RunRecord, other: RunRecord) -> Array:
    """The largest up to each of the run's times: of the field's energy, of that of its fluctuation,
    of the last f of any species that leaves no trace in them, and of the books of any walls."""
    time, is_seen = run.history.time.values, shows_field(run)
    if other.history.sizes["time"] < 2:
        return np.full(len(time), math.inf)
    species = enumerate(run.settings.species)
    of_f = [_of_last_f(run, other, at) for at, each in species if not (is_seen and each.charge)]
    found = [np.where(time > time[0], max(of_f, default=0.0), 0.0)]
    floor, histories = round_off_energy(run.settings, run.history), (run.history, other.history)
    if is_seen:
        # No spline follows the jumps of the walls' own field, and no mesh its corners.
        given = [np.asarray(h.get("electrode_energy", 0.0)) for h in histories]
        ours, theirs = (
            (h.time.values, field_energy(h) - w) for h, w in zip(histories, given, strict=True)
        )
        found.append(distance_so_far(ours, theirs, max(floor, given[0].max())))
    if run.settings.case.plasma.walls:
        found += _of_books(run, other)
    if is_seen and all("fluctuation_energy" in history for history in histories):
        found.append(_of_fluctuation(run, other, floor))
    return np.max(found, axis=0)


def _of_books(run: RunRecord, other: RunRecord) -> list[Array]:
    """Of each species' number and kinetic energy, and of its loss to each wall, relative to their
    largest values. The walls' own field may hide all of these in the energy."""
    found, histories = [], (run.history, other.history)
    for at, each in enumerate(run.settings.species):
        ours, theirs = (
            [
                h.species_kinetic_energy.values[:, at],
                h.species_mass.values[:, at] / each.mass,
                *h.wall_loss.values[:, at].T,
            ]
            for h in histories
        )
        least = LEAST_LOSS * np.abs(ours[1:]).max()
        for row, (first, second) in enumerate(zip(ours, theirs, strict=True)):
            if size := max(np.abs(first).max(), least * (row > 1)):
                pairs = (run.history.time.values, first), (other.history.time.values, second)
                found.append(distance_so_far(*pairs, size))
    return found


def _of_fluctuation(run: RunRecord, other: RunRecord, floor: float) -> Array:
    """Only since the drive's last seed, before which the history has the energy of other waves."""
    seeds = [saved_seeds(each.timeline.states[-1].notes) for each in (run, other)]
    since = max(each.since for each in seeds)
    rows = (np.array([h.time, h.fluctuation_energy]) for h in (run.history, other.history))
    ours, theirs = (each[:, each[0] > since] for each in rows)
    if since >= 0 and theirs.size:
        ours = ours[:, ours[0] >= theirs[0, 0]]
    if not seeds[0].faint:  # then it starts from zero
        whole = LEAST_FLUCTUATION * field_energy(run.history).max()
        floor = max(floor, ours[1].max(initial=0), whole)
    found = np.zeros(run.history.sizes["time"])
    if min(ours.shape[1], theirs.shape[1]) > 1:
        found[-ours.shape[1] :] = distance_so_far(tuple(ours), tuple(theirs), floor)
    return found


def _of_last_f(run: RunRecord, other: RunRecord, at: int) -> float:
    """In L², and relative to the species' perturbation too if it has had one."""
    if other.status != "complete":
        return math.inf
    each, plasma = run.settings.species[at], run.settings.case.plasma
    size, wave = (
        float(by_species(run.history, key)[:, at].max()) / each.mass
        for key in ("l2_norm", "perturbation_norm")
    )
    has_waves, is_pushed = wave > LEAST_PERTURBATION * size, plasma.turned_axes or plasma.drive
    has_terms = each.collides or each.given.source or each.given.sink
    if not (size and (has_waves or has_terms or (each.charge and is_pushed))):
        return _of_totals(run, other, at)  # it is steady, and f would differ by the resampling
    ours, theirs = run.snapshot(species=each.name), other.snapshot(species=each.name)
    moved = on_grid(values_of_f(theirs), theirs.grid, ours.grid)
    whole, varying = _norms_of_difference(values_of_f(ours), moved, each.phase_space)
    return max(whole / size, varying / wave if has_waves else 0.0)


def _of_totals(run: RunRecord, other: RunRecord, at: int) -> float:
    """Of a species' last mass and kinetic energy, which a coarse or narrow mesh sums wrongly."""
    ours, theirs = (
        np.array([by_species(each.history, key)[-1, at] for key in ("mass", "kinetic_energy")])
        for each in (run, other)
    )
    found = float(np.max(np.abs(theirs - ours) / np.where(ours, np.abs(ours), math.inf)))
    return found if found > LEAST_OF_TOTALS else 0.0


def _norms_of_difference(f: Values, other: Values, on: PhaseSpace) -> tuple[float, float]:
    """In L², of f − other and of its perturbation."""
    if isinstance(f, Tensor) and isinstance(other, Tensor):
        return TensorMoments((f - other).orthogonalised(), on).norms
    in_space, cells = tuple(range(on.dims)), math.prod(on.space.shape)
    mean = sum(slab.sum(in_space) for slab in differences(f, other)) / cells
    rest = sum(np.vdot(slab - mean, slab - mean) for slab in differences(f, other))
    squares = rest + cells * np.vdot(mean, mean), rest
    return math.sqrt(squares[0] * on.grid.cell_volume), math.sqrt(squares[1] * on.grid.cell_volume)
