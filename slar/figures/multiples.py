"""Tell many runs apart: some settings by colour, and the others by small multiples."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.lines import Line2D

from slar.figures.page import Page, legend_above
from slar.figures.style import MARKERS, colours
from slar.figures.words import axis_label, phrase
from slar.study.tables.series import groups, varying

MOST_CURVES, MOST_FACETS = 6, 16
_MOST_NAMED = 48  # a longer scale of colours is named at intervals


class Curve(NamedTuple):
    labels: dict[str, Any]  # the values of all the keys
    rows: pd.DataFrame
    name: str
    line: dict[str, Any]  # its style without markers
    marked: dict[str, Any]


class Facet(NamedTuple):
    title: str
    curves: list[Curve]
    rows: pd.DataFrame


class Multiples:
    """The rows of a table as curves, one for each combination of the keys, shared out among facets.

    Colours stand for the key with most values, and for as many others as keep the curves few.
    """

    def __init__(self, table: pd.DataFrame, keys: list[str]) -> None:
        def count(chosen: list[str]) -> int:
            return len(table[chosen].drop_duplicates()) if chosen else 1

        keys = varying(table, keys)
        self._inner: list[str] = []
        for key in sorted(keys, key=lambda key: -count([key])):
            if not self._inner or count([*self._inner, key]) <= max(
                count(self._inner), MOST_CURVES
            ):
                self._inner.append(key)
        outer: list[str] = []
        for key in keys:
            if key not in self._inner and count([*outer, key]) <= MOST_FACETS:
                outer.append(key)
        self._inner.sort(key=keys.index)
        self._unnamed = [key for key in keys if key not in self._inner + outer]
        self._names = list(dict.fromkeys(phrase(each) for each, _ in groups(table, self._inner)))
        self._colours = colours(len(self._names))
        self.facets = [
            Facet(phrase(labels), list(self._curves(rows, keys)), rows)
            for labels, rows in groups(table, outer)
        ]

    @property
    def note(self) -> str:
        """Names the varied keys that neither colours nor facets show."""
        return "also varied: " * bool(self._unnamed) + ", ".join(map(axis_label, self._unnamed))

    def handles(self, marked: bool) -> list[Line2D]:
        stride = -(-len(self._names) // _MOST_NAMED) or 1
        styles = (self._styles(name)[marked] | {"label": name} for name in self._names[::stride])
        return [Line2D([], [], **style) for style in styles if style["label"]]

    def legend(self, page: Page, marked: bool = False) -> None:
        legend_above(page, self.handles(marked), self.note or None)

    def _curves(self, table: pd.DataFrame, keys: list[str]) -> Iterator[Curve]:
        for labels, rows in groups(table, keys):
            name = phrase({key: labels[key] for key in self._inner})
            yield Curve(labels, rows, name, *self._styles(name))

    def _styles(self, name: str) -> tuple[dict[str, Any], dict[str, Any]]:
        at = self._names.index(name)
        line = {"color": self._colours[at]}
        return line, line | {"marker": MARKERS[at % len(MARKERS)]}
