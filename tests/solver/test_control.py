"""`dt: auto` against a full-grid solver, on problems that each need another step."""

import numpy as np
import pytest
from dense import Dense
from problems import kinds, maxwellian, solve, travelling_drive

import slar
from slar.analysis.energy_error import energy_error
from slar.solver.control import AutomaticSteps


def wave(k, profile=maxwellian):
    return lambda x, v: (1 + 0.01 * np.cos(k * x[0])) * profile(x, v)


def with_beam(x, v):
    return 0.99 * maxwellian(x, v) + 0.01 * maxwellian(x, v - 30)


def pulsed(history):
    return lambda x, t: 0.1 * np.sin(x / 2) * history(t)


def gaussian(t):
    return 5 * np.exp(-(((t - 1.1) / 0.05) ** 2))


PROBLEMS = {  # f0, drive, length over π, v_max, cells, t_end, the full-grid solver's step
    "drive": (maxwellian, travelling_drive, 4, 7, (48, 256), 8, 0.04),
    "fast drive": (maxwellian, lambda x, t: 0.5 * np.sin(x / 2 - 25 * t), 4, 7, (32, 96), 2, 0.004),
    "short drive": (maxwellian, lambda x, t: 0.1 * np.sin(8 * x), 0.25, 7, (32, 512), 2, 0.005),
    "trapping": (maxwellian, lambda x, t: 8 * np.sin(x), 2, 14, (128, 384), 0.6, 0.01),
    "pulse": (wave(0.5), pulsed(gaussian), 4, 7, (32, 128), 3, 0.005),
    "jump": (wave(0.5), pulsed(lambda t: t >= 1.234), 4, 7, (32, 128), 3, 0.002),
    "ramp": (maxwellian, pulsed(lambda t: min(t, 1.1)), 4, 7, (32, 128), 3, 0.01),
    "fast beam": (wave(0.5, with_beam), None, 4, 38, (32, 768), 4, 0.01),
    "long box": (wave(0.02), None, 100, 7, (32, 64), 20, 0.05),
    "dense": (wave(5, lambda x, v: 100 * maxwellian(x, v)), None, 0.4, 7, (32, 96), 1, 0.005),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "integrator"),
    [
        *((name, "multistep") for name in PROBLEMS),
        ("jump", "exponential"),
        ("dense", "exponential"),
    ],
)
def test_it_resolves(name, integrator):
    f0, drive, length, v_max, (nx, nv), t_end, dt = PROBLEMS[name]
    case = slar.Custom(length=length * np.pi, f0=f0, external_field=drive)
    run = solve(case, nx=nx, nv=nv, v_max=v_max, t_end=t_end, integrator=integrator)
    dense = Dense(f0, case.lengths, v_max, (nx, nv), drive)
    expected = dense.advance(t_end, dt)
    assert energy_error(run.history.time, run.history.electric_energy, *expected) < 5e-3
    perturbation = np.linalg.norm(dense.f - dense.f.mean(axis=0))
    assert np.linalg.norm(run.snapshot().slice() - dense.f) < 1e-2 * perturbation
    assert run.history.sizes["time"] < 200


def test_a_jump_is_found_without_being_listed():
    case = slar.Custom(length="4pi", f0=maxwellian, external_field=pulsed(lambda t: t >= 1.234))
    assert 1.234 in solve(case, n=16, t_end=2).history.time


def test_a_step_that_misses_is_redone(monkeypatch):
    reviews, review, end = [], AutomaticSteps.review, AutomaticSteps.end

    def noted(controller, step, origin, outcome, *rest):
        verdict = review(controller, step, origin, outcome, *rest)
        reviews.append((origin.time, outcome.field.time, verdict[0]))
        return verdict

    def rash(controller, *rest):
        return end(controller, *rest) if reviews else 2.0

    monkeypatch.setattr(AutomaticSteps, "review", noted)
    monkeypatch.setattr(AutomaticSteps, "end", rash)
    history = solve("landau", n=32, t_end=3).history
    assert reviews[0] == (0, 2, False) and reviews[1][0] == 0
    assert list(history.time[1:]) == [time for _, time, stands in reviews if stands]
    assert history.dt.max() < 0.3


@pytest.mark.slow
def test_steps_follow_the_tolerance_and_not_the_mesh():
    def steps(**keys):
        return solve("landau", t_end=10, **keys).history.sizes["time"] - 1

    assert steps(n=1024) <= steps(n=128) + 1
    assert steps(n=128, tolerance=5e-8) == pytest.approx(10 * steps(n=128), rel=0.2)


@pytest.mark.parametrize("alpha", [0, 1e-13])
def test_a_plasma_without_a_field_takes_ordinary_steps(alpha):
    history = solve(slar.Landau(dims=2, alpha=alpha), n=16, t_end=3).history
    assert history.sizes["time"] < 16 and history["rank"].max() <= 3


def test_a_steady_state_keeps_modest_ranks():
    """Electrons in a fixed well, Boltzmann's equilibrium: a step changes only the mesh's error."""

    def well(x, t):
        return np.sin(x)

    def f0(x, v):
        return 1e-8 * np.exp(np.cos(x[0]) - v[0] ** 2 / 2)

    case = slar.Custom(length="2pi", f0=f0, external_field=well)
    run = solve(case, n=128, v_max=8, dt=0.1, t_end=4, snapshots=[0])
    start, end = (run.snapshot(time).tensor for time in (0, 4))
    assert (end - start).norm() < 1e-4 * start.norm()
    assert run.history["rank"].max() < 12


@pytest.mark.slow
@pytest.mark.parametrize("centre", [5.4, 23.05, 50.0])
def test_a_narrow_fast_antenna_is_resolved_beside_a_stronger_slow_wave(centre):
    def antenna(x, t):
        away = np.minimum(np.abs(x - centre) / 0.5, 1)
        return 0.05 * np.cos(np.pi * away / 2) ** 4 * np.sin(20 * t) + 0.1 * np.sin(x / 8)

    case = slar.Custom(length="16pi", f0=maxwellian, external_field=antenna)
    auto, fine = (
        solve(case, nx=1024, nv=32, t_end=1, dt=dt).snapshot().current().sel(component="x")
        for dt in ("auto", 0.01)
    )
    pushed = 0.05 / 20  # the current that the antenna drives
    assert abs(auto - fine).max() < 0.03 * pushed
    assert "drive" in kinds(solve(case, nx=1024, nv=32, t_end=1, dt=0.25))


def test_a_step_that_never_meets_the_tolerance_ends_the_run(monkeypatch):
    def never(controller, step, origin, outcome, *rest):
        return False, (outcome.field.time - origin.time) / 2

    monkeypatch.setattr(AutomaticSteps, "review", never)
    with pytest.raises(slar.SolutionError, match="no step met the tolerance"):
        solve("landau", n=16, t_end=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "times"),
    [
        ("exp(-((t - 1) / 0.005)^2) / (0.005 * sqrt(pi))", [1]),
        ("1e7 * (t >= 2.1) * (t < 2.1000001)", [2.1, 2.1000001]),
    ],
)
def test_a_short_pulse_that_is_listed_gives_its_whole_impulse(shape, times):
    case = slar.Plasma(species={"e": {}}, external_field=[f"0.02 * sin(x / 2) * {shape}"])
    run = solve(case, nx=16, nv=64, t_end=3, snapshots=times, representation="full")
    assert run.history.external_work.values[-1] == pytest.approx(np.pi * 0.02**2, rel=5e-3)
    assert run.warnings == []


@pytest.mark.slow
def test_snapshots_at_the_kinks_of_a_drive_change_no_step():
    case = slar.Plasma(species={"e": {}}, external_field=["0.1 * abs(sin(t)) * cos(x / 2)"])
    run = solve(case, n=16, dt=0.2, t_end=8, snapshots={"every": 0.13}, representation="full")
    assert run.history.sizes["time"] == 41
