"""A user's program against release 1: every public name, with every documented keyword."""

import signal
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import slar
from slar import (
    AccuracyWarning,
    Axis,
    BumpOnTail,
    Custom,
    Grid,
    Interrupted,
    Landau,
    Run,
    Settings,
    SettingsError,
    SlarError,
    Snapshot,
    SolutionError,
    StoreError,
    Tensor,
    Tree,
    TwoStream,
    UserFunctionError,
    advect,
    approximate,
    dominant_root,
    fit_order,
    fit_run,
    fit_wave,
    open_run,
    reconstruct,
    solve,
    truncate,
)

HISTORY = {
    ("time",): "electric_energy kinetic_energy total_energy mass l2_norm perturbation_norm "
    "compression_ratio dt step_seconds entries_sampled sampling_error mass_correction "
    "energy_correction external_work",
    ("time", "component"): "momentum field_cosine field_sine momentum_correction external_impulse",
    ("time", "node"): "rank",
}
close = partial(np.allclose, rtol=1e-3, atol=1e-6)


def raised(kind, function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except kind as error:
        return error
    raise AssertionError(f"no {kind.__name__}")


def maxwellian(x, v):
    return np.exp(-(v**2).sum(axis=0) / 2) / (2 * np.pi) ** (len(v) / 2)


def cases_and_theory():
    assert close(dominant_root(case=Landau(dims=2, alpha=0.1, k=0.4)), 1.285057 - 0.066128j)
    assert close(dominant_root(TwoStream(dims=1, alpha=1e-3, k=0.2, v0=2.4)), 0.225844j)
    bump = BumpOnTail(
        dims=1, alpha=0.04, k=0.3, beam_density=0.1, beam_velocity=4.5, beam_width=0.5
    )
    assert bump == BumpOnTail()
    assert close(dominant_root(bump), 1.001218 + 0.198098j)
    assert close(bump.lengths, [2 * np.pi / 0.3])
    assert close(Landau(alpha=0.5).distribution(np.zeros((1, 1)), np.zeros((1, 1))), 0.598413)
    assert dominant_root(Custom(dims=2, length=3, f0=maxwellian, external_field=None)) is None
    assert isinstance(raised(SettingsError, Landau, k=0), ValueError)


def every_setting():
    run = solve(
        case=Landau(dims=2, alpha=0.2),
        nx=[12, 10],
        nv=32,
        v_max=6,
        t_end=0.6,
        dt=0.2,
        tolerance=1e-3,
        method="paper",
        reconstruction="lagrange3",
        cross="htaca",
        tolerance_scale="perturbation",
        conserve=True,
        tree="((x,vx),(vy,y))",
        min_rank={"leaf": 2, "inner": 1},
        max_rank=12,
        gamma=0.2,
        min_corrections=2,
        max_corrections=64,
        snapshots=[0, 0.3],
        reverse_at=0.3,
        seed=7,
        output="every.zarr",
        threads=1,
        overwrite=True,
        checkpoint_every=0,
        progress=True,
    )
    settings = run.settings
    assert isinstance(run, Run) and isinstance(settings, Settings)
    assert (settings.nx, settings.nv, settings.dt, settings.cfl) == ((12, 10), (32, 32), 0.2, None)
    assert (settings.case.alpha, settings.max_rank.leaf, settings.seed) == (0.2, 12, 7)
    assert Settings(case="landau", n=16, t_end=1, cfl=2).cfl == 2
    assert (run.status, run.error, run.time, run.threads) == ("complete", None, 0.6, 1)
    assert run.wall_seconds > 0 and run.peak_memory > 0 and isinstance(run.warnings, list)
    assert run.snapshot_times == (0, 0.3, 0.6)
    assert run.path == Path("every.zarr") and run.slar_version == slar.__version__
    for dimensions, names in HISTORY.items():
        assert {run.history[name].dims for name in names.split()} == {dimensions}
    assert open_run(path="every.zarr", partial=False).history.equals(run.history)
    assert solve(settings, n=8, cfl=1, max_rank=None).settings.nv == (8, 8)
    for name in ("p2", "lagrange5", "lagrange7"):
        changes = {"reconstruction": name, "cross": "nested", "tolerance_scale": "total"}
        assert solve({"name": "two-stream"}, n=8, t_end=0.1, method="fast", **changes).time == 0.1
    for tree in ("paired", "separated"):
        assert solve(Landau(dims=2), n=8, t_end=0.1, tree=tree).history.sizes["node"] == 7
    return run.snapshot(time=0)


def snapshots(state):
    assert isinstance(state, Snapshot) and isinstance(state.tensor, Tensor) and state.time == 0
    assert state.slice(y=1.0, vy=0).dims == ("x", "vx")
    assert state.slice(x=np.linspace(0, 1, 5), y=0, vx=0, vy=0).shape == (5,)
    assert state.marginal("x", "vx").dims == ("x", "vx")
    assert close(state.density(x=0, y=0), 1.4)
    assert close(state.current(y=0), 0)
    assert close(state.temperature(), 1)
    assert close(state.field(x=np.pi, y=0).sel(component="x"), -0.4)


def fits():
    run = solve("landau", nx=16, nv=64, dt=0.2, t_end=14)
    keys = {"rate", "frequency", "theory_rate", "theory_frequency"}
    assert set(fit_run(run)) >= keys | {"fit_start", "fit_end", "fit_residual"}
    assert abs(fit_run(run=run, window=(5, 14))["rate"] + 0.1534) < 0.005
    assert abs(fit_run(solve("landau", t_end=14))["rate"] + 0.1534) < 0.005
    time = np.linspace(0, 10, 101)
    wave = fit_wave(time=time, amplitude=np.exp((2j - 0.1) * time), window=(1, 9))
    rate, frequency, window, residual = wave
    assert close([rate, frequency, *window, residual], [-0.1, 2, 1, 9, 0])
    assert (wave.rate, wave.frequency) == (rate, frequency)
    assert close(fit_order(sizes=[1, 2, 4], errors=[1, 8, 64]), 3)


def failures():
    def custom(field, **keywords):
        case = Custom(length=[2 * np.pi], f0=maxwellian, external_field=field)
        return solve(case, n=16, dt=0.25, t_end=1, **keywords)

    def stopping(x, t):
        if t > 0.3:
            signal.raise_signal(signal.SIGTERM)
        return 0 * x

    assert raised(UserFunctionError, custom, lambda x, t: 1 / 0).run.status == "failed"
    assert raised(SolutionError, custom, lambda x, t: 0 * x + 1e4 * (t > 0.3)).run.error
    stop = raised(Interrupted, custom, stopping, output="stopped.zarr")
    assert isinstance(stop, KeyboardInterrupt) and 0 < stop.run.time < 1
    assert isinstance(raised(StoreError, open_run, "stopped.zarr"), SlarError)
    assert open_run("stopped.zarr", partial=True).status == "interrupted"
    raised(SettingsError, solve, "landau", t_end=1, tolerence=1e-3)
    with warnings.catch_warnings(record=True, action="always") as issued:
        run = solve("landau", n=16, t_end=0.2, v_max=2.5)
    assert [w.category for w in issued] == [AccuracyWarning] * len(run.warnings)
    assert any(text.startswith("velocity_edge: ") for text in run.warnings)


def tensors():
    def entries(indices):
        return 1 / (1 + indices.sum(axis=1) / 8)

    pivots, exact = [], 1 / (1 + np.indices((8, 9, 10)).sum(axis=0) / 8)
    tensor = approximate(
        entries=entries,
        shape=(8, 9, 10),
        tolerance=1e-6,
        cross="htaca",
        tree="((0,2),1)",
        min_rank=2,
        max_rank={"leaf": 8, "inner": 8},
        gamma=0.1,
        min_corrections=1,
        max_corrections=64,
        survey=256,
        seed=3,
        on_pivot=pivots.append,
    )
    report, pivot = tensor.report, pivots[0]
    assert (report.cause, report.error < 1e-6) == ("converged", True)
    assert report.entries > 0 and report.sweeps > 0
    assert pivot.path and pivot.modes and close(pivot.value, exact[pivot.index])
    assert tensor.shape == (8, 9, 10) and tensor.tree == Tree.parse("((0,2),1)")
    assert len(tensor.ranks) == len(tensor.factors) == len(tensor.tree.nodes) == 5
    assert tensor.storage == sum(factor.size for factor in tensor.factors)
    assert close(tensor.full(), exact) and close(tensor.at(indices=[[1, 2, 3]]), exact[1, 2, 3])
    assert close((2 * tensor + tensor - tensor).norm(), 2 * np.linalg.norm(exact))
    assert close(tensor.inner(tensor.orthogonalised()), (exact**2).sum())
    assert close(tensor.fix(indices={1: 4}).full(), exact[:, 4])
    assert close(tensor.contract(weights={0: np.ones(8)}).full(), exact.sum(axis=0))
    assert close(tensor.map_leaves(maps={2: lambda basis: basis[::2]}).full(), exact[:, :, ::2])
    assert close(Tensor.product(tree=Tree.parse("(0,1)"), vectors=[[1, 2], [3]]).full(), [[3], [6]])
    assert max(truncate(tensor=tensor, tolerance=1e-9, min_rank=1, max_rank=2).ranks) == 2
    assert close(approximate(entries, (8, 9, 10), tree=tensor.tree, cross="nested").full(), exact)


def transport():
    grid = Grid(axes=[Axis(lower=-5, upper=5, cells=48, periodic=False), Axis(-5, 5, 48)])
    blob = approximate(lambda at: np.exp(-(grid.points(at) ** 2).sum(axis=0)), grid.shape)
    moved = advect(
        tensor=blob,
        grid=grid,
        velocity=lambda x, t: 0 * x + t,
        dt=1.0,
        time=0.5,
        tolerance=1e-5,
        reconstruction="lagrange7",
        cross="nested",
        min_rank=1,
        max_rank=4,
        seed=1,
    )
    assert moved.report.cause == "converged"
    peak = reconstruct(tensor=moved, grid=grid, points=[[1], [1]], reconstruction="lagrange5")
    assert close(peak, 1)


if __name__ == "__main__":
    warnings.simplefilter("ignore", AccuracyWarning)
    cases_and_theory()
    snapshots(every_setting())
    fits()
    failures()
    tensors()
    transport()
    print("all held")
