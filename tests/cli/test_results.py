"""The commands that draw, film and export a store."""

import shutil
import subprocess
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import xarray as xr
from PIL import Image
from problems import solve

import slar
from slar.cli.main import execute

SPECIES = {"e": {"alpha": 0.2}, "i": {"charge": 1, "mass": 4}}


@pytest.fixture(scope="module")
def run():
    case = slar.Plasma(dims=2, magnetic_field=[0, 0, 0.5], species=SPECIES)
    return solve(case, nx=[16, 8], nv=16, t_end=0.8, tolerance=1e-2, snapshots={"every": 0.1})


@pytest.fixture(autouse=True)
def folder(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run.save("run.zarr")


@pytest.mark.slow
def test_the_export_has_every_array_with_coordinates_and_units(run):
    assert (
        execute(["export", "run.zarr"])
        == execute(["export", "run.zarr", "-o", "a/b.nc", "--at", "y=1"])
        == 0
    )
    whole, cut = xr.load_dataset("run.nc"), xr.load_dataset("a/b.nc")
    assert all(whole[name].units and whole[name].long_name for name in whole.variables)
    assert whole.field_y.dims == ("time", "y", "x")
    np.testing.assert_allclose(
        whole.field_y.T, run.field().sel(component="y").transpose("x", "y", "time")
    )
    np.testing.assert_allclose(whole.magnetic_field_z, 0.5)
    np.testing.assert_allclose(cut.temperature_i, run.temperature("i", y=1))
    np.testing.assert_allclose(cut.current_e_x, run.current(y=1).sel(component="x"))
    assert cut.y == 1 and tuple(cut.time) == run.snapshot_times


@pytest.mark.slow
def test_without_ffmpeg_a_film_is_a_gif(capsys):
    with matplotlib.rc_context({"animation.ffmpeg_path": "no-such-program"}):
        assert execute(["movie", "run.zarr", "--fps", "10", "--species", "e", "--size", "6x3"]) == 0
        assert execute(["movie", "run.zarr", "-o", "run.mp4"]) == 2
    assert "needs ffmpeg" in capsys.readouterr().err
    with Image.open("run.gif") as film:
        assert (film.n_frames, film.size, film.info["duration"]) == (9, (600, 300), 100)
        first = np.array(film.convert("L"), int)
        film.seek(8)
        change = abs(np.array(film.convert("L")) - first)
    assert (change[50:200, 80:200] > 10).mean() > 0.02  # within the picture of f


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")
def test_with_ffmpeg_it_is_an_mp4():
    assert execute(["movie", "run.zarr", "--frames", "5"]) == 0
    count = "-v error -count_frames -show_entries stream=nb_read_frames -of csv=p=0 run.mp4"
    assert subprocess.check_output(["ffprobe", *count.split()], text=True).strip() == "5"


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("plot --kind spectra", "did you mean 'spectrum'"),
        ("plot --size wide", "expected column, page"),
        ("plot --style gplot", "did you mean 'ggplot'"),
        ("plot --at z=1", "the slice can fix y, vy"),
        ("plot --at size=1", "size is no coordinate"),
        ("plot --kind energy --species i", "has no option 'species'"),
        ("plot --species ions", "no species 'ions'"),
        ("plot -o old.nc", "should end in .png, .pdf or .svg"),
        ("movie -o run.avi", "should end in .gif or .mp4"),
        ("movie --fps 0", "fps: should be from"),
        ("export -o old.nc --at vx=0", "no coordinate 'vx'"),
        ("export -o run.zarr", "should end in .nc"),
    ],
)
def test_bad_options_are_named_and_cost_no_file(words, reason, capsys):
    Path("old.nc").write_text("kept")
    command, *options = words.split()
    assert execute([command, "run.zarr", *options]) == 2
    assert reason in capsys.readouterr().err
    assert sorted(path.name for path in Path().iterdir()) == ["old.nc", "run.zarr"]
    assert Path("old.nc").read_text() == "kept"


def test_a_film_of_one_snapshot_names_the_setting():
    with pytest.raises(slar.SettingsError, match=r"snapshots: \{every"):
        solve("landau", n=8, t_end=0.1).movie("run.gif")


@pytest.mark.slow
def test_the_reader_of_paraview_sees_a_flat_box_with_its_times(run):
    vtk = pytest.importorskip("vtkmodules.vtkIONetCDF", reason="`make test-slow` installs VTK")
    reader = vtk.vtkNetCDFCFReader()
    reader.SetFileName(str(run.export("box.nc")))
    reader.UpdateTimeStep(0.8)
    box, field = reader.GetOutputDataObject(0), run.snapshot(0.8).field().sel(component="y")
    ends = [field[axis].values[end] for axis in "xy" for end in (0, -1)]
    assert box.GetBounds() == pytest.approx([*ends, 0, 0])
    np.testing.assert_allclose(box.GetPointData().GetArray("field_y"), field.values.T.ravel())
