"""The fields, and one species' moments, at some points of space. Each component is found alone, so
that a caller may hold one at a time."""

from collections.abc import Callable
from functools import cached_property
from itertools import product

import numpy as np
import xarray as xr

from slar.analysis.snapshots.plasma_state import PlasmaState
from slar.analysis.snapshots.reductions import check_size, moment
from slar.analysis.snapshots.section import Section
from slar.errors import SettingsError
from slar.problem.base import suggestion
from slar.problem.plasma import AXES
from slar.space.phase_space import GAMMA, PhaseSpace
from slar.tensor.full_array import Values
from slar.transport.grid import Grid

OF_PLASMA = ("field", "potential", "charge_density", "electric_current", "magnetic_field")
OF_SPECIES = ("density", "current", "temperature", "flow", "pressure", "heat_flux", "field_work")
BESIDE_B = ("parallel", "perpendicular")
_VECTORS = ("field", "electric_current", "magnetic_field", "current", "flow", "heat_flux")
NO_FIELD = 1e-12  # of the strongest B: a weaker one has no direction


class LocalFields:
    """`f` gives the species' distribution, which the fields don't need."""

    def __init__(
        self, whole: PlasmaState, species: str, f: Callable[[], Values], grid: Grid, at: Section
    ) -> None:
        self._whole, self._f, self._grid, self._at = whole, f, grid, at
        self._given = whole.plasma.species.get(species) or whole.species[0].given
        self._dims = whole.space.dims
        self._axes = range(len(grid.axes) - self._dims)
        self._on = PhaseSpace(whole.space, grid.axes[self._dims :], (), whole.plasma.speed_limit)
        self._moments: dict[tuple[int, ...], Values] = {}

    def labels(self, name: str) -> dict[str, str]:
        """The dimensions that it has beside those of space, and the axes along each."""
        count = len(self._axes)
        if name in ("field", "magnetic_field"):
            count = len(self._whole.electric_field) if name == "field" else 3
        if name == "pressure":
            return dict.fromkeys(("row", "column"), AXES[:count])
        return {"component": AXES[:count]} if name in _VECTORS else {}

    def whole(self, name: str) -> xr.DataArray:
        labels = self.labels(name)
        check_size(shape := (*map(len, labels.values()), *self._at.shape))
        values = np.empty(shape)
        for place in np.ndindex(*map(len, labels.values())):
            values[place] = getattr(self, f"_{name}")(*place)
        return self._at.labelled(name, values, labels)

    def part(self, name: str, component: str) -> xr.DataArray:
        """Such as "x" of a vector, "xy" of the pressure, or "parallel" of the temperature."""
        known = self.components(name)
        if name == "temperature":
            known += [*AXES[: len(self._axes)], *BESIDE_B]
        if component not in known:
            hint = suggestion(component, filter(None, known)) if any(known) else "it has none"
            raise SettingsError(f"{name} has no component {component!r:.50}; {hint}")
        place = [component] if name == "temperature" else map(AXES.index, component)
        return self._at.labelled(name, np.asarray(getattr(self, f"_{name}")(*place)))

    def components(self, name: str) -> list[str]:
        """A scalar has one, whose name is empty."""
        return list(map("".join, product(*self.labels(name).values())))

    def _field(self, axis: int) -> np.ndarray:
        return self._at.values(self._whole.electric_field[axis])

    def _potential(self) -> np.ndarray:
        return self._at.values(self._whole.potential)

    def _magnetic_field(self, axis: int) -> np.ndarray:
        return self._at.values(self._whole.magnetic_field[axis])

    def _charge_density(self) -> np.ndarray:
        return self._at.values(self._whole.charge_moment(()))

    def _electric_current(self, axis: int) -> np.ndarray:
        return self._at.values(self._whole.charge_moment((axis,)))

    def _density(self) -> np.ndarray:
        return self._moment()

    def _current(self, axis: int) -> np.ndarray:
        return self._moment(axis)

    def _flow(self, axis: int) -> np.ndarray:
        return self._moment(axis) / self._density_or_nan

    def _pressure(self, row: int, column: int) -> np.ndarray:
        """The flux of momentum, less what the flow carries."""
        carried = self._moment(row, GAMMA) * np.nan_to_num(self._flow(column))
        return self._given.mass * (self._moment(row, column, GAMMA) - carried)

    def _heat_flux(self, axis: int) -> np.ndarray:
        """The flux of kinetic energy, less what the flow carries and the pressure's work."""
        u, total = np.nan_to_num(self._flow(axis)), np.zeros(self._at.shape)
        for j, energy in enumerate(self._on.energy_moments):
            total += self._moment(*energy, axis) - u * self._moment(*energy)
            total -= 2 * np.nan_to_num(self._flow(j)) * self._pressure(j, axis) / self._given.mass
        return self._given.mass / 2 * total

    def _field_work(self) -> np.ndarray:
        own = (self._field(a) * self._moment(a) for a in range(len(self._whole.electric_field)))
        work = sum(own, np.zeros(self._at.shape))
        for axis, part in enumerate(self._whole.external_field(self._at.all_points)):
            work += part.reshape(self._at.shape) * self._moment(axis)
        return self._given.charge * work

    def _temperature(self, axis: str = "") -> np.ndarray:
        axes = [AXES.index(axis)] if axis in tuple(AXES) else self._axes
        trace = sum((self._pressure(a, a) for a in axes), np.zeros(self._at.shape))
        pressure = self._beside_field(axis, trace) if axis in BESIDE_B else trace / len(axes)
        # No f ≥ 0 in the box gives others.
        most = self._given.mass * sum(self._grid.axes[self._dims + a].length ** 2 / 4 for a in axes)
        whole = trace / self._density_or_nan
        return np.where((whole >= 0) & (whole <= most), pressure / self._rest_density, np.nan)

    @property
    def _rest_density(self) -> np.ndarray:
        """In the frame of the flow."""
        if not self._on.is_relativistic:
            return self._density_or_nan
        square = sum((self._flow(a) / self._on.light_speed) ** 2 for a in self._axes)
        return self._density_or_nan * np.sqrt(np.where(square < 1, 1 - square, np.nan))

    def _beside_field(self, axis: str, trace: np.ndarray) -> np.ndarray:
        """With one velocity B lies along it, and with two across both."""
        count, strongest = len(self._axes), self._whole.strength_of_magnetic_field
        if not strongest:
            raise SettingsError(f"a {axis} temperature needs a magnetic field, and there is none")
        if count == (2 if axis == "parallel" else 1):
            raise SettingsError(
                f"a run with velocity_dims = {count} has no velocity {axis} to its magnetic field"
            )
        field = np.array([self._magnetic_field(a) for a in range(3)])
        size = np.linalg.norm(field, axis=0)
        unit = field / np.where(size > NO_FIELD * strongest, size, np.nan)
        if count < 3:
            return trace / count
        along = sum(
            unit[i] * unit[j] * self._pressure(i, j) for i, j in product(range(3), repeat=2)
        )
        return np.asarray(along if axis == "parallel" else (trace - along) / 2)

    @cached_property
    def _density_or_nan(self) -> np.ndarray:
        density = self._moment()
        return np.where(density > self._whole.least_density(self._moments[()]), density, np.nan)

    def _moment(self, *powers: int) -> np.ndarray:
        """∫ f dv with this product of velocities."""
        key = tuple(sorted(own for own in powers if own >= 0 or self._on.is_relativistic))
        if key not in self._moments:
            self._moments[key] = moment(self._f(), self._on, key)
        return self._at.values(self._moments[key])
