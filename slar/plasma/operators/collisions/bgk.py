"""∂f/∂t = Σ_r ν_r (M_r − f), with a Maxwellian for each partner and one for the species itself.

The two Maxwellians of a pair have one mean velocity and one temperature, which is positive at any
rates and drifts (Haack, Hauck and Murillo (2017), "A conservative, entropic multispecies BGK
model"). Those of a whole interval are taken at their means, and then moved and heated together so
that f gets exactly its new moments.
"""

import numpy as np

from slar.distribution.interface import Cells
from slar.plasma.operators.collisions.local import Change, least_variance, maxwellian
from slar.space.field import Array
from slar.space.phase_space import PhaseSpace

INSIDE = 4.5  # thermal speeds, that a Maxwellian keeps from the edge of the box
LEAST_TIME = 1e-14  # the moments' changes in less are round-off


def planned(change: Change, on: PhaseSpace) -> Array:
    """In blocks of rows like those of `old`. The first has the share of the old f that is kept, and
    a shift and a blur for it. Each other one is a Maxwellian."""
    old, new, time = change.old, change.new, np.maximum(change.time, LEAST_TIME)
    kept, made = np.zeros_like(old), -np.expm1(-time)
    kept[0] = 1 - made
    if len(change.targets) == 1:
        return np.vstack([kept, made * old[0], old[1:]])
    targets = change.targets[change.targets[:, 0].any(axis=1)]
    weights, gain = made * targets[:, 0] / time, new[1:-1] - old[1:-1]
    means = targets[:, 1:] / np.maximum(targets[:, :1], LEAST_TIME**2)
    offsets, variances = means[:, :-1], means[:, -1]
    offsets += gain / made - targets[:, 1:-1].sum(axis=0) / time

    def missing(offsets: Array) -> tuple[Array, Array]:
        """Of the mean velocity; and of T/m, were the Maxwellians cold."""
        mean = (weights[:, None] * offsets).sum(axis=0)
        spread = (weights * np.square(offsets).mean(axis=1)).sum(axis=0)
        spread -= np.square(mean).mean(axis=0)
        return gain - mean, new[-1] - old[-1] + made * old[-1] - spread

    variances *= missing(offsets)[1] / np.maximum((weights * variances).sum(axis=0), 1e-300)
    variances = np.maximum(variances, least_variance(on))
    fitting, narrower = _inside_box(old[1:-1] + offsets, variances, new, on.box)
    if (narrower != variances).any() or (fitting != old[1:-1] + offsets).any():
        offsets, variances = fitting - old[1:-1], narrower
        kept[1:-1], lack = missing(offsets)
        kept[-1] = np.maximum(lack - (weights * variances).sum(axis=0), 0.0)
    means = np.concatenate([old[1:-1] + offsets, variances[:, None]], axis=1) + kept[1:]
    return np.vstack([kept, *np.concatenate([(weights * old[0])[:, None], means], axis=1)])


def _inside_box(means: Array, variances: Array, own: Array, box: Array) -> tuple[Array, Array]:
    """That of heavy ions with electrons may lie far outside. It is moved in, and all of f then gets
    what it lacks of momentum and energy. One like the species itself always stays."""
    lower, upper = box.T[:, :, None]
    widest = np.maximum(((upper - lower).min() / (2 * INSIDE)) ** 2, own[-1])
    variances = np.minimum(variances, widest)
    margins = INSIDE * np.sqrt(variances)[:, None]
    ends = np.minimum(lower + margins, own[1:-1]), np.maximum(upper - margins, own[1:-1])
    return means.clip(*ends), variances


def relaxed(cells: Cells, plan: Array) -> Array:
    kept, *beams = plan.reshape(-1, len(cells.counts) + 2, plan.shape[1])
    is_moved = kept[1:].any()
    old = cells.blurred(np.ones_like(kept[0]), kept[1:-1], kept[-1]) if is_moved else cells.values()
    values = (old.reshape(len(kept[0]), -1) * kept[0][:, None]).ravel()
    for beam in beams:
        values += maxwellian(cells, beam)
    return values
