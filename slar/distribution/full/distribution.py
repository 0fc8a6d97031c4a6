"""The interface of a distribution, for a plain array."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from slar.distribution import saved
from slar.distribution.full import samples
from slar.distribution.full.cells import Blocks
from slar.distribution.full.mesh import Kernels, Mesh
from slar.distribution.interface import (
    NO_INFLOWS,
    Distribution,
    Inflows,
    LocalMap,
    Norms,
    Outlook,
    Shifts,
    Supply,
    Workspace,
)
from slar.distribution.saved import Quantised
from slar.distribution.totals import marginal
from slar.space.cellwise import Cellwise
from slar.space.field import Field, flat, values_of_all
from slar.space.ledger import Ledger
from slar.space.phase_space import Powers, Space
from slar.space.poisson import Spectra
from slar.space.symmetries import Symmetry
from slar.tensor.cross.report import Report
from slar.tensor.full_array import FullArray, along
from slar.tensor.tensor import Array
from slar.tensor.threads import parallel_map
from slar.transport.lines.kick import Correction, Measures

CHUNK = 1 << 15  # numbers that NumPy works on at once: its temporaries then stay in the cache
# Of f's root mean square. Values far under this become zero, long before they could be denormal.
NEGLIGIBLE = {np.float32: 1e-9, np.float64: 1e-30}


class Full(Distribution):
    """f is `array` after its `correction`, which the next pass over the array applies."""

    is_full = has_shifts = True

    def __init__(
        self,
        mesh: Mesh,
        kernels: Kernels,
        array: Array,
        measures: Measures | None = None,
        correction: Correction | None = None,
    ) -> None:
        self.mesh, self.phase_space = mesh, mesh.phase_space
        self.kernels, self.array = kernels, array
        self._measures = measures or kernels.kick.measured(array)
        none = Correction(1.0, np.zeros((len(mesh.velocity_shape), max(mesh.velocity_shape))))
        self._correction = correction or none
        self._is_corrected = self._correction.scale != 1 or self._correction.flow.any()

    @staticmethod
    def of(mesh: Mesh, number: type, fill: Callable[[Array], object]) -> Full:
        """`fill` writes into a view (blocks, *velocities)."""
        kernels = mesh.kernels(number)
        array = kernels.layout.new()
        fill(kernels.layout.values(array))
        return Full(mesh, kernels, array)

    @property
    def _values(self) -> Array:
        return self.kernels.layout.values(self.array)

    @cached_property
    def _mean(self) -> Array:
        mean = self._measures.mean
        return saved.corrected(mean, *self._correction) if self._is_corrected else mean

    def moments(self, moments: tuple[Powers, ...]) -> list[Field]:
        weights = self.mesh.moment_weights(moments)
        if self._is_corrected:
            weights = _before_correction(weights, self._correction)
        matrix, values = weights.reshape(len(moments), -1), self._values

        def task(rows: slice) -> Array:
            return matrix.dot(values[rows].astype(float).reshape(-1, matrix.shape[1]).T)

        return list(map(flat, np.hstack(parallel_map(task, self._chunks))))

    @cached_property
    def first_moments(self) -> list[Field]:
        """The correction's tiny change of the flux is taken to be in proportion to the density."""
        if self.phase_space.is_relativistic:  # the kicks measure u, and not v
            return self.moments(self.phase_space.first_moments)
        moments = self._measures.moments * (self._correction.scale * self.mesh.velocity_volume)
        if self._is_corrected:
            mean = self.totals.momentum / self.phase_space.space.volume
            lack = (mean - moments[1:].mean(axis=1)) / moments[0].mean()
            moments[1:] += lack[:, None] * moments[0]
        return list(map(flat, moments))

    @property
    def first_moment_spectra(self) -> Spectra:
        space = self.phase_space.space
        spectra = Cellwise.of(space).transform(values_of_all(self.first_moments[: 1 + space.dims]))
        return Spectra.of(list(map(flat, spectra)))

    @cached_property
    def velocity_masses(self) -> Array:
        on, mean = self.phase_space, self._mean
        masses = np.zeros(on.velocity_powers.shape[1:])
        for axis, row in enumerate(masses):
            row[: mean.shape[axis]] = marginal(mean, axis)
        return masses * (on.space.volume * self.mesh.velocity_volume)

    @property
    def velocity_distribution(self) -> Array:
        return self._mean * (self.phase_space.space.volume * self.mesh.velocity_volume)

    @cached_property
    def norms(self) -> Norms:
        volume, blocks = self.phase_space.grid.cell_volume, self.kernels.layout.blocks
        rest = self._correction.scale**2 * self._measures.fluctuation
        whole = rest + blocks * float(np.vdot(self._mean, self._mean))
        return Norms(math.sqrt(whole * volume), math.sqrt(rest * volume))

    @property
    def _over_space(self) -> Array:
        return samples.over_space(self._values.reshape(self.phase_space.grid.shape), self._mean)

    def gradient_norm(self) -> float:
        sample, space = self._over_space, self.phase_space.space
        slopes = (
            along(a, partial(space.negative_derivative, a), sample) for a in range(space.dims)
        )
        wavenumber = math.hypot(*map(np.linalg.norm, slopes)) / (np.linalg.norm(sample) or 1.0)
        return float(wavenumber) * self.norms.perturbation

    def variation(self, axis: int) -> float:
        shares = saved.shares_of_variation(self._over_space, self.phase_space.dims)
        return float(shares[axis]) * self.perturbation

    def asymmetry(self, symmetry: Symmetry) -> float:
        on, (keeping, moving) = self.phase_space, symmetry.leaf_maps()
        sample = image = FullArray(self._over_space)
        if axes := tuple(on.dims + axis for axis in symmetry.mirrored):
            flipped = np.flip(self._values.reshape(on.grid.shape), axes)
            image = FullArray(samples.over_space(flipped, self._mean))
        change = sample.map_leaves(keeping).values - image.map_leaves(moving).values
        share = np.linalg.norm(change) / math.sqrt(2) / (sample.norm() or 1.0)
        return float(share) * self.perturbation

    def fine_share(self, in_space: bool, cells_per_wave: float) -> float:
        on = self.phase_space
        self.kernels.layout.release()  # or the samples would raise the run's peak of memory
        if in_space:
            axes = [axis for axis in range(on.dims) if axis not in on.space.walls]
            return samples.fine_share(self._over_space, axes, cells_per_wave) if axes else 0.0
        blocks, counts = samples.blocks(self._values, self._measures.moments[0])
        sample = (blocks - self._measures.mean) * np.sqrt(counts)
        return samples.fine_share(sample, range(1, sample.ndim), cells_per_wave)

    def negative_share(self) -> float:
        masses = np.multiply(*samples.blocks(self._values, self._measures.moments[0]))
        return float(-masses[masses < 0].sum() / np.abs(masses).sum()) if masses.any() else 0.0

    def workspace(self, ledger: Ledger) -> Workspace:
        return Workspace(ledger)

    def advection(self, workspace: Workspace, uses: int) -> Shifts:
        return LineShifts(self, workspace)

    def mapped(self, local_map: LocalMap, workspace: Workspace) -> Full:
        array = self.copied(self.kernels)
        values = self.kernels.layout.values(array)

        def task(rows: slice) -> None:
            own = values[rows]
            own[...] = local_map(Blocks(own, rows.start, self.mesh)).reshape(own.shape)

        parallel_map(task, self._chunks)
        return _entered(Full(self.mesh, self.kernels, array), workspace.ledger)

    def added(
        self, supplies: Sequence[Supply], workspace: Workspace, local_map: LocalMap | None = None
    ) -> Full:
        if local_map:
            return self.mapped(local_map, workspace).added(supplies, workspace)
        shape, kernels = self.phase_space.space.shape, self.kernels
        if workspace.ledger.faintness < 1:  # a supply may bring a seed
            kernels = self.mesh.kernels(self.precision(math.inf, workspace.ledger.faintness))
        array = self.copied(kernels)
        values = kernels.layout.values(array)
        for amount, f in supplies:
            assert isinstance(f, Full)
            places = np.arange(len(f._values)).reshape(f.phase_space.space.shape)
            amounts, places = (np.broadcast_to(each, shape).ravel() for each in (amount, places))
            amounts = amounts.reshape(-1, *[1] * (values.ndim - 1)).astype(array.dtype)
            for rows in self._chunks:
                own = f._values[places[rows] if places[-1] else 0]
                values[rows] += amounts[rows] * own.astype(array.dtype, copy=False)
        return _entered(Full(self.mesh, kernels, array), workspace.ledger)

    def times(self, amount: Array) -> Array:
        """As (*space, *velocities), for an amount over space."""
        on = self.phase_space
        return amount[..., *[None] * on.velocity_dims] * self._values.reshape(on.grid.shape)

    def corrected(self, scale: float, flow: Array) -> Full:
        f = Full(self.mesh, self.kernels, self.copied(self.kernels)) if self._is_corrected else self
        return Full(self.mesh, f.kernels, f.array, f._measures, Correction(scale, flow))

    def reversed(self) -> Full:
        old = self.kernels.layout.values(self.copied(self.kernels))
        mirrored = np.flip(old, tuple(range(1, old.ndim)))
        return Full.of(self.mesh, old.dtype.type, partial(np.copyto, src=mirrored))

    def copied(self, kernels: Kernels, shears: Array | None = None) -> Array:
        """A new array in the layout of these kernels, with the correction and then these shears."""
        source = self.array
        if kernels.layout.dtype != source.dtype:
            source = kernels.layout.new()
            kernels.layout.values(source)[...] = self._values
        array, tiny = kernels.layout.new(), NEGLIGIBLE[source.dtype.type] * self._rms
        kernels.kick(array, shears, (source, self._correction, tiny))
        return array

    def precision(self, faintest: float, faintness: float) -> type:
        """The one that suits the next step. Every axis of space must have a wave that is far above
        the round-off, or a small seed along it would be lost."""
        shape, speed = self.phase_space.space.shape, self.totals.speed
        moments = self._measures.moments.T / [1, *[speed] * len(self.mesh.velocity_shape)]
        least = saved.shares_of_variation(moments.reshape(*shape, -1), len(shape)).min()
        is_single = self.array.dtype == np.float32
        return self.mesh.method.precision(
            self._rms, self.perturbation * faintness, min(least, faintest), is_single
        )

    @property
    def _rms(self) -> float:
        return self.norms.whole / math.sqrt(self.phase_space.grid.cell_volume * self.mesh.cells)

    @property
    def _chunks(self) -> list[slice]:
        layout = self.kernels.layout
        step = max(CHUNK // layout.block, 1)
        return [slice(first, first + step) for first in range(0, layout.blocks, step)]

    @property
    def step_tolerance(self) -> float:
        return self.mesh.method.tolerance

    @property
    def noise(self) -> float:
        return max(
            self.step_tolerance * self.perturbation, 4 * float(np.finfo(self.array.dtype).eps)
        )

    @property
    def evaluations(self) -> int:
        return self.mesh.cells

    @property
    def storage(self) -> int:
        return self.mesh.cells

    @property
    def ranks(self) -> Array:
        return self.mesh.ranks

    def saved(self, faintness: float = 1.0) -> saved.Exact:
        on, error = self.phase_space, saved.SNAPSHOT_SHARE * self.mesh.method.tolerance * faintness
        return saved.Exact(self._values.reshape(on.grid.shape), on.dims, *self._correction, error)

    def snapshot(self, faintness: float) -> Quantised:
        return self.saved(faintness).quantised()


def _before_correction(weights: Array, correction: Correction) -> Array:
    """The weights (..., *velocities) that give of f what these give of it once it is corrected."""
    result = weights.copy()
    for axis, own in enumerate(correction.flow, -len(correction.flow)):
        old, new = weights.swapaxes(axis, -1), result.swapaxes(axis, -1)
        gain = np.diff(old) * (own[: old.shape[-1] - 1] / 2)
        new[..., 1:] += gain
        new[..., :-1] += gain
    return result * correction.scale


def _values_of(supply: Supply | None) -> Array | None:
    return supply.f.times(supply.amount) if supply and isinstance(supply.f, Full) else None


def _entered(f: Full, ledger: Ledger) -> Full:
    ledger.of_distributions.append(Report(f.storage, 0.0, 1, "converged"))
    return f


class LineShifts(Shifts):
    def __init__(self, f: Full, workspace: Workspace) -> None:
        self._f, self._workspace, self._kernels, self._array = f, workspace, f.kernels, f.array

    def first_kick(self, impulse: Array, mesh: Space, outlook: Outlook) -> None:
        number = self._f.precision(outlook.faintest, self._workspace.ledger.faintness)
        self._kernels = self._f.mesh.kernels(number)
        self.begin_turns()
        if self._is_bent(impulse):
            self._array = self._f.copied(self._kernels)
            self.kick(impulse, mesh)
            return
        first, *others = self._shears(impulse)
        self._array = self._f.copied(self._kernels, first)
        self._apply(others)

    def drift(self, duration: float, inflows: Inflows = NO_INFLOWS) -> Field:
        kernels, array = self._kernels, self._array
        periodic = [None] * (len(kernels.walls) < self._f.phase_space.dims)
        for axis in self.in_turn([*kernels.walls, *periodic]):
            if axis is None:
                sums = kernels.drift(array, duration)
            else:
                given = [_values_of(inflows.get((axis, side))) for side in (0, 1)]
                crossings, sums = kernels.walls[axis](array, duration, given)
                self.enter(axis, crossings)
        return flat(sums * self._f.mesh.velocity_volume)

    def kick(self, impulse: Array, mesh: Space) -> None:
        if self._is_bent(impulse):
            assert self._kernels.turn
            self._kernels.turn(self._array, impulse)
        else:
            self._apply(self._shears(impulse))

    def last_kick(self, impulse: Array, mesh: Space) -> Full:
        last = None
        if self._is_bent(impulse):
            self.kick(impulse, mesh)
        else:
            *others, last = self._shears(impulse)
            self._apply(others)
        array, self._array = self._array, self._f.array
        measures = self._kernels.kick.measured(array, last)
        return _entered(Full(self._f.mesh, self._kernels, array, measures), self._workspace.ledger)

    def _is_bent(self, impulse: Array) -> bool:
        """Whether particles turn by angles that depend on their energy, which no shears can do."""
        return self._f.phase_space.is_relativistic and bool(impulse[3:].any())

    def _apply(self, pieces: list[Array]) -> None:
        for shears in pieces:
            self._kernels.kick(self._array, shears)

    def _shears(self, impulse: Array) -> list[Array]:
        if not math.isfinite(np.vdot(impulse, impulse)):
            raise FloatingPointError("the force is not finite")
        both = np.zeros((6, impulse.shape[1]))
        both[: len(impulse)] = impulse
        return self._kernels.kick.shears(both[:3], both[3:])
