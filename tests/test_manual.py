"""The examples of the README and of docs/tensors.md run, and the manual's links lead somewhere."""

import re
import warnings
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from tables import error_against

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("[a-z]*/README.md")]


def run_examples(page):
    matplotlib.use("agg")
    names = {}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for code in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL):
            exec(code, names)
    return names


def test_the_readme_example(capsys):
    names = run_examples("README.md")
    rate, verdict = capsys.readouterr().out.removeprefix("damping rate ").splitlines()
    assert names["f"].dims == ("x", "vx")
    assert float(rate) == pytest.approx(-0.1534, rel=0.02)
    true = error_against("landau_weak_1d", names["run"], 3 * (4 * np.pi) ** 2)
    assert true < names["run"].error_estimate["total"] < 0.01
    assert verdict.startswith("The estimated energy error is 0.")


def test_the_plasma_example():
    names = run_examples("docs/plasmas.md")
    np.testing.assert_allclose(names["heat"], 0.1, rtol=0.01)
    assert names["energies"].dims == ("time", "species")


def test_the_tensor_examples(capsys):
    run_examples("docs/tensors.md")
    assert capsys.readouterr().out == "corner 0.143, converged\npeak 1.00\n"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links(page):
    for target in re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
