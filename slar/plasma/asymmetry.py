"""By how much a user's function breaks a symmetry, other than by being not quite periodic."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from slar.errors import UserFunctionError
from slar.plasma.seeds import SYMMETRIC_UNDER
from slar.space.field import Array
from slar.space.symmetries import Symmetry

# A profile's tails are cut off at the ends of the box, which breaks its symmetries there. That is
# no seed if the rest of the box, beyond this margin, has under this share of it.
SEAM_MARGIN, AWAY_FROM_SEAM = 0.1, 0.05
# A box of 12.566 is not quite a period of cos(x/2). An asymmetry under this share of the function
# is put down to that if it is within these multiples of the change over a box length.
SLIGHT, LIKE_MISFIT = 0.01, (0.05, 3)

OfSpace = Callable[[Array], Array]  # from x (dims, points) to (rows, points)


def asymmetry(
    function: OfSpace,
    x: Array,
    values: Array,
    symmetry: Symmetry,
    lengths: Sequence[float],
    signs: Array | float = 1.0,
) -> float:
    """The root mean square of the part by which `signs` × `function` differs, at the images of x,
    from these values."""
    image, box = symmetry.image(x, lengths), np.c_[list(lengths)]
    imaged = function(image)
    changes = (signs * imaged - values) / math.sqrt(2)
    size, scale = rms(changes), rms(values)
    if not (symmetry.order and SYMMETRIC_UNDER * scale < size < SLIGHT * scale):
        return size
    shifted = np.flatnonzero(symmetry.direction)
    places = np.array([x / box, image / box])[:, shifted]
    is_inside = (np.abs(places - 0.5) < 0.5 - SEAM_MARGIN).all(axis=(0, 1))
    if rms(changes * is_inside) < AWAY_FROM_SEAM * size:
        return 0.0
    with suppress(UserFunctionError):  # it need not be defined beyond the box
        axes = [[axis in shifted or axis in symmetry.mirrored] for axis in range(len(x))]
        misfit = rms(function(image + box * axes) - imaged)
        if LIKE_MISFIT[0] * misfit < size < LIKE_MISFIT[1] * misfit:
            return 0.0
    return size


def rms(values: Array) -> float:
    """Over the last axis; the others are components."""
    return math.sqrt(np.vdot(values, values) / values.shape[-1])


def variation_of(values: Array) -> float:
    """The root mean square about their mean, for values at scattered points."""
    return rms(values - np.roll(values, 1, axis=1)) / math.sqrt(2)
