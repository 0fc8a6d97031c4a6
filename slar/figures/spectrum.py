"""The field's power over frequency and wavenumber, with the branches of linear theory."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from slar.analysis.fits import is_linear
from slar.analysis.record import RunRecord
from slar.analysis.spectrum import branches, periodic_axes, power_spectrum
from slar.figures.page import Page, legend, nothing_to_show, panels, title
from slar.figures.phase_space import picture
from slar.figures.style import appearance, scales_of
from slar.figures.words import axis_label, phrase, with_unit
from slar.study.execution.outcome import load
from slar.study.tables.results import Results

_RANGE = 1e-6  # of the peak, that the colours span
_LEFT_OUT = 1e-4  # of all power, that may lie beyond the axes
_NOISE = 1e-26
_THEORY_POINTS = 24


def spectrum_panel(
    axes: Axes,
    run: RunRecord,
    along: str | None = None,
    component: str | None = None,
    of: str = "field",
) -> pd.DataFrame:
    """By default along the first periodic axis."""
    along = along or [*periodic_axes(run.settings.case.plasma), "x"][0]
    power, scales = power_spectrum(run, along, component, of, appearance().units), scales_of(run)
    across = with_unit(f"wavenumber $k{f'_{along}' * (along != 'x')}$", "k", scales)
    axes.set(xlabel=across, ylabel=axis_label("frequency", scales))
    if not (peak := float(power.max())) > _NOISE * scales.factor(f"{of}_power"):
        nothing_to_show(axes, "no waves")
        return pd.DataFrame(columns=["omega", "k", "power"])
    step = float(power.k[1] - power.k[0])
    k_max = max(_holding(power.sum("omega")), step) + 1.5 * step
    highest = 1.25 * _holding(power.sum("k")) + float(power.omega[1])
    shown = power.sel(k=slice(-k_max, k_max), omega=slice(highest))
    name = f"power of ${'E' if of == 'field' else 'B'}{f'_{component}' if component else ''}$"
    values, scale = shown.values.clip(_RANGE * peak), LogNorm(_RANGE * peak, peak)
    name = with_unit(name, f"{of}_power", scales)
    picture(axes, shown.k.values, shown.omega.values, values, name, norm=scale)
    axes.set(xlim=axes.get_xlim(), ylim=(0, axes.get_ylim()[1]))

    units = np.array([scales.factor("k"), scales.factor("omega")])
    theory = (
        _branches(run, "xyz".index(along), component, of, axes.get_xlim()[1] / units[0]) * units
    )
    theory = theory[theory[:, 1] <= axes.get_ylim()[1]]
    if len(theory):
        axes.plot(*theory.T, "o", ms=2.5, mfc="white", mec="black", mew=0.4, label="linear theory")
        legend(axes)
    roots = pd.DataFrame(theory, columns=["k", "theory_omega"])
    return pd.concat([shown.to_dataframe().reset_index(), roots])


def _holding(power: xr.DataArray) -> float:
    """The modulus of its coordinate, within which all but a little of it lies."""
    places = np.abs(power[power.dims[0]].values)
    order = np.argsort(places)
    sums = power.values[order].cumsum()
    return float(places[order][sums.searchsorted((1 - _LEFT_OUT) * sums[-1])])


def _branches(
    run: RunRecord, axis: int, component: str | None, of: str, k_max: float
) -> np.ndarray:
    plasma, own = run.settings.case.plasma, "xyz"[axis]
    kinds = [False] * (of == "field" and component in (None, own))
    kinds += [True] * (plasma.field == "maxwell" and component != own)
    wavenumbers = np.linspace(0, k_max, _THEORY_POINTS + 1)[1:]
    rows = [branches(plasma, axis, wavenumbers, kind) for kind in kinds if is_linear(run.settings)]
    return np.concatenate([np.empty((0, 2)), *rows])


def spectrum(results: Results) -> tuple[Page, pd.DataFrame]:
    """The spectrum of a study's last complete run."""
    page, (axes,) = panels(1, 1)
    rows = results.complete.index
    if not (len(rows) and (run := load(results.plan.entries[rows[-1]].run))):
        nothing_to_show(axes, "no run is complete")
        return page, pd.DataFrame(columns=["omega", "k", "power"])
    title(axes, phrase(results.labels(rows[-1])))
    return page, spectrum_panel(axes, run).assign(**results.labels(rows[-1]))
