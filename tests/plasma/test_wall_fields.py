"""Poisson's and Maxwell's equations between walls, against their known solutions."""

import numpy as np
import pytest
from problems import solve

import slar
from slar.space.boundaries import PERIODIC, Walls
from slar.space.cellwise import Cellwise
from slar.space.phase_space import Space

HELD = [(True, True), (True, False), (False, True), (False, False)]
NEUTRAL = {"gas": {"charge": 0}}


def wall(potential):
    return {"particles": "reflect", "potential": potential}


@pytest.mark.parametrize("is_held", HELD)
def test_a_charge_that_reaches_the_walls_has_its_field_to_second_order(is_held):
    """−φ'' + φ = eˣ has the solution a eˣ + b e⁻ˣ − x eˣ/2."""
    errors, meshes = [], [20, 40, 400]

    def terms(x, is_slope):
        return np.array([np.exp(x), (-1) ** is_slope * np.exp(-x), -(x + is_slope) * np.exp(x) / 2])

    ends = np.array([terms(x, not held) for x, held in zip((0.0, 2.0), is_held, strict=True)])
    weights = np.append(np.linalg.solve(ends[:, :2], -ends[:, 2]), 1)
    for cells in meshes:
        cellwise = Cellwise.of(space := Space.box((2.0,), (cells,), (Walls(is_held),)))
        potential = cellwise.potential(np.exp(x := space.points[0]), 1.0)
        found = potential, -cellwise.negative_derivative(potential, 0)
        errors.append(max(abs(found[n] - weights @ terms(x, n)).max() for n in (0, 1)))
    assert slar.fit_order(1 / np.array(meshes), errors) > 1.9
    assert errors[0] < 5e-3


@pytest.mark.parametrize("is_held", HELD)
def test_the_transverse_part_keeps_a_curl_and_drops_a_gradient(is_held):
    space = Space.box((2.0, 3.0), (48, 12), (Walls(is_held), PERIODIC))
    (x, y), k, q = space.points, np.pi * (1 + sum(is_held) % 2 / 2) / 2, 2 * np.pi / 3
    phase = k * x + np.pi / 2 * (not is_held[0])
    gradient = np.array([k * np.cos(phase) * np.sin(q * y), q * np.sin(phase) * np.cos(q * y)])
    curl = np.array([q * np.cos(phase) * np.cos(q * y), k * np.sin(phase) * np.sin(q * y)])
    found = Cellwise.of(space).transverse(curl + gradient)
    np.testing.assert_allclose(found, curl, atol=1e-5)


def test_a_potential_that_varies_along_a_wall_and_in_time_does_the_work_that_its_field_stores():
    walls = {"x": [wall(None), wall("sin(t) * cos(y)")]}
    case = slar.Plasma(length=[2, 2 * np.pi], walls=walls, species=NEUTRAL)
    run = solve(case, nx=[32, 8], nv=8, t_end=1, representation="full")
    found, history = run.snapshot().potential(), run.history
    exact = np.sin(1) * np.cosh(found.x) / np.cosh(2) * np.cos(found.y)
    assert abs(found - exact).max() < 3e-4
    stored = np.pi / 2 * np.tanh(2) * np.sin(history.time.values) ** 2
    assert history.wall_work.values == pytest.approx(stored, rel=2e-3, abs=1e-12)


@pytest.mark.parametrize("representation", ["full", "low_rank"])
def test_a_boltzmann_species_screens_a_wall(representation):
    species = {"ions": {"charge": 1, "mass": 1e8}, "e": {"model": "boltzmann", "temperature": 4}}
    case = slar.Plasma(length=10, walls={"x": [wall(None), wall(-0.5)]}, species=species)
    run = solve(case, nx=64, nv=32, dt=0.1, t_end=0.1, representation=representation)
    found = run.snapshot().potential()
    assert abs(found + 0.5 * np.cosh(found.x / 2) / np.cosh(5)).max() < 3e-4


@pytest.mark.parametrize("representation", ["full", "low_rank"])
def test_a_background_that_varies_holds_its_electrons_at_rest(representation):
    """With φ = cos x cos y / 4, their density is e^φ, and the background makes up the rest."""
    phi, keys = "cos(x) * cos(y) / 4", {"nx": 16, "nv": 24, "t_end": 1}
    species = {"e": {"density": f"exp({phi})"}}
    case = slar.Plasma(dims=2, k=1, background=f"exp({phi}) + 2 * {phi}", species=species)
    energy = solve(case, representation=representation, **keys).history.electric_energy
    assert energy.values == pytest.approx(np.pi**2 / 16, rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("walls", "vector", "wavenumber"),
    [
        ({"x": wall(0)}, [0, "sin(pi * x / 4)"], np.pi / 4),
        ({"x": wall(None)}, [0, "cos(pi * x / 4)"], np.pi / 4),
        ({"x": [wall(None), wall(0)]}, [0, "cos(pi * x / 8)"], np.pi / 8),
        (
            {"x": wall(0), "y": wall(0)},
            ["cos(pi * x / 4) * sin(pi * y / 4)", "-sin(pi * x / 4) * cos(pi * y / 4)"],
            np.pi / 8**0.5,
        ),
    ],
)
def test_a_cavity_rings_at_the_frequency_of_its_light_wave(walls, vector, wavenumber):
    density = 1 if len(walls) == 1 else 1e-6  # or a current across a wall would make a sheath
    case = slar.Plasma(
        length=[4] * len(walls),
        velocity_dims=2,
        field="maxwell",
        light_speed=2,
        walls=walls,
        background=density,
        vector_potential=[f"1e-3 * ({part})" for part in vector],
        species={"e": {"density": density, "temperature": 1e-4}},
    )
    history = solve(case, nx=16, nv=24, dt=0.1, t_end=4, representation="full").history
    # The electrons start at rest, so a part of B stays, frozen into their current.
    light, frequency = (2 * wavenumber) ** 2, np.hypot(2 * wavenumber, density**0.5)
    share = (density + light * np.cos(frequency * history.time.values)) / frequency**2
    found = history.magnetic_energy / history.magnetic_energy[0]
    assert found.values == pytest.approx(share**2, abs=2e-3)


@pytest.mark.slow
def test_two_conductors_keep_their_voltage_under_maxwell():
    """A current across them makes no light in one dimension, so Poisson's equation is all."""
    walls = {"x": [{"particles": "inflow", "potential": 0}, {"potential": 3}]}
    keys = {"length": 6, "velocity_dims": 2, "walls": walls, "species": {"e": {"drift": [1]}}}
    cases = slar.Plasma(**keys), slar.Plasma(field="maxwell", light_speed=30, **keys)
    runs = [
        solve(case, nx=32, nv=32, v_max=9, dt=0.1, t_end=2, reconstruction="lagrange7")
        for case in cases
    ]
    first, second = (run.history.electric_energy.values for run in runs)
    assert second == pytest.approx(first, rel=2e-3)
