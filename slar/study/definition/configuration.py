"""Read and validate the workflow's whole configuration, before any job starts."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from slar.errors import SettingsError
from slar.settings.reading import read_yaml
from slar.study.definition.catalogue import Catalogue
from slar.study.definition.drafts import count_runs
from slar.study.definition.language import RESERVED, Options
from slar.study.definition.plans import Plan
from slar.study.definition.sweep import MAX_RUNS, NO_RUNS, expand

SECTION = "slar"


class Configuration:
    """The plans of all studies.

    `files` are read in order: the built-in studies first, then the user's. A later file's study
    replaces an earlier one of the same name, while `command_line` is merged key by key.

    If these are shared with another workflow, slar takes their section `slar` or, without one,
    the keys that it knows.
    """

    def __init__(
        self, files: Sequence[Path], command_line: Mapping[str, Any], is_shared: bool = False
    ) -> None:
        ours = _our_part if is_shared else dict
        values: dict[str, Any] = {"studies": {}}
        self._sources: dict[str, str] = {}
        for file in files:
            content = ours(read_yaml(file))
            studies = _options(content, str(file)).studies
            self._sources |= dict.fromkeys(studies, str(file))
            values |= content | {"studies": values["studies"] | (content.get("studies") or {})}
        self._otherwise = "config" if is_shared else "--config"
        given = ours(command_line)
        if is_shared and isinstance(named := given.get("studies"), Mapping):  # as in a later file
            values["studies"] = {k: v for k, v in values["studies"].items() if k not in named}
            self._sources = {k: v for k, v in self._sources.items() if k not in named}
        self.options = _options(_merged(values, _with_nulls(given)), self._otherwise)
        studies = self.options.studies
        first = [str(file) for file in files[:1]]
        self.built_in = [name for name in studies if self._sources.get(name) in first]
        self.own = [name for name in studies if name not in self.built_in]

        self.catalogue = Catalogue(any_solver=self.options.solver == "any")
        self._plans: dict[str, Plan] = {}
        self._faults: dict[str, str] = {}
        self._check_names()
        self._check_size()
        for name in studies:
            self._add(name)
        for names in (self.built_in, self.own):  # without the studies that are skipped
            names[:] = [name for name in names if name in self._plans | self._faults]
        timed = (plan for plan in self._plans.values() if plan.timing)
        self.timed_runs = {run for plan in timed for run in plan.runs}

    @property
    def targets(self) -> list[str]:
        """Every study, and every named part as `study_part`."""
        return [
            target
            for name, study in self.options.studies.items()
            for target in (name, *(f"{name}_{part}" for part in study.parts))
        ]

    def plan(self, target: str) -> Plan:
        if target not in self._plans:
            raise SettingsError(self._faults.get(target, f"{target}: {NO_RUNS}"))
        return self._plans[target]

    def _add(self, name: str) -> None:
        study = self.options.studies[name]
        if not count_runs(study, self.options):
            return
        try:
            plan = self._expand(name, self.options)
        except SettingsError as error:
            # `set`, `only` and `method` are meant for the chosen targets and needn't suit the
            # others. So the fault is held back, unless it lies in the study itself.
            self._expand(name, self.options.without_overrides())
            targets = [name, *(f"{name}_{part}" for part in study.parts)]
            self._faults |= dict.fromkeys(targets, f"with the overrides given: {error}")
            return
        parts = [plan.only_part(part) for part in plan.parts if part]
        self._plans |= {each.name: each for each in (plan, *parts)}

    def _expand(self, name: str, options: Options) -> Plan:
        source = self._sources.get(name)
        home = Path(source).parent if source else Path()
        try:
            return expand(name, options.studies[name], options, home, self.catalogue)
        except SettingsError as error:
            raise self._fault(name, error) from None

    def _fault(self, name: str, problem: object) -> SettingsError:
        return SettingsError(f"{self._sources.get(name, self._otherwise)}: study {name}: {problem}")

    @property
    def plans(self) -> list[Plan]:
        return list(self._plans.values())

    def _check_names(self) -> None:
        """Names must differ in more than case, which some file systems ignore."""
        owners = dict.fromkeys(RESERVED, "the workflow")
        for name, study in self.options.studies.items():
            kind = "the built-in study" if name in self.built_in else "the study"
            owner = f"{kind} {name}"
            for target, whose in [
                (name, owner),
                *((f"{name}_{p}", f"the part {p} of {owner}") for p in study.parts),
            ]:
                self._claim(target, whose, owners)
        if folder := self.options.folder:
            self._claim(folder, "`folder`", owners)

    def _claim(self, name: str, whose: str, owners: dict[str, str]) -> None:
        if other := owners.get(name.lower()):
            replacing = "; only a study of exactly its name replaces one" * (
                "built-in" in other + whose
            )
            problem = f"the name {name} is used twice, by {other} and by {whose}"
            raise SettingsError(f"{problem}{replacing}; choose another")
        owners[name.lower()] = whose

    def _check_size(self) -> None:
        total = 0
        for name, study in self.options.studies.items():
            try:
                count = count_runs(study, self.options)
            except SettingsError as error:
                raise self._fault(name, error) from None
            total += count if name in self.own else 0
            if max(count, total) > MAX_RUNS:
                others = f", and {total:,} with the others" if total > count else ""
                raise self._fault(name, f"{count:,} runs{others}; the limit is {MAX_RUNS:,}")


def _our_part(values: Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(values.get(SECTION), Mapping):
        return dict(values[SECTION])
    return {key: value for key, value in values.items() if key in Options.model_fields}


def _options(values: Mapping[str, Any], source: str) -> Options:
    try:
        return Options.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(str(word)[:64] for word in first["loc"] if word != "[key]")
        problem = first["msg"].removeprefix("Value error, ").replace("dictionary", "mapping")
        message = ": ".join(filter(None, (source, place, problem)))
        raise SettingsError(" ".join(message.split())) from None


def _merged(old: Any, new: Any) -> Any:
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        return {**old, **{key: _merged(old.get(key), value) for key, value in new.items()}}
    return new


def _with_nulls(value: Any) -> Any:
    """`--config` gives nested values as text. Convert nulls; the settings convert numbers."""
    if isinstance(value, Mapping):
        return {key: _with_nulls(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_nulls(item) for item in value]
    return None if isinstance(value, str) and value.lower() in ("", "~", "null", "none") else value
