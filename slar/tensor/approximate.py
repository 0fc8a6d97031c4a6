"""Approximation for callers: from a function that gives entries, or by truncation."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from slar.errors import AccuracyWarning, SettingsError, UserFunctionError
from slar.tensor import truncation
from slar.tensor.cross.checked import METHODS, cross_approximate
from slar.tensor.cross.problem import DEFAULT_MAX_CORRECTIONS, Controls, Entries, Pivot, Problem
from slar.tensor.cross.report import Report
from slar.tensor.cross.survey import Survey
from slar.tensor.tensor import Array, Tensor
from slar.tensor.threads import serial
from slar.tensor.tree import Tree
from slar.tensor.truncation import UNLIMITED, RankLimits

Rank = int | Mapping[str, int | None] | None

SURVEY_ENTRIES = 2048  # fewer overlook wider features; more outweigh the cross at low ranks
SMALLEST_TOLERANCE = 1e-14  # under it, round-off keeps the check from passing


class Approximation(Tensor):
    """A tensor with the report of the approximation that made it."""

    def __init__(self, tensor: Tensor, report: Report) -> None:
        super().__init__(tensor.tree, tensor.factors)
        self.report = report


def approximate(
    entries: Entries,
    shape: Sequence[int],
    tolerance: float = 1e-6,
    *,
    cross: str = "nested",
    tree: Tree | str | None = None,
    min_rank: Rank = None,
    max_rank: Rank = None,
    gamma: float = 0.1,
    min_corrections: int = 1,
    max_corrections: int = DEFAULT_MAX_CORRECTIONS,
    survey: int = SURVEY_ENTRIES,
    seed: int = 0,
    on_pivot: Callable[[Pivot], None] | None = None,
) -> Approximation:
    """Approximate a tensor within a relative Frobenius error, from a few of its entries.

    Args:
        entries: A function from integer indices (points, d) to real or complex values (points,).
        shape: The size of each mode.
        tolerance: The relative Frobenius error, from 1e-14. Single entries can be further off.
        cross: "nested" or "htaca".
        tree: A `Tree`, or text with mode numbers such as "((0,2),1)"; by default it is balanced.
        min_rank, max_rank: A number, or {"leaf": 3, "inner": 2}.
        gamma: For HTACA, the factor by which the tolerance shrinks at each level of the tree.
        min_corrections, max_corrections: The least and most rank-one corrections at a node.
        survey: How many evenly spread entries to look at first. A feature that is exactly zero at
            all of them, and on all sampled fibres, stays unseen.
        seed: The same seed gives the same tensor.
        on_pivot: Called with each pivot of HTACA, which has `path`, `modes`, `index` and `value`.

    Returns a `Tensor` with a `report`. If the tolerance is missed, an `AccuracyWarning` names the
    cause, which is also in that report.
    """
    shape = tuple(_count("each size in shape", size) for size in shape)
    if not shape:
        raise SettingsError("shape needs at least one size")
    if not (isinstance(gamma, Real) and 0 < gamma <= 1):
        raise SettingsError(f"gamma must lie in (0, 1], not {gamma!r}")
    if _count("min_corrections", min_corrections) > _count("max_corrections", max_corrections):
        raise SettingsError("min_corrections must not exceed max_corrections")
    check_method(cross, tolerance)
    limits = rank_limits(min_rank, max_rank)
    controls = Controls(
        float(tolerance), 0.0, limits, gamma, min_corrections, max_corrections, on_pivot
    )
    tree = tree or Tree.balanced(range(len(shape)))
    tree = Tree.parse(
        tree if isinstance(tree, str) else tree.text(), [*map(str, range(len(shape)))]
    )
    rng = np.random.default_rng(seed)
    result = Approximation(
        *without_guide(
            _guarded(entries), shape, tree, cross, controls, rng, _count("survey", survey)
        )
    )
    warn_if_missed(result.report, tolerance)
    return result


def truncate(
    tensor: Tensor, tolerance: float, *, min_rank: Rank = None, max_rank: Rank = None
) -> Tensor:
    """A tensor of lower ranks, by the hierarchical SVD.

    Args:
        tensor: The tensor to truncate.
        tolerance: The relative Frobenius error that is allowed. `max_rank` overrules it.
        min_rank, max_rank: As for `approximate`.
    """
    if not (isinstance(tolerance, Real) and 0 <= tolerance < 1):
        raise SettingsError(f"tolerance must lie in [0, 1), not {tolerance!r}")
    norm = tensor.norm() or 1.0
    return (
        truncation.truncate(tensor * (1 / norm), tolerance, rank_limits(min_rank, max_rank)) * norm
    )


def without_guide(
    entries: Entries,
    shape: tuple[int, ...],
    tree: Tree,
    method: str,
    controls: Controls,
    rng: np.random.Generator,
    survey_entries: int,
) -> tuple[Tensor, Report]:
    """Approximate a caller's function without a guide. It may have any scale, and is called from
    one thread."""
    unit = 1.0
    if notify := controls.on_pivot:
        controls = controls._replace(on_pivot=lambda p: notify(replace(p, value=p.value * unit)))
    problem = Problem(lambda indices: entries(indices) / unit, shape, tree)
    with serial():
        survey = Survey(problem, survey_entries, rng)
        # Squares of the entries must not overflow; a power of two changes no digit.
        unit = math.ldexp(0.5, math.frexp(survey.largest)[1])
        survey.rescale(unit)
        cross = METHODS[method](survey.guide(), controls, rng)
        tensor, report = cross_approximate(problem, cross, survey)
    return tensor * unit, report


def check_method(cross: str, tolerance: float) -> None:
    if cross not in METHODS:
        raise SettingsError(f"cross must be one of {', '.join(METHODS)}, not {cross!r}")
    if not (isinstance(tolerance, Real) and SMALLEST_TOLERANCE <= tolerance < 1):
        raise SettingsError(f"tolerance must lie in [{SMALLEST_TOLERANCE}, 1), not {tolerance!r}")


def warn_if_missed(report: Report, tolerance: float) -> None:
    if not report.converged:
        message = (
            f"the error is about {report.error:.1e}, not {tolerance:.1e}: {report.explanation}"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=3)


def rank_limits(min_rank: Rank, max_rank: Rank) -> RankLimits:
    lowest, highest = _bounds("min_rank", min_rank, 1), _bounds("max_rank", max_rank, UNLIMITED)
    if lowest[0] > highest[0] or lowest[1] > highest[1]:
        raise SettingsError(f"min_rank {min_rank} exceeds max_rank {max_rank}")
    return RankLimits(*lowest, *highest)


def _bounds(name: str, rank: Rank, default: int) -> tuple[int, int]:
    if isinstance(rank, Mapping) and set(rank) - {"leaf", "inner"}:
        raise SettingsError(f"{name} takes the keys leaf and inner, not {list(rank)}")
    pair = (rank.get("leaf"), rank.get("inner")) if isinstance(rank, Mapping) else (rank, rank)
    leaf, inner = (default if bound is None else _count(name, bound) for bound in pair)
    return leaf, inner


def _count(name: str, value: Any) -> int:
    if not isinstance(value, Integral) or int(value) < 1:
        raise SettingsError(f"{name} must be a whole number from 1, not {value!r}")
    return int(value)


def _guarded(entries: Entries) -> Entries:
    name = f"the entries function {getattr(entries, '__name__', type(entries).__name__)!r}"

    def guarded(indices: Array) -> Array:
        values = np.asarray(entries(indices.copy()))  # a copy, in case it is written into
        if values.shape != (len(indices),) or values.dtype.kind not in "biufc":
            raise UserFunctionError(
                f"{name} must return {len(indices)} numbers for as many indices, "
                f"not {values.dtype} of shape {values.shape}"
            )
        if not (finite := np.isfinite(values)).all():
            at = finite.argmin()
            found = "NaN" if np.isnan(values[at]) else "an infinite value"
            raise UserFunctionError(f"{name} returned {found} at index {indices[at].tolist()}")
        return values.astype(np.result_type(values, float), copy=False)

    return guarded
