"""Linear theory: the waves exp(i(kx − ωt)) of a uniform plasma, and the dominant one.

Im ω is the growth rate of the field, and half that of its energy.
"""

import functools
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from slar.analysis.theory import root_search
from slar.analysis.theory.background import along_wave
from slar.analysis.theory.electrostatic import Electrostatic, NoTheoryError, check_closed
from slar.analysis.theory.relativistic import Relativistic
from slar.analysis.theory.transverse import Transverse
from slar.errors import SettingsError
from slar.problem.cases import Case, Preset
from slar.problem.plasma import Plasma
from slar.settings.values import periods_of

# A wave counts from this part of the strongest amplitude, once the hottest species has phase-mixed.
_EXCITED = 0.03
_GROWING = 1e-11  # a smaller Im ω / |ω| is round-off

_Relation = Electrostatic | Transverse | Relativistic


class Mode(NamedTuple):
    """A root, the axis of its wave, and the rates that say when it will have emerged."""

    root: complex
    axis: int
    mixing_rate: float
    spacing: float  # in frequency, of its undamped neighbours; 0 if it has none
    is_transverse: bool  # and seeded by `magnetic_alpha`, or else it shows in the potential
    roots: tuple[complex, ...]  # all that were found along its axis


def dominant_root(case: Case, mode: Sequence[int] | int | None = None) -> complex | None:
    """The ω of the fastest growing wave or, if none grows, of the least damped that the case
    excites. Across a magnetic field it is the strongest. None if the case has no theory.

    Args:
        case: A case such as `Landau(k=0.4)`.
        mode: The wave's periods along each axis, such as (1, 1). By default the longest wave along
            an axis is taken.
    """
    seen = case if mode is None else seen_by(case, mode)
    found = seen and dominant_mode(seen)
    return found.root if found else None


def seen_by(case: Case, mode: Sequence[int] | int) -> Plasma | None:
    """See `along_wave`; None if there is no theory."""
    with suppress(NoTheoryError):
        return along_wave(case.plasma, periods_of(case.dims, mode))
    return None


def dispersion_roots(
    case: Case,
    axis: int = 0,
    count: int = 4,
    transverse: bool = False,
    mode: Sequence[int] | int | None = None,
) -> np.ndarray:
    """Up to `count` roots ω for the longest wave along one axis, electrostatic or `transverse`.

    They come by falling growth rate, and of two that mirror each other the one with positive
    frequency comes first. Across a magnetic field they come by rising frequency.

    Args:
        case: A case such as `TwoStream()`.
        axis: The direction of the wave: 0 for x, 1 for y or 2 for z.
        count: The most roots to return.
        transverse: Electromagnetic waves of either polarisation, in place of electrostatic ones.
        mode: In place of `axis`, the wave's periods along each axis, such as (1, 1).

    Raises:
        SettingsError: there is no theory for the case; the message says why.
    """
    if not 0 <= axis < case.dims:
        raise SettingsError(f"axis must be from 0 to {case.dims - 1}, got {axis}")
    try:
        check_closed(case.plasma)
        if mode is not None:
            case, axis = along_wave(case.plasma, periods_of(case.dims, mode)), 0
        polarisations = _across(case.plasma, axis) if transverse else [axis]
        if not polarisations:
            raise NoTheoryError("transverse waves need field: maxwell")
        relations = [_relation(case.plasma, axis, each) for each in polarisations]
    except NoTheoryError as error:
        raise SettingsError(f"there is no linear theory for this case: {error}") from None
    roots = np.concatenate([relation.roots for relation in relations])
    return (root_search.distinct(roots, relations[0].scale) if transverse else roots)[:count]


def dominant_mode(case: Case) -> Mode | None:
    """The dominant one of the waves that the case seeds, or of all if it seeds none. Of equals, it
    is the longest, then that of the highest frequency, and then that along the first axis."""
    plasma, modes = case.plasma, []
    has_alpha = any(each.alpha for each in plasma.species.values())
    is_unseeded = not (has_alpha or plasma.magnetic_alpha)
    for axis in sorted(range(case.dims), key=lambda axis: plasma.wavenumbers[axis]):
        for polarisation in (axis, *_across(plasma, axis)):
            with suppress(NoTheoryError):
                relation = _relation(plasma, axis, polarisation)
                is_recorded = (axis, polarisation) == (0, 1)
                if (
                    is_unseeded
                    or (has_alpha and relation.has_potential)
                    or (is_recorded and plasma.magnetic_alpha)
                ):
                    mode = _leading(relation, isinstance(case, Preset))
                    modes.append(mode._replace(is_transverse=is_recorded))
    if not modes:
        return None
    fastest = max(mode.root.imag for mode in modes)
    equals = [mode for mode in modes if mode.root.imag >= fastest - _GROWING * abs(mode.root)]
    longest = [
        m for m in equals if plasma.wavenumbers[m.axis] == plasma.wavenumbers[equals[0].axis]
    ]
    highest = max(abs(mode.root.real) for mode in longest)
    return next(mode for mode in longest if abs(mode.root.real) >= highest * (1 - _GROWING))


def _across(plasma: Plasma, axis: int) -> list[int]:
    return [other for other in range(plasma.velocity_dims) if other != axis]


@functools.lru_cache(maxsize=256)
def _relation(plasma: Plasma, axis: int, polarisation: int) -> _Relation:
    """For waves along one axis, whose E lies along the same or another."""
    relation: _Relation
    if plasma.relativistic:
        relation = Relativistic(plasma, axis, polarisation)
    elif polarisation == axis:
        relation = Electrostatic(plasma, axis)
    else:
        relation = Transverse(plasma, axis, polarisation)
    if not relation.roots.size:
        raise NoTheoryError(f"no root was found for k = {relation.k:g}")
    return relation


def _leading(relation: _Relation, ignore_amplitudes: bool) -> Mode:
    roots, spacing, is_transverse = (
        relation.roots,
        relation.lowest_cyclotron,
        relation.is_transverse,
    )
    if not ignore_amplitudes and not grows(roots[0]):
        sizes = relation.amplitudes(roots) * np.exp(2 * roots.imag / relation.mixing_rate)
        # Among nearly undamped waves, the most strongly excited one stays the strongest.
        roots = roots[sizes >= (1 - 1e-6 if spacing or is_transverse else _EXCITED) * sizes.max()]
    given = relation.axis, relation.mixing_rate, spacing, is_transverse
    return Mode(complex(roots[0]), *given, tuple(relation.roots.tolist()))


def grows(root: complex) -> bool:
    return root.imag > _GROWING * abs(root)
