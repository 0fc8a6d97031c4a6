"""How figures look, as far as slar decides it. matplotlib's own settings decide the rest."""

import os
import re
import reprlib
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from slar.analysis.units import wants_si
from slar.errors import SettingsError
from slar.problem.base import Part, any_spelling, as_tuple, suggestion
from slar.problem.numbers import Real, to_real
from slar.settings.values import from_text

_WIDTHS = {"column": 3.4, "page": 7.0}  # inches, as most journals have them
_INCHES = {"in": 1.0, "cm": 1 / 2.54, "mm": 1 / 25.4, "pt": 1 / 72}
_LEAST, _MOST = 1.5, 50.0
_Format = Literal["png", "pdf", "svg"]


def _inches(value: Any) -> float:
    text = str(value).strip().lower()
    number, unit = (text[:-2], text[-2:]) if text[-2:] in _INCHES else (text, "in")
    try:
        inches = _WIDTHS.get(text) or to_real(number.strip()) * _INCHES[unit]
    except ValueError:
        found = reprlib.repr(value)
        raise ValueError(f"expected column, page, or a length such as 8.6cm; got {found}") from None
    if not _LEAST <= inches <= _MOST:
        raise ValueError(f"{inches:.3g} inches is not between {_LEAST:g} and {_MOST:g}")
    return inches


def _size(value: Any) -> tuple[float, ...]:
    value = from_text(value)
    lengths = re.split("[x×]", value) if isinstance(value, str) else as_tuple(value)
    if len(lengths) > 2:
        raise ValueError("expected a width, or a width and a height")
    return tuple(map(_inches, lengths))


def _style(name: str) -> str:
    from matplotlib.style import available

    if name not in (*available, "default") and not os.path.isfile(name):  # noqa: PTH113
        raise ValueError(f"there is no style or file {name[:80]!r}; {suggestion(name, available)}")
    return name


def _system(value: Any) -> str:
    try:
        return "si" if wants_si(value) else "normalised"
    except SettingsError as error:
        raise ValueError(str(error).removeprefix("units: ")) from None


_Text = BeforeValidator(lambda value: os.fspath(value) if isinstance(value, Path) else value)
_Listed = BeforeValidator(as_tuple)
Formats = Annotated[
    tuple[Annotated[_Format, any_spelling(_Format)], ...],
    _Listed,
    Field(min_length=1),
    AfterValidator(lambda formats: tuple(dict.fromkeys(formats))),
]


class Appearance(Part):
    size: Annotated[tuple[float, ...], BeforeValidator(_size)] = ()  # the width, and any height
    footer: bool = True
    style: Annotated[tuple[Annotated[str, _Text, AfterValidator(_style)], ...], _Listed] = ()
    dpi: Annotated[Real, Field(ge=30, le=1200)] | None = None
    units: Annotated[Literal["normalised", "si"], BeforeValidator(_system)] = "normalised"

    def under(self, other: "Appearance") -> "Appearance":
        """A copy in which the keys that `other` sets win."""
        return self.model_copy(update={key: getattr(other, key) for key in other.model_fields_set})

    @property
    def files(self) -> list[Path]:
        """The files that matplotlib's settings come from, so far as they exist."""
        home = os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config")  # noqa: PTH111
        given = [os.environ.get(name, ".") for name in ("MATPLOTLIBRC", "MPLCONFIGDIR")]
        folders = [".", *given, f"{home}/matplotlib", os.path.expanduser("~/.matplotlib")]  # noqa: PTH111
        files = [*self.style, given[0], *(f"{folder}/matplotlibrc" for folder in folders)]
        return sorted({Path(file) for file in files if os.path.isfile(file)})  # noqa: PTH113
