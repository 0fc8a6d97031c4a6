"""A figure's page: its panels, their titles and legends, the footer, and the files."""

import io
import math
from collections.abc import Callable, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from string import ascii_lowercase
from typing import Any, cast

from matplotlib import rcParams, rcParamsDefault
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.ticker import Formatter, ScalarFormatter
from matplotlib.transforms import ScaledTranslation

from slar import __version__
from slar.figures.style import (
    FONT_POINTS,
    GUIDE,
    appearance,
    changed_rc_params,
    literal,
    rc_context,
)

_PANEL_INCHES = (3.4, 2.6)
_NARROWEST, _TALLEST = 2.2, 3.4  # inches of a panel, in a figure of a given width
_UNDER_AXES = 3.6  # lines of text that the ticks and the label take
_BESIDE_BAR = 5  # font sizes that a colour bar's marks and label take, and a title must leave
_GAP = 0.06  # of the width, so that a colour bar's label stands clear of the next panel's
_MOST_COLUMNS = 6  # of a legend
# For each format, the key of the description, and that of the date, which must go
_METADATA = {
    "png": ("Description", {}),
    "pdf": ("Subject", {"CreationDate": None}),
    "svg": ("Description", {"Date": None}),
}

Drawer = Callable[[Axes], Any]  # it fills one panel


class Page(Figure):
    """A figure that keeps its style, and whose files hold its provenance but no date."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.description, self.columns, self._style = "", 1, changed_rc_params()

    def savefig(self, fname: Any, **options: Any) -> None:  # type: ignore[override]
        ending = Path(fname).suffix[1:] if isinstance(fname, str | PathLike) else ""
        with rc_context(self._style):
            kind = (options.get("format") or ending or rcParams["savefig.format"]).lower()
            if kind in _METADATA:
                key, undated = _METADATA[kind]
                options["metadata"] = {key: self.description, **undated} | (
                    options.get("metadata") or {}
                )
            super().savefig(fname, **options)

    def show(self, warn: bool = True) -> None:
        """pyplot is loaded only now, so that drawing needs no display."""
        import matplotlib.pyplot as plt

        if (manager := plt.figure(figsize=self.get_size_inches()).canvas.manager) is not None:
            manager.canvas.figure = self
            self.set_canvas(manager.canvas)
        plt.show()

    def _repr_png_(self) -> bytes:
        self.savefig(file := io.BytesIO(), format="png", dpi=110)
        return file.getvalue()

    def inches_of(self, words: str, size: str) -> float:
        text = self.text(0, 0, words, fontsize=size)
        width = text.get_window_extent().width / self.dpi
        text.remove()
        return width

    def wrapped(self, words: str, inches: float, size: str) -> str:
        """Broken after commas, and so never inside a formula."""
        lines = [""]
        for phrase in words.split(", "):
            joined = f"{lines[-1]}, {phrase}" if lines[-1] else phrase
            if lines[-1] and self.inches_of(joined, size) > inches:
                lines[-1:] = f"{lines[-1]},", phrase
            else:
                lines[-1] = joined
        return "\n".join(lines)

    @property
    def axes_inches(self) -> float:
        """About the width of a panel's axes."""
        return self.get_figwidth() / self.columns - 6.5 * rcParams["font.size"] / 72

    def finish(self, footer: str, details: Sequence[str]) -> None:
        """Make room for the legends, add the footer, and keep `details` for the files' metadata."""
        self.description = "\n".join([f"slar {__version__}", *details])
        self._fold_powers()
        rows: dict[int, float] = {}
        for axes in self.axes:
            if (own := axes.get_legend()) and (place := axes.get_subplotspec()):
                row = place.rowspan.start
                rows[row] = max(rows.get(row, 0.0), own.get_window_extent().height)
        pixels = sum(rows.values()) + sum(each.get_window_extent().height for each in self.legends)
        if appearance().footer:
            text = self.supxlabel(self._one_line(footer), x=0.01, ha="left", fontsize="x-small")
            pixels += 1.6 * text.get_window_extent().height
        if len(appearance().size) < 2 and not _user_sets_size():
            self.set_figheight(round(self.get_figheight() + pixels / self.dpi, 2))

    def _fold_powers(self) -> None:
        """A power of ten joins the unit, since above the axis it would touch the title."""
        every = [axis for axes in self.axes for axis in (axes.xaxis, axes.yaxis)]
        plain = [a for a in every if isinstance(a.get_major_formatter(), ScalarFormatter)]
        least, most = rcParams["axes.formatter.limits"]
        for axis in (each for each in plain if each.get_label_text()):
            power = math.floor(math.log10(max(map(abs, axis.get_view_interval())) or 1))
            if not least < power < most:
                words, bracket, unit = axis.get_label_text().rpartition(" [")
                ten = f"$10^{{{power}}}$"
                axis.label.set_text(f"{words} [{ten} {unit}" if bracket else f"{unit} [{ten}]")
                axis.set_major_formatter(partial(_in_units_of, 10.0**power))

    def _one_line(self, words: str) -> str:
        words = " ".join(words.split())[:400]
        for _ in range(20):
            excess = self.inches_of(literal(words), "x-small") / (0.97 * self.get_figwidth())
            if excess <= 1:
                break
            words = words[: int(len(words) / excess) - 2].rpartition(" ")[0] + " …"
        return literal(words)


def _in_units_of(unit: float, value: float, place: int) -> str:
    return Formatter.fix_minus(f"{round(value / unit, 10) + 0:.10g}")


def panels(rows: int, columns: int) -> tuple[Page, list[Axes]]:
    """A grid of axes, lettered in reading order. A narrow figure has fewer columns."""
    size, count = appearance().size, rows * columns
    scale = max(rcParams["font.size"] / FONT_POINTS, 1.0)
    width, height = (inches * scale for inches in _PANEL_INCHES)
    if size:
        fitting = min(columns, max(int(size[0] / (_NARROWEST * scale)), 1))
        columns = max(number for number in range(1, fitting + 1) if columns % number == 0)
        width = size[0] / columns
        height = size[1] * columns / count if size[1:] else min(0.75 * width, _TALLEST * scale)
    elif _user_sets_size():
        width, height = rcParams["figure.figsize"]
    elif count == 1:
        width, height = 1.4 * width, 1.2 * height
    rows = count // columns
    page = Page(
        figsize=(width * columns, height * rows), layout=ConstrainedLayoutEngine(wspace=_GAP)
    )
    page.columns, axes = columns, list(page.subplots(rows, columns, squeeze=False).flat)
    for letter, each in zip(ascii_lowercase, axes if 1 < count <= 26 else [], strict=False):
        each.set_title(f"({letter})")
    return page, axes


def _user_sets_size() -> bool:
    return not appearance().size and rcParams["figure.figsize"] != rcParamsDefault["figure.figsize"]


def title(axes: Axes, *phrases: str) -> None:
    """Add a title after the panel's letter. Users' text in it must be `literal`."""
    letter = axes.get_title(rcParams["axes.titlelocation"])
    page, words = cast(Page, axes.figure), f"{letter} {', '.join(filter(None, phrases))}".strip()
    has_bar = any(each.colorbar for each in axes.collections)
    inches = page.axes_inches - has_bar * _BESIDE_BAR * rcParams["font.size"] / 72
    axes.set_title(page.wrapped(words, inches, rcParams["axes.titlesize"]))


def legend(axes: Axes) -> None:
    """A legend under the panel, where it hides nothing."""
    page, down = cast(Page, axes.figure), -_UNDER_AXES * rcParams["font.size"] / 72
    place = axes.transAxes + ScaledTranslation(0, down, page.dpi_scale_trans)
    make = partial(axes.legend, loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=place)
    _fitted(page, make, axes.get_legend_handles_labels()[0], page.axes_inches)


def legend_above(page: Page, handles: Sequence[Artist], note: str | None = None) -> None:
    """One legend for all panels."""
    make = partial(page.legend, loc="outside upper center", title=note)
    _fitted(page, make, handles, 0.95 * page.get_figwidth())


def _fitted(
    page: Page, make: Callable[..., Legend], handles: Sequence[Artist], inches: float
) -> None:
    """A legend with as few rows as fit. Entries of the same name are listed once."""
    named = {str(handle.get_label()): handle for handle in handles}
    if not named:
        return
    size = rcParams["legend.fontsize"]
    key = 4 * page.inches_of("M", size)  # the room for a line beside its name
    names = [page.wrapped(name, inches - key, size) for name in named]
    widest = key + max(page.inches_of(name, size) for name in names)
    rows = math.ceil(len(names) / min(max(int(inches / widest), 1), _MOST_COLUMNS))
    make(list(named.values()), names, ncols=math.ceil(len(names) / rows))


def nothing_to_show(axes: Axes, reason: str) -> None:
    axes.text(0.5, 0.5, reason, transform=axes.transAxes, ha="center", va="center", color=GUIDE)
    axes.tick_params(left=False, labelleft=False)
    axes.grid(False)
