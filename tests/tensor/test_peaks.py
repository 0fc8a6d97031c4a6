"""Peaks that hold much of the norm on few entries are found, whatever their tails."""

import warnings

import numpy as np
import pytest

from slar import AccuracyWarning, approximate
from slar.tensor.kernels import nearest_earlier

TAILS = {
    "steep algebraic": lambda squares: (1 + squares) ** -5.0,
    "algebraic": lambda squares: (1 + squares) ** -3.0,
    "exponential": lambda squares: np.exp(-2 * np.sqrt(squares)),
    "Gaussian": lambda squares: np.exp(-squares),
}


def assert_honest(centres, widths, heights, tail, cells, tolerance, **keys):
    """The error on the entries around the peaks is a lower bound on the true one."""

    def entries(indices):
        return TAILS[tail](((indices[:, None] - centres) ** 2).sum(axis=2) / widths**2) @ heights

    dims = centres.shape[1]
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        tensor = approximate(entries, (cells,) * dims, tolerance, **keys)
    cube = np.indices((5,) * dims).reshape(dims, -1).T - 2
    near = np.unique(np.vstack([cube + centre for centre in centres]), axis=0)
    error = np.linalg.norm(tensor.at(near) - entries(near)) / tensor.norm()
    assert error < 2 * max(tolerance, tensor.report.error) < 6 * tolerance


@pytest.mark.parametrize(("cross", "dims"), [("nested", 6), ("htaca", 4)])
def test_two_like_peaks(cross, dims):
    centres, widths = np.array([[13] * dims, [52] * dims]), np.full(2, 1.9)
    assert_honest(centres, widths, [1, 0.95], "algebraic", 64, 1e-2, cross=cross)


@pytest.mark.parametrize(("dims", "cells"), [(2, 2048), (4, 64), (6, 48)])
@pytest.mark.parametrize("tail", TAILS)
def test_unlike_peaks_anywhere(tail, dims, cells):
    rng = np.random.default_rng([dims, len(tail)])
    centres, widths = rng.integers(3, cells - 3, (3, dims)), rng.uniform(1.5, 3, 3)
    assert_honest(centres, widths, [1, -0.7, 0.5], tail, cells, 1e-2)


def test_the_nearest_earlier_point_equals_its_plain_twin():
    points = np.random.default_rng(0).random((3, 40))
    squares = ((points[:, :, None] - points[:, None]) ** 2).sum(axis=0)
    squares[np.triu_indices(40)] = np.inf
    nearest, distances = nearest_earlier(points)
    np.testing.assert_array_equal(nearest, squares.argmin(axis=1))
    np.testing.assert_allclose(distances, squares.min(axis=1))
