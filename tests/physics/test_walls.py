"""Walls, inflows, sources and sinks, against exact solutions and independent tables."""

from pathlib import Path

import numpy as np
import pytest
from problems import kinds, solve
from scipy.special import erf, erfc
from tables import error_against, table

import slar
from slar.analysis.energy_error import energy_error
from slar.settings.model import parse_settings
from slar.settings.reading import read_yaml

EXAMPLES = Path(__file__).parents[2] / "examples"
GROUNDED = {"particles": "absorb", "potential": 0}
HYDROGEN = {"e": {}, "i": {"charge": 1, "mass": 1836}}
in_both = pytest.mark.parametrize("representation", ["full", "low_rank"])


def plain(name, **changes):
    """An example without its search or its estimate."""
    given = read_yaml(EXAMPLES / f"{name}.yaml") | {"accuracy": None, "verify": False}
    return solve(parse_settings(given), **changes)


def distance(run, other):
    first, second = run.history, other.history
    return energy_error(first.time, first.electric_energy, second.time, second.electric_energy)


@pytest.mark.slow
@in_both
def test_a_gas_streams_out_and_in_as_it_must(representation):
    gas = {"charge": 0, "mass": 4, "inflow": {"density": 3, "temperature": 4}}
    case = slar.Plasma(
        length=20, field="none", walls={"x": ["inflow", "absorb"]}, species={"g": gas}
    )
    run = solve(case, nx=128, nv=256, dt=0.05, t_end=2, representation=representation)
    found = run.snapshot().density()
    first = (erf(found.x / 2**0.5) + erf((20 - found.x) / 2**0.5)) / 2
    assert abs(found - first - 1.5 * erfc(found.x / 8**0.5)).max() < 5e-3
    out, unit = run.history.wall_flux.values[:, 0], (2 * np.pi) ** -0.5
    assert out == pytest.approx(np.tile([unit * (0.5 - 3), unit / 2], (len(out), 1)), rel=3e-3)
    assert run.history.wall_energy_flux.values[-1, 0] == pytest.approx(
        unit * np.array([0.5 - 12, 0.5]), rel=3e-3
    )


@in_both
def test_a_pulse_through_an_aperture_lands_where_its_velocity_takes_it(representation):
    inflow = {"density": "exp(-(y - 6)^2) * t", "drift": [3, 1.5], "temperature": 0.25}
    gas = {"charge": 0, "density": 0, "inflow": inflow, "v_min": [-1, -2], "v_max": [7, 5]}
    case = slar.Plasma(
        length=[12, 16], field="none", walls={"x": ["inflow", "open"]}, species={"g": gas}
    )
    run = solve(case, nx=[24, 40], nv=16, dt=0.25, t_end=2, representation=representation)
    density = run.snapshot().density()
    assert float(run.history.mass[-1]) == pytest.approx(3 * np.pi**0.5 * 2, rel=1e-3)
    assert float(density.y.weighted(density.sum("x")).mean()) == pytest.approx(
        6 + 1.5 * 2 / 3, abs=0.01
    )


@pytest.mark.slow
@in_both
@pytest.mark.parametrize("field", ["poisson", "maxwell"])
def test_two_mirrors_hold_half_of_a_symmetric_plasma(field, representation):
    electrons = {"density": "1 + 0.3 * cos(x / 2)", "drift": ["0.3 * sin(x / 2)", "0.4 * cos(x)"]}
    keys = {"velocity_dims": 2, "field": field, "light_speed": 9, "species": {"e": electrons}}
    mesh = {"nv": 40, "dt": 0.1, "t_end": 2, "v_max": 7}
    half = slar.Plasma(length=2 * np.pi, walls={"x": "reflect"}, background=1, **keys)
    found = solve(half, nx=16, representation=representation, **mesh).history
    whole = solve(slar.Plasma(**keys), nx=32, representation="full", **mesh).history
    for name in ("electric_energy", "magnetic_energy", "kinetic_energy"):
        assert abs(2 * found[name] - whole[name]).max() <= 4e-3 * whole[name].max()
    assert not found.wall_loss.any()


def test_mirrors_retrace_a_reversal():
    case = slar.Plasma(
        length=6, walls={"x": "reflect"}, background=1, species={"e": {"alpha": 0.2}}
    )
    run = solve(case, nx=32, nv=64, reverse_at=2, t_end=4, snapshots=[0])
    assert abs(run.snapshot().slice() - run.snapshot(0).slice()).max() < 1e-3


@pytest.mark.parametrize(
    "keys",
    [{"representation": "full"}, {"representation": "low_rank"}, {"integrator": "exponential"}],
)
def test_a_source_and_a_sink_relax_a_uniform_plasma(keys):
    source, sink = {"rate": "0.2 * t", "drift": [1], "temperature": 2}, {"rate": 0.5}
    case = slar.Plasma(species={"e": {"mass": 2, "source": source, "sink": sink}})
    run = solve(case, nx=8, nv=48, t_end=3, **keys)
    history, volume = run.history, 4 * np.pi
    old = np.exp(-(time := history.time.values) / 2)
    new = 0.4 * (time - 2 + 2 * old)
    assert history.mass.values == pytest.approx(2 * volume * (old + new), rel=2e-3)
    assert history.momentum.values[1:, 0] == pytest.approx(2 * volume * new[1:], rel=2e-2)
    assert history.kinetic_energy.values == pytest.approx(volume * (old / 2 + 2 * new), rel=4e-3)
    assert history.source_gain.values[:, 0] == pytest.approx(0.1 * time**2 * volume)


@pytest.mark.slow
@in_both
def test_a_layer_absorbs_a_disturbance_and_leaves_f0(representation):
    electrons = {"temperature": "1 + sin(x / 2) / 2", "sink": {"rate": 40, "towards": "initial"}}
    case = slar.Plasma(field="none", species={"e": electrons})
    run = solve(case, nx=16, nv=48, t_end=0.5, snapshots=[0], representation=representation)
    first, last = run.snapshot(0).slice(), run.snapshot().slice()
    # In the steady state, ν (f − f0) = −v ∂f/∂x.
    gains = 1 / (1 + 0.5j * np.outer(np.arange(9), first.vx) / 40) - 1
    expected = np.fft.irfft(gains * np.fft.rfft(first, axis=0), axis=0)
    assert np.abs(last.values - first.values - expected).max() < 0.02 * np.abs(expected).max()


@in_both
def test_a_small_source_in_six_dimensions_is_not_missed(representation):
    source = {"rate": "(abs(x - 2.5) < 0.4) * (abs(y - 5.5) < 0.4) * (abs(z - 0.5) < 0.4)"}
    case = slar.Plasma(
        length=[8] * 3, field="none", species={"e": {"density": 0, "source": source}}
    )
    run = solve(case, nx=8, nv=12, dt=0.01, t_end=0.02, representation=representation)
    assert float(run.snapshot().density()[2, 5, 0]) == pytest.approx(0.02, rel=0.05)


OPEN_CASES = {
    "hydrogen": {"length": 12, "walls": {"x": [GROUNDED, {"potential": -3}]}, "species": HYDROGEN},
    "driven": {
        "length": [8, 6],
        "walls": {
            "x": ["absorb", {"potential": "sin(2 * t) * sin(pi * y / 6)"}],
            "y": ["reflect", "inflow"],
        },
        "external_field": [0, "0.1 * cos(t)"],
        "species": {
            "e": {"sink": {"rate": "0.1 * y"}},
            "i": {"charge": 2, "mass": 9, "density": 0.5},
        },
    },
    "filling": {
        "length": 10,
        "velocity_dims": 2,
        "magnetic_field": [0, 0, 0.7],
        "walls": {"x": GROUNDED},
        "species": {
            "e": {
                "density": 0,
                "collisions": {"model": "dougherty", "rate": 0.3},
                "source": {"rate": "0.2 * exp(-(x - 4)^2) * (t > 0.4)", "temperature": "1 + x / 9"},
            }
        },
    },
}


@pytest.mark.slow
@in_both
@pytest.mark.parametrize("name", OPEN_CASES)
def test_the_books_balance(name, representation):
    """To round-off with `conserve`, and without it to the scheme's own error."""
    case, keys = slar.Plasma(**OPEN_CASES[name]), {"nx": 16, "nv": 24, "t_end": 1.5}
    masses = np.array([each.mass for each in case.species.values()])
    for conserve, allowed in ((True, [1e-12, 1e-12]), (False, [2e-4, 3e-3])):
        history = solve(case, conserve=conserve, representation=representation, **keys).history
        get = history.get
        taken = (history.wall_flux * history.dt).sum("wall").cumsum("time") + get("sink_loss", 0)
        number = history.species_mass / masses + taken - get("source_gain", 0)
        assert abs(number - number[0]).max() <= allowed[0] * (history.species_mass / masses).max()
        lost = (history.wall_energy_flux * history.dt).sum("wall").cumsum("time")
        lost = (lost + get("sink_energy_loss", 0) - get("source_energy_gain", 0)).sum("species")
        works = history.wall_work + history.external_work + get("source_work", 0)
        energy = history.total_energy + lost - works
        assert abs(energy - energy[0]).max() <= allowed[1] * history.total_energy.max()
        assert (
            abs(taken[-1]).max() > 0.01 * (history.species_mass / masses).max() or name == "filling"
        )


@pytest.mark.slow
@in_both
def test_a_box_may_drain_entirely(representation):
    beam = {"charge": 0, "drift": 5, "temperature": 0.1, "collisions": {"model": "bgk", "rate": 1}}
    case = slar.Plasma(length=5, field="none", walls={"x": "absorb"}, species={"beam": beam})
    history = solve(case, n=64, dt=0.05, t_end=3, representation=representation).history
    assert abs(history.mass[-1]) < 1e-4
    assert history.wall_loss.values[-1, 0] == pytest.approx([0, 5], abs=1e-3)


@pytest.mark.slow
def test_a_cold_beam_stays_cold_while_its_energy_is_conserved():
    beam = {"density": 0, "inflow": {"density": 0.05, "drift": 2, "temperature": 0.0025}}
    walls = {"x": [{"particles": "inflow", "potential": 0}, {"potential": 1}]}
    case = slar.Plasma(length=4, walls=walls, species={"e": beam | {"v_min": 1.4, "v_max": 3}})
    last = solve(case, nx=64, nv=256, dt=0.05, t_end=6).snapshot()
    # Each particle gains the same energy, so the beam narrows as it speeds up.
    speed, potential = last.flow(x=3.5).item(), last.potential(x=3.5).item()
    assert speed**2 == pytest.approx(4 + 2 * potential, rel=2e-3)
    assert last.temperature(x=3.5).item() == pytest.approx(0.0025 * 4 / speed**2, rel=0.03)


def test_a_common_potential_on_all_walls_changes_nothing():
    cases = (
        slar.Plasma(length=9, walls={"x": {"potential": level}}, species=HYDROGEN)
        for level in (0, 500)
    )
    first, second = (solve(case, n=32, dt=0.2, t_end=3).history for case in cases)
    assert second.electric_energy.values[1:] == pytest.approx(
        first.electric_energy.values[1:], rel=1e-4
    )
    assert abs(second.wall_work).max() < 1e-6


@pytest.mark.slow
def test_a_jump_of_a_potential_ends_a_step():
    def run(start):
        walls = {
            "x": [{"particles": "inflow", "potential": 0}, {"potential": f"4 * (t >= {start})"}]
        }
        electrons = {"density": 0, "inflow": {"density": f"0.3 * (t >= {start})"}}
        return solve(
            slar.Plasma(length=6, walls=walls, species={"e": electrons}), n=48, t_end=start + 3
        )

    at_once, later = run(0).history, run(1.234).history
    assert np.isclose(later.time, 1.234, rtol=1e-9).any()
    assert later.mass[-1].item() == pytest.approx(at_once.mass[-1].item(), rel=3e-3)
    assert later.wall_work[-1].item() == pytest.approx(
        at_once.wall_work[-1].item() + 16 / 12, rel=5e-3
    )


@pytest.mark.slow
def test_the_default_box_holds_the_cold_ions_of_a_sheath():
    species = {"e": {}, "i": {"charge": 1, "mass": 25, "temperature": 0.01}}
    case = slar.Plasma(length=20, walls={"x": [GROUNDED, {"potential": -4}]}, species=species)
    run = solve(case, n=96, t_end=25)
    ions = run.snapshot(species="i")
    assert ions.flow(x=20).item() > 4 * 2 * np.pi * 0.02  # four times a periodic run's whole box
    assert "velocity_edge" not in kinds(run)
    assert abs(run.history.species_mass_correction).max() < 1e-4


@pytest.mark.slow
@in_both
def test_a_faint_ripple_along_the_walls_is_kept(representation):
    def energy(amplitude):
        species = {
            "e": {"density": f"1 + {amplitude} * cos(y / 2)"},
            "i": {"charge": 1, "mass": 25},
        }
        case = slar.Plasma(length=[8, 4 * np.pi], walls={"x": GROUNDED}, species=species)
        run = solve(case, nx=[12, 8], nv=16, dt=0.25, t_end=2, representation=representation)
        return run.history.fluctuation_energy.values / amplitude**2

    assert energy(1e-7) == pytest.approx(energy(1e-3), rel=5e-3)


@pytest.mark.slow
@in_both
def test_a_resumed_run_is_the_unbroken_one(tmp_path, representation):
    keys = {"n": 32, "dt": 0.25, "representation": representation}
    plain("recycling_sheath", output=tmp_path / "run.zarr", t_end=1, **keys)
    resumed, whole = (
        plain("recycling_sheath", output=to, t_end=2, **keys).history
        for to in (tmp_path / "run.zarr", None)
    )
    for name in ("electric_energy", "wall_flux", "source_gain", "source_work"):
        np.testing.assert_array_equal(resumed[name], whole[name])
    assert whole.species_mass.sel(species="ions").values == pytest.approx(25 * 20, rel=1e-8)


def test_a_snapshot_within_a_step_has_walls_and_sources_too():
    keys = {"n": 48, "t_end": 2.1}
    passed = plain("recycling_sheath", dt=0.3, snapshots=[2], **keys).snapshot(2).density()
    assert (
        abs(
            passed - plain("recycling_sheath", dt=0.25, **keys | {"t_end": 2}).snapshot().density()
        ).max()
        < 2e-3
    )


@pytest.mark.slow
def test_the_diode_reaches_the_steady_state_of_langmuir():
    run = plain("diode", n=128)
    assert run.history.wall_flux.values[-1, 0] == pytest.approx([-0.137022, 0.137022], rel=5e-3)
    assert float(run.snapshot().potential().min()) == pytest.approx(-1.068674, rel=0.01)
    assert error_against("diode_1d", run) < 5e-3


@pytest.mark.slow
def test_the_pierce_instability_has_its_rate_and_second_order():
    steps = [0.4, 0.2, 0.1]
    errors = [
        error_against("pierce_1d", plain("pierce", n=round(12.8 / dt), dt=dt)) for dt in steps
    ]
    assert slar.fit_order(steps, errors) >= 2
    seed = "1 + 1e-6 * sin(pi * x / 24)**4 * (5 - 6 * sin(pi * x / 24)**2)"
    history = plain("pierce", n=64, **{"case.species.electrons.density": seed}).history
    late = history.electric_energy.sel(time=slice(40, 60))
    assert np.polyfit(late.time, np.log(late), 1)[0] / 2 == pytest.approx(0.134480, rel=0.01)


@pytest.mark.slow
def test_the_fluxes_are_those_of_the_table():
    history = plain("source_sheath", n=96, t_end=20).history
    middles = (history.time - history.dt / 2).values
    for species, column in enumerate((6, 10)):
        expected = np.interp(middles, *table("source_sheath_1d", column))
        assert np.abs(history.wall_flux.values[:, species, 1] - expected).max() < 0.02 * expected[0]


def euler_plateaus(gamma):
    """The densities on both sides of the contact, and their velocity and pressure."""
    from scipy.optimize import brentq

    def left(p):
        return 2 * gamma**0.5 / (gamma - 1) * (1 - p ** ((gamma - 1) / (2 * gamma)))

    ratio = (gamma - 1) / (gamma + 1)
    p = brentq(
        lambda p: left(p) - (p - 0.1) * ((1 - ratio) / 0.125 / (p + 0.1 * ratio)) ** 0.5, 0.1, 1
    )
    return p ** (1 / gamma), 0.125 * (p + 0.1 * ratio) / (ratio * p + 0.1), left(p), p


@pytest.mark.slow
@pytest.mark.parametrize(
    ("axes", "representation"),
    [(1, "full"), (1, "low_rank"), (3, "full")],
)
def test_the_shock_tube_has_the_plateaus_of_euler(axes, representation):
    keys = {"case.velocity_dims": 1, "tree": None, "nv": 32, "t_end": 0.15} if axes == 1 else {}
    run = plain("shock_tube", representation=representation, **keys)
    before, behind, speed, pressure = euler_plateaus(1 + 2 / axes)
    x = 0.5 + run.time * speed * np.array([0.35, 1.6])
    last = run.snapshot()
    assert last.density(x=x).values == pytest.approx([before, behind], rel=0.01)
    assert last.flow(x=x).values[0] == pytest.approx(speed, rel=0.01)
    assert (last.density(x=x) * last.temperature(x=x)).values == pytest.approx(pressure, rel=0.01)


@pytest.mark.slow
def test_a_shock_leaves_through_an_open_wall():
    run = plain("shock_tube", nx=100, nv=32, t_end=0.35, tree=None, **{"case.velocity_dims": 1})
    assert run.snapshot().density(x=0.92).item() == pytest.approx(euler_plateaus(3)[1], rel=0.02)


def test_a_coarse_sheath_and_a_deep_one_of_boltzmann_electrons_are_warned_of():
    assert "raise nx" in "".join(plain("sheath", t_end=1).warnings)
    assert "raise nv" in "".join(plain("sheath", nx=160, t_end=1).warnings)
    assert plain("sheath", nx=160, nv=128, t_end=1).warnings == []
    species = {"i": {"charge": 1}, "e": {"model": "boltzmann"}}
    for potential in (-0.1, -3):
        case = slar.Plasma(length=5, walls={"x": {"potential": potential}}, species=species)
        assert ("boltzmann" in kinds(solve(case, n=32, t_end=0.2))) == (potential == -3)


def test_an_inflow_that_falls_between_the_cells_is_warned_of():
    beam = {"density": 0, "v_max": 8, "inflow": {"drift": 3, "temperature": 1e-3}}
    case = slar.Plasma(length=5, field="none", walls={"x": "inflow"}, species={"e": beam})
    assert "velocity_mesh" in kinds(solve(case, n=32, t_end=0.2))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "allowed"),
    [
        ("diode", 0.01),
        ("pierce", 0.01),
        pytest.param("sheath", 0.03, marks=pytest.mark.long),
        pytest.param("source_sheath", 0.02, marks=pytest.mark.long),
        ("recycling_sheath", 0.02),
    ],
)
def test_the_accuracy_is_met_against_the_table(name, allowed):
    run = solve(parse_settings(read_yaml(EXAMPLES / f"{name}.yaml")))
    assert error_against(f"{name}_1d", run) <= min(run.error_estimate["total"], allowed)
    assert run.error_estimate["total"] <= 0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "allowed"), [("diode", 0.01), ("pierce", 0.01), ("recycling_sheath", 0.02)]
)
def test_low_rank_meets_the_table_too(name, allowed):
    assert error_against(f"{name}_1d", plain(name, n=96, representation="low_rank")) < allowed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("magnetised_sheath", {"nx": 24, "nv": [24, 16, 16], "t_end": 1.5, "tolerance": 2e-3}),
        ("slab_2d", {"nx": [24, 8], "nv": [32, 16], "t_end": 4}),
        ("slab_3d", {"nx": 8, "nv": [16, 12, 12], "t_end": 1}),
    ],
)
def test_the_representations_agree(name, keys):
    full, low = (plain(name, representation=each, **keys) for each in ("full", "low_rank"))
    assert distance(low, full) < 0.01
    assert low.history.wall_loss.values[-1] == pytest.approx(
        full.history.wall_loss.values[-1], rel=2e-3
    )
