"""Linear theory: the waves exp(i(kx − ωt)) of a uniform plasma, and the one that will rule.

Im ω is the growth rate of the field, and half that of its energy.
"""

import functools
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from slar.analysis.electrostatic import Electrostatic, NoTheoryError
from slar.errors import SettingsError
from slar.problem.cases import Case, Preset
from slar.problem.plasma import Plasma

_EXCITED = 0.03  # of the strongest wave's amplitude, once the fastest species has phase-mixed
_GROWING = 1e-11  # of |ω|


class Mode(NamedTuple):
    """A root, the axis of its wave, and the rates that say when it will have emerged."""

    root: complex
    axis: int
    mixing_rate: float
    spacing: float  # in frequency, of its undamped neighbours; 0 if it has none


def dominant_root(case: Case) -> complex | None:
    """The ω of the fastest growing wave or, if none grows, of the least damped that the case
    excites. Across a magnetic field it is the strongest. None if the case has no theory."""
    mode = dominant_mode(case)
    return mode.root if mode else None


def dispersion_roots(case: Case, axis: int = 0, count: int = 4) -> np.ndarray:
    """Up to `count` roots ω for the longest electrostatic wave along one axis.

    They come by falling growth rate, and of two that mirror each other the one with positive
    frequency comes first. Across a magnetic field they come by rising frequency.

    Raises:
        SettingsError: there is no theory for the case; the message says why.
    """
    if not 0 <= axis < case.dims:
        raise SettingsError(f"axis must be from 0 to {case.dims - 1}, got {axis}")
    try:
        return _relation(case.plasma, axis).roots[:count].copy()
    except NoTheoryError as error:
        raise SettingsError(f"there is no linear theory for this case: {error}") from None


def dominant_mode(case: Case) -> Mode | None:
    """Of the first of the axes along which the dominant wave runs."""
    modes = []
    for axis in range(case.dims):
        with suppress(NoTheoryError):
            modes.append(_leading(_relation(case.plasma, axis), isinstance(case, Preset)))
    return max(modes, key=lambda mode: mode.root.imag, default=None)


@functools.lru_cache(maxsize=256)
def _relation(plasma: Plasma, axis: int) -> Electrostatic:
    relation = Electrostatic(plasma, axis)
    if not relation.roots.size:
        raise NoTheoryError(f"no root was found for k = {relation.k:g}")
    return relation


def _leading(relation: Electrostatic, any_will_do: bool) -> Mode:
    roots, spacing = relation.roots, relation.lowest_cyclotron
    if not any_will_do and roots[0].imag <= _GROWING * abs(roots[0]):
        sizes = relation.amplitudes(roots) * np.exp(2 * roots.imag / relation.mixing_rate)
        roots = roots[sizes >= (1 if spacing else _EXCITED) * sizes.max()]
    return Mode(complex(roots[0]), relation.axis, relation.mixing_rate, spacing)
