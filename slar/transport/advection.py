"""One semi-Lagrangian adaptive-rank step of  ∂f/∂t + a(x, t)·∇f = 0."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from slar.errors import SettingsError, UserFunctionError
from slar.tensor.approximate import (
    SURVEY_ENTRIES,
    Approximation,
    Rank,
    check_method,
    rank_limits,
    warn_if_missed,
)
from slar.tensor.cross.checked import METHODS, cross_approximate
from slar.tensor.cross.problem import Controls, Entries, Problem
from slar.tensor.cross.survey import Survey
from slar.tensor.tensor import Array, Tensor
from slar.tensor.threads import serial
from slar.transport import lorentz, orbits
from slar.transport.characteristics import Velocity, runge_kutta
from slar.transport.grid import Grid
from slar.transport.interpolant import Interpolant
from slar.transport.reconstruction import reconstruction_named

# The shortcut takes points in batches. In a smaller one, its projection costs more than it saves.
# A larger one leaves the cache, and its rows span more directions.
FEWEST_SHORTCUT_POINTS, MOST_SHORTCUT_POINTS = 256, 1280


def expected_entries(tensor: Tensor) -> int:
    """About how many entries a cross method samples for a tensor of these ranks."""
    return 2 * tensor.storage + 2000


def transported(
    source: Interpolant,
    grid: Grid,
    characteristics: orbits.Characteristics,
    slack: float = 0.0,
    light_speed: float = math.inf,
) -> Entries:
    """The entries after a step: the source's values at the feet of the cell centres.

    They may have a relative error of `slack`, if that saves time.
    """
    given = grid.table, source.program, source.stencil, characteristics

    def entries(indices: Array) -> Array:
        is_short = slack and len(indices) >= FEWEST_SHORTCUT_POINTS and source.has_shortcut
        if not is_short and light_speed == math.inf:
            return orbits.advected(np.ascontiguousarray(indices.T), *given)
        points = np.ascontiguousarray(indices.T * grid.table[:, 1:] + grid.table[:, :1])
        if light_speed == math.inf:
            orbits.trace(points, characteristics)
        else:
            lorentz.trace(points, characteristics, light_speed)
        if not is_short:
            return source(points)[0]
        batches = np.array_split(points, -(-len(indices) // MOST_SHORTCUT_POINTS), axis=1)
        return np.concatenate([source.by_shortcut(batch.copy(), slack) for batch in batches])

    return entries


def reconstruct(
    tensor: Tensor, grid: Grid, points: ArrayLike, reconstruction: str = "lagrange5"
) -> Array:
    """The values (n,) of a real tensor at any coordinates.

    Args:
        tensor, grid: The values at the cell centres, and their grid.
        points: Coordinates of shape (d, n).
        reconstruction: "p2", "lagrange3", "lagrange5", "lagrange7" or "fourier".
    """
    points = np.array(points, dtype=float, order="C")
    if points.ndim != 2 or len(points) != len(grid.axes) or not np.isfinite(points).all():
        raise SettingsError(
            f"points must be finite and of shape ({len(grid.axes)}, n), not {points.shape}"
        )
    return _interpolant(tensor, grid, reconstruction, points.shape[1])(points)[0]


def advect(
    tensor: Tensor,
    grid: Grid,
    velocity: Velocity,
    dt: float,
    *,
    time: float = 0.0,
    tolerance: float = 1e-6,
    reconstruction: str = "lagrange5",
    cross: str = "nested",
    min_rank: Rank = None,
    max_rank: Rank = None,
    seed: int = 0,
) -> Approximation:
    """Carry a real tensor from `time` to `time + dt`, with an error of order dt⁴.

    Args:
        tensor, grid, reconstruction: As for `reconstruct`.
        velocity: A function of coordinates (d, n), which may lie outside the grid, and of the time.
            It returns the same shape.
        dt, time: The length of the step, and its start.
        tolerance, cross, min_rank, max_rank, seed: As for `approximate`.
    """
    check_method(cross, tolerance)
    if not math.isfinite(time + dt):
        raise SettingsError(f"time and dt must be finite, not {time} and {dt}")
    source = _interpolant(tensor, grid, reconstruction, expected_entries(tensor))
    feet = runge_kutta(_guarded(velocity), time, dt)
    problem = Problem(
        lambda indices: source(feet(grid.points(indices)))[0], grid.shape, tensor.tree
    )
    controls = Controls(float(tolerance), limits=rank_limits(min_rank, max_rank))
    rng = np.random.default_rng(seed)
    with serial():
        # A long step can carry a feature to where the old tensor would never look: hence a survey.
        survey = Survey(problem, SURVEY_ENTRIES, rng)
        method = METHODS[cross](tensor.orthogonalised(), controls, rng)
        result = Approximation(*cross_approximate(problem, method, survey))
    warn_if_missed(result.report, tolerance)
    return result


def _interpolant(tensor: Tensor, grid: Grid, reconstruction: str, expected: int) -> Interpolant:
    if tensor.shape != grid.shape:
        raise SettingsError(f"the tensor has shape {tensor.shape}, but the grid {grid.shape}")
    if tensor.dtype.kind == "c":
        raise SettingsError("only real tensors can be reconstructed, and this one is complex")
    return Interpolant([tensor], grid, reconstruction_named(reconstruction), expected)


def _guarded(velocity: Velocity) -> Velocity:
    name = f"the velocity function {getattr(velocity, '__name__', type(velocity).__name__)!r}"

    def guarded(points: Array, time: float) -> Array:
        values = np.array(velocity(points.copy(), time), dtype=float, order="C")
        if values.shape != points.shape:
            raise UserFunctionError(f"{name} must return shape {points.shape}, not {values.shape}")
        if not np.isfinite(values).all():
            raise UserFunctionError(f"{name} returned NaN or an infinite value at t={time:g}")
        return values

    return guarded
