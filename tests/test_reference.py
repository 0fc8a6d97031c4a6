"""The reference page and `help` describe every public name, and each of its arguments."""

import inspect
import pydoc
import re
import runpy
from pathlib import Path

import pytest

import slar

API = runpy.run_path(str(Path(__file__).parents[1] / "docs/api.py"))
ENTRIES = {name: thing for _, name, thing in API["documented"]()}


def test_the_page_is_what_the_docstrings_give():
    assert API["PAGE"].read_text("utf-8") == API["page"](), "run python docs/api.py"
    assert sorted(name for name in ENTRIES if "." not in name) == sorted(slar.__all__)


@pytest.mark.parametrize("name", ENTRIES)
def test_each_argument_is_described(name):
    text = inspect.getdoc(ENTRIES[name])
    assert text
    section = text.partition("Args:\n")[2].partition("\n\n")[0]
    described = {
        word
        for line in re.findall(r"^    (\S[^:]*):", section, re.M)
        for word in re.findall(r"\w+", line)
    }
    taken = {each.name for each in API["parameters"](name, ENTRIES[name]) or ()}
    if name.startswith("Snapshot.") and not described:  # the class describes them for all
        taken -= {"coordinates", "units"}
    assert described == taken


@pytest.mark.parametrize("name", ["Landau", "Plasma", "Species", "Settings"])
def test_help_shows_slar_and_not_pydantic(name):
    text = pydoc.plain(pydoc.render_doc(getattr(slar, name)))
    assert len(text.splitlines()) < 130
    assert not re.search("model_dump|model_config|Annotated|Validator", text)
    assert name != "Landau" or "Landau(*, dims=1, alpha=0.01, k=0.5, units=None)" in text
