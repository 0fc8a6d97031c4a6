"""What HTACA looks at in a 2D2V step: matricisations, and the rows and columns it chose."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from slar.analysis.units import Scales
from slar.figures.page import Page, legend, nothing_to_show, panels, title
from slar.figures.phase_space import picture
from slar.figures.style import colours
from slar.figures.words import coordinates, with_unit
from slar.store.opening import read_run
from slar.study.definition.figure_kinds import TRACED_MODES
from slar.study.paths import store_path, trace_path
from slar.study.tables.results import Results
from slar.tensor.tensor import Tensor
from slar.tensor.tree import Tree

_MOST_PIXELS = 256


class _Side(NamedTuple):
    """The rows, or the columns, of a matricisation. The last of its modes runs fastest."""

    modes: list[int]
    shape: list[int]

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    @property
    def label(self) -> str:
        names = ",".join(TRACED_MODES[mode] for mode in self.modes)
        return "index of " + coordinates(names if len(self.modes) == 1 else f"({names})")

    def thinned(self) -> np.ndarray:
        """Multi-indices (points, modes), thinned mode by mode so that no pattern is aliased."""
        most = round(_MOST_PIXELS ** (1 / len(self.modes)))
        strides = [-(-cells // most) for cells in self.shape]
        kept = [np.arange(s // 2, cells, s) for s, cells in zip(strides, self.shape, strict=True)]
        return np.stack(np.meshgrid(*kept, indexing="ij"), axis=-1).reshape(-1, len(kept))

    def position(self, indices: np.ndarray) -> np.ndarray:
        return np.ravel_multi_index(tuple(indices.T), self.shape)


def sampling(results: Results) -> tuple[Page, pd.DataFrame]:
    figure, axes = panels(2, 3)
    numbers = [pd.DataFrame(columns=["node", "kind", "row", "column", "f"])]
    name = results.plan.last_run(results.part)
    with np.load(trace_path(name)) as file:
        trace = dict(file)
    if not len(trace.get("root", ())):
        nothing_to_show(axes[0], "the run failed")
        return figure, numbers[0]
    tree = read_run(store_path(name)).settings.dimension_tree  # `auto` has been chosen
    f = Tensor(tree, tuple(trace[f"factor_{node}"] for node in range(len(tree.nodes))))
    nodes = {"root": tree, "left": tree.left, "right": tree.right}
    for (kind, node), top, bottom in zip(nodes.items(), axes[:3], axes[3:], strict=True):
        if node.is_leaf:
            nothing_to_show(top, "a leaf is sampled whole")
            bottom.set_visible(False)
            continue
        rows, columns = _side(f, node.left), _side(f, node.right)
        entries = _matricisation(top, f, rows, columns, trace["root"][0])
        pivots = _crosses(bottom, trace[kind], rows, columns)
        modes = coordinates(node.text(TRACED_MODES))
        title(top, "matricisation" if node is tree else f"first sub-tensor in {modes}")
        for each in (top, bottom):
            each.set(xlabel=columns.label, ylabel=rows.label)
            each.set(xlim=(-0.5, columns.size - 0.5), ylim=(-0.5, rows.size - 0.5))
        numbers += [table.assign(node=node.text(TRACED_MODES)) for table in (pivots, entries)]
    legend(axes[3])
    return figure, pd.concat(numbers)


def _side(f: Tensor, node: Tree) -> _Side:
    return _Side(list(node.modes), [f.shape[mode] for mode in node.modes])


def _matricisation(
    axes: Axes, f: Tensor, rows: _Side, columns: _Side, pivot: np.ndarray
) -> pd.DataFrame:
    """The modes on neither side stay at the pivot. Before any correction, the residual is f."""
    down, across = rows.thinned(), columns.thinned()
    indices = np.tile(pivot, (len(down), len(across), 1))
    indices[:, :, rows.modes] = down[:, None]
    indices[:, :, columns.modes] = across[None]
    values = f.at(indices.reshape(-1, len(pivot))).reshape(len(down), len(across))
    x, y = (
        (np.arange(count) + 0.5) * side.size / count - 0.5
        for side, count in ((columns, len(across)), (rows, len(down)))
    )
    picture(axes, x, y, values, with_unit("$f$", "f", Scales(2, 2)))
    row, column = np.meshgrid(rows.position(down), columns.position(across), indexing="ij")
    table = {"kind": "entry", "row": row.ravel(), "column": column.ravel(), "f": values.ravel()}
    return pd.DataFrame(table)


def _crosses(axes: Axes, pivots: np.ndarray, rows: _Side, columns: _Side) -> pd.DataFrame:
    row, column = rows.position(pivots[:, rows.modes]), columns.position(pivots[:, columns.modes])
    for chosen, colour, width, label in (
        (slice(1, None), colours(2)[0], 0.5, "later pivots"),
        (slice(1), colours(2)[1], 1.4, "first pivot"),
    ):
        axes.hlines(row[chosen], -0.5, columns.size, colour, linewidth=width, label=label)
        axes.vlines(column[chosen], -0.5, rows.size, colour, linewidth=width)
        axes.plot(column[chosen], row[chosen], "o", color=colour, markersize=2.5 + width)
    axes.grid(False)
    title(axes, f"{len(pivots)} pivots in {rows.size} × {columns.size}")
    return pd.DataFrame({"kind": "pivot", "row": row, "column": column})
