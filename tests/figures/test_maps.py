"""Maps, films of them, and what an overview chooses to show."""

import numpy as np
import pytest
from pages import assert_readable
from PIL import Image
from problems import solve

import slar
from slar.analysis.snapshots.fields import OF_PLASMA, OF_SPECIES
from slar.cli.main import execute
from slar.figures.phase_space import usual_cuts

UNITS = {"density": 1e19, "temperature": 10}


@pytest.fixture(scope="module", params=[1, 2, 3])
def run(request):
    """A blob in the middle of the box"""
    dims = request.param
    squares = " + ".join(f"({axis} - 8)^2" for axis in "xyz"[:dims])
    species = {"density": f"0.01 + exp(-({squares}) / 8)", "drift": 0.3}
    case = slar.Plasma(dims=dims, length=16, units=UNITS, species={"e": species})
    keys = {"snapshots": {"every": 0.125}, "modes": [[1] * dims], "tolerance": 0.01}
    return solve(case, nx=16, nv=16, dt=0.125, t_end=1, **keys)


@pytest.mark.slow
def test_the_overview_has_a_map_through_the_blob(run):
    page, dims = run.plot(units="si"), run.settings.case.dims
    assert_readable(page)
    assert all(axes.lines or axes.collections for axes in page.axes)
    assert all(axes.get_visible() and not axes.texts for axes in page.axes)
    for axes in page.axes:
        for bar in filter(None, (each.colorbar for each in axes.collections)):
            marks = bar.ax.yaxis.get_majorticklabels()
            assert axes._left_title.get_window_extent().x1 < marks[0].get_window_extent().x0
    if dims > 1:
        peak = float(run.snapshot().density(units="si").max())
        assert page.axes[4].collections[0].get_array().max() == pytest.approx(peak, rel=0.1)


@pytest.mark.slow
def test_a_map_has_the_numbers(run):
    dims = run.settings.case.dims
    at = {"z": 7.0} if dims == 3 else {}
    page = run.plot("map", of="heat_flux", component="x", **at)
    assert_readable(page)
    lines = dict.fromkeys("xy"[:dims], (np.arange(128) + 0.5) / 8)
    expected = run.heat_flux(**lines, **at).sel(component="x")
    expected = expected if dims == 1 else expected[-1].T
    np.testing.assert_allclose(page.axes[0].collections[0].get_array(), expected, atol=1e-12)
    assert page.axes[1].get_ylabel().startswith("$q_{x}$ [")
    for kind in ("modes", "spectrum"):
        assert_readable(run.plot(kind, units="si"))


@pytest.mark.slow
@pytest.mark.parametrize("run", [2], indirect=True)
def test_every_field_and_moment_has_a_map(run):
    for name in (*OF_PLASMA, *OF_SPECIES):
        assert np.isfinite(run.plot("map", of=name).axes[0].collections[0].get_array()).any()
    assert run.plot("map", of="field_y", x=3).axes[0].get_ylabel().startswith("time")
    for options, message in [
        ({"of": "denisty"}, "did you mean 'density'"),
        ({"of": "flow", "component": "z"}, "no component 'z'"),
        ({"x": 1, "y": 2}, "not fixed"),
        ({"vx": 1}, "a map can fix x, y"),
    ]:
        with pytest.raises(slar.SettingsError, match=message):
            run.plot("map", **options)


@pytest.mark.slow
@pytest.mark.parametrize("run", [1, 2], indirect=True)
def test_the_commands(run, tmp_path):
    store = str(run.save(tmp_path / "run.zarr"))
    assert not execute(["plot", store, "--kind", "map", "--of", "flow", "--time", "0.5"])
    assert (tmp_path / "run_map_flow.png").exists()
    film = ["movie", store, "--of", "density", "--units", "si", "--frames", "3"]
    assert not execute([*film, "-o", str(tmp_path / "run.gif")])
    with Image.open(tmp_path / "run.gif") as frames:
        first = np.array(frames.convert("L"), float)[:, : frames.width // 3]
        frames.seek(2)
        assert (np.array(frames.convert("L"))[:, : frames.width // 3] != first).mean() > 0.002


def test_on_an_equilibrium_the_fluctuation_is_drawn():
    hot = {"density": "exp(0.5 * cos(x / 2)) * (1 + 1e-4 * cos(y / 2))"}
    run = solve(slar.Plasma(dims=2, species={"e": hot}), n=16, t_end=1)
    (line,) = (
        each for each in run.plot("energy").axes[0].lines if each.get_label() == "fluctuation"
    )
    np.testing.assert_array_equal(line.get_ydata(), run.history.fluctuation_energy)


@pytest.mark.slow
def test_a_spectrum_ends_near_its_power():
    run = solve("landau", nx=32, nv=64, t_end=15, snapshots={"every": 0.1})
    axes = run.plot("spectrum").axes[0]
    assert 0.5 < axes.get_xlim()[1] < 1.5 and 1.5 < axes.get_ylim()[1] < 4


def test_a_blob_that_has_spread_is_still_cut_through_its_middle():
    species = {"density": "0.01 + exp(-(y - 4)^2 / 2)"}
    case = slar.Plasma(dims=2, length=8, species={"e": species})
    run = solve(case, nx=[8, 16], nv=16, dt=0.25, t_end=3, snapshots=[0, 3])
    last = run.snapshot()
    assert last.marginal(y=0.0) > 0.5 * last.marginal("y").max()
    assert usual_cuts(run, last, ["y"])["y"] == pytest.approx(4)


def test_a_blob_that_moves_is_cut_where_it_is_at_the_time_shown():
    species = {"density": "exp(-(y - 4)^2)", "drift": [0, 4], "temperature": 0.25}
    case = slar.Plasma(dims=2, length=16, field="none", species={"e": species})
    run = solve(case, nx=[8, 32], nv=[16, 48], dt=0.5, t_end=2, snapshots=[0, 1, 2])
    for time, y in [(0, 4), (1, 8), (None, 12)]:
        title = run.plot("phase", time=time).axes[0].get_title("left")
        assert f"$y$ = ${y}$" in title


@pytest.mark.parametrize("run", [3], indirect=True)
def test_all_cuts_share_one_reading_of_the_first_snapshot(run, monkeypatch):
    last, read, times = run.snapshot(), slar.Run.snapshot, []
    monkeypatch.setattr(slar.Run, "snapshot", lambda *given: times.append(given[1]) or read(*given))
    cuts = usual_cuts(run, last, ["y", "z", "vy", "vz"])
    assert cuts == pytest.approx({"y": 8, "z": 8, "vy": 0, "vz": 0}) and times == [0]
