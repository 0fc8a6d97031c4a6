"""The reference page and `help` describe every public name, and each of its arguments."""

import inspect
import pydoc
import re
from functools import cached_property
from pathlib import Path

import pytest

import slar

PAGE = (Path(__file__).parents[1] / "docs/api.rst").read_text("utf-8")
# Empty brackets mark a class that users don't call, and no names after `members` stand for all.
DIRECTIVE = re.compile(r"^\.\. auto\w+:: (\w+)(\(\))?(\n   :members:(.*))?", re.M)


def entries():
    for name, _, has_members, listed in DIRECTIVE.findall(PAGE):
        yield name, (thing := getattr(slar, name))
        members = re.findall(r"\w+", listed)
        if has_members and not members:
            public = ((key, getattr(thing, key, None)) for key in dir(thing) if key[0] != "_")
            members = [
                k
                for k, own in public
                if callable(own) or isinstance(own, property | cached_property)
            ]
        yield from ((f"{name}.{key}", getattr(thing, key)) for key in members)


ENTRIES = dict(entries())


def test_the_page_has_every_public_name():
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
    is_called = callable(ENTRIES[name]) and f":: {name}()" not in PAGE
    taken = set(inspect.signature(ENTRIES[name]).parameters) - {"self"} if is_called else set()
    if name.startswith("Snapshot.") and not described:  # the class describes them for all
        taken -= {"coordinates", "units"}
    assert described == taken


@pytest.mark.parametrize("name", ["Landau", "Plasma", "Species", "Settings"])
def test_help_shows_slar_and_not_pydantic(name):
    text = pydoc.plain(pydoc.render_doc(getattr(slar, name)))
    assert len(text.splitlines()) < 130
    assert not re.search("model_dump|model_config|Annotated|Validator", text)
    assert name != "Landau" or "Landau(*, dims=1, alpha=0.01, k=0.5, units=None)" in text
