"""Axes: logarithmic scales that leave out noise, ticks, and guides to slopes."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullFormatter, NullLocator
from numpy.typing import ArrayLike
from scipy.ndimage import maximum_filter1d

from slar.analysis.fits import fit_order
from slar.figures.page import nothing_to_show
from slar.figures.style import GUIDE
from slar.figures.words import number

_WIDE = 30  # the factor that values span
_ALIKE = 1.2  # perturbations within this factor share an axis
_DIP = 100  # the axis reaches this factor under a curve's envelope, and cuts deeper dips off
_GUIDE_DASHES = ((0, (5, 2)), (0, (1, 1.5)), (0, (5, 1.5, 1, 1.5)), (0, (5, 1.5, 1, 1.5, 1, 1.5)))


def is_wide(values: ArrayLike) -> bool:
    """Whether they need a logarithmic axis."""
    numbers = np.asarray(values, float)
    return bool(0 < _WIDE * np.nanmin(numbers, initial=np.inf) <= np.nanmax(numbers, initial=0))


def share(axes: Sequence[Axes]) -> None:
    """Give small multiples the same axes. Call it before anything is drawn."""
    for each in axes[1:]:
        each.sharex(axes[0])
        each.sharey(axes[0])


def _drawn(axes: Axes, which: str) -> list[np.ndarray]:
    """The coordinates of each line on these axes, and on those that they share."""
    group = axes.get_shared_x_axes() if which == "x" else axes.get_shared_y_axes()
    lines = (line for each in group.get_siblings(axes) for line in each.lines)
    return [np.asarray(line.get_xydata())[:, "xy".index(which)] for line in lines]


def logarithmic(axes: Axes, which: str = "y") -> None:
    """A logarithmic axis with at least two powers of ten, unless nothing drawn is positive."""
    if any((values > 0).any() for values in _drawn(axes, which)):
        getattr(axes, f"set_{which}scale")("log", nonpositive="mask")
        _span_a_decade(axes, which)


def above_noise(axes: Axes, noise: float, decades: int = 30, otherwise: float = np.inf) -> None:
    """A logarithmic y axis for curves in time, without their round-off and their zeros. If no curve
    rises above `noise`, a lower level may be given for it."""
    curves = [np.nan_to_num(values, posinf=0.0) for values in _drawn(axes, "y")]
    if not any((values > noise).any() for values in curves):
        noise = otherwise
    curves = [values for values in curves if (values > noise).any()]
    if not curves:
        for each in axes.get_shared_y_axes().get_siblings(axes) if axes.lines else ():
            nothing_to_show(each, "zero, within round-off")
            each.set_ylim(1, 2)
        return
    top, bottom = max(values.max() for values in curves), np.inf
    for values in curves:
        crests = maximum_filter1d(values, len(values) // 12 + 1)
        bottom = min(bottom, max(crests[crests > noise].min() / _DIP, values[values > noise].min()))
    bottom = max(bottom, top / 10**decades)
    margin = max((top / bottom) ** 0.04, 1.05)
    axes.set_yscale("log", nonpositive="mask")
    axes.set_ylim(bottom / margin, top * margin)
    _span_a_decade(axes, "y")


def _span_a_decade(axes: Axes, which: str) -> None:
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = np.log10(axis.get_view_interval())
    if np.floor(high) - np.ceil(low) < 1:
        axes.set(**{f"{which}lim": (10 ** np.floor(low), 10 ** np.ceil(high))})
    axis.set_minor_formatter(NullFormatter())


def counting(axes: Axes) -> None:
    """A y axis of whole numbers from zero."""
    highest = max((np.nanmax(values, initial=1) for values in _drawn(axes, "y")), default=1)
    axes.set_ylim(0, 1.08 * highest)
    axes.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))


def ticks_at(axes: Axes, values: Iterable[float]) -> None:
    """A logarithmic x axis, marked at the values that were run if they are few."""
    marks = sorted({float(value) for value in values if 0 < value < np.inf})
    if marks:
        axes.set_xscale("log")
    gaps = np.diff(np.log(marks))
    if marks and (len(marks) < 3 or gaps.min() > 0.11 * gaps.sum()):
        axes.set_xticks(marks, list(map(number, marks)))
        axes.xaxis.set_minor_locator(NullLocator())


def beside_perturbation(axes: Axes, rows: pd.DataFrame, measure: str) -> None:
    """Give an error of f a second axis, relative to the perturbation, if one can serve all runs."""
    if are_alike(rows, measure) and np.isfinite(ratio := _ratios(rows, measure).mean()):
        second = axes.secondary_yaxis("right", functions=(lambda y: y * ratio, lambda y: y / ratio))
        second.set_ylabel(r"relative to $\delta f$")


def are_alike(rows: pd.DataFrame, measure: str) -> bool:
    """Whether these runs' perturbations are, so that one factor converts their errors of f."""
    ratios = _ratios(rows, measure)
    return ratios.empty or ratios.max() <= _ALIKE * ratios.min()


def _ratios(rows: pd.DataFrame, measure: str) -> pd.Series:
    return (rows.get(f"{measure}_of_perturbation", np.nan) / rows[measure]).dropna()


def slope_guides(axes: Axes, symbol: str, curves: Iterable[tuple[ArrayLike, ArrayLike]]) -> None:
    """A line of the nearest whole slope, under the curves that share it."""
    near: dict[int, list[np.ndarray]] = {}
    for curve in curves:
        points = np.array(curve, float)
        points = points[:, (np.isfinite(points) & (points > 0)).all(axis=0)]
        if np.unique(points[0]).size > 1 and (slope := round(fit_order(*points))):
            near.setdefault(slope, []).append(points)
    for slope, dashes in zip(sorted(near, key=abs), _GUIDE_DASHES, strict=False):
        x, y = np.concatenate(near[slope], axis=1)
        ends, height = np.array([x.min(), x.max()]) / x.max(), (y / (x / x.max()) ** slope).min()
        gap = np.clip((y.max() / y.min()) ** 0.12, 1.15, 3)
        label = rf"$\propto {symbol}$" if slope == 1 else rf"$\propto {symbol}^{{{slope}}}$"
        axes.plot(
            ends * x.max(), height / gap * ends**slope, c=GUIDE, ls=dashes, lw=0.9, label=label
        )
