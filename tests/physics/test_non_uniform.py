"""Profiles, equilibria and cold species: corrections, estimates, restarts and moments."""

import numpy as np
import pytest
from problems import kinds, maxwellian, solve
from tables import error_against

import slar
from benchmarks.against_full_grid import problem
from slar.analysis.energy_error import energy_error
from slar.study.execution.pivots import trace_pivots

both = pytest.mark.parametrize("representation", ["low_rank", "full"])
BEAM = {"density": 0.1, "drift": [4.5], "temperature": 0.25}
ELECTRONS = {"alpha": 0.04, "populations": [{"density": 0.9}, BEAM]}


@pytest.mark.slow
@both
def test_cold_ions_do_not_answer_for_the_errors_of_the_electrons(representation):
    mass, temperature = 1e8, 1e-2
    ions = {"charge": 1, "mass": mass, "temperature": temperature}
    case = slar.Plasma(k=0.3, species={"e": ELECTRONS, "i": ions})
    keys = {"nx": 16, "nv": 48, "t_end": 20, "tolerance": 3e-3, "representation": representation}
    free, held = (solve(case, conserve=conserve, **keys).history for conserve in (False, True))
    assert np.ptp(free.total_energy.values) > 1e6 * np.ptp(held.total_energy.values)
    expected, found = (each.sel(species="i").isel(time=-1) for each in (free, held))
    thermal = np.sqrt(temperature * mass) * 2 * np.pi / 0.3
    assert abs(found.species_momentum - expected.species_momentum).max() < 1e-4 * thermal
    assert abs(found.species_kinetic_energy / expected.species_kinetic_energy - 1) < 1e-3


def maxwell(field=None, dims=1, **keys):
    keys |= {"velocity_dims": 3, "light_speed": 10, "magnetic_field": field}
    return slar.Plasma(dims=dims, field="maxwell", species={"e": {"alpha": 0.01}}, **keys)


def slab(x):
    return np.array([0 * x[0], 0 * x[0], 0.1 * ((x[0] > 3) & (x[0] < 6.5))])


def island(x):
    """The curl of exp(3 cos(x/2) cos(y/2)), which a coarse mesh aliases."""
    (cx, cy), (sx, sy) = np.cos(x / 2), np.sin(x / 2)
    return 0.01 * np.exp(3 * cx * cy) * np.array([-cx * sy, sx * cy, 0 * cx])


def oblique_slab(x):
    return 0.1 * np.outer([1, -2, 0], np.sin(x[0] + x[1] / 2) > 0.3)


@both
@pytest.mark.parametrize("tolerance", [1e-6, 5e-2])
@pytest.mark.parametrize(
    ("field", "nx"), [(slab, [32]), (slab, [33]), (island, [8, 9]), (oblique_slab, [9, 12])]
)
def test_a_field_without_divergence_is_accepted(field, nx, tolerance, representation):
    keys = {"tolerance": tolerance, "representation": representation}
    assert solve(maxwell(field, len(nx)), nx=nx, nv=8, t_end=1e-3, **keys).status == "complete"


@pytest.mark.parametrize("tolerance", [1e-6, 5e-2])
@pytest.mark.parametrize(
    ("field", "nx"), [(lambda x: slab(x)[::-1], [33]), (lambda x: island(x)[[1, 0, 2]], [8, 9])]
)
def test_a_field_with_divergence_is_refused(field, nx, tolerance):
    with pytest.raises(slar.UserFunctionError, match="divergence"):
        solve(maxwell(field, len(nx)), nx=nx, nv=8, t_end=1e-3, tolerance=tolerance)


def rippled_field(mean, height):
    return lambda x: np.array([0 * x[0], 0 * x[0], mean + height * np.cos(x[0] / 2)])


@both
def test_a_start_from_a_snapshot_never_takes_half_of_a_new_field(representation):
    keys = {"nx": 8, "nv": 16, "representation": representation}
    old = solve(maxwell(rippled_field(0.5, 0.02)), t_end=0.2, **keys).snapshot()
    keys |= {"start_from": old, "t_end": 0.3, "snapshots": [0.2]}
    others = [maxwell(rippled_field(0.5, height)) for height in (0.04, -0.02)]
    for case in (*others, maxwell([0, 0, 0.5], magnetic_alpha=0.01)):
        with pytest.raises(slar.SettingsError, match="snapshot's magnetic field"):
            solve(case, **keys)
    for field, jump in ((rippled_field(0.5, 0.02), 0), (rippled_field(0.7, 0.02), 0.2)):
        run = solve(maxwell(field), **keys)
        change = (run.snapshot(0.2).magnetic_field() - old.magnetic_field()).sel(component="z")
        np.testing.assert_allclose(change, jump, atol=1e-5)
        assert ("guide_field" in kinds(run)) == bool(jump)


def test_pivots_are_traced_after_a_start_from_a_snapshot(tmp_path):
    keys = {"n": 16, "representation": "low_rank"}
    solve(slar.Landau(alpha=0.3), t_end=1, output=tmp_path / "a.zarr", **keys)
    run = solve(slar.Landau(), start_from=str(tmp_path / "a.zarr"), t_end=1.5, **keys)
    f, pivots = trace_pivots(run.settings, run.time, [run.snapshot().tensor])
    assert pivots[0].value == pytest.approx(f.at([pivots[0].index])[0], rel=1e-3)


def cloud(x, v):
    return np.exp(-(((x[0] - 20) / 3) ** 2)) * maxwellian(x, v)


@both
def test_a_vacuum_has_no_temperature_and_a_cloud_the_right_one(representation):
    case = slar.Plasma(length=40, field="none", species={"gas": {"charge": 0, "f0": cloud}})
    run = solve(case, n=64, t_end=1, snapshots=[0.5], representation=representation)
    for time in (0.5, 1):
        found = run.snapshot(time).temperature()
        errors = abs(found * (1 + time**2 / 4.5) - 1).values
        assert np.isnan(errors[:8]).all()
        assert errors[22:42].max() < 0.01 and np.nanmax(errors) < 0.2


@pytest.mark.slow
def test_the_estimate_of_a_plasma_without_a_field_is_that_of_f():
    """Two temperatures gyrate in a uniform plasma, and a coarse mesh smears them."""
    species = {"e": {"temperature": [1, 0.25], "v_max": 6}}
    case = slar.Plasma(velocity_dims=2, magnetic_field=[0, 0, 1], species=species)
    run = solve(case, nx=8, nv=28, t_end=4 * np.pi, snapshots=[0], verify=True)
    first, last = (run.snapshot(time).marginal("vx", "vy") for time in run.snapshot_times)
    error = np.linalg.norm(last - first) / np.linalg.norm(first)
    assert 0.005 < error < run.error_estimate["total"] < 10 * error
    assert "error of f" in run.verdict and "raise nv" in run.verdict


@pytest.mark.slow
def test_the_estimate_sees_a_seed_that_the_field_of_an_equilibrium_hides():
    """The mesh resolves the long ripple, and not the short seed."""

    def f0(x, v):
        return (1 + 0.1 * np.cos(x[0] / 4) + 1e-6 * np.cos(5 * x[0] / 8)) * maxwellian(x, v)

    case, keys = slar.Custom(length="16pi", f0=f0), {"nv": 96, "t_end": 6, "dt": 0.1}
    run = solve(case, nx=20, verify=True, **keys)
    fine = solve(case, nx=96, representation="full", **keys).history
    whole, varying = (
        energy_error(run.history.time, run.history[name], fine.time, fine[name])
        for name in ("electric_energy", "fluctuation_energy")
    )
    assert 5 * whole < varying < run.error_estimate["total"]
    assert "raise nx" in run.verdict


def foil(variance, drift):
    def f0(x, v):
        density = 0.01 + 50 * np.exp(-(((x[0] - 20) / 3) ** 2))
        return density * maxwellian(x, (v - drift) / np.sqrt(variance)) / np.sqrt(variance)

    return f0


@pytest.mark.slow
def test_the_estimate_holds_on_a_mesh_that_is_far_too_coarse():
    ions = {"charge": 1, "mass": 1836, "f0": foil(1e-4, 0), "v_max": 0.1}
    case = slar.Plasma(length=40, species={"e": {"f0": foil(0.01, 0.01), "v_max": 1}, "i": ions})
    keys = {"nv": 48, "t_end": 5, "representation": "full"}
    run, fine = solve(case, nx=64, verify=True, **keys), solve(case, nx=384, **keys).history
    error = energy_error(
        run.history.time, run.history.electric_energy, fine.time, fine.electric_energy
    )
    assert 0.3 < error < run.error_estimate["total"]
    assert "raise nx" in run.verdict


@pytest.mark.slow
def test_the_tolerance_is_blamed_for_its_own_error():
    run = solve(**problem("product_2d"), representation="low_rank", verify=True)
    error = error_against("product_2d", run)
    assert error < run.error_estimate["total"] < 8 * error
    assert "lower tolerance" in run.verdict


@pytest.mark.parametrize("representation", ["low_rank", "full"])
@pytest.mark.parametrize(("nx", "is_warned"), [(34, True), (96, False)])
def test_a_field_that_is_finer_than_the_species_needs_its_own_cells(nx, is_warned, representation):
    def slab(variance, drift):
        def f0(x, v):
            density = 0.05 + 4 * np.exp(-(((x[0] - 20) / 3) ** 2))
            return density * np.exp(-((v[0] - drift) ** 2) / 2 / variance) / variance**0.5

        return lambda x, v: f0(x, v) / np.sqrt(2 * np.pi)

    ions = {"charge": 1, "mass": 1836, "f0": slab(0.1 / 1836, 0), "v_max": 0.09}
    case = slar.Plasma(length=40, species={"e": {"f0": slab(0.04, 0.02), "v_max": 1.4}, "i": ions})
    run = solve(case, nx=nx, nv=48, t_end=5, tolerance=2e-3, representation=representation)
    assert ("space_mesh" in kinds(run)) == is_warned
