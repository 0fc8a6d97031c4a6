"""Low rank on problems whose axes are coupled, where a tensor takes drifts and kicks."""

import tracemalloc
from itertools import cycle

import numpy as np
import pytest
from problems import kinds, lopsided_case, maxwellian, solve, travelling_drive
from stores import assert_identical
from tables import error_against

import slar
from benchmarks.against_full_grid import problem
from slar.analysis.energy_error import energy_error
from slar.solver.state import has_split

LOW = {"representation": "low_rank"}


def is_split(run):
    return has_split(run.timeline.states[-1].notes)


def inner_rank(run):
    return int(run.history["rank"].sel(node="(x,vx)").max())


def distance(run, other):
    ours, theirs = ((each.history.time, each.history.electric_energy) for each in (run, other))
    return energy_error(*ours, *theirs)


def blob(x, v, variance=1.0):
    density = 1 + 0.5 * np.exp(-((x - [[5], [7]]) ** 2).sum(axis=0) / 4)
    return density * maxwellian(x, v / variance**0.5) / variance ** (len(v) / 2)


def cold(x, v):
    return blob(x[::-1], v, 1e-4)


def plasma(electrons=(), **keys):
    own = {"e": {"f0": blob, "v_max": 6, **dict(electrons)}}
    return slar.Plasma(length=[12, 14], species=own | keys.pop("species", {}), **keys)


CASES = {
    "oblique and driven": lopsided_case(2, external_field=travelling_drive),
    "a third velocity": plasma(velocity_dims=3),
    "heavy ions": plasma(species={"i": {"charge": 1, "mass": 1836, "f0": cold, "v_max": 0.07}}),
    "a neutral species": plasma(species={"n": {"charge": 0, "f0": blob, "v_max": 6}}),
    "collisions": plasma({"collisions": {"model": "dougherty", "rate": 0.1}}),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("blob_3d", {"nx": 14, "nv": 28, "tolerance": 3e-3}),
        ("blob_3d", {"nx": 14, "nv": 28, "tolerance": 3e-3, "truncation_norm": "smooth"}),
        ("product_3d", {"nx": 10, "nv": 48, "dt": 0.5, "reconstruction": "lagrange7"}),
    ],
)
def test_the_table_is_met(name, keys):
    run = solve(**problem(name), **keys, **LOW)
    assert is_split(run) and error_against(name, run) < 0.01
    assert float(run.history.sampling_error.max()) < 1.5 * run.settings.tolerance


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_it_agrees_with_a_full_grid(name):
    keys = {"nx": [12, 14], "nv": 20, "dt": 0.5, "t_end": 2.5, "reconstruction": "lagrange7"}
    run, full = (solve(CASES[name], **keys, representation=r) for r in ("low_rank", "full"))
    assert is_split(run) and distance(run, full) < 0.003
    for species in run.settings.species:
        ours, theirs = (each.snapshot(species=species.name).tensor for each in (run, full))
        assert (ours - theirs).norm() < 0.003 * theirs.norm()


def short_drive(x, t):
    return 0.02 * np.sin(2 * np.pi * (5 * x[0] / 12 + x[1] / 14) - 3 * t) * (t > 1) + 0 * x


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a third velocity", "heavy ions", "a short drive sets in"])
def test_a_mesh_that_is_finer_than_f_needs_changes_nothing(name, monkeypatch):
    case = CASES.get(name) or plasma(external_field=short_drive)
    keys = {"nx": [54, 33], "nv": 16, "dt": 0.5, "t_end": 3, "tolerance": 2e-3, **LOW}
    run = solve(case, **keys)
    monkeypatch.setattr("slar.transport.fourier.MOST_SHARE", 0)
    plain = solve(case, **keys)
    assert is_split(run) and 0 < distance(run, plain) < 0.002
    assert run.history.entries_sampled.sum() < plain.history.entries_sampled.sum()
    ours, theirs = (each.snapshot(species="e").tensor for each in (run, plain))
    assert (ours - theirs).norm() < 5e-4 * theirs.norm()


@pytest.mark.slow
def test_a_mesh_too_fine_for_dense_fields_is_split_all_the_same():
    run = solve(**problem("product_3d") | {"t_end": 2}, nx=512, nv=32, dt=0.5, tolerance=3e-3)
    assert is_split(run) and error_against("product_3d", run) < 0.005


def faint_blob(x, v):
    waves = np.cos(x / 2).sum(axis=0) + np.cos(x.sum(axis=0) / 2)
    return (1 + 1e-4 * np.exp(3 * (waves - 3))) * maxwellian(x, v)


def pump(x, t):
    return np.array([np.cos(t) + 0 * x[0], 0 * x[0]])


@pytest.mark.slow
def test_a_uniform_pump_is_only_a_change_of_frame():
    keys = {"nx": 36, "nv": 56, "v_max": 8, "t_end": 3, "dt": 0.5, "tolerance": 3e-3}
    still, pumped = (
        solve(slar.Custom(length=[4 * np.pi] * 2, f0=faint_blob, external_field=drive), **keys)
        for drive in (None, pump)
    )
    assert is_split(pumped) and distance(pumped, still) < 0.01


@pytest.mark.slow
def test_steps_are_unsplit_whenever_the_planes_would_take_too_much_memory(monkeypatch):
    keys = problem("product_2d") | {"nx": 64, "nv": 40, "dt": 0.5, "t_end": 4, "tolerance": 2e-3}
    splits = []

    def squeeze(run):
        splits.append(is_split(run))
        if run.time == 2:
            monkeypatch.setattr("slar.distribution.costs.MOST_SPACE_CELLS", 1)

    run = solve(**keys, callback=squeeze)
    assert splits[3] and not any(splits[4:]) and error_against("product_2d", run) < 0.005
    driven = plasma(external_field=short_drive)
    assert not is_split(solve(driven, nx=64, nv=16, dt=0.5, t_end=0.5, tolerance=0.01))


def ball(x, v):
    return np.exp(-((x[0] - 500) ** 2) / 200) * maxwellian(x, v)


def heavy_ball(x, v):
    return 50 * ball(x, 50 * v)


@pytest.mark.slow
@pytest.mark.parametrize("representation", ["low_rank", "full"])
def test_steps_resolve_the_plasma_frequency_of_a_ball_in_vacuum(representation):
    ions = {"charge": 1, "mass": 400, "f0": heavy_ball, "v_max": 0.15}
    case = slar.Plasma(length=1000, species={"e": {"f0": ball}, "i": ions})
    keys = {"nx": 256, "nv": 48, "t_end": 12, "representation": representation}
    run = solve(case, **keys, tolerance=3e-3)
    assert float(run.history.dt.max()) < 0.7
    assert distance(run, solve(case, **keys | {"representation": "full"}, dt=0.1)) < 0.01


@pytest.mark.slow
def test_a_stopped_run_and_two_threads_give_the_same_numbers(tmp_path):
    keys = problem("blob_3d") | {"nx": 12, "nv": 24, "t_end": 2.5, "tolerance": 2e-3}
    whole, store = solve(**keys), tmp_path / "run.zarr"
    for steps in (1, 4):
        solve(**keys, output=store, callback=lambda run, n=steps: run.history.sizes["time"] > n)
    assert is_split(whole)
    assert_identical(solve(**keys, output=store), whole)
    with pytest.warns(slar.AccuracyWarning):
        assert_identical(slar.solve(**keys, threads=2), whole)


@pytest.mark.slow
def test_separable_waves_and_named_rivals_take_unsplit_steps():
    keys = problem("blob_2d") | {"nx": 12, "nv": 24, "t_end": 3, "dt": 0.5} | LOW
    assert is_split(solve(**keys))
    for rival in ({"tree": "separated"}, {"integrator": "exponential"}, {"cfl": 2, "dt": None}):
        assert not is_split(solve(**keys | rival))
    assert not is_split(solve(slar.Landau(dims=3), n=32, t_end=5))


@pytest.mark.slow
def test_a_rank_cap_is_kept_and_warned_of():
    run = solve(**problem("blob_2d") | {"t_end": 5}, nx=16, nv=32, max_rank={"inner": 8})
    assert is_split(run) and inner_rank(run) == 8 and "max_rank" in kinds(run)


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"cfl": 5}])
def test_the_smooth_norm_saves_rank(keys):
    keys = problem("blob_2d") | {"nx": 16, "nv": 40, "t_end": 8, "tolerance": 4e-3} | keys
    plain, smooth = (solve(**keys, truncation_norm=norm) for norm in ("l2", "smooth"))
    assert inner_rank(smooth) < 0.9 * inner_rank(plain) and distance(smooth, plain) < 0.01


def pulses(dims):
    def drive(x, t):
        phase = x.sum(axis=0)
        waves = (np.cos(k * phase) * np.exp(-(((t - at) / 0.5) ** 2)) for k, at in ((1, 1), (2, 5)))
        return 0.05 / dims * sum(waves) + 0 * x

    return slar.Custom(length=[2 * np.pi] * dims, f0=maxwellian, external_field=drive)


def echo(run):
    energy = run.history.electric_energy.sel(time=slice(7.5, None))
    return float(energy.integrate("time"))


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, LOW, {"truncation_norm": "smooth"}, {"accuracy": 0.01} | LOW])
def test_an_echo_is_kept(keys):
    mesh = {} if "accuracy" in keys else {"nx": 32, "nv": 192}
    fine = {"nx": 48, "nv": 512, "dt": 0.05, "representation": "full", "tolerance": 1e-6}
    reference = echo(solve(pulses(1), t_end=12, **fine))
    assert echo(solve(pulses(1), t_end=12, **mesh, **keys)) == pytest.approx(reference, rel=0.02)


def test_standing_waves_along_the_axes_are_not_taken_for_coupled_as_they_pass_through_zero():
    case = slar.Landau(dims=3, alpha=1 / 3)
    run = solve(case, nx=16, nv=32, t_end=3, tolerance=0.01)
    energy = run.history.electric_energy
    assert energy.min() < 0.02 * energy[0] and not is_split(run)


@pytest.mark.slow
@pytest.mark.parametrize(("alpha", "tolerance"), [(1 / 3, 0.01), (0.01, 5e-4)])
def test_the_first_drifts_and_kicks_make_no_array_of_all_cells(alpha, tolerance, monkeypatch):
    """Unsplit steps leave a trace of every wave in the leaves."""
    answers = cycle([False] * 4 + [True])
    monkeypatch.setattr("slar.distribution.choice.Choice._should_split", lambda *_: next(answers))
    keys = {"nv": 16, "dt": 0.3, "t_end": 1.5, "tolerance": tolerance}
    case = slar.Landau(dims=3, alpha=alpha)
    solve(case, nx=32, **keys)  # loads the kernels
    tracemalloc.start()
    run = solve(case, nx=256, **keys)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert is_split(run) and peak < 8 * 256**3 / 2
