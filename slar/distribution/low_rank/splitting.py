"""The drifts and kicks of a tensor, plane by plane. Only the kicks couple the planes."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from slar.distribution.interface import NO_INFLOWS, Crossing, Distribution, Inflows, Outlook, Shifts
from slar.distribution.low_rank.builder import Builder
from slar.distribution.low_rank.supplies import supplied
from slar.distribution.low_rank.tolerance import STEADY_SHARE, Change
from slar.distribution.low_rank.turning import turned
from slar.space.field import Field
from slar.space.phase_space import PhaseSpace, Space
from slar.tensor.cross.report import Report
from slar.tensor.full_array import along
from slar.tensor.tensor import Array, Tensor
from slar.tensor.threads import parallel_map
from slar.tensor.truncation import Spectrum
from slar.transport.planes.bands import (
    at_cells,
    at_combinations,
    cells_after_kick,
    compact,
    remeshed,
    steepness,
)
from slar.transport.planes.kick import Loss, kicked
from slar.transport.planes.nodes import plane_nodes
from slar.transport.planes.series import drawn, normalised
from slar.transport.planes.speeds import Speeds, own_speeds, speeds_of
from slar.transport.planes.stencils import drifted, slope
from slar.transport.planes.tucker import Tucker, as_tensor, multiplied, of_tensor, summed, truncated
from slar.transport.planes.walls import drifted_between_walls

# Of a step's tolerance, for each of its three kicks and for the last truncation of the leaves
KICK_SHARE, LEAF_SHARE = 0.5, 0.4
BAND_SHARE = 0.05  # for the short waves that a kick leaves out of each plane
PASSING_SHARE = 0.1  # for what a drift between walls, or the way to a magnetic kick, may drop
CHANGE_CELLS = 16  # of each plane; fewer make the tolerance's scale scatter from step to step


class PlaneShifts(Shifts):
    """`made` turns the last tensor into a distribution."""

    def __init__(
        self, f: Tensor, on: PhaseSpace, builder: Builder, made: Callable[[Tensor], Distribution]
    ) -> None:
        self._on, self._builder, self._made = on, builder, made
        coarse = f if on.ends else f.map_leaves(dict.fromkeys(range(on.dims), compact))
        self._first = self._f = of_tensor(coarse, on.dims)
        self._method = method = builder.method
        nodes = (method.tree.nodes[at] for at in plane_nodes(method.tree, on.dims) or ())
        limits, columns = method.controls.limits, method.controls.max_corrections
        self._highest = [min(limits.highest(node), columns) for node in nodes]

    def first_kick(self, impulse: Array, mesh: Space, outlook: Outlook) -> None:
        self._f, self._loss, shifts = self._first, Loss(), self._in_cells(impulse, mesh)
        self._share = self._builder.share(partial(self._change, shifts, outlook))
        self._allowed = self._builder.allowed(self._share)
        self.begin_turns()
        self._kick(impulse, shifts)

    def drift(self, duration: float, inflows: Inflows = NO_INFLOWS) -> Field:
        on = self._on
        for axis in self.in_turn([*on.space.walls, None]):
            if axis is None:
                self._drift_around(duration)
            else:
                self._drift_between_walls(axis, duration, inflows)
        sums = self._on_own_mesh(summed(self._f, self._method.space_tree))
        return sums * math.prod(v.width for v in on.velocity_axes)

    def kick(self, impulse: Array, mesh: Space) -> None:
        self._kick(impulse, self._in_cells(impulse, mesh))

    def last_kick(self, impulse: Array, mesh: Space) -> Distribution:
        self.kick(impulse, mesh)
        method, allowed = self._method, LEAF_SHARE * self._allowed
        spectrum = Spectrum(as_tensor(self._f, method.tree, self._on.dims), allowed)
        f, capped = spectrum.truncate(allowed, method.controls.limits)
        loss = self._loss.plus(Loss(capped**2, capped**2))
        cause = self._cause(loss)
        report = Report(loss.entries, math.sqrt(loss.whole) / (spectrum.norm or 1.0), 1, cause)
        return self._made(self._builder.finished(self._on_own_mesh(f), report, self._share))

    def _drift_around(self, duration: float) -> None:
        """Along the periodic axes."""
        on = self._on
        axes = [axis for axis in range(on.dims) if axis not in on.space.walls]
        speeds = {axis: self._speeds(axis, duration) for axis in axes}

        def moved(axis: int) -> list[Array]:
            given = self._f.bases[axis], self._method.reconstruction, on.space.axes[axis]
            return [drifted(*given, table, duration) for table in speeds[axis].tables]

        if any(own.polynomials for own in speeds.values()):  # each drift changes all bases
            for axis in axes:
                f = speeds[axis].joined(self._f, axis, moved(axis))
                self._keep(f.orthonormalised(range(f.core.ndim)))
            return
        for axis, results in zip(axes, parallel_map(moved, axes), strict=True):
            self._f = speeds[axis].joined(self._f, axis, results)

    def _speeds(self, axis: int, duration: float) -> Speeds:
        on, error = self._on, self._method.tolerance.value * self._method.tolerance.faintness
        rate = duration / on.space.axes[axis].width
        return speeds_of(on.velocity_axes, axis, on.light_speed, rate, PASSING_SHARE * error)

    def _keep(self, f: Tucker) -> None:
        self._f, lost, capped = truncated(f, PASSING_SHARE * self._allowed, self._highest)
        self._loss = self._loss.plus(Loss(lost, capped))

    def _drift_between_walls(self, axis: int, duration: float, inflows: Inflows) -> None:
        on, method, old = self._on, self._method, self._f
        supplies = (inflows.get((axis, side)) for side in (0, 1))
        given = [s and of_tensor(supplied(s, on, self._builder, axis), on.dims) for s in supplies]
        x, speeds, ends = on.space.axes[axis], self._speeds(axis, duration), dict(on.ends)[axis]
        f, crossed = drifted_between_walls(
            old, axis, x, speeds, ends, method.reconstruction, duration, given
        )
        self.enter(axis, [_crossing(each, on) for each in crossed])
        gain = math.sqrt(abs(np.square(f.core).sum() - np.square(old.core).sum()))
        varying = self._builder.perturbation_norm
        if varying < STEADY_SHARE * gain:  # only then can it matter, and it is dear
            varying = f.perturbation()
        self._share = max(self._share, self._builder.admit(gain, varying))
        self._allowed = self._builder.allowed(self._share)
        self._keep(f)

    def _cause(self, loss: Loss) -> str:
        controls = self._method.controls
        if loss.capped > self._allowed**2 / 4 and loss.whole > self._allowed**2:
            is_at_limit = max(self._f.core.shape) >= controls.max_corrections
            return "max_corrections" if is_at_limit else "max_rank"
        return "flat_spectrum" if loss.whole > 4 * self._allowed**2 else "converged"

    def _in_cells(self, impulse: Array, mesh: Space) -> Array:
        """(planes, *their cells of the mesh)"""
        widths = np.array([axis.width for axis in self._on.velocity_axes])
        shifts = np.zeros((len(widths), impulse.shape[1]))
        electric = impulse[: len(widths)]
        np.divide(electric, widths[: len(electric), None], shifts[: len(electric)])
        if not math.isfinite(np.vdot(impulse, impulse)):
            raise FloatingPointError("the force is not finite")
        return shifts.reshape(len(widths), *mesh.shape, *[1] * (len(widths) - mesh.dims))

    def _kick(self, impulse: Array, shifts: Array) -> None:
        if not np.vdot(self._f.core, self._f.core):
            return
        if not impulse[3:].any():
            self._shift(shifts)
            return
        on, allowed = self._on, PASSING_SHARE * self._allowed
        f = Spectrum(as_tensor(self._f, self._method.tree, on.dims), allowed).truncate(allowed)[0]
        self._f = of_tensor(turned(f, impulse, on, self._builder).orthogonalised(), on.dims)

    def _shift(self, shifts: Array) -> None:
        f, space, ledger = self._f, self._on.space, self._builder.ledger
        error = BAND_SHARE * self._allowed
        # Another mesh lacks the symmetries that a seed breaks.
        is_coarse = ledger.faintness == 1 and shifts.shape[1 : 1 + space.dims] != space.shape
        slopes = steepness(f, error) if is_coarse else np.empty(0)

        def widened(axis: int) -> Array:
            cells = space.shape[axis]
            if is_coarse:
                cells = cells_after_kick(f, axis, shifts, slopes, error, cells)
            return remeshed(f.bases[axis], cells)

        f = Tucker(f.core, (*parallel_map(widened, range(space.dims)), *f.bases[space.dims :]))
        given = self._method.reconstruction, KICK_SHARE * self._allowed, self._highest
        self._f, loss = kicked(f, at_cells(shifts, f), *given, ledger.rng)
        self._loss = self._loss.plus(loss)

    def _on_own_mesh(self, tensor: Tensor) -> Tensor:
        pairs = enumerate(self._on.space.shape)
        return tensor.map_leaves({axis: partial(remeshed, cells=cells) for axis, cells in pairs})

    def _change(self, shifts: Array, outlook: Outlook) -> Change:
        """From ∂f/∂t at the start, in which streaming and the force cancel for an equilibrium. As
        in `sampled_change`, each cell has a partner of the same velocity."""
        f, on, rng = self._f, self._on, self._builder.ledger.rng
        rows, places, weights = [], [], np.ones(())
        pairs = zip(f.bases, shifts.shape[1:], strict=True)
        f = Tucker(f.core, tuple(remeshed(basis, max(len(basis), n)) for basis, n in pairs))
        for axis, (basis, v) in enumerate(zip(f.bases, on.velocity_axes, strict=True)):
            density = normalised(np.square(basis).dot(f.weights(axis)).sum(axis=0))
            masses = normalised(np.square(basis).sum(axis=(1, 2)))
            vs, xs = drawn(density, CHANGE_CELLS, rng), drawn(masses, CHANGE_CELLS, rng)
            weights = np.multiply.outer(weights, 1 / (CHANGE_CELLS * density[vs] * masses[xs]))
            length = on.space.axes[axis].length if axis < on.dims else math.inf
            speeds = own_speeds(v, on.light_speed)
            cells = speeds * (outlook.dt * len(basis) / length)
            factors = cells, np.full(len(basis), 1 / outlook.first_share)
            slopes = [slope(basis, self._method.reconstruction, n, factors[n]) for n in (0, 1)]
            if axis in on.space.walls:
                falling = along(0, partial(on.space.negative_derivative, axis), basis)
                slopes[0] = falling * (-outlook.dt * speeds[:, None])
            places.append(np.array([xs, rng.integers(len(basis), size=CHANGE_CELLS)]))
            rows.append([each[places[-1], vs] for each in (basis, *slopes)])

        def rates(side: int) -> Array:
            """Of streaming and of the force."""
            pushes = at_combinations(shifts, f, [own[side] for own in places])
            both = np.zeros((2, *weights.shape))
            for axis, kind in np.ndindex(len(rows), 2):
                matrices = [own[(1 + kind) * (n == axis)][side] for n, own in enumerate(rows)]
                both[kind] += multiplied(f.core, matrices) * (pushes[axis] if kind else 1)
            return both

        def norm(values: Array) -> float:
            return math.sqrt(np.vdot(values * weights, values))

        here = rates(0)
        varying = (here - rates(1)) / math.sqrt(2)
        # However long the step, streaming does no more than reverse the perturbation.
        most = 2 * self._builder.perturbation_norm + norm(varying[1])
        return Change(min(norm(varying.sum(axis=0)), most), norm(here.sum(axis=0)))


def _crossing(crossed: Tucker, on: PhaseSpace) -> Crossing:
    sums, totals = ([basis.sum(axis=axis) for basis in crossed.bases] for axis in (1, 0))
    weights = _energy_weights(on)
    first, *others = (weights[:, at, : len(own)].dot(own) for at, own in enumerate(totals))
    energies = multiplied(crossed.core, [first])
    for own in others:
        energies = np.einsum("ka...,ka->k...", energies, own)
    particles = on.grid.cell_volume * multiplied(crossed.core, sums).ravel()
    return Crossing(particles, on.space.grid.cell_volume * float(energies.sum()))


@lru_cache(maxsize=16)
def _energy_weights(on: PhaseSpace) -> Array:
    weights = np.concatenate(list(map(on.separable_weights, on.energy_moments)))
    weights[:, 0] /= 2
    return weights
