"""The settings of one run: one validated model for files, `--set`, keywords and studies."""

import math
import re
import reprlib
from collections.abc import Callable, Generator, Mapping
from os import PathLike
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)

from slar.errors import SettingsError
from slar.problem.base import Cells, Documented, Positive, is_list, one_for_each, suggestion
from slar.problem.boxes import default_box
from slar.problem.cases import CASES, Case, Preset
from slar.problem.kinetic import Kinetic
from slar.problem.numbers import Count, Real
from slar.problem.trees import dimension_tree, usual_tree
from slar.settings import values
from slar.settings.overrides import assigned, fixed_by, value_of, with_preset
from slar.settings.snapshots import Regular, Snapshots
from slar.settings.source import StartFrom
from slar.settings.times import same_time, snapped
from slar.settings.values import RankBound
from slar.settings.wall_rules import check_box, check_method, check_modes, check_tree
from slar.space.phase_space import PhaseSpace, Space, mode_names
from slar.tensor.tree import Tree

MAX_STEPS = 10_000_000
MAX_MIN_RANK = 1024
TYPICAL_CHANGE = 0.1  # of the perturbation, in a step

PRESETS: dict[str, dict[str, Any]] = {
    "fast": {
        "reconstruction": "lagrange5",
        "cross": "nested",
        "tolerance_scale": "change",
        "conserve": True,
        "integrator": "multistep",
        "dt": "auto",
    },
    "paper": {
        "reconstruction": "p2",
        "cross": "htaca",
        "tolerance_scale": "total",
        "conserve": False,
        "integrator": "exponential",
        "cfl": 5.0,
    },
}
_LOW_RANK_KEYS = {
    *("tolerance", "tolerance_scale", "truncation_norm", "tree", "cross", "gamma"),
    *("min_rank", "max_rank", "min_corrections", "max_corrections"),
}
_Corrections = Annotated[Count, Field(ge=1, le=values.MAX_CORRECTIONS)]
_CELLS: TypeAdapter[int] = TypeAdapter(Cells)
_METHOD: TypeAdapter[str] = TypeAdapter(values.Method)


class Settings(BaseModel, metaclass=Documented):
    """The complete settings of a run, with every default and preset filled in.

    Each key of docs/settings.md is an attribute; that of `modes` is `wave_modes`. Two spellings of
    one run are equal, and have the same JSON. `slar.solve(run.settings, n=128)` repeats a run with
    a change.
    """

    model_config = ConfigDict(frozen=True, defer_build=True, extra="forbid", validate_default=True)

    case: Case
    nx: tuple[Cells, ...]
    nv: tuple[Cells, ...]
    v_max: Positive | None
    v_max_factor: Annotated[Real, Field(ge=1e-3, le=1e6)] = 1.0
    t_end: values.Positive
    cfl: values.Positive | None = None
    dt: values.StepSize | None = None
    method: values.Method
    representation: values.Representation
    reconstruction: values.Reconstruction
    cross: values.Cross
    tolerance_scale: values.Scale
    conserve: bool
    integrator: values.Integrator
    tolerance: Annotated[Real, Field(ge=1e-16, lt=1)] = 5e-4
    truncation_norm: values.Norm = "l2"
    tree: str = ""
    min_rank: RankBound | None = None
    max_rank: RankBound | None = None
    gamma: Annotated[Real, Field(gt=0, le=1)] = 0.1
    min_corrections: _Corrections = 1
    max_corrections: _Corrections = 256
    snapshots: Snapshots = ()
    seed: Annotated[Count, Field(ge=0, lt=2**63)] = 0
    reverse_at: values.Positive | None = None
    start_from: StartFrom | None = None
    verify: bool = False
    accuracy: Annotated[Real, Field(ge=1e-8, lt=1)] | None = None
    time_limit: values.Positive | None = None
    adjustable: tuple[values.Adjustable, ...] | None = None
    wave_modes: tuple[tuple[Count, ...], ...] = Field((), alias="modes")  # `modes` names the axes

    @property
    def fixed_dt(self) -> float | None:
        """`dt` if it is a number."""
        return None if self.dt == "auto" else self.dt

    @property
    def crossing_rate(self) -> float:
        """The cells that the fastest particle crosses in a unit of time."""
        return max(
            sum(v / x.width for x, v in zip(self.space.axes, on.top_speeds, strict=False))
            for on in (each.phase_space for each in self.species)
        )

    @property
    def space(self) -> Space:
        plasma = self.case.plasma
        return Space.box(plasma.lengths, self.nx, plasma.boundaries)

    @property
    def species(self) -> tuple[Kinetic, ...]:
        """The kinetic species. Each takes its own box and mesh, or else the run's."""
        plasma, found = self.case.plasma, []
        axes, limit = plasma.velocity_dims, plasma.speed_limit
        colliding = {name for group in plasma.collision_groups for name in group}
        for name, each in plasma.kinetic.items():
            box = each.v_max or self.v_max or self.v_max_factor * default_box(plasma, name)
            v_max, nv = (one_for_each(value, axes, "") for value in (box, each.nv or self.nv))
            v_min = one_for_each(each.v_min, axes, "") if each.v_min else ()
            for lower, upper in zip(v_min, v_max, strict=False):
                if not upper - lower > 1e-12 * max(abs(upper), 1):
                    raise SettingsError(
                        f"case.species.{name}: v_min = {lower:g} is not below v_max = {upper:g}"
                    )
            on = PhaseSpace.of(self.space, v_max, nv, v_min, plasma.ends_of(each), limit)
            found.append(Kinetic(name, each, on, name in colliding))
        return tuple(found)

    @property
    def tensor_keys(self) -> list[str]:
        """Under which a state keeps the distributions."""
        return ["f", *(f"f_{name}" for name in list(self.case.plasma.kinetic)[1:])]

    @property
    def modes(self) -> tuple[str, ...]:
        return mode_names(self.case.dims, self.case.velocity_dims)

    @property
    def dimension_tree(self) -> Tree:
        return Tree.parse(self.tree, self.modes)

    def loss(self, perturbation: float) -> float:
        """About what one truncation may take from f, if the perturbation is this share of f."""
        scales = {
            "total": 1.0,
            "perturbation": perturbation,
            "change": TYPICAL_CHANGE * perturbation,
        }
        return self.tolerance * scales[self.tolerance_scale]

    @property
    def cells_for_waves(self) -> tuple[int, ...]:
        """The fewest along each axis of space that hold the waves of `modes` and of any noise."""
        noises = (noise.along(self.case.dims) for noise in self.case.plasma.noises)
        numbers = zip((0,) * self.case.dims, *self.wave_modes, *noises, strict=True)
        return tuple(2 * max(map(abs, own)) + 2 for own in numbers)

    def __iter__(self) -> Generator[tuple[str, Any]]:
        for key, value in super().__iter__():
            yield Settings.model_fields[key].alias or key, value

    @model_serializer(mode="wrap")
    def _dumped(self, handler: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
        """Without empty `modes`, so that earlier runs keep their names."""
        dumped = handler(self)
        modes = dumped.pop("wave_modes", None)
        return dumped | {"modes": modes} if modes else dumped

    def __setstate__(self, state: dict[Any, Any]) -> None:
        since = {"representation": "low_rank", "truncation_norm": "l2", "time_limit": None}
        known = {"wave_modes": ()} | since | state["__dict__"]  # a pickle of 0.2 lacks those
        state["__dict__"] = {key: known[key] for key in Settings.model_fields}
        super().__setstate__(state)

    def to_json(self) -> str:
        """The settings as JSON, which can serve as a settings file."""
        return self.model_dump_json()

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        given = {}
        for key, value in data.items():
            if key not in KEYS:
                raise SettingsError(_unknown_key(key))
            if (value := value_of(key, value)) is not None:
                given[key] = value
        if {"cfl", "dt"} <= given.keys():
            raise SettingsError("cfl and dt are both given; keep one")
        if {"n", "nx", "nv"} <= given.keys():
            raise SettingsError("n is given beside both nx and nv; keep either n or the other two")
        if "accuracy" in given:
            left_out = [key for key in values.ADJUSTABLE if key not in fixed_by(given)]
            given.setdefault("adjustable", left_out)
        elif "time_limit" in given:
            raise SettingsError("time_limit ends the search of accuracy, which is not given")
        else:
            given.pop("adjustable", None)
        cells = _named("n", _CELLS.validate_python, given.pop("n", 64))
        method = _named("method", _METHOD.validate_python, given.pop("method", "fast"))
        defaults = {"nx": cells, "nv": cells, "v_max": None, "method": method}
        defaults["representation"] = (
            "low_rank" if implies_low_rank(given | {"method": method}) else "auto"
        )
        return defaults | with_preset(PRESETS[method], given)

    @field_validator("nx", "nv", mode="before")
    @classmethod
    def _one_per_dimension(cls, value: Any, info: ValidationInfo) -> tuple[Any, ...]:
        case = _case(info)
        count = "dims" if info.field_name == "nx" else "velocity_dims"
        return one_for_each(value, getattr(case, count), case.setting_of(count))

    @field_validator("v_max", mode="before")
    @classmethod
    def _default_from_case(cls, value: Any, info: ValidationInfo) -> Any:
        return _case(info).default_v_max if value is None else value

    @field_validator("tree", mode="before")
    @classmethod
    def _explicit_tree(cls, value: Any, info: ValidationInfo) -> str:
        case = _case(info)
        names = mode_names(case.dims, case.velocity_dims)
        if values.is_auto(value):
            return "auto"
        if not value:
            return usual_tree(case.plasma).text(names)
        text = str(value)
        if is_list(value):  # nested lists, as YAML reads [[x, vx], [y, vy]]
            text = re.sub("['\"]", "", text).replace("[", "(").replace("]", ")")
        return dimension_tree(text.lower(), case.dims, case.velocity_dims).text(names)

    @field_validator("wave_modes", mode="before")
    @classmethod
    def _list_of_modes(cls, value: Any, info: ValidationInfo) -> list[tuple[int, ...]]:
        return values.wave_modes(value, _case(info).dims)

    @field_validator("min_rank", "max_rank")
    @classmethod
    def _no_empty_bound(cls, bound: RankBound | None) -> RankBound | None:
        return bound if bound and (bound.leaf or bound.inner) else None

    @field_validator("adjustable", mode="before")
    @classmethod
    def _list_of_keys(cls, value: Any) -> Any:
        return value if value is None or is_list(value) else (value,)

    @field_validator("adjustable")
    @classmethod
    def _in_usual_order(cls, keys: tuple[str, ...] | None) -> tuple[str, ...] | None:
        return keys and tuple(key for key in values.ADJUSTABLE if key in keys)

    @model_validator(mode="after")
    def _check_boxes(self) -> Self:
        if self.v_max and self.v_max_factor != 1:
            raise SettingsError(
                "v_max_factor: it scales the boxes that follow from a plasma's populations, "
                f"but this run has v_max = {self.v_max:g}; change that instead"
            )
        # A preset only gets a warning, so that programs written for 0.1 keep running.
        for species in () if isinstance(self.case, Preset) else self.species:
            on, key = species.phase_space, f"case.species.{species.name}"
            if self.reverse_at and on.lopsided_axes:
                raise SettingsError(f"reverse_at: it needs a symmetric box, but {key} has a v_min")
            for beam in species.given.known_maxwellians(on.velocity_dims):
                for name, drift, (lower, upper) in zip("xyz", beam.drift, on.box, strict=False):
                    if not lower < drift < upper:
                        remedy = f"v_max = {upper:g}; raise v_max"
                        if drift <= lower and species.given.v_min:
                            remedy = f"v_min = {lower:g}; lower v_min"
                        raise SettingsError(
                            f"{key}: a beam at v{name} = {drift:g} lies outside its velocity box, "
                            + remedy
                        )
        return self

    @model_validator(mode="after")
    def _check_walls(self) -> Self:
        plasma = self.case.plasma
        check_method(plasma, self.method, self.integrator, self.reverse_at)
        if plasma.walls:
            check_modes(plasma, self.wave_modes)
            for species in self.species:
                check_box(species)
            if self.tree != "auto" and self.representation != "full":
                check_tree(self.dimension_tree, plasma.dims)
        return self

    @model_validator(mode="after")
    def _check_modes(self) -> Self:
        for mode in () if "nx" in (self.adjustable or ()) else self.wave_modes:
            for number, cells in zip(mode, self.nx, strict=True):
                if 2 * abs(number) >= cells:
                    raise SettingsError(
                        f"modes: {cells} cells can't hold the mode {list(mode)}; "
                        f"raise nx to over {2 * abs(number)}"
                    )
        return self

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        if self.snapshots and self.snapshots[-1] > self.t_end:
            raise SettingsError(f"snapshots: {self.snapshots[-1]} is after t_end = {self.t_end}")
        turn = self.reverse_at
        if turn is not None and (turn > self.t_end or same_time(turn, self.t_end)):
            raise SettingsError(f"reverse_at: {self.reverse_at} is not before t_end = {self.t_end}")
        if self.dt is not None:  # `auto` has no known count
            key, steps = "dt", self.t_end / (self.fixed_dt or math.inf)
        else:  # a lower bound: the field only shortens the step
            key, steps = "cfl", self.t_end * self.crossing_rate / (self.cfl or 1)
        if steps > MAX_STEPS:
            raise SettingsError(
                f"{key}: t_end = {self.t_end:g} takes {steps:.3g} steps, "
                f"more than the limit of {MAX_STEPS:,}"
            )
        return self

    @model_validator(mode="after")
    def _check_ranks(self) -> Self:
        if self.min_corrections > self.max_corrections:
            raise SettingsError(
                f"min_corrections: {self.min_corrections} is above "
                f"max_corrections = {self.max_corrections}"
            )
        for kind in RankBound.model_fields:
            least = getattr(self.min_rank, kind, None) or 1
            most = getattr(self.max_rank, kind, None) or math.inf
            if least > min(most, MAX_MIN_RANK):
                bound = f"max_rank = {most}" if least > most else f"the limit of {MAX_MIN_RANK}"
                raise SettingsError(f"min_rank: {least} is above {bound} for {kind} nodes")
        return self


KEYS = ("n", *(field.alias or key for key, field in Settings.model_fields.items()))


def implies_low_rank(given: Mapping[str, Any]) -> bool:
    """Whether these keys, which may be dotted, speak of the low-rank method."""
    named = {key.partition(".")[0] for key, value in given.items() if _says_anything(value)}
    return values.is_method(given.get("method"), "paper") or bool(named & _LOW_RANK_KEYS)


def _says_anything(value: Any) -> bool:
    value = values.from_text(value) if isinstance(value, str) else value
    is_parted = isinstance(value, Mapping | RankBound)
    return any(map(_says_anything, dict(value).values())) if is_parted else value is not None


def changed(settings: Settings, **changes: Any) -> Settings:
    """With these values in place of its own, validated."""
    return parse_settings(dict(settings) | changes)


def aligned(wanted: Settings, stored: Settings) -> Settings:
    """With the stored run's times in place of those that are the same."""
    changes: dict[str, Any] = {}
    for key in ("t_end", "reverse_at", "dt"):
        old, new = getattr(stored, key), getattr(wanted, key)
        if isinstance(old, float) and isinstance(new, float) and same_time(old, new):
            changes[key] = old
    known = sorted({*stored.snapshots, stored.t_end})
    times = tuple(snapped(time, known) for time in wanted.snapshots)
    if not isinstance(wanted.snapshots, Regular):  # those follow from t_end
        changes["snapshots"] = times
    is_same = all(getattr(wanted, key) == value for key, value in changes.items())
    return wanted if is_same else changed(wanted, **changes)


def parse_settings(
    mapping: Mapping[str, Any],
    base_dir: str | PathLike[str] | None = None,
    source: str | PathLike[str] | None = None,
) -> Settings:
    """Validate settings. Files are relative to `base_dir`, and errors begin with `source`."""
    prefix = f"{source}: " if source else ""
    if not isinstance(mapping, Mapping):
        raise SettingsError(f"{prefix}expected keys and values, got {reprlib.repr(mapping)}")
    try:
        return Settings.model_validate(assigned({}, mapping), context={"base_dir": base_dir})
    except ValidationError as error:
        raise SettingsError(prefix + _explain(error)) from None
    except SettingsError as error:
        raise SettingsError(f"{prefix}{error}") from None


def _case(info: ValidationInfo) -> Any:
    if "case" not in info.data:
        raise ValueError("needs a valid case")  # never shown: the case's own error comes first
    return info.data["case"]


def _named(key: str, convert: Any, value: Any) -> Any:
    try:
        return convert(value)
    except ValidationError as error:
        raise SettingsError(f"{key}: {_explain(error)}") from None


def _unknown_key(key: object) -> str:
    of_cases = {name for case in CASES.values() for name in case.model_fields}
    hint = f"did you mean 'case.{key}'?" if key in of_cases else suggestion(key, KEYS)
    return f"unknown key {reprlib.repr(key)}; {hint}"


def _explain(errors: ValidationError) -> str:
    """One line on the first fault. A misspelt key goes before the missing one that it causes."""
    error = min(errors.errors(), key=lambda error: error["type"] != "extra_forbidden")
    path = [part for part in error["loc"] if isinstance(part, str)]
    model = CASES[path.pop(1)] if path[:1] == ["case"] and len(path) > 1 else RankBound
    if path[1:] and path[0].endswith("_rank") and error["type"] != "extra_forbidden":
        path = path[:1]  # a single number stands for both parts
    key = ".".join(path)
    if error["type"] == "missing":
        return f"{key} is required"
    if error["type"] == "extra_forbidden":
        outside = path[-1] in KEYS
        hint = (
            f"it belongs outside {path[0]}" if outside else suggestion(path[-1], model.model_fields)
        )
        return f"unknown key {key!r}; {hint}"
    if error["type"] == "value_error":
        problem = str(error["ctx"]["error"])
    else:
        expectation = error["msg"].removeprefix("Input ").split(",")[0]
        # pydantic writes 1e-16 with all its zeros
        expectation = re.sub(r"[\d.]{8,}$", lambda bound: f"{float(bound[0]):g}", expectation)
        problem = f"{expectation}, got {reprlib.repr(error['input'])}"
    is_placed = not key or problem.startswith((f"{key}:", f"{key}."))
    return problem if is_placed else f"{key}: {problem}"
