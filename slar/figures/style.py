"""slar's defaults for matplotlib, which give way to the user's own settings."""

import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.style
import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.rcsetup import cycler

from slar.analysis.record import RunRecord
from slar.analysis.units import Scales
from slar.study.definition.appearance import Appearance

# Their keys are not known until run time here, which the library's types don't allow for.
_current: Any = matplotlib.rcParams
_library_defaults: Any = matplotlib.rcParamsDefault

MARKERS = ("o", "s", "^", "D", "v", "P", "X")
GUIDE = "#777777"
FONT_POINTS = 8.5

# Okabe and Ito's colours, which the colour-blind can tell apart, without the faint yellow.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
_DEFAULTS = {
    "font.size": FONT_POINTS,
    "axes.titlesize": "medium",
    "axes.titlelocation": "left",
    "axes.prop_cycle": cycler(color=_COLOURS),
    "axes.formatter.limits": (-3, 4),
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.alpha": 0.3,
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "legend.fontsize": "small",
    "legend.title_fontsize": "small",
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "slar",  # or the same figure gives another file each time
}
_ONE_AT_A_TIME = threading.RLock()  # or a thread would restore what another has set
_appearance: ContextVar[Appearance | None] = ContextVar("appearance", default=None)


def appearance() -> Appearance:
    return _appearance.get() or Appearance()


def scales_of(run: RunRecord) -> Scales:
    """In the units that the figure is to have."""
    return Scales.of(run.settings.case, appearance().units)


@contextmanager
def styled(wanted: Appearance) -> Iterator[None]:
    """The wanted `style` overrides the user's settings, which override slar's defaults."""
    token = _appearance.set(wanted)
    try:
        with rc_context({}):
            kept = _set_by_file(matplotlib.matplotlib_fname())
            free = (key for key in _DEFAULTS if _current[key] == _library_defaults[key])
            _current.update({key: _DEFAULTS[key] for key in free if key not in kept})
            matplotlib.style.use(list(wanted.style))
            _current["savefig.dpi"] = wanted.dpi or _current["savefig.dpi"]
            yield
    finally:
        _appearance.reset(token)


@contextmanager
def rc_context(values: Mapping[str, Any]) -> Iterator[None]:
    with _ONE_AT_A_TIME, matplotlib.rc_context():
        _current.update(values)
        yield


def changed_rc_params() -> dict[str, Any]:
    """The settings that differ from matplotlib's defaults. Asking for the backend would load it."""
    keys = (key for key in _current if key not in ("backend", "backend_fallback", "interactive"))
    return {key: _current[key] for key in keys if _current[key] != _library_defaults[key]}


@cache
def _set_by_file(file: str) -> set[str]:
    """The keys of a user's matplotlibrc, which count even where they equal the default."""
    if Path(file).parent == Path(matplotlib.get_data_path()) or not Path(file).is_file():
        return set()
    return set(matplotlib.rc_params_from_file(file, use_default_template=False))


def literal(words: str) -> str:
    """Users' text, which neither matplotlib nor TeX must read as commands."""
    if _current["text.usetex"]:
        return re.sub(r"([$%&#_{}])", r"\\\1", re.sub(r"[\\^~]", " ", words))
    return words.replace("$", r"\$")


def ink() -> str:
    return _current["text.color"]


def colours(count: int) -> list[Any]:
    """Those of the style's cycle or, if it has too few, of its colour map."""
    cycle = _current["axes.prop_cycle"].by_key().get("color", [])
    if count <= len(set(map(to_hex, cycle))):
        return cycle[:count]
    return list(map(to_hex, colormaps[_current["image.cmap"]](np.linspace(0, 0.9, count))))
