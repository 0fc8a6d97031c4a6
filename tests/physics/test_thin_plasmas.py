"""Few particles beside the walls' own field, and boxes that fill or drain. The plasma frequency
then says nothing of the step, and the field's energy nothing of the error."""

import numpy as np
import pytest
from problems import kinds, solve
from scipy.integrate import quad

import slar

in_both = pytest.mark.parametrize("representation", ["full", "low_rank"])


def diode(voltage, density=1e-6, length=10):
    walls = {"x": [{"particles": "inflow", "potential": 0}, {"potential": voltage}]}
    electrons = {"density": 0, "inflow": {"density": density}}
    return slar.Plasma(length=length, walls=walls, species={"e": electrons})


def blob(density, potential, offset):
    electrons = {"density": f"{density} * exp(-4 * (x - 5)^2)", "temperature": 0.01, "v_max": 1.5}
    walls = {"x": [{"potential": offset}, {"potential": f"{offset} + {potential}"}]}
    return slar.Plasma(length=10, walls=walls, species={"e": electrons})


def gas(length=10, walls="absorb", **keys):
    return slar.Plasma(
        length=length, field="none", walls={"x": walls}, species={"g": {"charge": 0} | keys}
    )


@pytest.mark.slow
def test_a_retarding_diode_passes_the_tail_of_its_maxwellian_within_its_estimate():
    run = solve(diode(-3), nx=64, nv=96, t_end=60, verify=True)
    error = abs(
        run.history.wall_flux.values[-1, 0, 1] / (1e-6 * np.exp(-3) / (2 * np.pi) ** 0.5) - 1
    )
    assert error < min(0.01, run.error_estimate["total"])


def test_an_accelerating_diode_holds_its_particles_for_their_time_of_flight():
    history = solve(diode(50), nx=64, nv=160, t_end=3).history
    flights = quad(lambda v: v * np.exp(-(v**2) / 2) * (np.hypot(v, 10) - v) / 5, 0, 9)[0]
    assert history.mass.values[-1] == pytest.approx(1e-6 * flights / (2 * np.pi) ** 0.5, rel=0.01)
    assert history.wall_flux.values[-1, 0, 1] == pytest.approx(1e-6 / (2 * np.pi) ** 0.5, rel=0.01)


@pytest.mark.slow
def test_the_default_box_holds_a_beam_far_faster_than_its_thermal_speed():
    run = solve(diode(500, 1), nx=64, nv=512, t_end=1.5)
    assert abs(run.history.mass_correction).max() < 1e-4


@pytest.mark.parametrize("density", [1e-4, 1e-12, 1e-16])
@pytest.mark.parametrize("offset", [0, 100])
def test_free_electrons_follow_an_oscillating_voltage(density, offset):
    history = solve(blob(density, "2 * cos(2 * t)", offset), nx=96, nv=96, t_end=4).history
    expected = (0.01 + (0.1 * np.sin(2 * history.time.values)) ** 2) / 2
    assert (history.kinetic_energy / history.mass).values == pytest.approx(expected, rel=2e-3)
    assert history.sizes["time"] > 12


def test_light_between_conductors_keeps_its_energy_and_heats_no_thin_plasma():
    case = slar.Plasma(
        length=4,
        velocity_dims=2,
        field="maxwell",
        light_speed=20,
        walls={"x": {"particles": "reflect", "potential": 0}},
        vector_potential=[0, "1e-3 * sin(3 * pi * x / 4)"],
        species={"e": {"density": 1e-5}},
    )
    history = solve(case, nx=16, nv=24, dt=0.01, t_end=0.3, representation="full").history
    assert abs(history.energy_correction).max() < 1e-6
    assert history.kinetic_energy.values == pytest.approx(4e-5, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("voltage", ["2 * min(t, 1)", "where(t >= 1, 2, 0)"])
def test_the_estimate_is_not_misled_by_a_kink_or_a_jump_of_the_voltage(voltage):
    walls = {"x": [{"particles": "inflow", "potential": 0}, {"potential": voltage}]}
    case = slar.Plasma(length=10, background=1, walls=walls, species={"e": {"v_max": 7}})
    run, finer = (
        solve(case, nx=48, nv=96, t_end=3, verify=True),
        solve(case, n=256, dt=0.04, t_end=3),
    )
    error = abs(run.history.electric_energy[-1] / finer.history.electric_energy[-1] - 1)
    assert error < run.error_estimate["total"] < 0.05


@pytest.mark.slow
@in_both
def test_a_gaussian_pulse_enters_an_empty_box_in_few_steps(representation):
    case = gas(100, ["inflow", "absorb"], density=0, inflow={"density": "exp(-(t - 20)^2)"})
    history = solve(case, n=64, t_end=30, representation=representation).history
    assert history.mass.values[-1] == pytest.approx(0.5**0.5, rel=5e-3)
    assert history.sizes["time"] < 80


@in_both
def test_an_empty_box_stays_empty(representation):
    case = gas(2, drift=5, temperature=0.01, v_min=4, v_max=6)
    history = solve(case, n=16, dt=0.5, t_end=60, representation=representation).history
    assert abs(history.mass.values[-1]) < 1e-12


@pytest.mark.slow
def test_a_gas_with_dougherty_collisions_leaves_a_vacuum_behind():
    case = gas(drift=3, temperature=0.2, collisions={"model": "dougherty", "rate": 2})
    run = solve(case, nx=64, nv=96, t_end=6, snapshots=[2], representation="full")
    assert run.snapshot(2).density().min() > -2e-3
    assert run.history.wall_loss.values[-1].sum() == pytest.approx(10, rel=0.01)


@pytest.mark.slow
def test_a_cold_gas_leaves_to_its_last_ripple():
    case = gas(drift=3, temperature=0.02, collisions={"model": "bgk", "rate": 20})
    history = solve(case, nx=64, nv=96, dt=0.04, t_end=4.4, representation="full").history
    assert (history.mass + history.wall_loss.sum("wall")).values == pytest.approx(10, rel=1e-4)
    assert abs(history.mass.values[-1]) < 0.01


@pytest.mark.slow
def test_a_source_replaces_no_more_than_the_net_loss():
    fed = {"inflow": {"density": "2 + 2 * sin(t)"}, "source": {"rate": 1, "replaces": "g"}}
    history = solve(gas(walls=["inflow", "absorb"], **fed), n=32, t_end=30).history
    lost = history.wall_loss.sum("wall").values.ravel()
    assert history.source_gain.values[-1, 0] == pytest.approx(lost.max(), abs=0.1)


@pytest.mark.slow
def test_the_last_flux_of_a_diode_is_steady_also_if_its_voltage_is_a_function():
    run = solve(diode(lambda x, t: 10 + 0 * x[0], 1, 20), nx=64, nv=128, v_max=8, t_end=60.03)
    assert run.history.wall_flux.values[-1, 0] == pytest.approx([-0.137022, 0.137022], rel=5e-3)


def test_an_initial_field_across_conductors_is_left_out_with_a_warning():
    def warned(field):
        keys = {
            "velocity_dims": 2,
            "field": "maxwell",
            "light_speed": 9,
            "species": {"n": {"charge": 0}},
        }
        case = slar.Plasma(length=4, walls={"x": {"potential": 0}}, electric_field=field, **keys)
        return "initial_field" in kinds(solve(case, n=16, t_end=0.01))

    assert warned(["x", 0]) and not warned([0, "x * (4 - x)"])
