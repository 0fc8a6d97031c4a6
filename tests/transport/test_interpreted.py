"""Under NUMBA_DISABLE_JIT=1 the kernels run in Python, and give what the compiled ones give."""

import os
import pickle
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from tensors import random_tensor, relative_error

import slar
from slar.transport.interpolant import SINGLE_PRECISION_ERROR, Interpolant
from slar.transport.reconstruction import RECONSTRUCTIONS

TOLERANCE = 1e-6
COLLIDING = {"alpha": 0.3, "collisions": {"model": "dougherty", "rate": 0.5}}
RUBBING = {"alpha": 0.3, "collisions": {"model": "bgk", "with": {"i": 2}, "scaling": "coulomb"}}
TWO_VELOCITIES = {"name": "plasma", "velocity_dims": 2}
LIGHT = {"field": "maxwell", "light_speed": 5, "magnetic_alpha": 0.1}
RUNS = {
    "1D1V": {"case": slar.Landau(alpha=0.3)},
    "2D2V": {"case": slar.Landau(dims=2, alpha=0.3)},
    "magnetised": {
        "case": TWO_VELOCITIES | {"magnetic_field": [0, 0, 1], "species": {"e": COLLIDING}}
    },
    "Maxwell": {"case": TWO_VELOCITIES | LIGHT | {"species": {"e": {"alpha": 0.3}}}},
    "paper": {"case": slar.Landau(alpha=0.3), "method": "paper"},
}
RUNS |= {f"{name}, full": RUNS[name] | {"representation": "full"} for name in [*RUNS][1:4]}
RUNS["1D3V, full"] = {
    "case": slar.Plasma(velocity_dims=3, magnetic_field=[1, 2, 3], species={"e": {"alpha": 0.3}}),
    "representation": "full",
}
RUNS["friction"] = {"case": slar.Plasma(species={"e": RUBBING, "i": {"charge": 1, "mass": 4}})}
RUNS["relativistic"] = {"case": RUNS["Maxwell"]["case"] | {"relativistic": True}}
RUNS["relativistic, full"] = RUNS["relativistic"] | {"representation": "full"}


def solved(name):
    step = {"nx": 8, "nv": 8, "dt": 0.1, "t_end": 0.1, "tolerance": TOLERANCE}
    with warnings.catch_warnings(action="ignore", category=slar.AccuracyWarning):  # of the mesh
        run = slar.solve(**RUNS[name], **step, threads=1, progress=False)
    return run.snapshot().tensor.full()


def interpolated():
    """By each route of the kernel: vector loops, BLAS, and the projected top transfer."""
    rng, grid = np.random.default_rng(0), slar.Grid([slar.Axis(0, 30, 30)] * 5)
    tensor = random_tensor(slar.Tree.balanced(range(5)), grid.shape, rng, (23, 27)).orthogonalised()
    points = 30 * rng.random((5, 48))
    points[:2] = points[:2, :1]  # so that the first pair's rows span one direction
    values = {}
    for single in (False, True):
        p2, fifth = (
            Interpolant([tensor], grid, RECONSTRUCTIONS[name], 700, single)
            for name in ("p2", "lagrange5")
        )
        assert fifth.has_shortcut
        values[single] = np.array([*p2(points), *fifth(points), fifth.by_shortcut(points, 1e-4)])
    return values


def approximated():
    """It reaches the kernels of the survey."""
    return slar.approximate(lambda at: 1 / (9 + at.sum(1)), (9, 9, 9), TOLERANCE, survey=64).full()


@pytest.fixture(scope="module")
def interpreted(tmp_path_factory):
    file = tmp_path_factory.mktemp("interpreted") / "results.pickle"
    paths = os.pathsep.join(str(Path(at).parents[1]) for at in (__file__, slar.__file__))
    env = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": paths}
    command = [sys.executable, "-W", "error::RuntimeWarning", __file__, file]
    subprocess.run(command, env=env, check=True)
    return pickle.loads(file.read_bytes())


# Round-off can change the pivots and the ranks, and with them what each truncation removes.
@pytest.mark.slow
@pytest.mark.parametrize("name", RUNS)
def test_a_step(name, interpreted):
    assert relative_error(interpreted[name], solved(name)) < 6 * TOLERANCE


def test_an_approximation(interpreted):
    assert relative_error(interpreted["approximated"], approximated()) < 3 * TOLERANCE


def test_interpolation(interpreted):
    for single, expected in interpolated().items():
        bound = 20 * SINGLE_PRECISION_ERROR if single else 1e-13
        assert max(map(relative_error, interpreted["interpolated"][single], expected)) < bound


if __name__ == "__main__":
    results = {"interpolated": interpolated(), "approximated": approximated()}
    Path(sys.argv[1]).write_bytes(pickle.dumps(results | {name: solved(name) for name in RUNS}))
