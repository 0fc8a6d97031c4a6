"""The user's style is respected, and size, footer and metadata are as asked."""

import re
import subprocess
import sys

import matplotlib
import pytest
from matplotlib.colors import to_hex
from matplotlib.rcsetup import cycler
from pages import assert_readable
from PIL import Image
from problems import solve

import slar
from slar.figures.overview import KINDS


@pytest.fixture(scope="module")
def run():
    return solve("landau", nx=16, nv=32, t_end=12, snapshots={"every": 0.5}, verify=True, modes=[1])


@pytest.mark.slow
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "walls"])
def test_every_kind_fits_a_column(kind, run, tmp_path):
    page = run.plot(kind, size="8.6cm")
    page.savefig(tmp_path / "a.pdf")
    assert_readable(page)
    content = (tmp_path / "a.pdf").read_bytes()
    width = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", content)[1])
    assert width == pytest.approx(8.6 / 2.54 * 72)
    assert b"/Type3" not in content and b"CreationDate" not in content


@pytest.mark.slow
def test_the_footer_is_one_line_and_the_file_has_the_rest(run, tmp_path):
    page = run.plot("energy", size=[3, 2.5], dpi=100)
    assert page.get_supxlabel().startswith("Warnings: filaments") and "…" in page.get_supxlabel()
    bare = run.plot("energy", size="3x2.5", dpi=100, footer=False)
    bare.savefig(tmp_path / "a.png")
    assert bare.get_supxlabel() == ""
    with Image.open(tmp_path / "a.png") as picture:
        assert picture.size == (300, 250)
        for words in ("nx=16, nv=32", run.verdict, *run.warnings):
            assert words in picture.text["Description"]
    assert bare._repr_png_().startswith(b"\x89PNG")


def test_settings_in_force_win_over_slars_and_a_style_over_both(run):
    mine = {"font.size": 12, "font.family": "serif", "axes.prop_cycle": cycler(color=["r", "g"])}
    with matplotlib.rc_context(mine):
        axes, dark = (
            run.plot("energy", style=style).axes[0] for style in (None, "dark_background")
        )
    assert (axes.xaxis.label.get_size(), axes.xaxis.label.get_family()) == (12, ["serif"])
    assert to_hex(axes.lines[0].get_color()) == "#ff0000"
    assert [to_hex(dark.get_facecolor()), to_hex(dark.lines[1].get_color())] == [
        "#000000",
        "#ffffff",
    ]


@pytest.mark.slow
def test_a_matplotlibrc_wins_even_with_matplotlibs_own_default(run, tmp_path):
    (tmp_path / "matplotlibrc").write_text("font.size: 10\naxes.grid: False\nfigure.figsize: 4, 3")
    run.save(tmp_path / "run.zarr")
    code = (
        "import slar; page = slar.open_run('run.zarr').plot('energy'); axis = page.axes[0].xaxis\n"
        "print(axis.label.get_size(), axis.get_gridlines()[0].get_visible(), page.bbox_inches.size)"
    )
    found = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert found == "10.0 False [4. 3.]\n"


def test_axes_leave_out_round_off(run):
    drifts = run.plot("drifts").axes[0]
    assert drifts.get_ylim()[0] > 1e-13 and "after correction: under" in drifts.get_title("left")
    still = solve(slar.Landau(alpha=0), n=16, t_end=1).plot("drifts").axes[0]
    assert not still.texts and still.get_ylim()[1] > 1e-20  # with nothing else, it is shown


@pytest.mark.parametrize(("alpha", "is_drawn"), [(0.01, True), (0.5, False)])
def test_theory_is_drawn_for_small_waves_only(alpha, is_drawn, run):
    other = solve(run.settings, verify=False, **{"case.alpha": alpha})
    for kind in ("energy", "spectrum"):
        labels = other.plot(kind).axes[0].get_legend_handles_labels()[1]
        assert any("theory" in label for label in labels) == is_drawn
