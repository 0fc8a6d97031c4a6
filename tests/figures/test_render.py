"""Every kind of figure, from tiny studies made in this process, held to the numbers beside it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from pages import assert_readable, legends
from workflows import configure, make

import slar
from slar.figures.render import draw
from slar.study.definition.figure_kinds import FIGURES
from slar.study.execution.pivots import trace
from slar.study.paths import trace_path

pytestmark = pytest.mark.filterwarnings("ignore::slar.AccuracyWarning")

STUDIES = """
studies:
  orders:
    base: {case: {name: landau, alpha: 0.5}, t_end: 0.5, tolerance: 1e-9}
    figures: [convergence, cost]
    parts:
      space:
        title: at $5 a cell
        base: {cfl: 1, reconstruction: p2}
        sweep: {n: [24, 48]}
        reference: [reversal, {reconstruction: lagrange7, n: 64}]
      time:
        base: {n: 96, integrator: exponential}
        sweep: {dt: [0.25, 0.125]}
        reference: reversal
  waves:
    base: {case: {name: landau, alpha: 1e-4}, nx: 16, nv: 64, t_end: 14, dt: 0.25}
    runs: [{snapshots: {every: 1}}]
    sweep: {case.k: [0.4, 0.5]}
    figures: [dispersion, panels, spectrum]
  caps:
    base: {case: {name: landau, dims: 2, alpha: 0.5}, n: 16, t_end: 0.6, dt: 0.2}
    sweep: {tolerance: [1e-2], max_rank: [2, 3, none]}
    reference: {tolerance: 1e-4, max_rank: none}
    figures: [rank_caps, scaling, ranks, sampling]
  wide:
    base: {case: {name: landau, alpha: 0.5}, t_end: 0.4, dt: 0.2}
    sweep: {n: [8, 12], tolerance: [1e-2, 1e-4], conserve: [true, false], max_rank: [2, none]}
    reference: {n: 16}
    refine: n
  own:
    base: {case: landau, case.units: {density: 1e19, temperature: 10}, nv: 32, t_end: 1, dt: 0.25}
    sweep: {case.alpha: [1e-3, 0.1], nx: [8, 12]}
    reference: {nx: 24}
    appearance: {units: si}
    quantities:
      first: {function: "=case.py:first", label: first energy, unit: n0 T0 lambda_D}
      picky: "=case.py:picky"
      many: "=case.py:many"
    figures: [quantities, convergence, histories]
  streams:
    base:
      case:
        name: plasma
        length: 2
        field: none
        walls: {x: [inflow, absorb]}
        species: {ions: {charge: 2, mass: 4, density: 0, v_min: 0, v_max: 8, inflow: {drift: [4]}}}
      nx: 8
      nv: 32
      dt: 0.05
      t_end: 1.5
      representation: full
    sweep: {case.species.ions.inflow.density: [1, 3]}
    reference: {nx: 12}
    figures: [walls]
  lost:
    base: {case: {name: custom, dims: 2, length: 4pi, f0: "=case.py:f0"}, n: 8, t_end: 1, dt: 0.5}
    sweep: {case.external_field: ["=case.py:at_once", "=case.py:later"], max_rank: [4]}
    reference: {n: 10}
    figures: [histories, panels, ranks, sampling, rank_caps, cost, convergence, scaling]
"""
CASE = """
import numpy as np
def f0(x, v):
    return (1 + 0.1 * np.cos(x[0] / 2)) * np.exp(-(v**2).sum(axis=0) / 2) / (2 * np.pi)
def first(run):
    return run.field().size and run.history.electric_energy[0]
def picky(run):
    run.history.electric_energy[:] = 0
    return 1 / (run.settings.nx[0] - 8)
def many(run):
    return run.history.mass
def at_once(x, t):
    raise ValueError("$broken{")
def later(x, t):
    return 0 * x + (np.nan if t > 0.6 else 0)
"""


@pytest.fixture
def drawn(tmp_path, monkeypatch):
    """Makes a study, and returns its figures by name. Their numbers are written as CSV."""
    monkeypatch.chdir(tmp_path)
    configure(tmp_path, STUDIES)
    Path("config/=case.py").write_text(CASE)

    def figures(study):
        plan = make(study).model_copy(update={"formats": ()})  # the workflow's tests write files
        if "sampling" in plan.figures:
            trace_path("any").parent.mkdir()
            trace(plan.last_run(""))
        pages = {stem: draw(plan, stem) for stem in plan.drawings}
        for page in pages.values():
            assert_readable(page)
        return pages

    return figures


def numbers(study, name):
    return pd.read_csv(f"results/{study}/{name}.csv")


def test_these_studies_draw_every_kind():
    studies = yaml.safe_load(STUDIES)["studies"].values()
    assert {kind for study in studies for kind in study.get("figures", ())} == set(FIGURES)


@pytest.mark.slow
def test_the_walls_of_a_study_pass_what_flows_in(drawn):
    page, flux = drawn("streams")["walls"], np.array([1, 3]) * 4.0
    assert page.axes[0].get_xlabel().endswith("(ions) [$n_0$]")
    table, study = numbers("streams", "walls"), slar.open_study("results/streams")
    np.testing.assert_allclose(table.wall_flux_ions_x_lower, -flux, rtol=2e-3)
    np.testing.assert_allclose(table.wall_current_x_upper, 2 * flux, rtol=2e-3)
    # ½ m n (u³ + 3 u T/m)
    np.testing.assert_allclose(study.summary.wall_energy_flux_ions_x_upper, [134, 402], rtol=2e-3)
    last = study.dataset.wall_flux.sel(species="ions", wall="x_upper").isel(step=-1)
    np.testing.assert_allclose(last, flux, rtol=2e-3)
    assert (study.summary.error < 1e-3).all()


@pytest.mark.slow
def test_p2_is_third_order_when_reversed_and_second_in_truth(drawn):
    figure = drawn("orders")["convergence"]
    orders = numbers("orders", "orders").set_index(["part", "measure"]).order.to_dict()
    expected = {
        ("space", "error"): 2,
        ("space", "reversal_error"): 3,
        ("time", "reversal_error"): 3,
    }
    assert orders == pytest.approx(expected, abs=0.25)
    assert figure.axes[1].lines[0].get_label() == f"order {orders['space', 'error']:.2f}"
    assert figure.axes[0].get_title("left") == r"(a) at \$5 a cell"
    guide = figure.axes[1].lines[1]
    assert np.polyfit(*np.log(guide.get_data()), 1)[0] == pytest.approx(-2)
    assert guide.get_label() == r"$\propto N^{-2}$" and "reconstruction=p2" in figure.description
    assert r"\delta f" in figure.axes[1].child_axes[0].get_ylabel()
    study = xr.open_zarr("results/orders/study.zarr")
    assert list(study.part.values) == ["space", "space", "time", "time"]
    assert study.momentum_drift.max() < 1e-12


@pytest.mark.slow
def test_fits_lie_on_linear_theory(drawn):
    drawn("waves")
    fits = numbers("waves", "dispersion").query("status == 'complete'")
    np.testing.assert_allclose(fits.rate, [-0.066128, -0.153359], rtol=0.05)
    np.testing.assert_allclose(fits.frequency, [1.285057, 1.415662], rtol=0.01)
    spectrum = numbers("waves", "spectrum")
    assert spectrum.omega[spectrum.power.idxmax()] == pytest.approx(1.416, abs=0.1)
    branch = spectrum.query("k > 0 and theory_omega > 0")
    assert np.interp(0.5, branch.k, branch.theory_omega) == pytest.approx(1.4157, abs=0.005)
    panels = numbers("waves", "panels")
    theory, f = panels.dropna(subset="theory_energy").tail(2), panels.dropna(subset="f")
    slope = np.polyfit(theory.time, np.log(theory.theory_energy), 1)[0]
    assert slope == pytest.approx(2 * -0.153359, rel=1e-4)
    np.testing.assert_allclose(f.f, np.exp(-(f.vx**2) / 2) / np.sqrt(2 * np.pi), atol=2e-4)


@pytest.mark.slow
def test_ranks_caps_and_pivots(drawn):
    drawn("caps")
    caps = numbers("caps", "rank_caps")
    assert caps.error.is_monotonic_decreasing
    assert list(numbers("caps", "ranks").groupby("max_rank")["rank"].max()) == [
        2,
        3,
        caps.leaf_rank[2],
    ]
    assert list(numbers("caps", "scaling")["size"]) == list(caps.leaf_rank)
    for _, node in numbers("caps", "sampling").groupby("node"):
        entries = node.query("kind == 'entry'").set_index(["row", "column"]).f
        first = node.query("kind == 'pivot'").iloc[0]
        assert entries[first.row, first.column] > 0.8 * entries.max()  # pivots seek the largest
    study = xr.open_zarr("results/caps/study.zarr")
    assert study.error.sel({"tolerance": 1e-2, "max_rank": 3}) == pytest.approx(caps.error[1])


@pytest.mark.slow
def test_a_sweep_of_four_settings_names_every_curve_on_shared_axes(drawn):
    for name, page in drawn("wide").items():
        columns = 1 if name == "convergence" else page.columns
        names = {}
        for legend in legends(page):
            for handle, text in zip(legend.legend_handles, legend.texts, strict=True):
                names[handle.get_color()] = text.get_text().partition(", order")[0]
        first = page.axes[::columns]
        curves = [
            (axes.get_title("left")[4:], names[line.get_color()])
            for axes in first
            for line in axes.lines
            if "propto" not in line.get_label()
        ]
        assert len(set(curves)) == len(curves) == (16 if name == "histories" else 8)
        assert len(first) > 1 and len({(*a.get_xlim(), *a.get_ylim()) for a in first}) == 1


@pytest.mark.slow
def test_quantities_and_errors_relative_to_the_perturbation(drawn):
    pages, summary = drawn("own"), numbers("own", "summary")
    alpha = summary["case.alpha"]
    np.testing.assert_allclose(summary["first"], 4 * np.pi * alpha**2, rtol=1e-6)
    np.testing.assert_array_equal(summary.picky, [np.nan, 0.25] * 2)
    assert summary.many.isna().all() and set(summary.status) == {"complete"}
    assert "ZeroDivisionError at line" in summary.quantity_faults[0]
    assert "returned 5 values" in summary.quantity_faults[1]
    axes = pages["quantities"].axes[0]
    np.testing.assert_allclose(axes.lines[0].get_xydata(), summary[["case.alpha", "first"]][::2])
    assert axes.get_ylabel().startswith("first energy [$n_0") and axes.get_yscale() == "log"
    assert pages["quantities"].get_supxlabel().startswith("A quantity failed for 4 of 4 runs.")
    waves = summary.error / summary.error_of_perturbation / (alpha / 2**0.5)
    assert waves.between(1, 2).all()  # the wave's own field has raised the perturbation
    assert r"\delta f" in pages["convergence"].axes[1].get_ylabel()
    energies = numbers("own", "histories").query("time == 0").electric_energy
    np.testing.assert_allclose(energies, summary["first"] * 16.02177 * 7.43394e-6, rtol=1e-5)


@pytest.mark.slow
def test_figures_of_failed_runs_give_the_reasons(drawn):
    for figure in drawn("lost").values():
        assert figure.get_supxlabel().startswith("2 of 2 runs FAILED.")
        assert figure.description.count("FAILED external_field") == 2
        assert "$broken{" in figure.description
    summary = numbers("lost", "summary")
    assert list(summary.time_reached) == [0, 0.5]
    assert summary["case.external_field"][0] == "'=case.py:at_once"  # no spreadsheet formula


@pytest.mark.parametrize("dims", [1, 3])
def test_the_overview_shows_the_run(dims):
    run = slar.solve(slar.Landau(dims=dims, alpha=0.2), n=12, t_end=0.4, dt=0.2, tolerance=1e-2)
    figure = run.plot()
    np.testing.assert_array_equal(figure.axes[0].lines[0].get_ydata(), run.history.electric_energy)
    others = dict.fromkeys(["y", "vy", "z", "vz"][: 2 * dims - 2], 0)
    shown = figure.axes[3].collections[0].get_array()
    np.testing.assert_allclose(shown, run.snapshot(0.4).slice(**others).transpose("vx", "x"))


@pytest.mark.slow
def test_the_overview_shows_the_estimated_error():
    run = slar.solve("landau", nx=16, nv=24, t_end=14, verify=True)
    figure, energy = run.plot(), run.history.electric_energy
    corners = figure.axes[0].collections[0].get_paths()[0].vertices
    top = corners[corners[:, 0] == 14, 1].max()
    margin = run.error_estimate["total"] * energy.sel(time=slice(11.5, None)).max()
    assert top == pytest.approx(min(energy[-1] + margin, figure.axes[0].get_ylim()[1]))
    low, high = np.log(figure.axes[0].get_ylim())
    shaded = np.log(figure.axes[0].collections[1].get_paths()[0].vertices[:, 1])
    assert np.ptp(shaded) > 0.1 * (high - low)
    assert figure.axes[0].lines[-1].get_xdata()[0] == run.trusted_until
    assert run.verdict in figure.description
