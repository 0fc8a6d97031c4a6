"""A full grid that is asked for an accuracy meets the reference tables."""

from pathlib import Path

import pytest
from problems import solve
from tables import table

import slar
from benchmarks.against_full_grid import problem
from slar.analysis.energy_error import energy_error
from slar.settings.model import parse_settings
from slar.settings.reading import read_yaml

ACCURACY = 0.005


def example(name):
    return {"case": parse_settings(read_yaml(Path(__file__).parents[2] / f"examples/{name}.yaml"))}


PROBLEMS = {
    "landau_weak_1d": {"case": slar.Landau(), "t_end": 35},
    "landau_strong_1d": {"case": slar.Landau(alpha=0.5), "t_end": 35},
    "two_stream_1d": {"case": slar.TwoStream(), "t_end": 35},
    "buneman_1d": example("buneman_saturation"),
    "magnetised_1d2v": example("magnetised_wave"),
    "dougherty_1d2v": example("collisional_wave"),
    "filamentation_1d2v": example("filamentation"),
    "landau_strong_2d": {"case": slar.Landau(dims=2, alpha=0.5), "t_end": 15},
    "product_2d": problem("product_2d"),
    "blob_2d": problem("blob_2d"),
}
LONG = "landau_strong_2d", "product_2d"


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.long] * (name in LONG)) for name in PROBLEMS]
)
def test_the_table_is_met(name):
    run = solve(**PROBLEMS[name], accuracy=ACCURACY, representation="full")
    column, energy = (3, "magnetic") if name == "filamentation_1d2v" else (1, "electric")
    error = energy_error(run.history.time, run.history[f"{energy}_energy"], *table(name, column))
    assert run.history.full_grid.all()
    assert max(error, run.error_estimate["total"]) <= ACCURACY
