"""The configuration language: the keys of the workflow and of a study. See config/README.md."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from slar.problem.base import suggestion
from slar.problem.numbers import Count, Real
from slar.settings.model import KEYS
from slar.study.definition.appearance import Appearance, Formats
from slar.study.definition.columns import COLUMNS, FAULTS
from slar.study.definition.figure_kinds import FIGURES

# Folders of results/, and the workflow's own rules.
RESERVED = {
    *("runs", "logs", "benchmarks", "partial", "traces"),
    *("all", "figures", "compile", "simulate", "trace", "plan", "collect", "draw"),
}
# Settings whose refinement has an order of convergence.
REFINABLE = ("n", "nx", "nv", "cfl", "dt", "tolerance")
MOST_QUANTITIES = 48


def _plain_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", name):
        raise ValueError(
            f"{name[:80]!r} cannot be a name: use up to 64 letters, digits, _ and -, "
            "starting with a letter or digit"
        )
    return name


def _free_name(name: str) -> str:
    if name.lower() in RESERVED:
        raise ValueError(f"the workflow uses the name {name!r} itself; choose another")
    return name


def _unknown(kind: str, word: str, known: Any) -> ValueError:
    return ValueError(f"unknown {kind} {word[:50]!r}; {suggestion(word, known)}")


def _figure(kind: str) -> str:
    if kind not in FIGURES:
        raise _unknown("figure", kind, FIGURES)
    return kind


def _references(references: list[Any]) -> list[Any]:
    if not all(r == "reversal" or (isinstance(r, dict) and r) for r in references):
        raise ValueError("expected reversal, or the settings of a run such as {n: 128}")
    if sum(isinstance(reference, dict) for reference in references) > 1:
        raise ValueError("there can be only one reference run")
    return references


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


_Listed = BeforeValidator(_as_list)
_Lowered = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
Name = Annotated[str, BeforeValidator(str), AfterValidator(_plain_name)]
FolderName = Annotated[Name, AfterValidator(_free_name)]
Scale = Annotated[Literal["quick", "paper"], _Lowered]
Method = Annotated[Literal["fast", "paper"], _Lowered]
Values = Annotated[list[Any], _Listed, Field(min_length=1)]
# An empty list means the default ones, as it always has.
_Figures = Annotated[
    list[Annotated[str, AfterValidator(_figure)]] | None,
    BeforeValidator(lambda value: [] if value is False else _as_list(value) or None),
]


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True)

    @classmethod
    def _prepared(cls, data: dict[str, Any]) -> dict[str, Any]:
        return data

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            raise ValueError(f"expected keys such as {', '.join(list(cls.model_fields)[:3])}")
        data = cls._prepared(data)
        for key in data:
            if key not in cls.model_fields:
                if key in KEYS:
                    place = "base" if "base" in cls.model_fields else "set"
                    raise ValueError(f"{key} is a setting of a run, and belongs under `{place}`")
                raise _unknown("key", str(key), cls.model_fields)
        # A heading with nothing under it is the same as no heading.
        return {key: value for key, value in data.items() if value is not None}


class Design(_Section):
    """Which runs to make, and what to compare them with."""

    base: dict[str, Any] = {}
    sweep: dict[str, Values] = {}
    runs: list[dict[str, Any]] = []
    reference: Annotated[list[Any], _Listed, AfterValidator(_references)] = []
    refine: Annotated[list[str], _Listed] | None = None
    slice: dict[Literal["y", "z", "vy", "vz"], Real] = {}
    skip: bool = False
    title: Annotated[str, Field(max_length=200)] = ""


class Variant(Design):
    """Changes that apply at one scale, with one method, or `where` a run has certain values."""

    scale: Scale | None = None
    method: Method | None = None
    where: dict[str, Values] = {}

    @classmethod
    def _prepared(cls, data: dict[str, Any]) -> dict[str, Any]:
        """A run's setting is a condition if the variant changes only `base`, `reference` or `skip`.
        Otherwise it is a mistake, since the swept values can't depend on themselves."""
        settings = [k for k in data if k != "method" and str(k).partition(".")[0] in KEYS]
        changes = data.keys() & Design.model_fields.keys()
        if not (settings and changes and changes <= {"base", "reference", "skip"}):
            return data
        rest = {key: value for key, value in data.items() if key not in settings}
        return rest | {"where": {key: data[key] for key in settings}}


class Sweep(Design):
    when: Annotated[list[Variant], _Listed] = []

    def layers(self, scale: str, method: str) -> list[Design]:
        """Itself and the variants that may apply, of which later ones win."""
        fitting = [v for v in self.when if v.scale in (None, scale) and v.method in (None, method)]
        return [self, *fitting]


class Quantity(_Section):
    """A function of a run that returns a number, and the words for its axis."""

    function: str
    label: Annotated[str, Field(max_length=200)] = ""
    unit: Annotated[str, Field(max_length=100)] = ""


def _column(name: str) -> str:
    if name in (*COLUMNS, FAULTS, "part", "row", "step", "step_size", "time"):
        raise ValueError(f"the study's tables use the name {name!r} themselves; choose another")
    return name


_Quantities = Annotated[
    dict[
        Annotated[Name, AfterValidator(_column)],
        Annotated[
            Quantity, BeforeValidator(lambda v: {"function": v} if isinstance(v, str) else v)
        ],
    ],
    Field(max_length=MOST_QUANTITIES),
]


class Study(Sweep):
    quantities: _Quantities = {}
    description: str = ""
    parts: dict[Name, Sweep] = {}
    figures: _Figures = None
    timing: bool = False
    appearance: Appearance = Appearance()


class Options(_Section):
    """The top level of a configuration file, and the keys of `--config`."""

    studies: dict[FolderName, Study] = {}
    scale: Scale = "quick"
    method: Method | None = None
    set: dict[str, Any] = {}
    only: dict[str, Values] = {}
    folder: FolderName | None = None
    solver: Annotated[Literal["current", "any"], _Lowered] = "current"
    threads: Annotated[Count, Field(ge=1, le=4096)] | None = None
    appearance: Appearance = Appearance()
    formats: Formats = ("png", "pdf")
    strict: bool = False
    retries: Annotated[Count, Field(ge=0, le=1000)] = 4
    max_minutes: Annotated[Count, Field(ge=1)] = 1440
    max_memory_mb: Annotated[Count, Field(ge=1)] = 64000
    checkpoint_every: Annotated[Real, Field(ge=0)] = 60.0

    def without_overrides(self) -> Self:
        return self.model_copy(update={"set": {}, "only": {}, "method": None})
