"""Every settings file among the examples runs, and shows what it says it does."""

from pathlib import Path

import numpy as np
import pytest
from problems import EXAMPLES, example, solve
from tables import error_against, table

import slar
from slar.analysis.energy_error import energy_error
from slar.settings.reading import read_yaml


def assert_near(fit, root):
    assert fit["frequency"] == pytest.approx(root.real, abs=0.005 * (root.real or root.imag))
    assert fit["rate"] == pytest.approx(root.imag, rel=0.02)


def test_no_file_is_left_out():
    files = (
        Path(__file__).name,
        "test_examples.py",
        "test_walls.py",
        "test_friction.py",
        "test_relativity.py",
    )
    tests = "".join(Path(__file__).with_name(name).read_text("utf-8") for name in files)
    listed = (EXAMPLES / "README.md").read_text("utf-8")
    for path in EXAMPLES.glob("*.yaml"):
        assert f'"{path.stem}' in tests and path.name in listed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "reference"),
    [
        ("buneman_saturation", "buneman_1d"),
        ("magnetised_wave", "magnetised_1d2v"),
        ("collisional_wave", "dougherty_1d2v"),
    ],
)
def test_the_accuracy_is_met_against_the_table(name, reference):
    run = example(name)
    assert error_against(reference, run) <= run.error_estimate["total"] <= 0.005


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes", "root"),
    [
        ("ion_acoustic", {}, 0.110478 - 0.010835j),
        ("buneman", {}, 0.142536 + 0.197578j),
        ("weibel", {}, 0.027837j),
        ("whistler", {}, (0.53763 + 0.91791j) * 0.009859),
        ("dougherty", {}, 1.365040 - 0.136637j),
        ("dougherty", {"case.velocity_dims": 1}, 1.388729 - 0.105369j),
        (
            "dougherty",
            {"case.velocity_dims": 1, "case.species.electrons.collisions.rate": 0.05},
            1.401251 - 0.124314j,
        ),
    ],
)
def test_the_wave_has_the_root_of_theory(name, changes, root):
    run = example(name, **changes, **({"nv": 64, "tree": None} if changes else {}))
    assert_near(slar.fit_run(run), root)
    assert run.warnings == []


@pytest.mark.slow
def test_boltzmann_electrons_allow_steps_on_the_time_scale_of_the_ions():
    run = example("boltzmann_electrons")
    assert_near(slar.fit_run(run), slar.dominant_root(run.settings.case))
    assert run.history.dt[1:].median() > 10
    assert run.warnings == []


@pytest.mark.slow
def test_bernstein_modes():
    run = example("bernstein")
    waves = slar.fit_waves(run.history.time, run.history.field_sine[:, 0], (0, 63))
    first, second, third = sorted(wave.frequency for wave in waves[:5] if wave.frequency)[:3]
    assert [first, second, third] == pytest.approx([0.554187, 1.088815, 1.589992], rel=0.005)
    fit = slar.fit_run(run)
    assert fit["frequency"] == pytest.approx(fit["theory_frequency"], rel=0.005)
    assert abs(fit["rate"]) < 1e-3
    assert run.warnings == []


@pytest.mark.slow
@pytest.mark.parametrize("representation", ["low_rank", "full"])
def test_the_static_part_of_a_wave_across_the_field_is_not_fitted(representation):
    case = slar.Plasma(velocity_dims=2, magnetic_field=[0, 0, 1], species={"e": {"alpha": 1e-3}})
    fit = slar.fit_run(solve(case, nx=12, nv=32, t_end=32, representation=representation))
    assert fit["frequency"] == pytest.approx(fit["theory_frequency"], rel=0.005)


@pytest.mark.slow
def test_dory_guest_harris():
    run = example("dory_guest_harris")
    assert_near(slar.fit_run(run, window=(100, 240)), 0.024560j)


def variance(snapshot, name):
    f = snapshot.marginal(name)
    return float(np.cov(f[name], aweights=abs(f), ddof=0))


@pytest.mark.parametrize(("model", "rate"), [("bgk", 0.5), ("dougherty", 1)])
def test_a_bi_maxwellian_relaxes_at_the_analytic_rate(model, rate):
    run = example("relaxation", **{"case.species.electrons.collisions.model": model})
    for time in run.snapshot_times:
        difference = variance(run.snapshot(time), "vx") - variance(run.snapshot(time), "vy")
        assert difference == pytest.approx(np.exp(-rate * time), rel=1e-4)
    assert run.warnings == []


@pytest.mark.slow
def test_a_hundred_gyrations_keep_the_temperatures():
    run = example("gyration")
    end = run.snapshot()
    assert [variance(end, "vx"), variance(end, "vy")] == pytest.approx([1.5, 0.5], rel=1e-3)
    np.testing.assert_allclose(end.temperature(), 1, atol=1e-3)
    np.testing.assert_allclose(end.current(x=0), [1, 0], atol=1e-3)
    assert run.warnings == []


def test_two_species_in_3d3v_are_three_waves_of_1d1v():
    keys = {"nx": 16, "nv": 32, "t_end": 3, "dt": 0.25, "verify": False, "tree": None}
    whole, one = (
        example("two_species_3d", **keys, **{"case.dims": d, "case.velocity_dims": d})
        for d in (3, 1)
    )
    expected = 3 * (4 * np.pi) ** 2 * one.history.electric_energy
    np.testing.assert_allclose(
        whole.history.electric_energy, expected, atol=2e-3 * float(expected.max())
    )


def test_the_magnetised_2d3v_run_keeps_its_energy_without_much_correction():
    run = example("magnetised_2d3v", nx=12, nv=32, t_end=1, verify=False)
    assert run.settings.tree == "((x,y),((vx,vy),vz))"
    assert abs(run.history.energy_correction).sum() < 1e-4
    assert run.warnings == []


@pytest.mark.slow
@pytest.mark.parametrize("tolerance", [5e-4, 1e-3])
def test_the_noise_of_single_precision_costs_no_convergence(tolerance):
    run = example("magnetised_2d3v", t_end=5, tolerance=tolerance, verify=False)
    assert run.warnings == [] and run.history.sampling_error.max() <= tolerance


@pytest.mark.slow
def test_filamentation_through_saturation():
    """On a given mesh; `make validation` runs the file as it is."""
    run = example("filamentation", accuracy=None, n=64)
    history = run.history
    assert (
        energy_error(history.time, history.magnetic_energy, *table("filamentation_1d2v", 3)) < 5e-3
    )
    assert abs(history.total_energy / history.total_energy[0] - 1).max() < 1e-14
    assert abs(history.energy_correction.sum()) < 1e-3


@pytest.mark.slow
def test_filamentation_grows_at_the_rate_of_theory():
    run = example(
        "filamentation", accuracy=None, nx=16, nv=48, t_end=52, **{"case.magnetic_alpha": 1e-5}
    )
    assert_near(slar.fit_run(run), 0.098485j)


@pytest.mark.slow
def test_a_light_wave_has_its_thermal_correction():
    run = example("light_wave")
    # Without the correction, the frequency would be lower by 1.3e-3.
    assert slar.fit_run(run)["frequency"] == pytest.approx(np.sqrt(2 + 0.01 / 2), rel=1e-4)
    assert run.warnings == []


@pytest.mark.slow
def test_weibel_in_3d3v_is_that_of_1d2v_while_it_is_linear():
    keys = {"nx": 12, "t_end": 8, "verify": False, "dt": 0.4}
    whole = example("weibel_3d", nv=32, **keys).history.magnetic_energy
    one = example("weibel", nv=32, **keys, **{"case.magnetic_alpha": 1e-5}).history.magnetic_energy
    np.testing.assert_allclose(whole, (2 * np.pi / 1.25) ** 2 * one, atol=1e-3 * float(whole.max()))


def rate_of_longest_wave(run, axis, window):
    """From the norm of that Fourier mode of the density."""
    density = run.density().sel(time=slice(*window))
    mode = np.fft.fft(density.transpose("time", ..., axis))[..., 1]
    return np.polyfit(density.time, np.log(np.linalg.norm(mode, axis=1)), 1)[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "axis", "window", "rate"),
    [("electron_hole", "y", (20, 45), 0.063), ("kelvin_helmholtz", "x", (36, 68), 0.039)],
)
def test_an_equilibrium_breaks_up_at_the_known_rate(name, axis, window, rate):
    run = example(name)
    assert run.status == "complete" and run.history.full_grid[-1]
    found = rate_of_longest_wave(run, axis, window)
    assert found == pytest.approx(rate, rel=0.05)


@pytest.mark.slow
def test_counter_streaming_beams_need_no_short_steps_for_their_seed_of_light():
    history = example("counter_streaming").history
    linear = history.electric_energy.sel(time=slice(15, 45))
    rate = np.polyfit(linear.time, np.log(linear), 1)[0] / 2
    assert rate == pytest.approx(0.326, rel=0.05)
    assert history.dt.median() > 0.25


@pytest.mark.slow
def test_harris_sheets_stay_in_pressure_balance():
    run = example("harris_sheet", nx=[8, 48], nv=16, t_end=10, representation="full")
    density = run.density(species="electrons").mean("x")
    assert abs(density - density[0]).max() < 0.05 * density.max()


@pytest.mark.slow
def test_the_product_of_waves_follows_the_table():
    run = example("product_of_waves", verify=False, tolerance=2e-3, t_end=4)
    assert error_against("product_3d", run) < 0.003


def test_the_box_of_the_ball_holds_its_fastest_ions():
    settings = slar.Settings(**read_yaml(EXAMPLES / "expanding_ball.yaml"))
    sound, time = 1.1 / 25, settings.t_end
    spread = sound * time / (20**2 + sound * time**2) ** 0.5  # dσ/dt by the law
    assert min(settings.species[1].phase_space.v_max) > 6 * spread


@pytest.mark.slow
def test_the_centre_of_the_ball_thins_by_the_law():
    run = example("expanding_ball", verify=False, tolerance=0.03, t_end=38)
    density = float(run.snapshot(species="ions").density(x=140, y=140, z=140))
    assert 1 - density == pytest.approx(1 - (1 + 1.1 * 38**2 / 10_000) ** -1.5, rel=0.1)
