"""A finished study from Python: its tables, and its runs by their settings."""

import json
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, overload

import numpy as np
import pandas as pd
import xarray as xr

from slar.analysis.report import html_table
from slar.api.run import Run, open_run
from slar.errors import SettingsError, StoreError
from slar.problem.base import is_absent, letters, suggestion
from slar.problem.numbers import to_real
from slar.settings.flat import case_parts
from slar.study.definition.columns import COLUMNS
from slar.study.definition.labels import label, plain, text
from slar.study.paths import RUNS


class Study:
    """The results of a study, from `open_study`.

    Attributes:
        folder: Its folder in results/.
        summary: summary.csv as a pandas table, with a row for each run.
        varied: The columns of the summary that tell its runs apart.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.summary = self._table("summary.csv")
        if not {"status", "store"} <= set(self.summary):
            raise StoreError(f"{folder / 'summary.csv'} is not the summary of a study")
        self.varied = list(self.summary.columns[: list(self.summary).index("status")])
        for key in self.varied:  # pandas makes text of the numbers beside a none or an auto
            if not pd.api.types.is_numeric_dtype(self.summary[key]):
                self.summary[key] = pd.Series(list(map(_cell, self.summary[key])), dtype=object)
        self._rows = self.summary[[*self.varied, "store"]].copy()  # users may change the summary

    def __repr__(self) -> str:
        varied = f" over {', '.join(self.varied)}" if self.varied else ""
        return f"<Study {self.folder.name}: {len(self._rows)} runs{varied}>"

    def _repr_html_(self) -> str:
        results = ["status", "error", "estimated_error", "wall_seconds", "leaf_rank", "inner_rank"]
        own = [name for name in self.summary if name not in (*self.varied, *COLUMNS)]
        shown = self.summary.filter([*self.varied, *results, *own]).dropna(axis=1, how="all")
        return html_table(repr(self).strip("<>"), []) + shown.to_html(max_rows=30, na_rep="")

    @cached_property
    def orders(self) -> pd.DataFrame:
        """orders.csv as a pandas table, with a row for each fitted order of convergence."""
        return self._table("orders.csv")

    @cached_property
    def dataset(self) -> xr.Dataset:
        """study.zarr in xarray: the summary and all histories, over the swept settings."""
        if not (self.folder / "study.zarr").is_dir():
            raise StoreError(f"{self.folder} has no study.zarr; run the study again")
        return xr.open_zarr(self.folder / "study.zarr", chunks=None)

    @property
    def runs(self) -> Sequence[Run]:
        """The run of each row of the summary. Each is opened when it is used."""
        return _Runs(list(map(self._place, self._rows.store)))

    def run(self, settings: Mapping[str, Any] | None = None, /, **keys: Any) -> Run:
        """The one run that has these values, as in `study.run(n=64, tolerance=1e-4)`.

        Args:
            settings: A mapping, for keys that have dots, such as {"case.species.ions.mass": 25}.
            **keys: Settings, or `part`. The end of a dotted key will do if it is unique: `mass=25`.
                None stands for none.
        """
        rows = self._rows
        for key, value in {**(settings or {}), **keys}.items():
            column = self._column(key).loc[rows.index]
            if not any(matches := [_is_same(cell, value) for cell in column]):
                known = ", ".join(list(dict.fromkeys(map(text, column)))[:20])
                raise SettingsError(f"no such run has {key} = {value!r:.60}; there are {known}")
            rows = rows[matches]
        if rows.store.nunique() > 1:
            differing = [key for key in self.varied if rows[key].nunique(dropna=False) > 1]
            raise SettingsError(f"{len(rows)} runs have these values; add {', '.join(differing)}")
        return open_run(self._place(rows.store.iloc[0]))

    def _column(self, key: str) -> pd.Series:
        """A setting that the study doesn't vary is looked up in the runs' complete settings."""
        found = _ending_in(key, self.varied)
        if not found:
            complete = json.loads(self.dataset.attrs["settings"])
            runs = [complete[Path(store).stem] for store in self._rows.store]
            known = {"n"} | {
                name for run in runs for name in (*run, *dict(case_parts(run["case"])))
            }
            if len(found := _ending_in(key, sorted(known))) == 1:
                return pd.Series([label(found[0], {}, run) for run in runs], dtype=object)
        if len(found) != 1:
            hint = suggestion(key, found or self.varied or ["n"])
            raise SettingsError(f"{'ambiguous' if found else 'unknown'} setting {key!r}; {hint}")
        return self._rows[found[0]]

    def _place(self, store: str) -> Path:
        """The summary's paths start at the workflow's folder, which may have been moved."""
        places = [parent / RUNS.name / Path(store).name for parent in self.folder.parents[:2]]
        return next(filter(Path.exists, places), places[0])

    def _table(self, name: str) -> pd.DataFrame:
        try:
            return pd.read_csv(self.folder / name, keep_default_na=False, na_values=[""])
        except (FileNotFoundError, NotADirectoryError):
            others = sorted(file.parent.name for file in self.folder.parent.glob("*/summary.csv"))
            hint = (
                f"; {suggestion(self.folder.name, others)}" if others else "; run the study first"
            )
            raise StoreError(f"{self.folder} has no {name}{hint}") from None
        except ValueError as error:
            raise StoreError(f"{self.folder / name} is damaged; run the study again") from error


def open_study(folder: str | PathLike[str]) -> Study:
    """The results that the workflow has made of a study.

    Args:
        folder: Its folder, such as "results/convergence".

    Raises:
        StoreError: the folder has no summary.
    """
    return Study(Path(folder).expanduser().resolve())


class _Runs(Sequence[Run]):
    def __init__(self, stores: list[Path]) -> None:
        self._stores = stores

    def __len__(self) -> int:
        return len(self._stores)

    @overload
    def __getitem__(self, at: int) -> Run: ...
    @overload
    def __getitem__(self, at: slice) -> Sequence[Run]: ...
    def __getitem__(self, at: int | slice) -> Run | Sequence[Run]:
        return _Runs(self._stores[at]) if isinstance(at, slice) else open_run(self._stores[at])

    def __repr__(self) -> str:
        return f"<{len(self)} runs>"


def _ending_in(key: str, names: Sequence[str]) -> list[str]:
    return [key] if key in names else [name for name in names if name.endswith(f".{key}")]


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        for number in (int, float):
            with suppress(ValueError):
                return number(value)
    return value


def _is_same(cell: Any, value: Any) -> bool:
    value = plain(np.asarray(value).tolist())  # also of tuples, and of NumPy's numbers
    if is_absent(value) or is_absent(cell) or cell != cell:
        return is_absent(value) and (is_absent(cell) or cell != cell)
    with suppress(ValueError):
        return math.isclose(to_real(cell), to_real(value), rel_tol=1e-9)
    # A spreadsheet's guard against formulas is no part of the value.
    return letters(str(cell).removeprefix("'")) == letters(str(value))
