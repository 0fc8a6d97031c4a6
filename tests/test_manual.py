"""Every command and snippet of the manual does what it says, and its links lead somewhere."""

import re
import runpy
import shutil
import sys
import warnings
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import typer
from manual import command, follow
from PIL import Image
from tables import error_against
from workflows import ROOT, make

import slar
from slar.cli.commands import app

FILES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("[a-z]*/README.md")]
FILES = list(dict.fromkeys([*FILES, ROOT / "tests/reference/README.md"]))
PAGES = sorted(file.relative_to(ROOT).as_posix() for file in FILES)


def readme(names, printed):
    assert names["f"].dims == ("x", "vx")
    assert float(re.search(r"damping rate (\S+)", printed)[1]) == pytest.approx(-0.1534, rel=0.02)
    true = error_against("landau_weak_1d", names["run"], 3 * (4 * np.pi) ** 2)
    assert true < names["run"].error_estimate["total"] < 0.003
    assert "to lower it, first " in names["run"].verdict and names["run"].verdict in printed


def tutorial(names, printed):
    assert names["fit"]["frequency"] == pytest.approx(names["fit"]["theory_frequency"], rel=0.005)
    assert names["fit"]["rate"] == pytest.approx(names["fit"]["theory_rate"], rel=0.02)
    assert "the spectrum peaks at 0.1" in printed and "order 5" in printed
    assert names["run"].verdict.partition("; ")[2] in (ROOT / "docs/tutorial.md").read_text("utf-8")
    assert names["run"].error_estimate["total"] < 0.01 and not names["run"].warnings
    assert "meshes: 3 of 3 runs done, 0 failed, 0 with warnings" in printed
    assert len(slar.open_run("sound_3d.zarr").settings.modes) == 6
    with Image.open("sound.gif") as film:
        assert film.n_frames == 71
    peaks = names["peaks"].peak
    assert len(peaks) == 4 and peaks.min() > 1 and Path("results/kappa/quantities.pdf").exists()
    assert len(Path("config/config.yaml").read_text().splitlines()) < 15
    assert b"/MediaBox [ 0 0 244.8 " in Path("results/meshes/convergence.pdf").read_bytes()


def plasmas(names, printed):
    np.testing.assert_allclose(names["heat"], 0.1, rtol=0.01)
    assert names["energies"].dims == ("time", "species")


def theory(names, printed):
    assert complex(names["fit"]["frequency"], names["fit"]["rate"]) == pytest.approx(
        1.285 - 0.066j, abs=2e-3
    )


def representations(names, printed):
    is_full = names["run"].history.full_grid.values[:, 0]
    assert not is_full[1] and is_full[-1]


def sweep(names, printed):
    summary = names["study"].summary
    np.testing.assert_allclose(summary.rate, summary.theory_rate, rtol=0.02)


def tensors(names, printed):
    assert printed == "corner 0.143, converged\npeak 1.00\n"


def results(names, printed):
    assert names["zoom"].sizes == {"x": 200, "vx": 48}
    assert float(names["profile"].mean()) == pytest.approx(1, abs=5e-3)
    assert float(names["state"].density().mean()) == pytest.approx(1, abs=1e-3)
    assert names["peak"] == pytest.approx(1.416, abs=0.1)
    assert names["grown"].status == "interrupted" and names["finer"].history.time[0] == 5


def study_results(names, printed):
    assert names["errors"].dims == ("n",) and len(names["curves"]) == 1


def store(names, printed):
    np.testing.assert_allclose(names["values"], names["run"].snapshot().slice(), atol=1e-14)


def studies(names, printed):
    assert len(Path("sizes.txt").read_text().splitlines()) == 5 and Path("report.html").exists()


CLAIMS = {
    "README.md": readme,
    "docs/tutorial.md": tutorial,
    "docs/plasmas.md": plasmas,
    "docs/theory.md": theory,
    "docs/representations.md": representations,
    "docs/studies.md": sweep,
    "docs/tensors.md": tensors,
    "docs/results.md": results,
    "docs/store.md": store,
    "config/README.md": studies,
    "results/README.md": study_results,
}


SLOW = (
    "README.md",
    "docs/tutorial.md",
    "docs/studies.md",
    "docs/large.md",
    "docs/validation.md",
    "config/README.md",
)


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[pytest.mark.slow] * (page in SLOW)) for page in PAGES],
)
def test_the_page_can_be_followed(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    if page in ("README.md", "config/README.md", "results/README.md", "docs/validation.md"):
        command("slar", "init", ".")
    if page == "results/README.md":
        with warnings.catch_warnings(action="ignore"):
            make("example")
    for folder in {"examples/README.md": ["examples"], "docs/validation.md": ["docs"]}.get(
        page, []
    ):
        shutil.copytree(ROOT / folder, folder)
    capsys.readouterr()
    with warnings.catch_warnings(action="error", category=slar.AccuracyWarning):
        names = follow(page)
    if page in CLAIMS:
        CLAIMS[page](names, capsys.readouterr().out)


@pytest.mark.parametrize("page", PAGES)
def test_commands_in_the_text_exist(page):
    text, commands = (ROOT / page).read_text("utf-8"), typer.main.get_command(app).commands
    for name, rest in re.findall(r"`slar (\w+)([^`]*)`", text):
        known = {option for each in commands[name].params for option in each.opts}
        assert set(re.findall(r"(?<!\w)--?[a-z][\w-]*", rest)) <= known
    for target in re.findall(r"`make ([\w-]+)", text):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text()
    for script in re.findall(r"`python ([\w/]+\.py)", text):
        assert (ROOT / script).exists()


@pytest.mark.parametrize(
    "script",
    sorted(set(ROOT.glob("docs/**/*.py")) - {ROOT / "docs/conf.py"}),
    ids=lambda file: file.name,
)
def test_the_scripts_of_its_figures_still_load(script, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    assert runpy.run_path(str(script))["__doc__"]


def test_the_contents_have_every_page():
    contents = (ROOT / "docs/README.md").read_text("utf-8")
    listed = {(ROOT / "docs" / link).resolve() for link in re.findall(r"\]\((.*?)\)", contents)}
    assert set(FILES) - listed == {ROOT / "README.md", ROOT / "docs/README.md"}


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    file = ROOT / page
    for target, place in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", file.read_text("utf-8")):
        linked = file.parent / target if target else file
        assert linked.exists(), target
        if place:
            headings = re.findall("^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert place in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
