"""A user's program against release 2: every name, keyword and setting that release 1 lacked."""

import copy
import json
import pickle
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from PIL import Image

from slar import (
    AccuracyWarning,
    Axis,
    Grid,
    Landau,
    Plasma,
    Settings,
    SettingsError,
    Species,
    StoreError,
    Study,
    Tensor,
    Tree,
    TwoStream,
    advect,
    dispersion_roots,
    dominant_root,
    fit_waves,
    open_run,
    open_study,
    reconstruct,
    solve,
    verify,
    workflow,
)

HISTORY = {
    ("time",): "magnetic_energy edge_height transverse_cosine transverse_sine magnetic_cosine "
    "magnetic_sine",
    ("time", "species"): "species_mass species_kinetic_energy species_l2_norm "
    "species_perturbation_norm species_mass_correction",
    ("time", "species", "component"): "species_momentum",
    ("time", "species", "node"): "species_rank",
}
SMALL = {"nx": 12, "nv": 32, "threads": 1}


def close(values, expected, margin=2e-3):
    return np.size(values) > 0 and np.allclose(values, expected, rtol=0, atol=margin)


def raised(kind, function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except kind as error:
        return error
    raise AssertionError(f"no {kind.__name__}")


def maxwellian(x, v):
    return np.exp(-(v**2).sum(axis=0) / 2) / (2 * np.pi) ** (len(v) / 2)


def electromagnetic():
    """Every key of a plasma and of a species that goes with Maxwell's equations."""
    ions = Species(
        model="kinetic",
        charge=2,
        mass=4,
        density=0.5,
        drift=[0, 0.25],
        temperature=[1, 3],
        v_max=[3.5, 6],
        nv=[24, 28],
        collisions={"model": "dougherty", "rate": 0.1},
    )
    beams = [{"density": 0.5, "drift": [sign], "temperature": 1} for sign in (1, -1)]
    electrons = Species(populations=beams, alpha=0.1, collisions={"model": "bgk", "rate": 0.1})
    case = Plasma(
        dims=1,
        velocity_dims=2,
        k=0.5,
        field="maxwell",
        light_speed=10,
        magnetic_field=[0, 0, 0.3],
        magnetic_alpha=0.01,
        species={"electrons": electrons, "ions": ions},
    )
    assert close(case.lengths, [4 * np.pi])
    peak = case.distribution(x=np.zeros((1, 1)), v=np.array([[0], [0.25]]), species="ions")
    assert close(peak, 0.5 * 4 / (2 * np.pi * 3**0.5), 1e-12)
    run = solve(case, t_end=0.2, dt="auto", v_max_factor=1.1, snapshots=[0], **SMALL)
    for dimensions, names in HISTORY.items():
        assert {run.history[name].dims for name in names.split()} == {dimensions}
    assert close(run.history.species_mass.sel(species="ions"), 8 * np.pi, 1e-4)
    assert close(run.history.magnetic_energy[0], 100 * 0.01**2 * np.pi, 1e-4)
    balance = run.history.total_energy - run.history.external_work
    assert close(balance / balance[0], 1, 1e-9)

    state = run.snapshot(time=0, species="ions")
    assert (state.species, state.dims, tuple(state.names)) == ("ions", 1, ("x", "vx", "vy"))
    assert state.grid.shape == (12, 24, 28) and state.grid.axes[1].upper == 3.5
    assert run.snapshot().species == "electrons" and close(state.temperature(), 2)
    assert close(state.magnetic_field(x=0), [0, 0, 0.31])
    assert close(state.charge_density(x=0), -0.1)
    assert close(state.electric_current(x=1), [0, 0.25])
    assert close(run.field(x=np.pi).sel(time=0), [-0.2, 0])
    assert close(run.magnetic_field(x=2 * np.pi).sel(time=0, component="z"), 0.29)
    assert close(run.charge_density(x=[0, 2 * np.pi]).sel(time=0), [-0.1, 0.1])
    assert close(run.electric_current(x=0).sel(time=0), [0, 0.25])
    assert close(run.density(species="ions", x=0).sel(time=0), 0.5)
    assert close(run.current(species="ions", x=0).sel(time=0), [0, 0.125])
    assert close(run.temperature(species="ions", x=0).sel(time=[0, 0.2]), 2, 0.01)
    assert run.export(path="fields.nc", x=0) == Path("fields.nc")
    with xr.open_dataset("fields.nc") as fields:
        assert close(fields.current_ions_y[0], 0.125) and close(fields.magnetic_field_z[0], 0.31)

    changes = {"case.species.electrons": None, "case.magnetic_field.2": 0.5, "t_end": 0.01}
    alone = solve(run.settings, **changes, **{"case.species.ions.mass": 9})
    assert close(alone.history.species_mass, [[18 * np.pi]], 1e-3)
    assert close(alone.snapshot(0).magnetic_field(x=0), [0, 0, 0.51])


def other_models():
    """Functions, particles that make no field, and a Boltzmann species."""
    case = Plasma(
        velocity_dims=2,
        length=3,
        field="none",
        magnetic_field=lambda x: np.array([0 * x[0], 0 * x[0], 1 + 0 * x[0]]),
        external_field=lambda x, t: 0 * x + 0.5,
        species={"test": Species(f0=maxwellian)},
    )
    drift = solve(case, t_end=0.5, **SMALL).snapshot().current(x=0)
    assert close(drift, [-0.5 * np.sin(0.5), -0.5 * (1 - np.cos(0.5))])
    screened = {"electrons": {"model": "boltzmann"}, "ions": {"charge": 1, "alpha": 0.1}}
    run = solve({"name": "plasma", "species": screened}, t_end=0.1, **SMALL)
    # The potential has the amplitude alpha / (1 + k²).
    assert close(run.history.boltzmann_energy[0], np.pi * 0.08**2, 1e-4)


def landau_wave():
    """The new numerical settings, and all that can be done with one run."""
    run = solve(
        "landau",
        nx=8,
        nv=48,
        t_end=12,
        integrator="multistep",
        reconstruction="fourier",
        tolerance_scale="change",
        snapshots={"every": 1},
    )
    assert run.snapshot_times == tuple(range(13)) and run.source_revision
    power = run.spectrum(along="x", component="x", of="field")
    assert close(power.sel(k=0.5).idxmax("omega"), 1.416, 0.3)
    assert close(run.spectrum(of="magnetic_field"), 0, 0)

    looks = {"size": [3, 2], "footer": False, "style": "grayscale", "dpi": 40}
    for kind, more in [
        ("phase", {"species": "electrons", "time": 3}),
        ("spectrum", {"along": "x"}),
    ]:
        run.plot(kind=kind, **looks, **more).savefig("figure.png")
        with Image.open("figure.png") as picture:
            assert picture.size == (120, 80)
    assert close(run.plot("energy", size="column").get_figwidth(), 3.4)
    assert close(run.plot("ranks", size="page").get_figwidth(), 7)
    assert close(run.plot("drifts", size="12.7cm").get_figwidth(), 5)
    assert len(run.plot().axes) >= 4
    assert run.movie(path="film.gif", fps=4, frames=3, **looks) == Path("film.gif")
    with Image.open("film.gif") as film:
        assert (film.n_frames, film.info["duration"]) == (3, 250)

    assert run.save(path="wave.zarr") == Path("wave.zarr")
    raised(StoreError, run.save, "wave.zarr")
    run.save("wave.zarr", overwrite=True)
    for twin in (pickle.loads(pickle.dumps(open_run("wave.zarr"))), copy.deepcopy(run)):
        assert twin.history.equals(run.history) and twin.field().equals(run.field())
    assert Settings(**json.loads(run.settings.to_json())) == run.settings

    finer = {"nx": 12, "t_end": 12.1, "snapshots": [], "integrator": "exponential", "dt": 0.1}
    for source, time in [("wave.zarr", 12), ("wave.zarr@11", 11), (run.snapshot(11), 11)]:
        history = solve(run.settings, start_from=source, **finer).history
        energy = (run.field().sel(time=time) ** 2).mean() * 2 * np.pi
        assert history.time[0] == time and close(history.electric_energy[0] / energy, 1, 0.02)


def estimates():
    case, seen = Landau(alpha=0.1), []

    def until_half_way(run):
        seen.append(run.time)
        if run.time > 0.45:
            raise StopIteration

    again = partial(solve, case, t_end=1, dt=0.25, output="run.zarr", **SMALL)
    assert again(callback=until_half_way).status == "interrupted" and seen == [0.25, 0.5]
    raised(StoreError, verify, "run.zarr")
    assert again().error_estimate is None
    run = verify(run="run.zarr", threads=1, checkpoint_every=60, progress=False)
    shares = dict(run.error_estimate)
    total = shares.pop("total")
    assert set(shares) >= {"nx", "nv", "v_max", "dt", "tolerance", "max_rank"}
    assert 0 < total < 0.01 and close(sum(shares.values()), total, 1e-12)
    assert close(run.error_history.sel(time=1, setting="nx"), shares["nx"], 1e-12)
    assert run.trusted_until == 1 and "%" in run.verdict
    assert again(verify=True).error_estimate == run.error_estimate
    assert 0 < verify(solve(case, t_end=0.3, **SMALL)).error_estimate["total"] < 0.01

    chosen = solve(case, t_end=1, nx=8, nv=48, accuracy=3e-4, adjustable=["nx", "tolerance"])
    assert chosen.error_estimate["total"] < 3e-4
    assert chosen.settings.nx[0] > 8 and chosen.settings.nv == (48,)
    tree = solve(Landau(dims=2), nx=8, nv=16, t_end=0.1, tree="auto").settings.tree
    assert len(Tree.parse(tree, names=["x", "y", "vx", "vy"]).nodes) == 7


def theory():
    roots = dispersion_roots(case=Landau(dims=2), axis=1, count=3, transverse=False)
    assert len(roots) == 3 and close(roots[:2], [1.41566 - 0.15336j, -1.41566 - 0.15336j], 1e-4)
    assert close(dispersion_roots(TwoStream())[0], 0.225844j, 1e-5)
    cold = {"electrons": {"temperature": 1e-2}}
    light = Plasma(velocity_dims=2, field="maxwell", light_speed=4, species=cold)
    assert close(dispersion_roots(light, transverse=True)[0], 5**0.5)
    across = Plasma(velocity_dims=2, k=0.05, magnetic_field=[0, 0, 0.75], species=cold)
    assert close(dominant_root(across), 1.25)  # the upper hybrid frequency
    raised(SettingsError, dispersion_roots, Plasma(species={"own": {"f0": maxwellian}}))
    time = np.linspace(0, 10, 101)
    signal = np.exp((2j - 0.1) * time) + 0.2 * np.exp((3.5j - 0.2) * time)
    waves = fit_waves(time=time, amplitude=signal, window=(1, 9), most=6)
    assert close([(wave.rate, wave.frequency) for wave in waves], [(-0.1, 2), (-0.2, 3.5)])


def tensors():
    tree = Tree(branches=(Tree(mode=1), Tree(mode=0)))
    assert list(tree.modes) == [1, 0] and tree.text(names=["x", "v"]) == "(v,x)"
    assert Tree.balanced(modes=range(3)).text() == "((0,1),2)"
    axis = Axis(0, 2 * np.pi, 8)
    grid = Grid([axis, axis])
    assert close([axis.length, axis.width, grid.cell_volume], [2 * np.pi, np.pi / 4, np.pi**2 / 16])
    factors = [np.ones((8, 1)), np.sin(3 * axis.centres)[:, None], np.ones((1, 1, 1))]
    wave = Tensor(tree=tree, factors=factors)
    assert close(reconstruct(wave, grid, [[1], [2]], reconstruction="fourier"), np.sin(3))
    moved = advect(wave, grid, lambda x, t: 0 * x + 1, 0.3, reconstruction="fourier")
    assert close(moved.full()[:, 0], np.sin(3 * (axis.centres - 0.3)))


def studies():
    """test_workflows.py has the members of a `Study`, and rules that use those of `Studies`."""
    raised(StoreError, open_study, folder=".")
    Path("summary.csv").write_text("n,status,store\n8,complete,results/runs/a.zarr\n")
    assert isinstance(open_study("."), Study)
    built_in = workflow.SNAKEFILE.parent / "config/paper.yaml"
    assert "collision_rate" in workflow.Studies([built_in], {}).targets
    raised(workflow.SettingsError, workflow.Studies, [built_in], {"scale": "huge"})


if __name__ == "__main__":
    warnings.simplefilter("ignore", AccuracyWarning)
    electromagnetic()
    other_models()
    landau_wave()
    estimates()
    theory()
    tensors()
    studies()
    print("all held")
