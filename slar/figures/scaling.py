"""The time of a step against the mesh and against the rank."""

import pandas as pd
from matplotlib.figure import Figure

from slar.analysis.fits import fit_order
from slar.figures.elements import AXIS_LABELS
from slar.figures.style import curve, legend, logarithmic, panels, ticks_at, title
from slar.study.labels import caption
from slar.study.results import Results
from slar.study.tables import series

_SIZES = ("n", "nx", "nv", "max_rank", "min_rank")


def scaling(results: Results) -> tuple[Figure, pd.DataFrame]:
    """A panel for each part. Where rank bounds vary, it shows the rank that was really reached."""
    plan = results.plan
    figure, axes = panels(1, len(plan.parts))
    numbers = [pd.DataFrame(columns=["part", "series", "against", "size"])]
    for each, (part, design) in zip(axes, plan.parts.items(), strict=True):
        key = next((key for key in _SIZES if key in design.swept + design.tied), "leaf_rank")
        against, marks = "leaf_rank" if key.endswith("_rank") else key, []
        for number, (labels, rows) in enumerate(series(plan, results.complete, part, key)):
            sizes = pd.to_numeric(rows[against], errors="coerce")
            slope = fit_order(sizes, rows.seconds_per_step)
            # Fixed costs flatten the start of the curve, so its end is given as well.
            largest = sizes.nlargest(2)
            last = fit_order(largest, rows.seconds_per_step[largest.index])
            slopes = f"slope {slope:.2f} (last two points: {last:.2f})"
            name = ": ".join(filter(None, (caption(labels), slopes)))
            curve(each, sizes, rows.seconds_per_step, number, name)
            marks += list(sizes)
            shown = rows[["leaf_rank", "inner_rank", "seconds_per_step", "peak_memory_mb"]]
            names = {"part": part, "series": caption(labels), "against": against}
            numbers.append(shown.assign(**names, size=sizes, slope=slope, last_slope=last))
        each.set(xlabel=AXIS_LABELS[against], ylabel="time per step (s)")
        title(each, part)
        ticks_at(each, marks)
        logarithmic(each)
        legend(each)
    return figure, pd.concat(numbers)
