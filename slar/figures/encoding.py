"""Tell many runs apart: one setting by colour, a second by dashes or markers."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from slar.figures.style import DASHES, GUIDE, MARKERS, colours, legend_above, literal
from slar.study.labels import caption

_MOST_NAMED = 8


class Encoding:
    """Up to eight runs have a colour and a legend entry each. More share them by setting."""

    def __init__(self, table: pd.DataFrame, keys: list[str]) -> None:
        few = len(table) <= _MOST_NAMED
        by_colour, by_shape = (keys, []) if few else (keys[:1], keys[1:2])
        self._unnamed = [] if few else keys[2:]
        self._first, self._second = (
            {row: caption({key: table.at[row, key] for key in chosen}) for row in table.index}
            for chosen in (by_colour, by_shape)
        )
        names = list(dict.fromkeys(self._first.values()))
        self._colours = dict(zip(names, colours(len(names)), strict=True))
        self._shapes = {name: at for at, name in enumerate(dict.fromkeys(self._second.values()))}

    def line(self, row: int) -> dict[str, Any]:
        shape = self._shapes[self._second[row]]
        return {"color": self._colours[self._first[row]], "linestyle": DASHES[shape % len(DASHES)]}

    def point(self, row: int) -> dict[str, Any]:
        shape = self._shapes[self._second[row]]
        return self.line(row) | {"linestyle": "", "marker": MARKERS[shape % len(MARKERS)]}

    def legend(self, figure: Figure, points: bool = False) -> None:
        style = self.point if points else self.line
        handles = []
        for names, plain in (
            (self._first, {"marker": "o"} if points else {"linestyle": "-"}),
            (self._second, {"color": GUIDE}),
        ):
            rows = list({name: row for row, name in names.items() if name}.items())
            stride = -(-len(rows) // _MOST_NAMED) or 1  # a long scale is named at intervals
            handles += [
                Line2D([], [], label=literal(name), **style(row) | plain)
                for name, row in rows[::stride]
            ]
        note = f"also varied: {', '.join(self._unnamed)}" if self._unnamed else None
        legend_above(figure, handles, note)
