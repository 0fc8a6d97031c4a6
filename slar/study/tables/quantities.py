"""The user's own numbers of a run, for a study's summary."""

import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from slar.analysis.record import RunRecord, copy_of
from slar.errors import UserFunctionError
from slar.problem.user_code import Scope, UserFunction
from slar.study.definition.columns import FAULTS
from slar.study.definition.language import Quantity


class Quantities:
    """The functions get runs of `run_type`."""

    def __init__(self, given: Mapping[str, Quantity], run_type: type[RunRecord]) -> None:
        self._functions = {name: UserFunction(each.function) for name, each in given.items()}
        self._run_type = run_type
        self.columns = [*given, FAULTS] if given else []

    def of(self, run: RunRecord) -> dict[str, Any]:
        """One that fails has no cell, and its reason is among the `FAULTS`."""
        row, faults = {}, []
        for name, function in self._functions.items():
            function.scope = Scope(tuple(run.settings.case.plasma.parameters.items()))
            own = copy_of(run, self._run_type)  # the function may change its history in place
            try:
                row[name] = _number(function.call(name, own), f"{name} ({function.text})")
            except UserFunctionError as error:
                faults.append(str(error)[:500])
        return row | {FAULTS: " | ".join(faults)} if self._functions else {}


def _number(result: Any, label: str) -> float:
    try:
        values = np.asarray(result)
    except (ValueError, TypeError):
        values = np.array(None)
    if values.size != 1 or values.dtype.kind not in "fiub":
        found = f"{values.size} values" if values.size != 1 else reprlib.repr(values.item())
        raise UserFunctionError(f"{label} returned {found}; expected one real number")
    return float(values.item())
