"""What a study with walls refuses, and the built-in probe."""

import numpy as np
import pandas as pd
import pytest
from workflows import ROOT, snakemake

import slar
from slar.figures.words import axis_label
from slar.study.definition.configuration import Configuration
from slar.study.execution import resources

CASE = {
    "name": "plasma",
    "dims": 2,
    "walls": {"x": [{"potential": 0}, {}], "y": {"particles": "inflow", "potential": "t"}},
    "species": {"electrons": {"density": 0, "inflow": {"density": 1}}},
}


def configured(case=CASE, **keys):
    base = {"case": case, "t_end": 1, "snapshots": {"every": 0.1}}
    return Configuration([], {"studies": {"s": {"base": base, **keys}}})


@pytest.mark.parametrize(
    "species",
    [
        {"drift": [0, "sin(x / 2)"]},
        {"temperature": [1, "2 + cos(x / 2)"], "collisions": {"model": "bgk", "rate": 1}},
        {"source": {"rate": 1, "drift": [0, "sin(x / 2)"]}},
    ],
)
def test_a_job_has_resources_for_formulas_of_several_components(species):
    configuration = configured({"name": "plasma", "velocity_dims": 2, "species": {"e": species}})
    configuration.plan("s")
    (settings,) = configuration.catalogue.settings.values()
    assert resources.threads(settings) == 1 and 10 <= resources.minutes(settings, 1) <= 60


def test_a_bias_is_swept():
    configuration = configured(sweep={(key := "case.walls.x.1.potential"): [-1, 2]})
    plan = configuration.plan("s")
    assert [entry.labels[key] for entry in plan.entries] == [-1, 2] and "walls" in plan.figures
    assert axis_label(key) == r"potential $\phi$ (upper wall of x) [$T_0\,e^{-1}$]"
    for settings in configuration.catalogue.settings.values():
        assert resources.minutes(settings, 1) >= 10 and resources.memory_mb(settings, 1) >= 1000


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"reference": "reversal"}, "reference: reversal: .*no reversal undoes"),
        ({"figures": "spectrum"}, "needs a periodic axis"),
        ({"figures": "dispersion"}, "an axis with walls has none"),
        ({"figures": "sampling"}, "periodic box"),
        ({"slice": {"y": -1}}, "beyond a wall"),
        ({"figures": "walls", "case": "landau"}, "needs a case with walls"),
    ],
)
def test_what_cannot_apply_is_refused(keys, reason):
    with pytest.raises(slar.SettingsError, match=reason):
        configured(**keys)


def test_the_published_method_leaves_the_probe_out():
    assert "probe" not in Configuration([ROOT / "config/paper.yaml"], {"method": "paper"}).built_in


@pytest.mark.slow
def test_the_probe_measures_the_temperature(tmp_path):
    snakemake(tmp_path, "probe")
    table = pd.read_csv(tmp_path / "results/probe/walls.csv", index_col=0)
    electrons = table.wall_flux_electrons_x_upper
    retarded = electrons.loc[:-0.5]
    np.testing.assert_allclose(retarded, np.exp(retarded.index) / np.sqrt(2 * np.pi), rtol=0.01)
    np.testing.assert_allclose(electrons.loc[0.5:], 1 / np.sqrt(2 * np.pi), rtol=0.01)
    np.testing.assert_allclose(table.wall_flux_ions_x_upper.loc[:-1], 0.1, rtol=0.01)
