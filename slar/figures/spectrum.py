"""The field's power over frequency and wavenumber, with the branches of linear theory."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from slar.analysis.fits import is_linear
from slar.analysis.record import RunRecord
from slar.analysis.spectrum import branches, power_spectrum
from slar.figures.page import Page, legend, nothing_to_show, panels, title
from slar.figures.phase_space import picture
from slar.figures.words import axis_label, phrase
from slar.study.execution.outcome import load
from slar.study.tables.results import Results

_RANGE, _STRONG = 1e-8, 1e-5  # of the peak: what the colours span, and what the axes must hold
_NOISE = 1e-26
_FEWEST_HARMONICS, _THEORY_POINTS = 2, 24


def spectrum_panel(
    axes: Axes, run: RunRecord, along: str = "x", component: str | None = None, of: str = "field"
) -> pd.DataFrame:
    power = power_spectrum(run, along, component, of)
    axes.set(xlabel=axis_label("case.k"), ylabel=axis_label("frequency"))
    if not (peak := float(power.max())) > _NOISE:
        nothing_to_show(axes, "no waves")
        return pd.DataFrame(columns=["omega", "k", "power"])
    step = float(power.k[1] - power.k[0])
    seen = abs(power.k[power.max("omega") > _RANGE * peak]).max()
    k_max = max(float(seen), _FEWEST_HARMONICS * step) + step / 2
    strong = power.omega[power.max("k") > _STRONG * peak].max()
    shown = power.sel(k=slice(-k_max, k_max), omega=slice(1.3 * float(strong + power.omega[1])))
    name = f"power of ${'E' if of == 'field' else 'B'}{f'_{component}' if component else ''}$"
    values, scale = shown.values.clip(_RANGE * peak), LogNorm(_RANGE * peak, peak)
    picture(axes, shown.k.values, shown.omega.values, values, name, norm=scale)
    axes.set(xlim=axes.get_xlim(), ylim=(0, axes.get_ylim()[1]))

    theory = _branches(run, "xyz".index(along), component, of, k_max)
    theory = theory[theory[:, 1] <= axes.get_ylim()[1]]
    if len(theory):
        axes.plot(*theory.T, "o", ms=2.5, mfc="white", mec="black", mew=0.4, label="linear theory")
        legend(axes)
    roots = pd.DataFrame(theory, columns=["k", "theory_omega"])
    return pd.concat([shown.to_dataframe().reset_index(), roots])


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
