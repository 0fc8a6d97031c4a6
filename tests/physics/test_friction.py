"""Collisions between species, against tables, closed forms and a solver that splits nothing."""

import numpy as np
import pytest
from dense_plasma import DensePlasma
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import example, kinds, solve
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from tables import error_against, table

import slar
from slar.analysis.energy_error import energy_error
from slar.plasma.operators.collisions.exchange.group import Group

models = pytest.mark.parametrize("model", ["bgk", "dougherty"])
representations = pytest.mark.parametrize("representation", ["full", "low_rank"])


def hydrogen(model, rate, electrons=(), ions=(), **keys):
    own = dict(electrons) | {"collisions": {"model": model, "with": {"i": rate}}}
    return slar.Plasma(species={"e": own, "i": {"charge": 1, "mass": 1836} | dict(ions)}, **keys)


def drifts_and_temperatures(run):
    history, masses = run.history, [each.mass for each in run.settings.species]
    u = history.species_momentum.values / history.species_mass.values[..., None]
    squares = 2 * history.species_kinetic_energy.values / history.species_mass.values
    return u, (squares - (u**2).sum(axis=2)) / u.shape[2] * masses


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"accuracy": None, "representation": "low_rank", "nx": 8, "nv": 48},
        {},
    ],
)
@pytest.mark.parametrize(
    ("name", "reference"),
    [("friction", "cross_collisions"), ("coulomb_friction", "cross_collisions_coulomb")],
)
def test_drifts_and_temperatures_follow_the_table(name, reference, keys):
    run = example(name, **keys)
    u, temperatures = drifts_and_temperatures(run)
    for column, found in enumerate([*u[..., 0].T, *temperatures.T], 2):
        time, expected = table(reference, column)
        assert (
            abs(np.interp(time, run.history.time, found) - expected).max() < 2e-3 * expected.max()
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"accuracy": None, "representation": "full", "nx": 16, "nv": 64},
        {"accuracy": None, "representation": "low_rank"},
        {},
    ],
)
def test_sound_is_damped_as_in_the_table(keys):
    assert error_against("cross_ion_acoustic_1d", example("collisional_sound", **keys)) < 5e-3


@settings(derandomize=True, max_examples=25, deadline=None, database=None)
@given(st.integers(0, 2**32), st.sampled_from(["constant", "coulomb"]), st.floats(-3, 2))
def test_three_species_exchange_as_the_equations_say(seed, scaling, exponent):
    rng, names, time = np.random.default_rng(seed), "abc", 10**exponent
    m, nu = 1836 ** rng.random(3), rng.random((3, 3)) + 0.05
    n, u, t = (
        rng.random(3) + 0.1,
        rng.normal(size=(3, 2)) / np.sqrt(m)[:, None],
        rng.random(3) + 0.1,
    )
    species = {
        name: {
            "mass": m[s],
            "collisions": {"model": "dougherty", "scaling": scaling, "with": rates},
        }
        for s, name in enumerate(names)
        if (rates := {other: nu[s, r] / m[s] for r, other in enumerate(names) if r != s})
    }

    def rates_of(_, y):
        u, t = y[:6].reshape(3, 2), y[6:]
        own = nu / m[:, None] * (1 - np.eye(3))
        own = own * n / np.add.outer(t / m, t / m) ** 1.5 if scaling == "coulomb" else own
        a = (m * n)[:, None] * own
        w, slip = a.T / (a + a.T + np.eye(3)), u - u[:, None]
        gap = t - t[:, None] + m * (slip**2).sum(axis=2) / 2
        heating = 2 * own * w * m[:, None] / np.add.outer(m, m) * gap
        return np.r_[((own * w)[..., None] * slip).sum(axis=1).ravel(), heating.sum(axis=1)]

    group = Group(slar.Plasma(velocity_dims=2, species=species), names)
    state = np.column_stack([n, u, t / m])[None]
    for _ in range(8):
        given = np.zeros((1, 4, 3)), group.given(None), (0.0, time / 8, 0.0)
        state = group.exchanged(state, *given)[0]
    expected = solve_ivp(rates_of, (0, time), np.r_[u.ravel(), t], "LSODA", rtol=1e-9, atol=1e-12)
    new_u, new_t = state[0, :, 1:3], state[0, :, 3] * m
    assert abs((new_u - expected.y[:6, -1].reshape(3, 2)) * np.sqrt(m)[:, None]).max() < 5e-3
    assert new_t == pytest.approx(expected.y[6:, -1], rel=5e-3)
    assert (m * n) @ new_u == pytest.approx((m * n) @ u, abs=1e-9)
    energies = (n @ (own + m * (v**2).sum(axis=1) / 2) for v, own in ((u, t), (new_u, new_t)))
    assert next(energies) == pytest.approx(next(energies), rel=1e-9)


@models
@representations
@pytest.mark.parametrize("per_step", [0.001, 1, 100])
def test_any_rate_is_stable_and_conserves(model, representation, per_step):
    case = hydrogen(model, per_step, {"drift": [1.5]}, {"temperature": 0.3}, field="none")
    run = solve(case, nx=8, nv=96, dt=1, t_end=8, representation=representation)
    history, (u, temperatures) = run.history, drifts_and_temperatures(run)
    slip = 1.5 * np.exp(-per_step / 2 * (1 + 1 / 1836) * history.time.values)
    np.testing.assert_allclose(u[:, 0, 0] - u[:, 1, 0], slip, atol=1e-5)
    assert (np.diff(temperatures[:, 1]) > 0).all()
    assert abs(history.total_energy / history.total_energy[0] - 1).max() < 1e-13
    assert abs(history.momentum - history.momentum[0]).max() < 1e-11
    assert abs(history.energy_correction).max() < 1e-4
    assert run.warnings == []


@pytest.mark.slow
@models
def test_the_default_boxes_hold_the_common_temperature(model):
    case = hydrogen(model, 500, {"drift": [3]}, {"temperature": 0.5}, field="none")
    run = solve(case, nx=8, nv=128, t_end=100, conserve=False)
    expected = (1.5 + 9 * 1836 / 1837) / 2
    assert drifts_and_temperatures(run)[1][-1] == pytest.approx([expected] * 2, rel=1e-3)
    assert run.warnings == []


def test_the_example_has_the_conductivity_of_the_model():
    current = example("resistivity").snapshot().electric_current()
    np.testing.assert_allclose(current, 0.01, rtol=1e-4)


@pytest.mark.slow
@models
@pytest.mark.parametrize(
    ("rate", "field", "keys"),
    [(500, 0, {"dt": 0.2}), (2, 1, {"representation": "low_rank"}), (200, 3, {})],
)
def test_a_uniform_field_drives_the_current_of_ohms_law(model, rate, field, keys):
    push = 0.002 * rate
    fields = {"external_field": [push, 0], "magnetic_field": [0, 0, field], "field": "none"}
    run = solve(hydrogen(model, rate, velocity_dims=2, **fields), nx=8, nv=32, t_end=3, **keys)
    forces = np.array([[-rate / 2 + 1j * field, rate / 2, -push], [0, 0, 0], [0, 0, 0]])
    forces[1] = np.array([rate / 2, -rate / 2 - 1j * field, push]) / 1836
    electrons, ions, _ = expm(3 * forces)[:, 2]
    current = complex(*run.snapshot().electric_current(x=0).values)
    assert current == pytest.approx(ions - electrons, rel=5e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("drive", "mean_square", "keys"),
    [("0.5", 0.25, {}), ("0.5 * sin(x / 2)", 0.125, {"nx": 16, "field": "none"})],
)
def test_a_drive_that_changes_heats_by_joules_law(drive, mean_square, keys):
    fields = {"external_field": [f"{drive} * sin(t / 2)"], "field": keys.get("field", "poisson")}
    history = solve(hydrogen("dougherty", 1000, **fields), nx=keys.get("nx", 8), t_end=10).history
    heat = 4 * np.pi * 0.002 * mean_square * (5 - np.sin(10) / 2)
    assert history.external_work[-1] == pytest.approx(heat, rel=0.005)
    assert history.kinetic_energy[-1] - history.kinetic_energy[0] == pytest.approx(heat, rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("drive", "square"),
    [("0.5 * exp(-(x - 1000)^2 / 2500)", 15.666), ("0.2 * sin(pi * x / 1000)", 40)],
)
def test_a_drive_heats_by_joules_law_where_its_work_is_in_no_table(drive, square):
    """On this mesh one half of a step has a table of all cells, and the other has none."""
    species = {"e": {"collisions": {"model": "dougherty", "with": {"i": 50}}}, "i": {"charge": 1}}
    case = slar.Plasma(
        field="none", length=2000, dims=2, external_field=[drive, 0], species=species
    )
    run = solve(case, nx=[256, 8], nv=24, t_end=2, representation="low_rank")
    heat = 2 / 50 * (2000 * square) * (2 - 1 / 50)  # σ ∫E² dx dy, once the current has set in
    assert run.history.external_work[-1] == pytest.approx(heat, rel=0.015)


def test_the_current_follows_a_drive_that_is_switched_on_and_off():
    case = hydrogen("bgk", 100, field="none", external_field=["0.2 * (t >= 1) * (t < 2.5)"])
    history = solve(case, nx=8, t_end=4).history
    expected = -0.004 * (history.time > 1.2) * (history.time <= 2.5)
    settled = (abs(history.time - 1.1) > 0.1) & (abs(history.time - 2.6) > 0.1)
    drift = history.species_momentum[:, 0, 0] / history.species_mass[:, 0]
    np.testing.assert_allclose(drift[settled], expected[settled], atol=1e-5)
    assert history.sizes["time"] < 100


@pytest.mark.parametrize(
    ("model", "trace"),
    [("dougherty", {"mass": 4, "temperature": 400}), ("bgk", {"mass": 100, "drift": [3]})],
)
def test_a_hot_or_fast_trace_hardly_widens_the_box_of_the_bulk(model, trace):
    colliding = {"density": 1e-3, "collisions": {"model": model, "with": {"e": 0.5}}}
    case = slar.Plasma(field="none", species={"e": {}, "h": trace | colliding})
    assert 7 < slar.Settings(case=case, t_end=1).species[0].phase_space.v_max[0] < 9


@pytest.mark.parametrize(
    ("hot", "cold"),
    [
        ({}, {"density": "0.001 + exp(-(x - 500)^2 / 10000)"}),
        ({}, {"alpha": 0.999}),
        ({}, {"sink": {"rate": 1}}),
        ({"source": {"rate": 50, "temperature": 20}}, {"density": 100}),
    ],
)
def test_a_box_is_wide_if_a_hot_trace_can_be_the_bulk_somewhere_or_later(hot, cold):
    colliding = {"model": "dougherty", "with": {"c": 2}}
    hot = hot | {"density": 0.01, "temperature": 20, "collisions": colliding}
    case = slar.Plasma(field="none", length=1000, species={"c": cold, "h": hot})
    assert slar.Settings(case=case, t_end=1).species[0].phase_space.v_max[0] > 6 * 20**0.5


@pytest.mark.slow
@pytest.mark.parametrize("rate", [0.2, 4, 400])
def test_friction_damps_a_plasma_oscillation_at_any_rate(rate):
    """A long wave in a cold plasma obeys  E'' + κ E' + ω_p² E = 0."""
    cold = {"temperature": 1e-4}
    case = hydrogen("dougherty", rate, cold | {"alpha": 1e-6}, cold, k=0.01)
    run = solve(case, nx=16, nv=32, t_end=20, representation="full")
    matrix = np.array([[0, 1], [-1, -rate / 2]]) * [[1], [1 + 1 / 1836]]
    expected = np.array([expm(matrix * t)[0, 0] for t in run.history.time.values])
    found = run.history.field_sine[:, 0] / run.history.field_sine[0, 0]
    assert abs(found - expected).max() < 0.002
    assert 1 - found[-1] == pytest.approx(1 - expected[-1], rel=0.01)


def mixture(model, **keys):
    """Non-uniform and magnetised, with a neutral gas, a one-sided rate and one that varies."""
    colliding = {"model": model, "rate": "0.3 + 0.2 * sin(x / 2)", "with": {"i": 0.5, "gas": 0.3}}
    species = {
        "e": {"density": "1 + 0.2 * cos(x / 2)", "drift": [0.4], "collisions": colliding},
        "i": {
            "charge": 1,
            "mass": 3,
            "temperature": "1 + 0.2 * sin(x / 2)",
            "collisions": {"model": model, "with": {"gas": 0.2}, "scaling": "coulomb"},
        },
        "gas": {
            "charge": 0,
            "mass": 2,
            "density": "0.7 - 0.1 * cos(x / 2)",
            "drift": ["sin(x/2)/4"],
        },
    }
    return slar.Plasma(species=species, **keys)


@pytest.mark.slow
@models
@pytest.mark.parametrize(
    ("keys", "representation"),
    [
        ({}, "full"),
        ({}, "low_rank"),
        ({"velocity_dims": 2, "magnetic_field": [0, 0, 1]}, "low_rank"),
        ({"velocity_dims": 2, "field": "maxwell", "light_speed": 9}, "full"),
    ],
)
def test_a_mixture_follows_the_dense_solver(model, keys, representation):
    keys = keys | {"magnetic_alpha": 0.2} if "field" in keys else keys
    run = solve(mixture(model, **keys), nx=16, nv=48, t_end=2, representation=representation)
    dense = DensePlasma(run.settings)
    time, electric, _ = dense.advance(2)
    assert energy_error(run.history.time, run.history.electric_energy, time, electric) < 5e-3
    for each, f in zip(run.settings.species, dense.fs, strict=True):
        error = np.linalg.norm(run.snapshot(species=each.name).slice() - f)
        assert error < 5e-3 * np.linalg.norm(f - f.mean(axis=0))


@pytest.mark.slow
@representations
def test_the_books_hold_between_walls(representation):
    walls = {"x": {"particles": "absorb", "potential": 0}}
    case = hydrogen("dougherty", 1, ions={"mass": 25}, walls=walls, length=10)
    run = solve(case, nx=48, nv=96, t_end=2, representation=representation)
    history = run.history
    kept = history.total_energy + history.wall_energy_loss.sum(("species", "wall"))
    np.testing.assert_allclose(kept - history.wall_work, kept[0], rtol=1e-11)
    assert abs(history.energy_correction).max() < 1e-3


@pytest.mark.slow
def test_a_species_that_comes_later_collides_too():
    source = {"density": 0, "mass": 1, "source": {"rate": 1, "drift": [1]}}
    run = solve(hydrogen("bgk", 50, ions=source, field="none"), nx=8, t_end=1, dt=0.02)
    last = run.history.isel(time=-1)
    np.testing.assert_allclose(last.species_momentum[:, 0] / last.species_mass, 0.5, rtol=0.03)


def test_too_long_a_step_is_warned_of():
    run = solve(hydrogen("dougherty", 2000, {"alpha": 0.01}), nx=16, dt=0.3, t_end=3)
    assert "collision_step" in kinds(run)


def test_there_is_no_theory():
    case = hydrogen("bgk", 0.1, {"alpha": 0.01})
    assert slar.dominant_root(case) is None
    with pytest.raises(slar.SettingsError, match="collisions between species"):
        slar.dispersion_roots(case)


def test_the_keys_are_stored_and_can_be_changed():
    case = mixture("bgk", parameters={"nu": 3})
    first = slar.Settings(case=case, t_end=1)
    assert slar.Settings.model_validate_json(first.to_json()) == first
    run = solve(first, n=16, t_end=0.01, **{"case.species.e.collisions.with.i": "2 * nu"})
    assert run.settings.case.species["e"].collisions.partners == {"gas": 0.3, "i": 6}
    plain = slar.Plasma(species={"e": {"collisions": {"model": "bgk", "rate": 1}}})
    assert '"collisions":{"model":"bgk","rate":1.0}' in plain.model_dump_json()


@pytest.mark.parametrize(
    ("ours", "theirs", "message"),
    [
        ({"with": {"ion": 1}}, {}, "no kinetic species 'ion'; did you mean 'ions'"),
        ({"with": {"e": 1}}, {}, "give collisions.rate"),
        ({"with": {"ions": -1}}, {}, "greater than or equal to 0"),
        ({"with": ["ions"]}, {}, "expected species with their rates"),
        ({"with": {"ions": "t"}}, {}, "collisions.with.ions"),
        ({"with": {"ions": 1}}, {"model": "boltzmann"}, "ions is a Boltzmann species"),
        (
            {"with": {"ions": 1}},
            {"collisions": {"model": "bgk", "rate": 1}},
            "same collisions.model",
        ),
        ({"rate": 1, "scaling": "spitzer"}, {}, "unknown value 'spitzer'"),
    ],
)
def test_faulty_collisions_are_refused(ours, theirs, message):
    with pytest.raises(slar.SettingsError, match=message):
        slar.Plasma(species={"e": {"collisions": {"model": "dougherty"} | ours}, "ions": theirs})
