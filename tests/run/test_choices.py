"""What slar chooses itself: numerical settings for an `accuracy`, and `tree: auto`."""

import numpy as np
import pytest
from problems import kinds, maxwellian, solve
from stores import assert_identical, contents
from tables import error_against

import slar
from benchmarks.against_full_grid import problem
from slar.run.numerics import first_trial, refinement
from slar.run.runner import Runner

STRONG = slar.Landau(alpha=0.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "case", "t_end", "accuracy"),
    [
        ("landau_weak_1d", slar.Landau(), 35, 1e-2),
        ("two_stream_1d", slar.TwoStream(), 35, 1e-2),
        ("landau_strong_1d", STRONG, 12, 1e-3),
    ],
)
def test_the_accuracy_is_met(table, case, t_end, accuracy):
    run = solve(case, t_end=t_end, accuracy=accuracy)
    assert error_against(table, run) < run.error_estimate["total"] < accuracy
    assert "accuracy" not in kinds(run)


@pytest.mark.slow
def test_a_poor_start_is_refined_where_it_is_poor(monkeypatch):
    monkeypatch.setattr(refinement, "first_guess", lambda _: {"nx": 32, "nv": 24, "v_max": 6.5})
    run = solve(STRONG, t_end=8, accuracy=0.01, tolerance=1e-4)
    assert error_against("landau_strong_1d", run) < run.error_estimate["total"] < 0.01
    assert run.settings.nv[0] > 64 and run.settings.tolerance == 1e-4


@pytest.mark.slow
def test_the_published_method_has_its_step_refined():
    run = solve("landau", t_end=3, accuracy=0.01, method="paper", cross="nested")
    assert error_against("landau_weak_1d", run) < run.error_estimate["total"] < 0.01
    assert run.settings.cfl < 5


@pytest.mark.slow
def test_a_given_setting_that_stands_in_the_way_is_named():
    with pytest.warns(slar.AccuracyWarning) as issued:
        run = slar.solve(STRONG, t_end=6, accuracy=1e-3, nv=40, v_max=6, threads=1)
    assert [str(warning.message) for warning in issued] == run.warnings
    assert "nv has a share of" in run.warnings[0] and "was given" in run.warnings[0]
    assert (run.status, run.settings.nv) == ("complete", (40,))
    assert run.error_estimate["total"] > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bound", "value", "reason"),
    [("MOST_TRIALS", 1, "limit of 1 trials"), ("MOST_CELLS", 32, "limit of 32 cells")],
)
def test_the_search_stops_at_its_bounds(bound, value, reason, monkeypatch):
    monkeypatch.setattr(refinement, bound, value)
    monkeypatch.setattr(first_trial, bound, value, raising=False)
    monkeypatch.setattr(refinement, "first_guess", lambda _: {"nx": 32, "nv": 24})
    run = solve(STRONG, t_end=5, accuracy=1e-3, tolerance=1e-4, v_max=6.5)
    assert run.warnings[0].startswith("accuracy: ") and reason in run.warnings[0]


@pytest.mark.slow
def test_the_choice_is_stored_and_the_same_call_returns_or_extends_it(tmp_path):
    keys = {"t_end": 2, "accuracy": 0.01, "nx": 24, "snapshots": [0.5], "output": tmp_path / "a"}
    run = solve(STRONG, **keys)
    stored, before = slar.open_run(tmp_path / "a"), contents(tmp_path)
    assert stored.settings == run.settings and stored.error_estimate == run.error_estimate
    assert stored.settings.adjustable == ("nv", "v_max", "dt", "tolerance", "truncation_norm")
    assert_identical(solve(stored.settings, accuracy=None), stored)
    assert_identical(solve(STRONG, **keys), run)
    assert contents(tmp_path) == before and not (tmp_path / "a/.helpers").exists()
    with pytest.raises(slar.StoreError, match="different settings"):
        solve(STRONG, **keys | {"nv": 16})
    for _ in range(2):
        longer = solve(STRONG, **keys | {"t_end": 4})
    assert longer.snapshot_times == (0.5, 2, 4) and longer.error_estimate["total"] < 0.01
    assert longer.snapshot(0.5).tensor.shape == (24, *longer.settings.nv)
    assert solve(stored.settings, nv=48).settings.nv == (48,)


def test_a_first_trial_that_fails_is_the_result(tmp_path):
    case = slar.Custom(length=1, f0=maxwellian, external_field=lambda x, t: x * np.sqrt(0.5 - t))
    with pytest.raises(slar.UserFunctionError):
        solve(case, t_end=1, accuracy=0.01, output=tmp_path / "run.zarr")
    assert "external_field" in slar.open_run(tmp_path / "run.zarr", partial=True).error


def oblique(dims):
    def f0(x, v):
        along_z = np.cos(0.2 * np.pi * x[2:]).sum(axis=0)
        return (1 + 0.001 * (np.cos(0.3 * x[0] + 0.4 * x[1]) + along_z)) * maxwellian(x, v)

    return slar.Custom(length=[2 * np.pi / 0.3, 2 * np.pi / 0.4, 10][:dims], f0=f0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "tree"),
    [
        (slar.Landau(), "(x,vx)"),
        (slar.Landau(dims=2, alpha=0.5), "((x,vx),(y,vy))"),
        (slar.Landau(dims=3), "(((x,vx),(y,vy)),(z,vz))"),
        (oblique(2), "((x,y),(vx,vy))"),
        (oblique(3), "(((x,y),(vx,vy)),(z,vz))"),
    ],
)
def test_the_cheaper_tree_is_chosen(case, tree):
    assert solve(case, n=32, t_end=4, tree="auto").settings.tree == tree


@pytest.mark.slow
def test_the_chosen_tree_is_stored_and_kept(tmp_path):
    keys = {"n": 24, "dt": 0.25, "output": tmp_path / "run.zarr"}
    tree = solve(oblique(2), t_end=3, tree="Auto", **keys).settings.tree
    assert slar.open_run(tmp_path / "run.zarr").settings.tree == tree == "((x,y),(vx,vy))"
    expected = solve(oblique(2), t_end=4, tree=tree, snapshots=[3], **keys | {"output": None})
    assert_identical(solve(oblique(2), t_end=4, tree="auto", **keys), expected)


@pytest.mark.slow
def test_a_time_limit_ends_the_search_with_its_best_verified_run():
    run = solve(slar.Landau(dims=2, alpha=0.5), t_end=8, accuracy=1e-3, time_limit=1e-3)
    assert run.status == "complete" and run.error_estimate["total"] > 1e-3
    assert "time_limit of 0.001 s" in run.warnings[0]
    assert solve(run.settings, accuracy=None, t_end=1).settings.time_limit is None
    with pytest.raises(slar.SettingsError, match="time_limit ends the search of accuracy"):
        solve("landau", t_end=1, time_limit=10)


@pytest.mark.slow
def test_more_time_takes_a_search_further(tmp_path):
    keys = {"t_end": 10, "accuracy": 1e-3, "nv": 256, "output": tmp_path / "run.zarr"}
    case = slar.Landau(alpha=0.9, k=0.25)
    short = solve(case, **keys, time_limit=1e-3)
    assert short.error_estimate["total"] > 1e-3
    assert solve(case, **keys, time_limit=1e-4).error_estimate == short.error_estimate
    longer = solve(case, **keys, time_limit=600)
    assert longer.error_estimate["total"] < short.error_estimate["total"]
    assert not any("time_limit" in text for text in longer.warnings)
    assert solve(case, **keys).wall_seconds == longer.wall_seconds


@pytest.mark.slow
def test_a_cheap_start_does_not_step_over_a_narrow_slab():
    def f0(x, v):
        slab = 0.5 * np.exp(-(((x[0] - 50) / 0.7) ** 2))
        return (1 + 0.001 * np.cos(np.pi / 50 * x[0]) + slab) * np.exp(-(v**2).sum(axis=0) / 2)

    case = slar.Custom(length=[100, 12], f0=lambda x, v: f0(x, v) / (2 * np.pi))
    run = solve(case, t_end=0.5, nv=16, accuracy=0.01, time_limit=1e-3)
    assert run.error_estimate["total"] > 0.1


@pytest.mark.slow
def test_a_lavish_mesh_is_loosened_while_a_poor_one_is_refined(monkeypatch):
    monkeypatch.setattr(refinement, "first_guess", lambda settings: {"nx": 256, "nv": 24})
    run = solve(slar.Landau(), t_end=12, accuracy=0.01, representation="full")
    assert max(run.settings.nx) < 256 and max(run.settings.nv) > 24
    assert error_against("landau_weak_1d", run) < 0.01


@pytest.mark.slow
@pytest.mark.parametrize(("given", "is_fixed"), [({}, True), ({"dt": "auto"}, False)])
def test_a_far_tighter_tolerance_leaves_the_steps_as_they_were(given, is_fixed, monkeypatch):
    monkeypatch.setattr(refinement, "first_guess", lambda settings: {"tolerance": 0.02})
    run = solve(
        **problem("product_2d") | {"t_end": 11},
        **{"nx": 14, "nv": 56, "accuracy": 0.008, "representation": "low_rank"} | given,
    )
    assert run.settings.tolerance < 0.02 / 8 and (run.settings.dt != "auto") == is_fixed
    assert error_against("product_2d", run) < 0.02


@pytest.mark.slow
@pytest.mark.parametrize(
    ("t_end", "norm", "change"),
    [(10, "l2", "smooth"), (1, "l2", None), (10, "smooth", None), (0.5, "smooth", "l2")],
)
def test_the_smooth_norm_is_chosen_only_where_it_lowers_the_rank(t_end, norm, change, monkeypatch):
    monkeypatch.setattr(refinement, "first_guess", lambda settings: {"truncation_norm": norm})
    keys = {"nx": 16, "nv": 48, "dt": 0.5, "tolerance": 2e-3, "time_limit": 1e-3}
    run = solve(**problem("blob_2d") | {"t_end": t_end}, **keys, accuracy=0.01)
    found = refinement._better_norm(run, 1, None, Runner(1, 30, False))
    assert found.get("truncation_norm") == change
