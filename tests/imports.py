"""Read which of the package's modules import which, at any depth of their code."""

import ast
from pathlib import Path

import slar

PACKAGE = Path(slar.__file__).parent


def module_name(file):
    return ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts)


FILES = {module_name(file).removesuffix(".__init__"): file for file in PACKAGE.rglob("*.py")}


def imported_names(source, package):
    """The dotted names in slar that a module of `package` imports, as lists of words."""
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
    inside = [name[1:] for name in names if name[0] == "slar" and name[1:]]
    # A public name belongs to the module that defines it.
    return [["slar", *slar._MODULES.get(name[0], name[0]).split("."), *name[1:]] for name in inside]


def names_imported_by(file):
    return imported_names(file.read_text("utf-8"), file.relative_to(PACKAGE.parent).parts[:-1])


def files_imported_by(file):
    """Without the top package, of which modules take only the version."""
    found = set()
    for words in names_imported_by(file):
        prefixes = (".".join(words[:length]) for length in range(len(words), 1, -1))
        found |= {FILES[name] for name in [name for name in prefixes if name in FILES][:1]}
    return found - {file}
