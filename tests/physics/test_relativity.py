"""Relativistic particles, against tables, theory, closed forms and a solver that splits nothing."""

import numpy as np
import pytest
from dense_plasma import DensePlasma
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import EXAMPLES, example, kinds, solve
from scipy.integrate import solve_ivp
from tables import error_against, table

import slar
from slar.analysis.energy_error import energy_error
from slar.analysis.units import Scales
from slar.figures.words import axis_label
from slar.settings.reading import read_yaml
from slar.transport.lorentz import kick_back
from slar.transport.relativity import as_gaussians

representations = pytest.mark.parametrize("representation", ["full", "low_rank"])
slow = pytest.mark.slow
seeded = settings(derandomize=True, max_examples=20, deadline=None, database=None)
ROOTS = {
    "relativistic_langmuir": 1.007292,
    "relativistic_two_stream": 0.199201j,
    "relativistic_weibel": 0.352650j,
}


def relativistic(light_speed, electrons, **keys):
    return slar.Plasma(relativistic=True, light_speed=light_speed, species={"e": electrons}, **keys)


def given_mesh(representation, nx, nv, **keys):
    return {"accuracy": None, "representation": representation, "nx": nx, "nv": nv, **keys}


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("langmuir", given_mesh("full", 32, 256)),
        ("langmuir", given_mesh("low_rank", 32, 256)),
        ("two_stream", given_mesh("full", 160, 512, tolerance=1e-4)),
        pytest.param("two_stream", given_mesh("low_rank", 160, 512, tolerance=1e-4), marks=slow),
        *(pytest.param(name, {}, marks=slow) for name in ("langmuir", "two_stream")),
    ],
)
def test_the_electric_energy_follows_the_table(name, keys):
    run = example(f"relativistic_{name}", **keys)
    assert error_against(f"relativistic_{name}_1d", run) < 0.005
    time, kinetic = table(f"relativistic_{name}_1d", 2)
    np.testing.assert_allclose(
        np.interp(time, run.history.time, run.history.kinetic_energy), kinetic, rtol=1e-3
    )


@slow
@pytest.mark.parametrize(
    "keys",
    [
        given_mesh("full", 32, 48),
        given_mesh("low_rank", 64, 64),
        pytest.param({}, marks=pytest.mark.long),
    ],
)
def test_the_magnetic_energy_follows_the_table(keys):
    history = example("relativistic_weibel", **keys).history
    expected = table("relativistic_weibel_1d2v", 2)
    assert energy_error(history.time, history.magnetic_energy, *expected) < 0.02
    assert abs(history.total_energy / history.total_energy[0] - 1).max() < 1e-13


@slow
@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("relativistic_langmuir", {"case.species.electrons.alpha": 1e-6, "nv": 256}),
        ("relativistic_two_stream", {"case.species.electrons.alpha": 1e-7, "nv": 192, "t_end": 70}),
        ("relativistic_weibel", {"case.magnetic_alpha": 1e-8, "nv": 40, "t_end": 40}),
    ],
)
def test_a_tiny_wave_has_the_root_of_theory(name, keys):
    fit, root = slar.fit_run(example(name, accuracy=None, nx=16, **keys)), ROOTS[name]
    assert complex(fit["theory_frequency"], fit["theory_rate"]) == pytest.approx(root, abs=1e-6)
    assert complex(fit["frequency"], fit["rate"]) == pytest.approx(root, rel=0.005)


BEAMS = [{"density": 0.6, "drift": [1, 2]}, {"density": 0.4, "drift": [-1.5, -3], "temperature": 2}]


@pytest.mark.parametrize(
    ("keys", "is_transverse"),
    [({}, False), ({"field": "maxwell", "k": 1e-4}, True)],
)
def test_with_fast_light_the_roots_are_the_usual_ones(keys, is_transverse):
    keys |= {"velocity_dims": 2, "light_speed": 3e3, "species": {"e": {"populations": BEAMS}}}
    usual, found = (
        slar.dispersion_roots(slar.Plasma(relativistic=flag, **keys), 0, 1, is_transverse)
        for flag in (False, True)
    )
    assert found == pytest.approx(usual, rel=1e-4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"magnetic_field": [0, 0, 1]}, "only for electrostatic waves along B"),
        ({"species": {"e": {"f0": "exp(-vx^2 - vy^2) * (2 + cos(x))"}}}, "varies in space"),
        ({"species": {"e": {"f0": "1 / (1 + vx^2 + vy^2)^2"}}}, "tails"),
    ],
)
def test_theory_says_what_it_lacks(keys, message):
    keys = {"species": {"e": {}}, "velocity_dims": 2} | keys
    with pytest.raises(slar.SettingsError, match=message):
        slar.dispersion_roots(slar.Plasma(relativistic=True, light_speed=3, **keys))


@slow
@representations
def test_a_ring_gyrates_at_b_over_gamma(representation):
    run = example("relativistic_gyration", representation=representation, t_end=np.pi, nv=128)
    angles = np.unwrap(np.angle(run.history.momentum.values @ [1, 1j]))
    assert angles[-1] / np.pi == pytest.approx(0.5, rel=0.01)
    f = run.snapshot().slice(x=0)
    turn = np.pi / np.sqrt(1 + (f.vx**2 + f.vy**2) / 4)
    exact = np.exp(
        -((np.hypot(f.vx, f.vy) - 12**0.5) ** 2) / 0.02 + f.vx * np.cos(turn) + f.vy * np.sin(turn)
    )
    assert np.linalg.norm(f - exact) < 0.03 * np.linalg.norm(exact)


@seeded
@given(st.integers(0, 2**32))
def test_a_kick_follows_the_equation_of_motion(seed):
    rng = np.random.default_rng(seed)
    u, impulse = 3 * rng.normal(size=3), rng.normal(size=6) * np.repeat([0.2, 3 * rng.random()], 3)

    def rate(_, u):
        return impulse[:3] + np.cross(u, impulse[3:]) / np.sqrt(1 + u @ u / 4)

    expected, found = solve_ivp(rate, (0, -1), u, rtol=1e-10, atol=1e-12).y[:, -1], np.c_[u].copy()
    kick_back(found, np.c_[impulse].copy(), 2.0)
    assert found[:, 0] == pytest.approx(expected, abs=1e-4)


@seeded
@given(st.floats(-6, 3))
def test_gaussians_give_the_lorentz_factor(exponent):
    weights, rates = as_gaussians(lambda gamma: 1 / gamma, 10**exponent)
    squares = np.linspace(0, 10**exponent, 777) ** 2
    found = np.exp(-np.outer(squares, rates)) @ weights
    np.testing.assert_allclose(found * np.sqrt(1 + squares), 1, rtol=1e-8)


@representations
@pytest.mark.parametrize("axes", [1, 2, 3])
def test_a_population_has_its_density_velocity_and_temperature(axes, representation):
    drift = np.array([3.0, -2.0, 1.0][:axes])
    electrons = {"mass": 2, "density": 1.5, "drift": list(drift), "temperature": 1.2}
    case = relativistic(4, electrons, velocity_dims=axes, field="none")
    state = solve(case, nx=8, nv=56, t_end=0.01, representation=representation).snapshot()
    np.testing.assert_allclose(state.density(), 1.5, rtol=1e-6)
    np.testing.assert_allclose(state.flow(x=0), drift / np.sqrt(1 + drift @ drift / 16), rtol=1e-5)
    np.testing.assert_allclose(state.temperature(), 1.2, rtol=1e-4)
    np.testing.assert_allclose(state.heat_flux(), 0, atol=1e-4)
    assert state.slice().vx.long_name == "ux = px/m"


@representations
def test_no_particle_outruns_light(representation):
    electrons = {"density": "exp(-(x - 20)^2)", "temperature": 3}
    case = relativistic(1, electrons, length=40, field="none", external_field=[-1])
    run = solve(case, nx=160, nv=256, t_end=8, representation=representation)
    density = run.snapshot().density()
    assert abs(density.where(abs(density.x - 20) > 8 + 3.5, 0)).max() < 2e-4
    assert density.sel(x=slice(27, 29)).max() > 0.2


@slow
@representations
def test_a_cold_beam_stays_cold_while_a_drive_speeds_it_up(representation):
    electrons = {"temperature": 0.002, "v_min": -3.5, "v_max": 0.5}
    case = relativistic(1, electrons, field="none", external_field=[0.5])
    run = solve(case, nx=8, nv=400, t_end=6, snapshots=[0], representation=representation)
    first, last = (run.snapshot(time).slice(x=0).values for time in (0, 6))
    assert np.linalg.norm(last[:100] - first[300:]) < 3e-3 * np.linalg.norm(first)


@slow
def test_a_seed_in_b_excites_the_light_wave_of_a_hot_plasma():
    keys = {"velocity_dims": 2, "field": "maxwell", "magnetic_alpha": 1e-4, "k": 0.7}
    case = relativistic(1, {"temperature": 0.3}, **keys)
    fit = slar.fit_run(solve(case, nx=16, nv=48, t_end=30, representation="full"))
    assert fit["frequency"] == pytest.approx(fit["theory_frequency"], rel=2e-3)
    assert fit["theory_rate"] == 0


@pytest.mark.parametrize(
    ("electrons", "is_warned"),
    [
        ({"temperature": 10}, True),
        ({"drift": [10], "temperature": 0.001, "v_min": 7.5, "v_max": 12.8}, False),
    ],
)
def test_the_velocity_mesh_is_judged_against_light_and_the_moving_beam(electrons, is_warned):
    run = solve(relativistic(1, electrons | {"alpha": 0.01}), nx=16, t_end=0.01)
    assert ("velocity_mesh" in kinds(run)) == is_warned


@representations
def test_with_fast_light_the_run_is_the_usual_one(representation):
    keys = {"velocity_dims": 2, "magnetic_field": [0, 0, 0.7], "light_speed": 1e9}
    species = {"e": {"alpha": 0.2, "drift": [0.5]}}
    usual, found = (
        solve(
            slar.Plasma(relativistic=flag, species=species, **keys),
            **given_mesh(representation, 16, 40, dt=0.2, t_end=2),
        )
        for flag in (False, True)
    )
    assert found.settings.species[0].phase_space.v_max == pytest.approx([0.5 + 2 * np.pi] * 2)
    for name in ("electric_energy", "kinetic_energy", "momentum"):
        expected = usual.history[name]
        np.testing.assert_allclose(found.history[name], expected, atol=5e-4 * expected.max().item())


_WAVY = {"density": "1 + 0.2 * cos(x / 2)", "drift": ["1 + sin(x / 2) / 2", 1], "temperature": 0.6}
_OBLIQUE = {
    "density": "1 + 0.2 * cos(x / 2 + y / 2)",
    "drift": [1, "sin(x / 2)"],
    "temperature": 0.6,
}
_DRIVE = ["0.3 * cos(x / 2 - t)", "0.4 * sin(t)"]
COUPLED = {
    "light": (_WAVY, {"velocity_dims": 2, "field": "maxwell", "magnetic_alpha": 0.3}, 16, 48),
    "driven": (
        _WAVY,
        {"velocity_dims": 2, "magnetic_field": [0, 0, "1 + cos(x/2)/3"], "external_field": _DRIVE},
        24,
        64,
    ),
    "oblique_b": (_WAVY, {"velocity_dims": 3, "magnetic_field": [0.4, 0.5, 0.6]}, 16, 46),
    "plane": (_OBLIQUE, {"dims": 2}, 22, 40),
}


@slow
@representations
@pytest.mark.parametrize("name", ["light", "driven", "oblique_b", "plane"])
def test_a_coupled_plasma_follows_the_dense_solver(name, representation):
    electrons, keys, nx, nv = COUPLED[name]
    case = relativistic(3, electrons | {"v_max": 7}, **keys)
    run = solve(case, nx=nx, nv=nv, t_end=1.5, representation=representation, conserve=False)
    dense, history = DensePlasma(run.settings), run.history
    time, electric, _ = dense.advance(1.5)
    assert energy_error(history.time, history.electric_energy, time, electric) < 3e-3
    f = dense.fs[0]
    error = np.linalg.norm(run.snapshot().slice() - f)
    assert error < 0.01 * np.linalg.norm(f - f.mean(axis=tuple(range(case.dims))))
    kept = history.total_energy - history.external_work
    assert abs(kept / kept[0] - 1).max() < (1e-4 if representation == "full" else 5e-4)


@slow
@pytest.mark.parametrize(
    ("keys", "order"),
    [
        ({"representation": "full"}, 4),
        ({"representation": "low_rank"}, 4),
        ({"integrator": "exponential"}, 3),
    ],
)
def test_the_steps_keep_their_order(keys, order):
    case = relativistic(1.5, {"alpha": 0.4, "temperature": 0.3}, external_field=["sin(2 * t)"])
    keys |= {"nx": 96, "nv": 384, "reconstruction": "lagrange7", "t_end": 1.6, "conserve": False}
    *coarse, fine = (
        solve(case, dt=dt, tolerance=1e-8, **keys).snapshot().slice() for dt in (0.4, 0.2, 0.05)
    )
    assert slar.fit_order([0.4, 0.2], [np.linalg.norm(f - fine) for f in coarse]) > order - 0.3


@pytest.mark.parametrize(
    ("keys", "nx"),
    [
        ({}, 32),
        ({"velocity_dims": 2, "magnetic_field": [0, 0, 0.5]}, 24),
        pytest.param({"velocity_dims": 3}, 24, marks=slow),
        pytest.param({"dims": 2}, [24, 8], marks=slow),
    ],
)
def test_between_walls_both_representations_agree_and_keep_the_books(keys, nx):
    walls = {
        "x": [{"particles": "inflow", "potential": 0}, {"particles": "absorb", "potential": 1}]
    }
    fed = {"inflow": {"drift": [1.5], "density": 0.5}, "source": {"rate": "x / 50", "drift": [-1]}}
    electrons = fed | {"density": 0.3, "alpha": 0.3, "v_max": 9}
    case = relativistic(3, electrons, length=6, walls=walls, **keys)
    full, low = (
        solve(case, nx=nx, nv=32, dt=0.2, t_end=1, representation=each).history
        for each in ("full", "low_rank")
    )
    for name in ("electric_energy", "kinetic_energy", "wall_loss", "wall_energy_loss"):
        np.testing.assert_allclose(low[name], full[name], atol=2e-3 * abs(full[name]).max().item())
    assert max(abs(each.energy_correction).max() for each in (full, low)) < 3e-3


@representations
def test_a_beam_comes_in_at_its_own_speed(representation):
    electrons = {"density": 0, "inflow": {"drift": [3, 4], "temperature": 0.02}, "v_max": 6}
    walls = {"x": ["inflow", "absorb"]}
    case = relativistic(2, electrons, velocity_dims=2, length=8, walls=walls, field="none")
    last = solve(case, nx=16, nv=96, t_end=1, representation=representation).history.isel(time=-1)
    gamma = np.sqrt(1 + 25 / 4)
    assert last.mass == pytest.approx(3 / gamma, rel=1e-3)
    enthalpy = 4 + 2 * 0.02  # of a particle, which the flux carries
    assert last.kinetic_energy / last.mass == pytest.approx(gamma * enthalpy - 4, rel=1e-3)


@slow
def test_the_3d3v_example_has_the_root_of_theory():
    fit = slar.fit_run(example("relativistic_3d", verify=False, nx=16, nv=48, t_end=14))
    assert fit["frequency"] == pytest.approx(fit["theory_frequency"], rel=0.01)
    assert fit["rate"] == pytest.approx(fit["theory_rate"], rel=0.03)


@slow
def test_the_3d3v_example_is_three_waves_of_a_full_grid_in_1d3v():
    whole = example("relativistic_3d", verify=False).history
    keys = {"case.dims": 1, "case.velocity_dims": 3, "tree": None, "verify": False}
    one = example(
        "relativistic_3d", **given_mesh("full", 32, [128, 32, 32], dt=0.1), **keys
    ).history
    expected = 3 * (4 * np.pi) ** 2 * one.electric_energy
    error = energy_error(whole.time, whole.electric_energy, one.time, expected)
    print(f"energy error {error:.2%}")
    assert error < 0.005
    assert abs(whole.total_energy / whole.total_energy[0] - 1).max() < 1e-13


def test_the_warning_names_the_remedy_which_ends_it():
    case = read_yaml(EXAMPLES / "relativistic_weibel.yaml")["case"]
    usual, found = (solve(case | {"relativistic": flag}, n=16, t_end=0.1) for flag in (False, True))
    assert any("set case.relativistic to true" in text for text in usual.warnings)
    assert "relativistic" not in kinds(found)
    assert axis_label("vx", Scales.of(found.settings.case)).startswith("$u_x$ = $p_x/m$")
    with pytest.raises(slar.SettingsError, match="the snapshot is not relativistic"):
        solve(case, n=16, t_end=1, start_from=usual.snapshot())


@pytest.mark.parametrize(
    ("light_speed", "electrons", "message"),
    [
        (None, {}, "relativistic needs light_speed"),
        (3, {"collisions": {"model": "bgk", "rate": 1}}, "can't go with relativistic, since"),
        (3, {"temperature": [1, 2]}, "one temperature"),
        (3, {"source": {"rate": 1, "temperature": [1, 2]}}, "one temperature"),
    ],
)
def test_what_has_no_relativistic_meaning_is_refused(light_speed, electrons, message):
    with pytest.raises(slar.SettingsError, match=message):
        relativistic(light_speed, electrons, velocity_dims=2)
