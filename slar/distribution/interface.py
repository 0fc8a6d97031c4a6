"""All that the equations may ask of f, however it is held."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import cached_property
from types import MappingProxyType
from typing import NamedTuple, Protocol

import numpy as np

from slar.distribution.forces import Forces
from slar.distribution.saved import Saved
from slar.distribution.totals import Totals
from slar.errors import UserFunctionError
from slar.space.field import Field, mean_and_fluctuation, mean_square
from slar.space.ledger import Ledger
from slar.space.phase_space import PhaseSpace, Powers, Space
from slar.space.poisson import Spectra
from slar.space.symmetries import Symmetry
from slar.tensor.full_array import Values
from slar.tensor.tensor import Array
from slar.tensor.threads import serial
from slar.transport.reconstruction import lagrange

BLUR_STENCIL = lagrange(11).weights[0, ::-1].T.copy()  # from the lowest power up
ROUND_OFF_PERTURBATION = 1e-12  # of ‖f‖: a smaller one has no meaningful scale or wavelength
THREADS_FROM_STORAGE = 4000  # numbers in f; under this, threads cost more than they gain


class Norms(NamedTuple):
    """In L², of f and of its perturbation f − ⟨f⟩ₓ."""

    whole: float
    perturbation: float


class Cells(Protocol):
    """Some cells of phase space, at which a local map is asked for its new f. They are *groups*,
    each of one cell of space and a Cartesian mesh of velocities, which may be a single one. Values
    at the cells are a vector, group after group."""

    space_indices: Array  # (dims, groups)
    velocities: Array  # (velocity_dims, groups, the most cells); or with one group that all share
    counts: tuple[int, ...]  # of the cells along each velocity axis

    def values(self) -> Array:
        """Of the old f."""

    def blurred(self, shrinkages: Array, shifts: Array, variances: Array) -> Array:
        """The old f once each particle has gone from v to shrinkage × v + shift, and then taken a
        Gaussian step of this variance along each axis. Each group has its own of all three."""


LocalMap = Callable[[Cells], Array]  # it may be called from several threads at once


class Advection(Protocol):
    def __call__(
        self, forces: Forces, charge_over_mass: float, guess: Distribution | None
    ) -> Distribution:
        """f carried along its characteristics. `guess` is close to the result, if one is known."""


class Outlook(NamedTuple):
    """Of a run of drifts and kicks."""

    dt: float
    first_share: float  # of dt, that the first kick takes
    # The smallest perturbation, over ‖f‖, that the force is about to make and that must not be lost
    # in round-off
    faintest: float


class Supply(NamedTuple):
    """`amount`, which is an array over space, times `f`, which is held as the species' own is. Each
    has one cell along an axis of space if it is uniform there."""

    amount: Array
    f: Distribution


class Crossing(NamedTuple):
    """What has left through a wall less what has come in: ∫f at each of its faces, and the
    kinetic energy over the particles' mass."""

    particles: Array
    energy: float


# Both are by a wall's axis and side, which is 0 for the lower and 1 for the upper.
Inflows = Mapping[tuple[int, int], Supply]
Crossings = Mapping[tuple[int, int], Crossing]
NO_INFLOWS: Inflows = MappingProxyType({})


class Shifts(ABC):
    """The other way to advect f: by turns in velocity and in space, as a splitting method does.

    Between the turns it knows its density, so that the field can follow the particles. A kick's
    `impulse` (components, cells of `mesh`) is E and then B, times q/m and the kick's duration,
    without any last components that are zero. Where no field is flat, the mesh may be one of
    `coarsest`. A run of turns may be begun several times, always from the same f.

    `crossings` are those since the first kick.
    """

    crossings: Crossings
    _is_backwards: bool

    def begin_turns(self) -> None:
        self.crossings, self._is_backwards = {}, True

    def in_turn(self, axes: Sequence[int | None]) -> Sequence[int | None]:
        """The order for the next drift. It alternates, since an inflow makes the axes' drifts
        differ by their order."""
        self._is_backwards = not self._is_backwards
        return axes[::-1] if self._is_backwards else axes

    def enter(self, axis: int, both: Sequence[Crossing]) -> None:
        for side, new in enumerate(both):
            old = self.crossings.get((axis, side), (0.0, 0.0))
            total = Crossing(old[0] + new.particles, old[1] + new.energy)
            self.crossings = {**self.crossings, (axis, side): total}

    @abstractmethod
    def first_kick(self, impulse: Array, mesh: Space, outlook: Outlook) -> None: ...

    @abstractmethod
    def drift(self, duration: float, inflows: Inflows = NO_INFLOWS) -> Field:
        """Returns the density after it."""

    @abstractmethod
    def kick(self, impulse: Array, mesh: Space) -> None: ...

    @abstractmethod
    def last_kick(self, impulse: Array, mesh: Space) -> Distribution: ...


class Workspace:
    """What one species keeps during one step. A representation that truncates extends this."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger

    @property
    def least_error(self) -> float:
        """The error, relative to ‖f‖, that the next new f is allowed at the least."""
        return 0.0

    def expect(self, dt: float, induced: Callable[[], float]) -> None:
        """Prepare for a step of this length. `induced` gives about the perturbation, relative to
        ‖f‖, that other fields than the species' own are going to make in it."""

    def restart(self) -> None:
        """Forget what was expected, since the step is taken again."""

    def keep_accuracy(self) -> None:
        """What follows in this step need be no more accurate than the last new f."""

    def branch(self, ledger: Ledger) -> Workspace:
        """For a part of this step that is taken again, as accurately as the whole was."""
        return Workspace(ledger)


class Distribution(ABC):
    """One species' f at one time. It never changes. Integrals are by the midpoint rule."""

    phase_space: PhaseSpace
    is_full = False  # whether it has the value of every cell, and truncates nothing
    has_shifts = False  # whether its `advection` gives `Shifts`

    # Moments and norms

    @abstractmethod
    def moments(self, moments: tuple[Powers, ...]) -> list[Field]:
        """∫f dv with each of these products of velocities."""

    @property
    @abstractmethod
    def first_moments(self) -> list[Field]:
        """The density, and the flux ∫v f dv along each velocity axis."""

    @property
    @abstractmethod
    def first_moment_spectra(self) -> Spectra:
        """Of the density, and of the flux along each axis of space."""

    @property
    def density(self) -> Field:
        return self.first_moments[0]

    def flux(self, axis: int) -> Field:
        return self.first_moments[1 + axis]

    @property
    @abstractmethod
    def velocity_masses(self) -> Array:
        """∫f over all else for each cell of each velocity axis, laid out as one of
        `PhaseSpace.velocity_powers`."""

    @property
    @abstractmethod
    def velocity_distribution(self) -> Array:
        """The same for each cell of the whole velocity mesh."""

    @property
    def marginals(self) -> list[Array]:
        """The same, each without padding."""
        pairs = zip(self.velocity_masses, self.phase_space.velocity_axes, strict=True)
        return [masses[: axis.cells] for masses, axis in pairs]

    @cached_property
    def totals(self) -> Totals:
        if self.phase_space.is_relativistic:
            return Totals.of_relativistic(self.velocity_distribution, self.phase_space)
        sums = np.vecdot(self.phase_space.velocity_powers, self.velocity_masses)
        return Totals(sums.item(0), sums[1], sum(sums[2].tolist()) / 2)

    @property
    def mean_density(self) -> float:
        return abs(self.totals.mass) / self.phase_space.space.volume

    @cached_property
    def concentration(self) -> float:
        """The density at the average particle, over the mean density."""
        return mean_square([self.density]) / (self.mean_density**2 or math.inf)

    @cached_property
    def edge_height(self) -> float:
        """The highest that a velocity marginal stands in an outermost cell, over its peak."""
        masses, axes = np.abs(self.velocity_masses), self.phase_space.velocity_axes
        rows = zip(masses, masses.max(axis=1).tolist(), axes, strict=True)
        return max(max(m.item(0), m.item(axis.cells - 1)) / (peak or 1.0) for m, peak, axis in rows)

    @property
    @abstractmethod
    def norms(self) -> Norms: ...

    @cached_property
    def perturbation(self) -> float:
        """‖f − ⟨f⟩ₓ‖ / ‖f‖."""
        whole, perturbation = self.norms
        return perturbation / whole if whole else 0.0

    def wave_size(self, enough: float) -> float:
        """How much density and flux vary in space, relative to the mean density and speed.

        A standing wave passes back and forth between the two, so unlike the field this has no
        zeros. The sum over them stops once it has reached `enough`.
        """
        unit, fluctuation = mean_and_fluctuation(self.density)
        squares = fluctuation / unit
        for flux in self.first_moments[1:]:
            if squares >= enough**2:
                break
            squares += mean_and_fluctuation(flux)[1] / (unit * min(self.totals.speed, 1.0) ** 2)
        return math.sqrt(squares)

    @abstractmethod
    def gradient_norm(self) -> float:
        """That of ∇ₓf in L²."""

    @abstractmethod
    def variation(self, axis: int) -> float:
        """The norm of f less its mean along this axis of space, over ‖f‖."""

    @abstractmethod
    def asymmetry(self, symmetry: Symmetry) -> float:
        """About the norm of the long waves that break this symmetry, over ‖f‖."""

    @abstractmethod
    def fine_share(self, in_space: bool, cells_per_wave: float) -> float:
        """About the share of the perturbation's norm in waves that are shorter than this along any
        periodic axis of space, or else of velocity."""

    @abstractmethod
    def negative_share(self) -> float:
        """About the share of ∫|f| in which f is negative."""

    # New distributions

    @abstractmethod
    def workspace(self, ledger: Ledger) -> Workspace:
        """For a step that starts from this f."""

    @abstractmethod
    def advection(self, workspace: Workspace, uses: int) -> Advection | Shifts:
        """The means to advect this f, which are going to be used about so many times."""

    @abstractmethod
    def mapped(self, local_map: LocalMap, workspace: Workspace) -> Distribution:
        """A new f that at each x depends on the old f at that x alone, as after collisions."""

    @abstractmethod
    def added(
        self, supplies: Sequence[Supply], workspace: Workspace, local_map: LocalMap | None = None
    ) -> Distribution:
        """f and these together. A `local_map` acts on f first, and may take what they give back."""

    @abstractmethod
    def corrected(self, scale: float, flow: Array) -> Distribution:
        """scale × (f − ∇ᵥ·(w f)) by central fluxes, to first order in the small flow w. That is
        given in cells at the inner faces, (axes, faces). Nothing leaves the box."""

    @abstractmethod
    def reversed(self) -> Distribution:
        """f(x, −v)."""

    # Accuracy, cost and saving

    @property
    @abstractmethod
    def step_tolerance(self) -> float:
        """The error that a step aims at, relative to the perturbation. Time steps match it."""

    @property
    @abstractmethod
    def noise(self) -> float:
        """The most that a step may lose of f, over ‖f‖. Anything smaller is not to be trusted."""

    @property
    @abstractmethod
    def evaluations(self) -> int:
        """About how many cells are evaluated to make a new f like this one."""

    @property
    @abstractmethod
    def storage(self) -> int:
        """The count of stored numbers."""

    @property
    @abstractmethod
    def ranks(self) -> Array:
        """For each node of the run's dimension tree."""

    @abstractmethod
    def saved(self, faintness: float = 1.0) -> Saved:
        """Exactly, so that a run can resume from it. `faintness` is for a later snapshot."""

    def snapshot(self, faintness: float) -> Saved:
        """Within a small share of the run's error, which has this factor for a seed's sake."""
        return self.saved()


Distributions = tuple[Distribution, ...]  # one for each kinetic species


class InitialCondition(NamedTuple):
    """f0, as a sum of products with a vector for each mode, or else as a function of x and v."""

    label: str  # for messages
    products: Sequence[Sequence[Array]]
    function: Callable[[Array, Array], Array]
    at_pairs: Callable[[Array, Array], Array] | None = None  # the same, at each x with each v
    may_be_zero: bool = False

    def zero_error(self) -> UserFunctionError:
        return UserFunctionError(
            f"{self.label} is zero wherever it was sampled; check it against the box and the mesh"
        )


class Representation(Protocol):
    """A way to hold f, which makes a run's first distributions."""

    def initial(self, f0: InitialCondition, on: PhaseSpace, ledger: Ledger) -> Distribution: ...

    def given(self, f0: InitialCondition, on: PhaseSpace, ledger: Ledger) -> Distribution:
        """The `f` of a `Supply`."""

    def adopted(self, f: Values, on: PhaseSpace, ledger: Ledger) -> Distribution:
        """From another run that has this mesh, but maybe other settings."""

    def restored(self, f: Saved, on: PhaseSpace) -> Distribution:
        """Exactly as this run has saved it."""


def suitable_threads(fs: Distributions) -> AbstractContextManager[None]:
    """Stay on one thread while these are too small to share."""
    return serial(max(f.storage for f in fs) < THREADS_FROM_STORAGE)
