"""A small seed on an equilibrium evolves linearly: its wave over its size stays the same."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import kinds, maxwellian, solve
from stores import assert_identical
from tensors import phase_space

import slar
from slar.space.field import flat
from slar.space.symmetries import asymmetric_squares, mirrors
from slar.tensor.tree import Tree
from slar.tensor.truncation import from_full

LARGE, SMALL = 1e-4, 1e-9
BOX = [4 * np.pi, 4 * np.pi]
both = pytest.mark.parametrize("representation", ["low_rank", "full"])


def rippled(ripple, wave, size):
    """Both are numbers of periods. The ripple's harmonics never reach the seed's wave."""

    def f0(x, v):
        ripple_phase, seed_phase = (np.dot(numbers, x) / 2 for numbers in (ripple, wave))
        return (1 + 0.3 * np.cos(ripple_phase) + size * np.cos(seed_phase + 1)) * maxwellian(x, v)

    return f0


def electrons(f0, dims, **keys):
    return slar.Plasma(length=BOX[:dims], species={"e": {"f0": f0, "v_max": 6}}, **keys)


def in_field(size):
    def field(x):
        return np.array([0 * x[0], 0 * x[0], 0.5 + size * np.cos(x[0] / 2)])

    def flowing(x, v):
        return rippled([2], [1], 0)(x, v - np.c_[[0, 0.5]])

    return electrons(flowing, 1, velocity_dims=2, magnetic_field=field)


def in_drive(size):
    def drive(x, t):
        return size * np.sin(x / 2) * np.sin(t) ** 2

    return electrons(rippled([2], [1], 0), 1, external_field=drive)


def in_ions(size):
    def ions(x, v):
        return 10 * rippled([2], [1], size)(x, 10 * v)

    heavy = {"charge": 1, "mass": 100, "f0": ions, "v_max": 0.6}
    return slar.Plasma(length=BOX[0], species={"e": {"f0": rippled([2], [1], 0)}, "i": heavy})


def beside_a_pump(size):
    def pump(x, t):
        return 0.1 * np.sin(x - 1.5 * t)

    return slar.Plasma(length=BOX[0], species={"e": {"alpha": size}}, external_field=pump)


def in_a_fast_drive(size):
    def drive(x, t):
        return 0.1 * np.sin(x) + size * np.sin(x / 2) * np.sin(8 * t)

    return electrons(rippled([2], [1], 0), 1, external_field=drive)


SEEDS = {  # the case for a size, and the seed's wave
    "a subharmonic": (lambda size: electrons(rippled([2], [1], size), 1), [1]),
    "along an axis": (lambda size: electrons(rippled([0, 1], [1, 0], size), 2), [1, 0]),
    "oblique": (lambda size: electrons(rippled([1, 1], [1, -1], size), 2), [1, -1]),
    "in B": (in_field, [1]),
    "in a drive": (in_drive, [1]),
    "in another species": (in_ions, [1]),
    "beside a pump": (beside_a_pump, [1]),
    "in a fast drive": (in_a_fast_drive, [1]),
}


def run_of(name, size, **settings):
    case = SEEDS[name][0](size)
    mesh = {"nx": 24, "nv": 48} if case.velocity_dims == 1 else {"nx": 10, "nv": 20}
    return solve(case, **{"t_end": 2, "tolerance": 2e-3} | mesh | settings)


def wave(snapshot, numbers):
    return np.fft.fftn(snapshot.density().values, norm="forward")[tuple(numbers)]


@cache
def linear_response(name, time=2):
    run = run_of(name, LARGE, representation="full", tolerance=1e-6, t_end=time, dt=0.04)
    return wave(run.snapshot(), SEEDS[name][1]) / LARGE


@pytest.mark.slow
@both
@pytest.mark.parametrize("name", SEEDS)
def test_a_small_seed_evolves_as_a_large_one(name, representation):
    run = run_of(name, SMALL, representation=representation)
    found = wave(run.snapshot(), SEEDS[name][1]) / SMALL
    assert found == pytest.approx(linear_response(name), rel=0.03)
    assert "seed" not in kinds(run)


@both
def test_snapshots_and_a_start_from_them_keep_a_seed(representation, tmp_path):
    name, keys = "a subharmonic", {"representation": representation}
    run_of(name, SMALL, **keys, snapshots=[1], output=tmp_path / "a.zarr")
    halfway = slar.open_run(tmp_path / "a.zarr").snapshot(1)
    assert wave(halfway, [1]) / SMALL == pytest.approx(linear_response(name, 1), rel=0.03)
    for other in ("low_rank", "full"):
        later = run_of(name, 0, representation=other, start_from=halfway).snapshot()
        assert wave(later, [1]) / SMALL == pytest.approx(linear_response(name), rel=0.03)


@pytest.mark.slow
@both
def test_a_resumed_run_remembers_its_seed(representation, tmp_path):
    def stop(run):
        if run.time > 1:
            raise KeyboardInterrupt

    keys = {"representation": representation, "output": tmp_path / "a.zarr"}
    with pytest.raises(KeyboardInterrupt):
        run_of("in a drive", SMALL, **keys, callback=stop)
    assert 1 < slar.open_run(keys["output"], partial=True).time < 2
    resumed = run_of("in a drive", SMALL, **keys)
    assert_identical(resumed, run_of("in a drive", SMALL, representation=representation))


def test_the_fluctuation_of_a_seed_is_the_energy_of_its_waves():
    run = run_of("along an axis", SMALL, representation="full")
    field = run.snapshot().field()
    varying = field - field.mean("x")
    expected = float((varying**2).sum("component").mean()) / 2 * np.prod(BOX)
    assert run.history.fluctuation_energy[-1] == pytest.approx(expected, rel=1e-3, abs=0)
    assert expected < 1e-12 * run.history.electric_energy[-1]


@pytest.mark.parametrize(
    ("size", "settings", "advice"),
    [
        (2e-12, {}, "round-off"),
        (1e-6, {"tolerance_scale": "total"}, "tolerance_scale"),
        (1e-6, {"method": "paper"}, "tolerance_scale"),
        (1e-8, {"nx": 25}, "make nx a multiple of 2"),
    ],
)
def test_a_seed_that_cannot_be_kept_is_announced_before_the_first_step(size, settings, advice):
    seen = []
    run_of("a subharmonic", size, **settings, t_end=0.2, callback=lambda r: seen.append(r.warnings))
    (text,) = (text for text in seen[0] if text.startswith("seed: "))
    assert "t = 0" in text and advice in text


@pytest.mark.slow
@both
@pytest.mark.parametrize("where", ["drift", "harmonic", "drive"])
def test_a_seed_that_breaks_only_a_mirror_symmetry(where, representation):
    """The equilibrium is even in x, so the odd part of the density is the seed's."""

    def odd_part(size, **keys):
        drift, harmonic, push = size * (np.array(["drift", "harmonic", "drive"]) == where)

        def f0(x, v):
            return (1 + 0.2 * np.cos(x[0] / 2) + harmonic * np.sin(x[0])) * maxwellian(x, v - drift)

        case = electrons(f0, 1, external_field=lambda x, t: push * np.cos(t) + 0 * x)
        density = solve(case, nx=24, nv=48, t_end=3, **keys).snapshot().density().values
        return (density - density[::-1]) / size

    expected = odd_part(LARGE, representation="full", tolerance=1e-6)
    found = odd_part(SMALL, representation=representation)
    assert np.linalg.norm(found - expected) < 0.02 * np.linalg.norm(expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("length", "density"),
    [
        (40, lambda x: 1 + 0.2 / np.cosh(x - 10) ** 2 + 0.2 / np.cosh(x - 30) ** 2),
        (12.566, lambda x: 1 + 0.2 * np.sin(x)),
        (12.5663706144, lambda x: 1 + 0.2 * np.cos(x / 2)),
    ],
)
def test_a_profile_that_is_not_quite_periodic_has_no_seed(length, density):
    case = slar.Custom(length=length, f0=lambda x, v: density(x[0]) * maxwellian(x, v))
    run = solve(case, nx=125, nv=48, t_end=2, verify=True)
    assert not run.warnings and run.error_estimate["total"] < 0.005


@pytest.mark.slow
@pytest.mark.parametrize("periods", [3, 4])
def test_companions_keep_the_symmetry_that_a_seed_breaks(periods):
    def f0(x, v):
        return (1 + 0.2 * np.cos(x[0]) + 1e-8 * np.cos(x[0] / periods)) * maxwellian(x, v)

    case = slar.Custom(length=2 * np.pi * periods, f0=f0)
    run = solve(case, nx=14 * periods, nv=64, t_end=4, representation="full", verify=True)
    assert run.error_estimate["total"] < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("name", SEEDS)
def test_every_kind_of_seed_is_verified(name):
    run = run_of(name, 1e-7, representation="full", t_end=1, verify=True)
    assert 0 < run.error_estimate["total"] < 0.3


@pytest.mark.slow
def test_a_seed_beside_a_pump_is_verified_from_when_it_is_faint():
    run = run_of("beside a pump", 1e-6, tolerance=5e-4, verify=True)
    assert 1e-4 < run.error_estimate["total"] < 0.02


@settings(derandomize=True, database=None, max_examples=20, deadline=None)
@given(st.sampled_from(mirrors(2, 2)), st.sampled_from([1.0, -1.0]), st.booleans())
def test_the_part_of_a_field_that_breaks_a_mirror(mirror, sign, is_flat):
    space = phase_space(BOX, [4.0] * 2, (8, 10), (8, 8)).space
    values = np.random.default_rng(0).standard_normal(space.shape)
    image = np.roll(np.flip(values, mirror.mirrored), np.multiply(mirror.direction, [4, 5]), (0, 1))
    field = flat(values) if is_flat else from_full(values, Tree.balanced(range(2)), 0.0)[0]
    found = asymmetric_squares(field, {mirror: sign}, space)[0]
    assert found == pytest.approx(np.mean((values - sign * image) ** 2) / 4)
