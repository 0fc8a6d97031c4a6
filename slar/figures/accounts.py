"""What crosses the walls, and the books of particles and energy: of one run, and over a study."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from slar.analysis.books import column, fluxes
from slar.analysis.crossings import crossings
from slar.analysis.record import RunRecord
from slar.analysis.units import Scales
from slar.errors import SettingsError
from slar.figures.elements import MOST_SPECIES, RELATIVE_NOISE
from slar.figures.page import Drawer, Page, legend, nothing_to_show, title
from slar.figures.quantities import against_sweep, swept_key
from slar.figures.style import colours, ink, literal, scales_of
from slar.figures.words import axis_label, wall_of, wall_words, with_unit
from slar.plasma.accounts import ENERGIES, PARTICLES
from slar.study.tables.results import Results

# Each keeps its colour in all books.
_GIVERS = ("walls", "source", "sink", "work of the walls", "other work")
_WORKS = {"wall_work": _GIVERS[3], "source_work": _GIVERS[4], "external_work": _GIVERS[4]}


def account_panels(run: RunRecord) -> list[Drawer]:
    """The fluxes, with the current if that fills the page; and then the books."""
    plasma = run.settings.case.plasma
    if not plasma.has_accounts:
        raise SettingsError("the figure walls needs a case with walls, sources or sinks")
    species = list(plasma.kinetic)[:MOST_SPECIES]
    names = ["wall_flux", "wall_energy_flux", *["wall_current"] * (len(species) == 2)]
    return [
        *(partial(flux_panel, run=run, name=name) for name in names if crossings(plasma)),
        *(partial(_particle_book, run=run, species=name) for name in species),
        partial(_energy_book, run=run),
    ]


def flux_panel(axes: Axes, run: RunRecord, name: str = "wall_flux") -> None:
    """Upper walls are dashed and on top, so that a symmetric plasma shows both."""
    scales, plasma = scales_of(run), run.settings.case.plasma
    flux = scales.converted(fluxes(run))[name]
    places = [{"species": species, "wall": wall} for species, wall in crossings(plasma)]
    if "species" not in flux.dims:
        places = [{"wall": wall} for wall in dict.fromkeys(each["wall"] for each in places)]
    for place, colour in zip(places, colours(len(places)), strict=True):
        whose = f"{literal(place['species'])}: " if "species" in place else ""
        label = whose * (len(plasma.kinetic) > 1) + wall_words(place["wall"])
        dashes = "--" if place["wall"].endswith("upper") else "-"
        axes.plot(flux.time, flux.sel(place), color=colour, ls=dashes, label=label)
    axes.update_datalim([(flux.time[0].item(), 0)])
    axes.set(xlabel=axis_label("time", scales), xmargin=0, ylabel=axis_label(name, scales))
    title(axes, "out of the plasma")
    legend(axes)


def _particle_book(axes: Axes, run: RunRecord, species: str) -> None:
    history, plasma = run.history.sel(species=species), run.settings.case.plasma
    held = history.species_mass / plasma.kinetic[species].mass
    _book(axes, run, "particles", held, _given(history, PARTICLES))
    title(axes, literal(species))


def _energy_book(axes: Axes, run: RunRecord) -> None:
    history = run.history
    given = _given(history, ENERGIES)
    for name in (name for name in _WORKS if name in history):
        given[_WORKS[name]] = given.get(_WORKS[name], 0) + history[name].values
    _book(axes, run, "energy", history.total_energy, given)
    title(axes, "particles and field")


def _given(history: xr.Dataset, signs: Mapping[str, int]) -> dict[str, np.ndarray]:
    return {
        giver: sign * history[name].values.reshape(history.sizes["time"], -1).sum(axis=1)
        for giver, (name, sign) in zip(_GIVERS, signs.items(), strict=False)
        if name in history
    }


def _book(
    axes: Axes, run: RunRecord, name: str, held: xr.DataArray, given: Mapping[str, np.ndarray]
) -> None:
    """What each giver has added, their sum, and the change that the plasma shows."""
    scales, noise = scales_of(run), 1e3 * RELATIVE_NOISE * held.max().item()
    time, unit = held.time.values * scales.factor("time"), scales.factor(name)
    axes.set(xlabel=axis_label("time", scales), xmargin=0)
    axes.set_ylabel(with_unit(f"{name} gained", name, scales))
    change = held.values - held.values[0]
    if max(np.abs(each).max() for each in (change, *given.values())) <= noise:
        axes.plot(time[[0, -1]], [0, 0], linestyle="")
        return nothing_to_show(axes, "none, within round-off")
    axes.plot(time, change * unit, color=ink(), lw=4, alpha=0.2, label="change in the plasma")
    for giver, colour in zip(_GIVERS, colours(len(_GIVERS)), strict=True):
        if np.abs(given.get(giver, 0)).max() > noise:
            axes.plot(time, given[giver] * unit, color=colour, label=giver)
    axes.plot(time, sum(given.values()) * unit, color=ink(), ls=":", label="sum of the gains")
    return legend(axes)


def characteristic(results: Results) -> tuple[Page, pd.DataFrame]:
    """The last current and fluxes of the wall that the study varies, or else of each wall."""
    plasmas = [results.settings(row).case.plasma for row in results.table.index]
    scales = sorted({Scales.of(each) for each in plasmas}, key=lambda each: each.dims)
    crossed = list(dict.fromkeys(pair for each in plasmas for pair in crossings(each)))
    walls, swept = list(dict.fromkeys(wall for _, wall in crossed)), wall_of(swept_key(results))
    labels, titles = {}, {}
    for wall in [swept] if swept and swept in walls else walls:
        names = [name for name, its in crossed if its == wall][:MOST_SPECIES]
        for kind, name in (("wall_current", ""), *(("wall_flux", name) for name in names)):
            labels[key := column(kind, wall, name)] = axis_label(kind, *scales)
            titles[key] = f"{literal(name)} into the {wall_words(wall)}".strip()
    table = results.table.reindex(columns=list(dict.fromkeys([*results.table, *labels])))
    table.loc[table.status != "complete", list(labels)] = np.nan
    page, numbers = against_sweep(Results(results.plan, results.part, table), labels, titles)
    for axes in (each for each in page.axes if each.get_yscale() == "linear"):
        axes.update_datalim([(0, 0)], updatex=False)  # or a saturated flux would show its noise
        axes.autoscale_view()
    return page, numbers
