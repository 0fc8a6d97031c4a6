"""A run of several species: its history, snapshots, store, estimate and warnings."""

import numpy as np
import pytest
import xarray as xr
import yaml
from dense_plasma import DensePlasma
from problems import kinds, solve

import slar
from slar.cli.main import execute
from slar.run.numerics.companions import companion
from slar.run.numerics.trees import candidates
from slar.settings.model import parse_settings
from slar.study.execution import resources

SPECIES = {
    "e-": {"alpha": 0.1, "collisions": {"model": "dougherty", "rate": 0.5}},
    "hot": {"model": "boltzmann", "density": 0.2, "temperature": 10},
    "He++": {"charge": 2, "mass": 8, "density": 0.5, "temperature": 0.5, "drift": [0.1], "nv": 24},
}
CASE = slar.Plasma(velocity_dims=2, magnetic_field=[0, 0, 0.4], species=SPECIES)
KEYS = {"nx": 16, "nv": 32, "t_end": 1, "snapshots": [0, 0.33]}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return solve(CASE, output=tmp_path_factory.mktemp("species") / "run.zarr", **KEYS)


def test_totals_are_sums_over_the_species_weighted_by_mass(run):
    history, volume = run.history, 4 * np.pi
    assert history.species.values.tolist() == ["e-", "He++"]
    assert history.species_rank.dims == ("time", "species", "node")
    np.testing.assert_allclose(history.species_mass[-1], [volume, 4 * volume])
    np.testing.assert_allclose(history.momentum[0], [0.4 * volume, 0], atol=1e-6)
    for name in ("mass", "momentum", "kinetic_energy"):
        np.testing.assert_allclose(history[f"species_{name}"].sum("species"), history[name])
    parts = history[["electric_energy", "magnetic_energy", "boltzmann_energy", "kinetic_energy"]]
    np.testing.assert_allclose(parts.to_array().sum("variable"), history.total_energy[0].item())
    assert xr.open_zarr(run.path).species_momentum.equals(history.species_momentum)


def test_snapshots_of_each_species_and_of_what_they_share(run):
    stored, dense = slar.open_run(run.path), DensePlasma(run.settings)
    first, ions = stored.snapshot(0), stored.snapshot(0, species="He++")
    assert (first.species, first.grid.shape, ions.grid.shape) == ("e-", (16, 32, 32), (16, 24, 24))
    np.testing.assert_allclose(ions.temperature(), 0.5, rtol=1e-6)
    np.testing.assert_allclose(ions.current(x=1), [0.05, 0], atol=1e-7)
    np.testing.assert_allclose(first.electric_current(x=1), [0.1, 0], atol=1e-7)
    np.testing.assert_allclose(ions.charge_density(), 1 - first.density(), atol=1e-7)
    np.testing.assert_allclose(ions.field(), dense.e[:1], atol=1e-8)
    assert stored.snapshot(0.33, "He++").slice().equals(run.snapshot(0.33, "He++").slice())
    with pytest.raises(slar.SettingsError, match="hot is a Boltzmann species"):
        stored.snapshot(species="hot")
    with pytest.raises(slar.SettingsError, match=r"no species 'ions'; choose from e-, He\+\+"):
        stored.snapshot(species="ions")


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"integrator": "exponential", "dt": 0.2}])
def test_a_resumed_run_equals_an_unbroken_one(keys, tmp_path, monkeypatch):
    from slar.solver.simulation import Simulation

    whole, step = solve(CASE, **KEYS | keys), Simulation.step

    def stopping(simulation, state):
        if state.step == 3:
            raise KeyboardInterrupt
        return step(simulation, state)

    with monkeypatch.context() as patch, pytest.raises(slar.Interrupted):
        patch.setattr(Simulation, "step", stopping)
        solve(CASE, output=tmp_path / "run.zarr", **KEYS | keys)
    resumed = solve(CASE, output=tmp_path / "run.zarr", **KEYS | keys)
    assert resumed.history.drop_vars("step_seconds").equals(whole.history.drop_vars("step_seconds"))


def test_another_plasma_is_not_resumed(run):
    with pytest.raises(slar.StoreError, match=r"case\.species\.He\+\+\.mass is 8\.0 there and 9"):
        solve(run.settings, output=run.path, **{"case.species.He++.mass": 9})


@pytest.mark.slow
def test_info_and_plot(run, capsys):
    assert execute(["plot", str(run.path)]) == 0
    assert execute(["info", str(run.path)]) == 0
    pasted = capsys.readouterr().out.partition("\nsettings\n")[2]
    assert parse_settings(yaml.safe_load(pasted)) == run.settings


def test_companions_change_the_mesh_and_the_box_of_every_species(run):
    assert [s.grid.shape[1] for s in companion(run, "nv")[0].species] == [24, 18]
    narrow = solve(run.settings, t_end=0.4, v_max_factor=0.6)
    for old, new in zip(
        narrow.settings.species, companion(narrow, "v_max")[0].species, strict=True
    ):
        assert new.grid.axes[1].upper > 1.2 * old.grid.axes[1].upper
        assert new.grid.axes[1].width == pytest.approx(old.grid.axes[1].width)


@pytest.mark.slow
def test_accuracy_widens_the_boxes_that_it_may_and_names_the_one_that_it_may_not(tmp_path):
    def push(x, t):
        return 1 + 0 * x

    case = slar.Plasma(
        external_field=push, species={"e": {"alpha": 0.05}, "i": {"charge": 1, "mass": 9}}
    )
    keys = {"t_end": 4, "accuracy": 0.01, "output": tmp_path / "run.zarr"}
    run = solve(case, **keys)
    assert run.settings.v_max_factor > 1 and run.error_estimate["total"] < 0.01
    assert solve(case, **keys).settings == run.settings
    boxed = slar.Plasma(species={"e": {"alpha": 0.05, "v_max": 3}})
    assert "v_max has a share" in solve(boxed, t_end=4, accuracy=0.01).warnings[0]


def test_without_a_field_the_estimate_is_of_f():
    case = slar.Plasma(field="none", species={"e": {"alpha": 0.1}})
    run = solve(case, nx=10, t_end=4, verify=True)
    f = run.snapshot().slice()
    wave = 0.1 * np.cos((f.x - 4 * f.vx) / 2) * np.exp(-(f.vx**2) / 2) / np.sqrt(2 * np.pi)
    true = np.linalg.norm(f - f.mean("x") - wave) / np.linalg.norm(wave)
    assert true < run.error_estimate["total"] < 20 * true
    assert "estimated error of f" in run.verdict and "raise nx" in run.verdict


@pytest.mark.parametrize(
    ("ions", "kind", "remedy"),
    [
        ({"v_max": 0.3}, "velocity_edge", "raise case.species.i.v_max"),
        ({"v_max": 6}, "velocity_mesh", "raise nv"),
        ({"v_max": 6, "nv": 9}, "velocity_mesh", "raise case.species.i.nv"),
        ({"alpha": 1e-14}, "perturbation", "raise case.species.i.alpha"),
    ],
)
def test_a_warning_names_its_species(ions, kind, remedy):
    case = slar.Plasma(species={"e": {"alpha": 0.01}, "i": {"charge": 1, "mass": 100} | ions})
    (text,) = [t for t in solve(case, nx=16, nv=32, t_end=0.3).warnings if t.startswith(kind)]
    assert "for i, " in text and remedy in text


@pytest.mark.slow
def test_gyration_and_collisions_keep_filaments_from_recurring():
    keys = {"nx": 8, "nv": 16, "t_end": 17, "dt": 0.3, "tolerance": 1e-2}
    electrons = {"alpha": 0.01}
    colliding = electrons | {"collisions": {"model": "dougherty", "rate": 0.5}}
    found = [
        "recurrence"
        in kinds(
            solve(slar.Plasma(velocity_dims=2, magnetic_field=[0, 0, b], species={"e": e}), **keys)
        )
        for b, e in ((0, electrons), (1, electrons), (0, colliding))
    ]
    assert found == [True, False, False]


def test_trees_are_tried_only_where_they_differ():
    assert candidates(parse_settings({"case": CASE, "t_end": 1})) == ["(x,(vx,vy))"]
    case = slar.Plasma(velocity_dims=3, species={"e": {"alpha": 0.1, "nv": 70}})
    run = solve(case, nx=8, t_end=0.1, tree="auto")
    assert len(candidates(run.settings)) == 4 and run.settings.tree in candidates(run.settings)


def test_resources_follow_the_species_and_their_time_scale():
    def minutes(species):
        return resources.minutes(
            parse_settings(
                {"case": {"name": "plasma", "dims": 3, "species": species}, "t_end": 3000}
            ),
            1,
        )

    ions, fluid = {"charge": 1, "mass": 1836}, {"model": "boltzmann"}
    assert (
        minutes({"i": ions, "e": fluid}) * 10 < minutes({"e": {}}) < minutes({"i": ions, "e": {}})
    )
