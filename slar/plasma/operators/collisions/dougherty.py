"""∂f/∂t = Σ_r ν_r ∇ᵥ·((v − u_r) f + (T_r/m) ∇ᵥf).

However u_r and T_r change meanwhile, each particle's velocity shrinks by exp(−∫Σν dt), is shifted,
and takes a Gaussian step. The new moments tell the shift and the step, so the solution is exact.
"""

import numpy as np

from slar.distribution.interface import Cells
from slar.plasma.operators.collisions.local import Change
from slar.space.field import Array
from slar.space.phase_space import PhaseSpace


def planned(change: Change, on: PhaseSpace) -> Array:
    """Rows for the arguments of `Cells.blurred`."""
    rows, lost = change.new - change.old, np.expm1(-change.time)
    rows[0] = 1 + lost
    rows[1:-1] -= lost * change.old[1:-1]
    rows[-1] = np.maximum(rows[-1] - lost * (2 + lost) * change.old[-1], 0.0)
    return rows


def relaxed(cells: Cells, plan: Array) -> Array:
    return cells.blurred(plan[0], plan[1:-1], plan[-1])
