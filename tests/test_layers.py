import ast
import graphlib
import re
import subprocess
import sys

import pytest
from imports import (
    FILES,
    PACKAGE,
    files_imported_by,
    imported_names,
    module_name,
    names_imported_by,
)

import slar
from slar.study.identity import SOLVER_LAYERS

LAYERS = [
    *("advice", "errors", *SOLVER_LAYERS),
    *("analysis", "store", "run", "study", "figures", "api", "workflow", "cli"),
    *("release_1", "release_2"),
]
STUDY_PARTS = ["definition", "execution", "tables", "messages", "housekeeping"]
# These packages only add a release's folder to their search path.
HOOKS = [
    "slar.analysis.__init__ imports release_2",
    "slar.figures.__init__ imports release_1",
    "slar.study.__init__ imports release_1",
    "slar.study.__init__ imports release_2",
]
OF_NAMED_TUPLES = {"_asdict", "_field_defaults", "_fields", "_make", "_replace"}


def imported_layers(source, package):
    return {name[1] for name in imported_names(source, package)}


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in {"_", *OF_NAMED_TUPLES}


def private_names(source):
    """Those that a module defines, and those that it uses as attributes or keywords."""
    defined, used = set(), set()
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.arg(arg=name):
                defined.add(name)
            case ast.Name(id=name, ctx=ast.Store()):
                defined.add(name)
            case ast.Attribute(ast.Name("self" | "cls"), name, ast.Store()):
                defined.add(name)
            case ast.Attribute(attr=name) | ast.keyword(arg=str(name)):
                used.add(name)
            case ast.Call(ast.Name("getattr" | "setattr" | "hasattr"), [_, ast.Constant(name), *_]):
                used.add(name)
    return set(filter(is_private, defined)), set(filter(is_private, used))


def foreign_private_names(sources):
    """A name that no module defines is a library's."""
    names = {module: private_names(source) for module, source in sources.items()}
    ours = set().union(*(defined for defined, _ in names.values()))
    return sorted(
        f"{module} uses {name}"
        for module, (defined, used) in names.items()
        for name in (used - defined) & ours
    )


@pytest.mark.parametrize(
    ("source", "layers"),
    [
        ("def f():\n    from slar.analysis.fits import fit_wave", {"analysis"}),
        ("from ..run import solve", {"run"}),
        ("from slar import figures, solve", {"figures", "api"}),
        ("import slar\nslar.fit_wave()", {"analysis"}),
        ("import slar.problem.cases, numpy", {"problem"}),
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
    assert sorted(upward) == HOOKS


# All that would show how a tensor is held, built or multiplied
OF_TENSORS = {*vars(slar.Tensor), "tree", "known", "tensor", "controls"} - {*dir(object), "shape"}
OF_TENSORS -= {"ranks", "storage", "at", "product"}  # these also mean other things


def tensor_internals(source):
    """`jit` only compiles, and `stumpff` is a special function."""
    names = {".".join(name[1:3]) for name in imported_names(source, ("slar", "plasma"))}
    closed = re.compile(
        r"tensor(?!\.jit)|transport(?!\.stumpff)|distribution\.(?!interface|forces|choice|totals)"
    )
    nodes = ast.walk(ast.parse(source))
    attributes = (node for node in nodes if isinstance(node, ast.Attribute))
    used = {node.attr for node in attributes if not ast.unparse(node).startswith("np.")}
    return {name for name in names if closed.match(name)} | (used & OF_TENSORS)


@pytest.mark.parametrize(
    "source",
    [
        "from slar.tensor.tensor import Tensor",
        "from slar.tensor import packed",
        "from ..transport.interpolant import Interpolant",
        "from slar.distribution.low_rank.builder import Builder",
        "potential.packed[0]",
        "f.saved().map_leaves(maps)",
        "f.tensor",
    ],
)
def test_every_reach_into_a_tensor_is_seen(source):
    assert len(tensor_internals(source)) == 1


@pytest.mark.parametrize("layer", ["plasma", "solver"])
def test_the_equations_know_no_tensor_format(layer):
    for file in (PACKAGE / layer).rglob("*.py"):
        assert not tensor_internals(file.read_text("utf-8")), file


def test_the_parts_of_study_import_downwards():
    for place, part in enumerate(STUDY_PARTS):
        later = {PACKAGE / "study" / name for name in STUDY_PARTS[place + 1 :]}
        for file in (PACKAGE / "study" / part).glob("*.py"):
            assert not {other.parent for other in files_imported_by(file)} & later, file


def test_no_files_import_each_other_in_a_circle():
    """Imports inside functions and under TYPE_CHECKING count too."""
    graph = {module_name(f): set(map(module_name, files_imported_by(f))) for f in FILES.values()}
    graphlib.TopologicalSorter(graph).prepare()  # its CycleError lists a circle


@pytest.mark.parametrize(
    "use",
    ["run._rows", "run._rows = 1", "self._rows", "Run(_rows=1)", "getattr(run, '_rows')", "a._f()"],
)
def test_every_use_of_a_private_name_is_seen(use):
    owner = "def _f(self, other):\n    self._rows = other._rows._replace(a=numba._cache)"
    (found,) = foreign_private_names({"a": owner, "b": use})
    assert found.startswith("b uses _")


def test_no_file_uses_the_private_attributes_of_another():
    sources = {name: file.read_text("utf-8") for name, file in FILES.items()}
    assert foreign_private_names(sources) == []


def test_no_file_imports_the_private_names_of_another():
    imports = ((name, words) for name, file in FILES.items() for words in names_imported_by(file))
    assert [(name, words) for name, words in imports if any(map(is_private, words))] == []


def test_every_package_states_its_job():
    for folder in {file.parent for file in FILES.values()}:
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text("utf-8"))), folder


def test_the_rules_reach_the_package_through_one_module():
    files = [PACKAGE.parent / "Snakefile", *PACKAGE.parent.glob("workflow/**/*.smk")]
    text = "".join(file.read_text("utf-8") for file in files)
    assert set(re.findall(r"\bslar\.\w[\w.]*", text)) == {"slar.workflow"}
    assert not re.search(r"STUDIES\._|import slar|from slar import", text)


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import slar.cli.main", "numpy pydantic"),
        ("import slar.workflow", "numba scipy xarray zarr pandas matplotlib"),
        ("import slar.settings.model, slar.run.solve", "numba scipy xarray zarr matplotlib"),
        (
            "import slar; slar.solve('landau', n=8, t_end=0.1, output='run.zarr')",
            "xarray pandas zarr matplotlib scipy.interpolate scipy.fft",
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
