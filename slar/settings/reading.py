"""Read YAML as people type it and as their editors save it.

YAML 1.1 has traps that change a number silently: `1e-4` is text, `010` is eight, a repeated key
wins, and `{alpha: 0,5}` is zero. Here numbers are decimal, and the rest is refused by line.
"""

import codecs
import re
from collections.abc import Hashable
from os import PathLike
from pathlib import Path
from typing import Any

import yaml

from slar.errors import SettingsError
from slar.settings.yaml_checks import LineError, check_events

MAX_BYTES = 1 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors, PDF viewers and DOS editors put in the place of plain characters.
_PLAIN = str.maketrans(
    {"\t": " ", "\u00a0": " ", "\u202f": " ", "−": "-", "\u200b": "", "\ufeff": "", "\x1a": ""}
)
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9]{1,30}",
    "float": r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?",
    "merge": r"<<",
}
_TAG = "tag:yaml.org,2002:"


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        mapping = super().construct_mapping(node, deep)
        return {str(key): value for key, value in mapping.items()}


for _name, _pattern in _SCALARS.items():
    _Loader.add_implicit_resolver(_TAG + _name, re.compile(rf"(?:{_pattern})\Z"), None)
_Loader.add_constructor(_TAG + "int", lambda loader, node: int(loader.construct_scalar(node), 10))


def read_yaml(path: str | PathLike[str]) -> dict[str, Any]:
    """The mapping in a YAML or JSON file. Errors name the file and, if possible, the line."""
    try:
        with Path(path).open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise SettingsError(f"{path}: cannot be read: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise SettingsError(f"{path}: larger than the limit of {MAX_BYTES >> 20} MiB")
    content = parse_yaml(_decode(raw), str(path))
    if content is None:
        raise SettingsError(f"{path}: the file is empty")
    if not isinstance(content, dict):
        raise SettingsError(
            f"{path}: expected lines such as 'key: value', with a colon and a space"
        )
    return content


def parse_yaml(text: str, source: str) -> Any:
    """The value that `text` spells; `source` names it in errors."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    try:
        tab = re.search(r"^ *\t[ \t]*[^\s#]", text, re.MULTILINE)
        if tab and not text.lstrip().startswith("{"):  # in JSON, indentation means nothing
            raise LineError(text.count("\n", 0, tab.start()), "indented with a tab; use spaces")
        text = text.translate(_PLAIN)
        if control := re.search(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", text):
            line = text.count("\n", 0, control.start())
            raise LineError(line, f"the character {control.group()!r} does not belong in text")
        check_events(yaml.parse(text, _Loader))
        return yaml.load(text, _Loader)
    except LineError as error:
        line, problem = error.args
    except yaml.MarkedYAMLError as error:
        line, problem = _locate(error)
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:
        # The last three come from explicit tags that don't fit, such as `!!int x`.
        raise SettingsError(f"{source}: not valid YAML: {' '.join(str(error).split())}") from None
    where = f"{source}, line {line + 1}" if "\n" in text else source
    raise SettingsError(f"{where}: {problem}")


def _locate(error: yaml.MarkedYAMLError) -> tuple[int, str]:
    # An unclosed bracket or a missing colon is noticed lines after the place to mend.
    opened = error.context_mark and re.search("flow|simple key|quoted", error.context or "")
    mark = error.context_mark if opened else error.problem_mark
    problem = " ".join(filter(None, (error.problem, error.context)))
    return (mark.line if mark else 0), f"not valid YAML: {problem}"


def _decode(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding, errors="replace")
    if b"\0" in raw[:2]:  # UTF-16 without a mark: the first character is ASCII
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le", errors="replace")
    raw = raw.removeprefix(codecs.BOM_UTF8)
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        # Keys and numbers are ASCII, so a wrong guess can garble only comments and file names.
        return raw.decode("cp1252", errors="replace")
