import tomllib
from pathlib import Path

import yaml
from packaging.requirements import Requirement

import slar
from slar.cli.template import PARTS

ROOT = Path(__file__).parents[1]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PROJECT = PYPROJECT["project"]
EXTRAS = PROJECT["optional-dependencies"]


def by_name(lines):
    return {entry.name: entry.specifier for entry in map(Requirement, lines)}


def test_conda_environment_is_in_step_with_pyproject():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    python = f"python{PROJECT['requires-python']}"
    assert by_name(conda) == by_name([python, "pip", *PROJECT["dependencies"], *EXTRAS["dev"]])
    assert pip == {"pip": ["--editable ."]}


def test_every_dependency_has_a_pin_that_satisfies_it():
    text = (ROOT / "constraints.txt").read_text()
    assert "://" not in text
    pins = by_name(line for line in text.splitlines() if not line.startswith("#"))
    for requirements in [PROJECT["dependencies"], *EXTRAS.values()]:
        for name, allowed in by_name(requirements).items():
            (pin,) = pins[name]
            assert pin.operator == "==" and pin.version in allowed


def test_the_wheel_takes_its_workflow_from_the_repository():
    included = PYPROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    assert included == {part: f"slar/template/{part}" for part in PARTS}
    assert not (ROOT / "slar" / "template").exists()


def test_the_citation_has_the_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == slar.__version__
