"""The solver's fingerprint changes with all that decides a run's numbers, and with nothing else."""

import ast
import hashlib
import re
import shutil
from functools import cache

import pytest
from imports import PACKAGE, files_imported_by, module_name

from slar.study import identity
from slar.study.definition.configuration import Configuration
from slar.study.normal_form import normal_form

SAME = [
    ("x = f(1,2)", "x = f(\n    1,  # one\n    (2),\n)"),
    ("def f():\n    pass", 'def f():\n    """Nothing."""'),
    ("def f(a): return a", "from typing import Any\ndef f(a: Any) -> Any: return a"),
    ("x = []", "x: list[int] = []"),
    ("", "from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    from a import B"),
    ("import a\nfrom b import c, d\na(c, d)", "from b import d, c\nimport a\na(c, d)"),
    ("raise ValueError('bad')", "import reprlib\nraise ValueError(f'{reprlib.repr(x)}: worse')"),
    ("warnings.warn('slow')", "warnings.warn('fast')"),
    ("assert x, 'no'", "assert x"),
    ("raise lost('too large', t)", "raise lost(f'grown by {x:.1f}', t)"),
    ("WHY = {'cap': 'the cap was reached'}", "WHY = {'cap': 'raise the cap'}"),
    ("x = 'ab'", "x = 'a' \"b\""),
]
# Each with a text in it, and another to put in its place
DIFFERENT = [
    ("x = 1", "1", "1.0"),
    ("x = 0.1", "0.1", "0.10000000000000002"),
    ("x = a < b", "<", "<="),
    ("x = a - (b - c)", "(b - c)", "b - c"),
    ("x = a[1:]", "1:", ":1"),
    ("if a:\n    b()\n    c()", "    c", "c"),
    ("def f(a=1): return a", "1", "2"),
    ("from a import f\nf()", "from a", "from b"),
    ("import registers_itself", "itself", "another"),
    ("raise ValueError('a b')", "Value", "Key"),
    ("raise Retry(dt / 2)", "2", "3"),
    ("x = RelativeError(2)", "2", "3"),
    ("class A(BaseModel):\n    n: int = 1", "int", "float"),
    ("class A(NamedTuple):\n    a: int\n    b: int", "b:", "c:"),
    ("@dataclass\nclass A:\n    a: ClassVar[int] = 1", "ClassVar[int]", "int"),
    ("FLAGS = ('contract',)", "contract", "fast"),
    ("builder.icmp_signed('<', a, b)", "<", "<="),
    ("code = 'fadd double %a, %b'", "fadd", "fsub"),
    ("name = f'llvm.fma.v{lanes}f64'", "lanes", "width"),
    ("x = float(f'{y:.2g}')", ".2g", ".3g"),
    ("x = np.einsum('ab bc', a, b)", "bc", "cb"),
    ("x = table['first key']", "first", "second"),
    ("x = {'first key': 1}", "first", "second"),
    ("x = kind in ('one kind', 'two')", "one", "other"),
    ("x = 'mass energy'.split()", "mass", "charge"),
    ("NAMES = 'mass energy'\nx = NAMES.split()", "mass", "charge"),
    ("def f():\n    names = 'mass energy'\n    return names.split()", "mass", "charge"),
]
COVERED = [
    *(f"{layer}/**/*.py" for layer in identity.SOLVER_LAYERS),
    "analysis/energy_distance.py",
    "analysis/estimate.py",
    "analysis/snapshots/resampling.py",
    "run/beginning.py",
    *(f"run/numerics/{name}.py" for name in ("companions", "estimation", "refinement", "trees")),
]
_normal_form = cache(normal_form)


@pytest.mark.parametrize(("one", "other"), SAME)
def test_wording_and_layout_are_left_out(one, other):
    assert normal_form(one) == normal_form(other)


@pytest.mark.parametrize(("source", "old", "new"), DIFFERENT)
def test_logic_constants_and_keys_are_kept(source, old, new):
    assert normal_form(source) != normal_form(source.replace(old, new))


def test_every_python_gives_the_same_form():
    sources = [source for source, _, _ in DIFFERENT]
    sources.append("x = f'a' 'b{' f'{y!r:>{n}.{m}f}{z=}{{' f'{u:}é'\nz = {**a, None: b'c'}")
    text = "\n".join(map(normal_form, sources))
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == "5ea4f761fc75ddcd"


@pytest.fixture
def package(tmp_path, monkeypatch):
    copy = tmp_path / "slar"
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(identity, "PACKAGE", copy)
    monkeypatch.setattr(identity, "normal_form", _normal_form)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return copy


def fingerprint():
    return identity.solver_fingerprint.__wrapped__()


def reworded(source):
    """Laid out anew, without comments, and with other docstrings and messages of errors."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        match node:
            case ast.Expr(ast.Constant(str())):
                node.value.value = "Other words."
            case ast.Raise(ast.Call(ast.Name(name))) if name.endswith("Error"):
                node.exc.args.append(ast.Constant("other words"))
    return ast.unparse(tree)


@pytest.mark.slow
def test_rewording_changes_nothing(package):
    before = fingerprint()
    for file in identity.decisive_files():
        text = reworded(file.read_text("utf-8")).replace("did you mean", "perhaps you meant")
        file.write_text(text.replace("a finer trial failed", "one trial broke down"), "utf-8")
    assert fingerprint() == before


def test_code_that_only_warns_stores_or_draws_changes_nothing(package):
    before = fingerprint()
    others = ["figures/*.py", "store/*.py", "run/loop.py", "analysis/energy_error.py"]
    for file in identity.package_files(*identity.NOT_DECISIVE, *others):
        file.write_text(file.read_text("utf-8") + "EDITED = 1\n", "utf-8")
    assert fingerprint() == before


@pytest.mark.parametrize("part", COVERED)
def test_a_changed_constant_changes_it(part, package):
    before = fingerprint()
    for file in sorted(set(package.glob(part)) & set(identity.decisive_files())):
        tree = ast.parse(file.read_text("utf-8"))
        constants = (node for node in ast.walk(tree) if isinstance(node, ast.Constant))
        if number := next((node for node in constants if type(node.value) in (int, float)), None):
            number.value += 1
            file.write_text(ast.unparse(tree), "utf-8")
            break
    assert fingerprint() != before


@pytest.mark.parametrize("is_writable", [True, False])
def test_it_is_computed_once(is_writable, package, monkeypatch):
    if not is_writable:
        (package / "__pycache__").touch()
    first = fingerprint()
    monkeypatch.setattr(identity, "normal_form", None)
    assert fingerprint() == first and re.fullmatch("[0-9a-f]{6}", first)


def test_it_needs_no_cache(package, tmp_path):
    (package / "__pycache__").touch()
    (tmp_path / "cache").touch()
    assert fingerprint() == fingerprint()


@pytest.mark.slow
def test_covered_code_imports_nothing_that_has_been_overlooked():
    """Add a new import to ALSO_DECISIVE or, if it decides no number, to NOT_DECISIVE."""
    covered = identity.decisive_files()
    known = {*covered, *identity.package_files(*identity.NOT_DECISIVE)}
    imports = ((file, other) for file in covered for other in files_imported_by(file) - known)
    assert [f"{module_name(a)} imports {module_name(b)}" for a, b in imports] == []


def test_each_file_named_as_decisive_exists():
    assert all(map(identity.package_files, identity.ALSO_DECISIVE))


@pytest.mark.slow
def test_no_value_of_a_literal_passes_for_prose():
    """As an argument it would be left out, although it chooses what the code does."""
    nodes = (
        n for file in identity.decisive_files() for n in ast.walk(ast.parse(file.read_bytes()))
    )
    literals = (
        n for n in nodes if isinstance(n, ast.Subscript) and ast.unparse(n.value) == "Literal"
    )
    assert [
        text for n in literals if "<prose>" in normal_form(f"f({(text := ast.unparse(n.slice))})")
    ] == []


def test_editing_a_quantity_changes_the_plan_and_no_run(tmp_path):
    """Even in the file of the case's own functions"""
    study = "studies: {s: {base: {case: {name: custom, length: 9, f0: mine.py:f0}, t_end: 1}, "
    (tmp_path / "config.yaml").write_text(study + "quantities: {peak: mine.py:peak}}}")

    def planned(shape, scale):
        (tmp_path / "mine.py").write_text(
            f"def shape(v):\n    return {shape}\n\n\ndef scale():\n    return {scale}\n\n\n"
            "def peak(run):\n    return scale()\n\n\ndef f0(x, v):\n    return shape(v)\n"
        )
        plan = Configuration([tmp_path / "config.yaml"], {}).plan("s")
        return plan.path, list(plan.runs)

    first, edited, other = planned(1, 1), planned(1, "(1 +\n 2)"), planned(2, 1)
    assert edited[0] != first[0] and edited[1] == first[1] != other[1]
