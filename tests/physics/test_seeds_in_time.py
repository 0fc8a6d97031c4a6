"""A seed may come before or after the rest of the plasma, and may pass through a snapshot."""

import numpy as np
import pytest
from problems import kinds, solve

import slar

LARGE, SMALL = 1e-3, 1e-7
RIPPLE, WAVE = "1 + 0.3 * cos(x)", "cos(x / 2 + 1)"
MESH, EXACT = {"nx": 24, "nv": 48, "dt": 0.1}, {"representation": "full", "tolerance": 1e-10}


def rippled(density=RIPPLE, **keys):
    return slar.Plasma(k=0.5, species={"e": {"density": density} | keys})


def weak_source(size, factor=1):
    return {"rate": f"{size} * (1 + {WAVE}) * {factor}"}


def switched_on(x, t):
    return 0.1 * (1 + np.cos(x[0] + 1)) * np.tanh(max(t - 1.5, 0))


def uniform_but_for(size, field=None, **keys):
    electrons = {"density": f"1 + {size} * {WAVE}"} | keys
    return slar.Plasma(k=0.5, external_field=field and [field], species={"e": electrons})


LATE_DRIVE = "0.3 * sin(x + 1) * max(t - 1.5, 0)"
LATER = {  # the seed comes first, and after t = 1 an equilibrium or a pulse that dwarfs it
    "a Python source": lambda a: uniform_but_for(a, source={"rate": switched_on}),
    "a sudden source": lambda a: uniform_but_for(
        a, source={"rate": "0.3 * (1 + cos(x)) * (1 + tanh(200 * (t - 1.52)))"}
    ),
    "a drive": lambda a: uniform_but_for(a, LATE_DRIVE),
    "a drive after a weak one": lambda a: uniform_but_for(
        0, f"{a} * {WAVE} * max(0.8 - t, 0) + {LATE_DRIVE}"
    ),
    "a pulse that is still to come": lambda a: rippled(
        f"{RIPPLE} + {a} * {WAVE}", source=weak_source(0.1, "exp(-(t - 15)^2)")
    ),
}


def longest_wave(run):
    return np.fft.fft(run.snapshot().density().values)[1]


@pytest.mark.slow
@pytest.mark.parametrize("representation", ["low_rank", "full"])
@pytest.mark.parametrize("is_broken", [False, True])
@pytest.mark.parametrize("name", LATER)
def test_a_seed_is_kept_when_the_rest_comes_later(name, is_broken, representation):
    exact = solve(LATER[name](LARGE), **MESH, t_end=3, representation="full", tolerance=1e-8)
    case, keys = LATER[name](SMALL), MESH | {"representation": representation}
    if is_broken:
        keys["start_from"] = solve(case, **keys, t_end=1).snapshot()
    run = solve(case, **keys, t_end=3)
    assert "seed" not in kinds(run)
    assert longest_wave(run) / SMALL == pytest.approx(longest_wave(exact) / LARGE, rel=0.03)
    energy = 2 * np.pi * 2 * abs(longest_wave(run) / 24 / 0.5) ** 2  # and that of its harmonics
    assert energy / 1.01 < run.history.fluctuation_energy[-1] < 2 * energy


@pytest.mark.parametrize(
    "representation", ["low_rank", pytest.param("full", marks=pytest.mark.slow)]
)
def test_the_wave_of_a_snapshot_is_a_seed_beside_a_new_source(representation):
    def response(size, **settings):
        start = solve(rippled(1, alpha=size), **MESH, **settings, t_end=1).snapshot()
        case = rippled(1, source={"rate": "0.1 * (1 + cos(x + 1))"})
        return longest_wave(solve(case, **MESH, **settings, t_end=3, start_from=start)) / size

    expected = response(LARGE, representation="full", tolerance=1e-8)
    assert response(SMALL, representation=representation) == pytest.approx(expected, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("representation", ["low_rank", "full"])
@pytest.mark.parametrize("density", [1, RIPPLE])
def test_the_errors_of_earlier_steps_are_no_seed(density, representation):
    case = slar.Plasma(k=0.5, external_field=[LATE_DRIVE], species={"e": {"density": density}})
    keys = MESH | {"representation": representation}
    whole = solve(case, **keys, t_end=3)
    broken = solve(case, **keys, t_end=3, start_from=solve(case, **keys, t_end=1).snapshot())
    for run in (whole, broken):
        assert run.history.fluctuation_energy[-1] > 0.01 * run.history.electric_energy[-1]


@pytest.mark.slow
def test_a_new_seed_under_the_errors_of_a_snapshot_is_warned_of():
    keys = MESH | {"representation": "low_rank"}
    start = solve(rippled(), **keys, t_end=1).snapshot()
    for size, is_swamped in ((1e-9, True), (2e-4, False)):
        case = rippled(source={"rate": f"{size} * (1 + sin(x))"})
        assert ("seed" in kinds(solve(case, **keys, t_end=2, start_from=start))) == is_swamped


@pytest.mark.slow
def test_a_snapshot_from_before_a_seed_began_does_not_hold_it(tmp_path):
    field, keys = ["1e-9 * cos(x) * max(t - 1.5, 0)"], MESH | {"representation": "low_rank"}
    case = slar.Plasma(k=0.5, external_field=field, species={"e": {"density": RIPPLE}})
    whole = solve(case, **keys, t_end=2.5, snapshots=[1], output=tmp_path / "a.zarr")
    broken = solve(case, **keys, t_end=2.5, start_from=whole.snapshot(1))
    assert "seed" in kinds(whole) & kinds(broken)


@pytest.mark.slow
def test_the_fluctuation_is_a_waves_once_a_slow_source_has_outgrown_it():
    case = uniform_but_for(1e-3, source={"rate": "0.01 * (1 + cos(x + 1))"})
    run = solve(case, **MESH, t_end=12, representation="low_rank")
    field = run.snapshot().field().values.ravel()
    expected = np.mean((field - np.roll(field, 12)) ** 2 / 4) * 2 * np.pi
    assert run.history.fluctuation_energy[-1] == pytest.approx(expected, rel=0.01, abs=0)


@pytest.mark.slow
def test_so_it_is_for_a_seed_that_breaks_only_a_mirror():
    case = rippled("1 + 1e-4 * sin(x / 2)", source={"rate": "0.01 * (1 + cos(x / 2))"})
    run = solve(case, **MESH, t_end=3, representation="low_rank")
    field = run.snapshot().field().values.ravel()
    expected = np.mean((field + field[::-1]) ** 2 / 4) * 2 * np.pi
    assert run.history.fluctuation_energy[-1] == pytest.approx(expected, rel=0.01, abs=0)


def between(*potentials):
    walls = {"x": [{"potential": each} for each in potentials]}
    return slar.Plasma(length=12, background=1, walls=walls, species={"e": {}})


@pytest.mark.slow
@pytest.mark.parametrize("bias", [3e-4, 9e-4, 1e-3, 1.1e-3, 3e-3])
def test_a_restart_takes_a_bias_for_a_seed_only_if_the_first_run_did(bias):
    case, keys = between(0, bias), {"nx": 32, "nv": 64, "dt": 0.1, "representation": "full"}
    first = solve(case, **keys, t_end=3)
    second = solve(case, **keys, t_end=6, start_from=first.snapshot())
    assert "seed" not in kinds(second)
    assert len({bool(run.history.fluctuation_energy[-1] < 1e-4) for run in (first, second)}) == 1


PULSES = {
    "Python": (0, lambda x, t: -2 * np.exp(-((t - 5) ** 2)) + 0 * x[0]),
    "mixed": ("-2 * exp(-(t - 5)^2)", lambda x, t: 0 * x[0]),
}


@pytest.mark.slow
@pytest.mark.parametrize("t_end", [0.2, 5])
@pytest.mark.parametrize("name", PULSES)
def test_the_tail_of_a_walls_pulse_is_not_lost_in_round_off(name, t_end):
    assert "seed" not in kinds(solve(between(*PULSES[name]), **MESH, t_end=t_end))


@pytest.mark.slow
def test_a_seed_in_round_off_is_warned_of_at_once_beside_a_python_source():
    case = rippled(f"{RIPPLE} + 1e-12 * {WAVE}", source={"rate": lambda x, t: 0.1 + 0 * x[0]})
    warnings = solve(case, **MESH, t_end=0.5).warnings
    assert any(text.startswith("seed: from t = 0,") and "round-off" in text for text in warnings)


@pytest.mark.slow
def test_a_wave_that_has_decayed_is_kept_at_the_size_that_a_late_drive_finds():
    def found(size, **settings):
        drive = "0.3 * sin(x + 1) * max(t - 12, 0)"
        case = uniform_but_for(size, drive, source={"rate": 1}, sink={"rate": 1})
        return longest_wave(solve(case, **MESH | {"dt": 0.2}, t_end=14, **settings))

    expected = found(0.01, **EXACT)
    assert found(0.01, representation="low_rank") == pytest.approx(expected, rel=0.03, abs=0)


@pytest.mark.slow
def test_the_errors_of_a_snapshot_are_not_in_the_fluctuation_of_a_new_seed():
    def energy(**settings):
        start = solve(rippled(), **MESH, **settings, t_end=3).snapshot()
        run = solve(
            rippled(source=weak_source(1e-8)), **MESH, **settings, t_end=6, start_from=start
        )
        return float(run.history.fluctuation_energy[-1])

    expected = energy(**EXACT)
    assert energy(representation="low_rank") == pytest.approx(expected, rel=0.05, abs=0)


def driven_ripple(drive, density=RIPPLE):
    return slar.Plasma(k=0.5, external_field=[drive], species={"e": {"density": density}})


def last_fluctuation(*cases, **settings):
    """Each case runs for two more units of time."""
    for count, case in enumerate(cases, 1):
        run = solve(case, **MESH, t_end=2 * count, **{"representation": "low_rank"} | settings)
        settings["start_from"] = run.snapshot()
    return float(run.history.fluctuation_energy[-1]), kinds(run)


@pytest.mark.slow
def test_a_swamped_seed_is_not_hidden_by_a_far_smaller_one():
    case = driven_ripple(f"(1e-10 * {WAVE} + 1e-7 * cos(x)) * (t >= 1)")
    expected, _ = last_fluctuation(case, **EXACT)
    found, warned = last_fluctuation(case)
    assert found > expected / 2
    assert "seed" in warned


@pytest.mark.slow
def test_errors_stay_out_of_the_fluctuation_through_further_restarts():
    cases = rippled(), *[rippled(source=weak_source(1e-8))] * 2
    expected, _ = last_fluctuation(*cases, **EXACT)
    assert last_fluctuation(*cases)[0] == pytest.approx(expected, rel=0.05, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("by", ["a source", "a drive"])
def test_a_mirror_that_is_plainly_broken_later_is_not_in_the_fluctuation(by):
    def energy(size, **settings):
        first = rippled(density := f"{RIPPLE} + {size} * {WAVE}")
        second = rippled(density, source={"rate": "0.1 * (1 + cos(x + 1))"})
        second = second if by == "a source" else driven_ripple("0.2 * sin(x + 1)", density)
        return last_fluctuation(first, second, **settings)[0] / size**2

    expected = energy(1e-4, **EXACT)
    assert energy(1e-6) == pytest.approx(expected, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("bias", [0.007, 0.01, 0.013, 0.02])
def test_what_a_bias_has_left_is_no_seed(bias):
    assert last_fluctuation(between(0, bias), between(0, 0))[0] > 1e-3


def odd_error(found, expected):
    ours, theirs = (run.snapshot().density().values for run in (found, expected))
    return np.linalg.norm((ours - theirs) - (ours - theirs)[::-1]) / np.linalg.norm(
        theirs - theirs[::-1]
    )


@pytest.mark.slow
def test_a_weak_probe_on_a_weak_wave_is_kept_through_a_pump():
    drive = "1e-6 * cos(x / 2) * exp(-(t - 5)^2) + 0.3 * sin(x / 2) * exp(-(t - 10)^2)"
    case, keys = driven_ripple(drive, "1 + 1e-6 * cos(x / 2)"), MESH | {"dt": 0.2, "t_end": 12}
    found = solve(case, **keys, representation="low_rank")
    assert odd_error(found, solve(case, **keys, **EXACT)) < 0.03


@pytest.mark.slow
def test_a_restart_keeps_a_seed_that_has_decayed_under_its_first_noise():
    electrons = {"density": RIPPLE, "source": {"rate": RIPPLE}, "sink": {"rate": 1}}
    drive = "1e-3 * cos(x) * (t >= 2) * (t < 3)"
    case = slar.Plasma(k=0.5, external_field=[drive], species={"e": electrons})
    keys = MESH | {"dt": 0.2, "representation": "low_rank"}
    found = solve(case, **keys, t_end=12, start_from=solve(case, **keys, t_end=10).snapshot())
    assert odd_error(found, solve(case, **keys | EXACT, t_end=12)) < 0.5  # little is left of it


@pytest.mark.slow
def test_a_seed_stays_swamped_in_a_restart_when_an_instability_has_raised_its_noise():
    f0 = "(1 + 0.05 * cos(0.2 * x)) * (exp(-(vx - 2.4)^2 / 2) + exp(-(vx + 2.4)^2 / 2)) / 5"
    beams = {"e": {"f0": f0, "v_max": 9}}
    case = slar.Plasma(k=0.2, external_field=["1e-9 * cos(0.2 * x) * (t >= 2)"], species=beams)
    keys = MESH | {"dt": 0.2, "representation": "low_rank"}
    first = solve(case, **keys, t_end=20)
    second = solve(case, **keys, t_end=22, start_from=first.snapshot())
    assert any("is swamped" in text for text in second.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 50])  # so many snapshots share arrays
@pytest.mark.parametrize("time", [2, 2.05, 3.91])  # within a step, too, in which the source begins
def test_a_stored_snapshot_has_the_seeds_of_its_own_time(time, count, tmp_path):
    def lopsided(x, t):
        return 0.3 * (1 + np.sin(x[0])) * (t >= 3.92)

    case = rippled(f"{RIPPLE} + 1e-7 * sin(x)", source={"rate": lopsided})
    keys, times = (
        MESH | {"representation": "low_rank"},
        sorted([time, *np.linspace(2.2, 4.6, count)]),
    )
    solve(case, **keys, t_end=5, snapshots=times, output=tmp_path / "a.zarr")
    case = rippled(f"{RIPPLE} + 1e-7 * sin(x)")
    found = solve(case, **keys, t_end=4.2, start_from=f"{tmp_path / 'a.zarr'}@{time}")
    assert odd_error(found, solve(case, **keys | EXACT, t_end=4.2)) < 0.03


@pytest.mark.slow
def test_the_fluctuation_is_continuous_while_a_drive_outgrows_its_own_rise():
    case = driven_ripple("0.05 * sin(x / 2 - 0.7 * t) * tanh(t / 3)^2")
    energy = solve(case, **MESH, t_end=8, representation="low_rank").history.fluctuation_energy
    assert np.abs(np.diff(np.log(energy.values[30:]))).max() < 0.2


@pytest.mark.slow
def test_the_rise_of_a_second_pulse_does_not_displace_the_first():
    case = driven_ripple("0.2 * (sin(x + 1) * exp(-(t - 3)^2) + sin(x / 2) * exp(-(t - 9)^2))")
    energy = solve(case, **MESH, t_end=6, representation="low_rank").history.fluctuation_energy
    assert energy.sel(time=5, method="nearest") > 1e-4


@pytest.mark.slow
def test_what_a_pulse_has_broken_stays_out_of_the_fluctuation_in_a_restart_without_it():
    density = f"{RIPPLE} + 1e-6 * {WAVE}"
    pulsed = driven_ripple("0.2 * sin(x + 1) * exp(-25 * (t - 1)^2)", density)
    expected, _ = last_fluctuation(pulsed, pulsed, **EXACT)
    assert expected < 1e-10
    assert last_fluctuation(pulsed, rippled(density))[0] == pytest.approx(expected, rel=0.05, abs=0)


@pytest.mark.slow
def test_a_snapshot_has_the_seed_of_a_drive_that_has_begun_within_its_step():
    def found(**settings):
        case = driven_ripple(f"1e-7 * {WAVE} * (t >= 1)")
        first = solve(case, **MESH, **settings, t_end=1.5, snapshots=[1.08]).snapshot(1.08)
        run = solve(rippled(), **MESH, **settings, t_end=3, start_from=first)
        assert "seed" not in kinds(run)
        return longest_wave(run), float(run.history.fluctuation_energy[-1])

    assert found(representation="low_rank") == pytest.approx(found(**EXACT), rel=0.05, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.005, 0.02, 0.05])
def test_the_lopsided_part_of_a_snapshot_is_kept_under_an_even_source(share):
    def odd_part(size, **settings):
        first = rippled(f"1 + {size} * (cos(x / 2) + {share} * sin(x))")
        start = solve(first, **MESH, representation="full", t_end=1).snapshot()
        case = rippled(1, source={"rate": "0.1 * (1 + cos(x / 2))"})
        density = solve(case, **MESH, **settings, t_end=3, start_from=start).snapshot().density()
        return (density.values - density.values[::-1]) / size

    expected = odd_part(1e-4, **EXACT)
    error = np.linalg.norm(odd_part(1e-6, representation="low_rank") - expected)
    assert error < 0.03 * np.linalg.norm(expected)
