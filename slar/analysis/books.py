"""A run's books: the totals that are due after walls, sources and sinks, and the walls' fluxes."""

import numpy as np
import xarray as xr

from slar.analysis.record import RunRecord
from slar.analysis.units import Scales
from slar.plasma import accounts
from slar.solver.balance import VACANT

# Of a run's time: its last fluxes are means over this part, since plasma oscillations never end.
LAST_PART = 0.1


def due_masses(run: RunRecord) -> xr.DataArray:
    """Over time, and over `species` if the case lists them."""
    history = run.history
    masses = history.get("species_mass", history.mass)
    each = np.array([species.mass for species in run.settings.species])
    gained = each * accounts.gains(history.variables, accounts.PARTICLES)  # type: ignore[arg-type]
    return masses.copy(data=np.broadcast_to(masses.values[0] + gained, masses.shape))


def due_energy(run: RunRecord) -> xr.DataArray:
    history = run.history
    gained = accounts.energy_gain(history.variables)  # type: ignore[arg-type]
    return history.total_energy[0].item() + history.external_work + gained


def due_momentum(run: RunRecord) -> xr.DataArray:
    """Its change since the start, if nothing else takes any up."""
    history = run.history
    given = history[accounts.IMPULSE].sum("species") if accounts.IMPULSE in history else 0.0
    return history.external_impulse + given


def is_vacant(run: RunRecord, species: str, time: float) -> bool:
    """Whether it has no particles then, or so few of those it has had that they are just errors."""
    if not run.settings.case.plasma.has_accounts:
        return False
    due = due_masses(run).sel(species=species)
    times, masses = due.time.values, due.values
    now = np.interp(time, times, masses)
    return bool(now <= VACANT * masses[times <= time].max(initial=0))


def fluxes(run: RunRecord) -> xr.Dataset:
    """The history's two fluxes, and the electric current that they carry into each wall."""
    own = run.history[list(accounts.FLUXES)].reset_coords(drop=True)
    charges = xr.DataArray([each.charge for each in run.settings.species], dims="species")
    current = (charges * own.wall_flux).sum("species")
    current.attrs = Scales.of(run.settings.case).described("wall_current")
    return own.assign(wall_current=current)


def last_fluxes(run: RunRecord) -> xr.Dataset:
    """The means of `fluxes` over the last part of the time that the run has covered."""
    own = fluxes(run)
    time = own.time.values
    start = time[-1] - LAST_PART * (time[-1] - time[0])
    spans = np.diff(time.clip(start), prepend=start) if time[1:].size else np.ones(1)
    return own.weighted(xr.DataArray(spans, dims="time")).mean("time", keep_attrs=True)


def column(name: str, wall: str, species: str | None = None) -> str:
    """The name of one of the `last_fluxes` in a summary."""
    return "_".join(filter(None, (name, species, wall)))


def wall_columns(run: RunRecord) -> dict[str, float]:
    """`last_fluxes`, as a summary has them; none without walls."""
    if not run.settings.case.plasma.walls:
        return {}
    return {
        column(str(name), *np.atleast_1d(place)[::-1]): value
        for name, values in last_fluxes(run).items()
        for place, value in values.to_series().items()
    }
