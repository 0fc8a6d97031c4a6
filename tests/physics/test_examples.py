"""Every example runs, and shows what it says it does."""

import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from dense import Dense
from tables import ROOTS

import slar
from slar.analysis.energy_error import energy_error
from slar.cli.main import execute
from slar.tensor.threads import use_threads

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def example(tmp_path, monkeypatch):
    """Runs a script in an empty folder, and returns its variables."""
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")

    def run(name):
        with use_threads(1):
            variables = runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        assert plt.imread(tmp_path / f"{name}.png").std() > 0
        assert variables["run"].warnings == []
        return variables

    yield run
    plt.close("all")


def test_no_example_is_left_out():
    assert {path.stem for path in EXAMPLES.glob("*.py")} == {
        "landau_damping",
        "bump_on_tail",
        "plasma_echo",
        "oblique_wave",
        "dory_guest_harris",
        "electron_hole",
    }


@pytest.mark.slow
def test_landau_damping(example):
    fit, root = example("landau_damping")["fit"], ROOTS[slar.Landau()]
    assert (fit["rate"], fit["frequency"]) == pytest.approx((root.imag, root.real), rel=0.01)


@pytest.mark.slow
def test_bump_on_tail(example):
    found = example("bump_on_tail")
    assert found["fit"]["rate"] == pytest.approx(ROOTS[slar.BumpOnTail()].imag, rel=0.02)
    before, after = (found[name].sel(vx=slice(3.2, 4.5)) for name in ("before", "after"))
    assert before[-1] > 5 * before[0]
    assert after[-1] < after[0]


@pytest.mark.slow
def test_plasma_echo(example):
    found = example("plasma_echo")
    energy = found["energy"]
    assert found["centre"] == pytest.approx(16, abs=0.5)
    assert found["echo"].max() > 100 * energy.sel(time=slice(11.5, 13.5)).max()
    dense = Dense(found["maxwellian"], found["case"].lengths, 6.3, (16, 192), found["two_pulses"])
    assert energy_error(energy.time, energy, *dense.advance(19, 0.125)) < 0.01


@pytest.mark.slow
def test_oblique_wave(tmp_path):
    store = str(tmp_path / "oblique_wave.zarr")
    assert execute(["run", str(EXAMPLES / "oblique_wave.yaml"), "-o", store, "--threads", "1"]) == 0
    run = slar.open_run(store)
    energy = run.history.electric_energy
    assert run.warnings == []
    # Seen along k, this is the 1D1V problem.
    landau = slar.Landau(alpha=0.001)
    dense = Dense(landau.distribution, landau.lengths, 6.3, (8, 64))
    times, expected = dense.advance(10, 0.1)
    assert energy_error(energy.time, energy / energy[0], times, expected / expected[0]) < 0.01
