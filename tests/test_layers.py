import ast
import subprocess
import sys
from pathlib import Path

import pytest

import slar

PACKAGE = Path(slar.__file__).parent
LAYERS = ["errors", "tensor", "transport", "plasma", "run", "study", "figures", "cli"]


def imported_layers(source, package):
    """The layers that a module of `package` imports, at any depth of its code."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = list(package[: len(package) + 1 - node.level]) if node.level else []
            base += node.module.split(".") if node.module else []
            names += [[*base, alias.name] for alias in node.names]
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) == "slar":
            names.append(["slar", node.attr])
    # A public name belongs to the layer that defines it.
    inside = [name[1] for name in names if name[0] == "slar" and name[1:]]
    return {slar._MODULES.get(name, name).split(".")[0] for name in inside}


@pytest.mark.parametrize(
    ("source", "layers"),
    [
        ("def f():\n    from slar.study.fits import fit_wave", {"study"}),
        ("from ..run import solve", {"run"}),
        ("from slar import figures, solve", {"figures", "run"}),
        ("import slar\nslar.fit_wave()", {"study"}),
        ("import slar.plasma.cases, numpy", {"plasma"}),
    ],
)
def test_every_form_of_import_is_seen(source, layers):
    assert imported_layers(source, ("slar", "tensor")) == layers


def test_imports_run_downwards():
    upward = []
    for file in PACKAGE.rglob("*.py"):
        parts = file.relative_to(PACKAGE.parent).with_suffix("").parts
        if parts[1] not in ("__init__", "__main__"):
            above = set(LAYERS[LAYERS.index(parts[1]) + 1 :])
            found = imported_layers(file.read_text(encoding="utf-8"), parts[:-1]) & above
            upward += [f"{'.'.join(parts)} imports {layer}" for layer in found]
    assert upward == []


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import slar.cli.main", "numpy pydantic"),
        ("import slar.run.settings, slar.run.solve", "numba scipy xarray zarr matplotlib"),
        (
            "import slar; slar.solve('landau', n=8, t_end=0.1, output='run.zarr')",
            "xarray pandas zarr matplotlib",
        ),
    ],
)
def test_start_up_loads_only_what_it_needs(code, unwanted, tmp_path):
    command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    loaded = subprocess.check_output(command, cwd=tmp_path, text=True).split()
    assert set(unwanted.split()) & set(loaded) == set()


def test_every_public_name_exists():
    assert sorted(slar._MODULES) == sorted(slar.__all__)
    assert all(getattr(slar, name).__name__ == name for name in slar.__all__)
    assert not hasattr(slar, "solv")
