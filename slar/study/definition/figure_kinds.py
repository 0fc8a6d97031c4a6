"""The kinds of figure that a study can ask for. A new kind is a function and an entry here."""

from typing import NamedTuple

TRACED_MODES = ("x", "y", "vx", "vy")


class FigureKind(NamedTuple):
    drawer: str  # "module.function" in slar.figures; text, so that planning loads no matplotlib
    caption: str
    by_part: bool = True  # drawn for each part of a study, or else once for all parts
    varies: str | None = None  # a setting that the study must vary; "case" for any number of it
    traced: bool = False  # needs the pivots of one more step of the last run, which must be 2D2V


FIGURES = {
    "histories": FigureKind(
        "histories.histories",
        "Electric energy, largest ranks and energy drift of every run against time.",
    ),
    "panels": FigureKind(
        "histories.six_panels",
        "Electric energy with any rate of linear theory, compression ratio, drifts of mass, "
        "momentum and energy, and a slice of the last run's final distribution.",
    ),
    "ranks": FigureKind(
        "histories.ranks", "The rank of every node of the dimension tree against time."
    ),
    "sampling": FigureKind(
        "sampling.sampling",
        "The root's matricisation and the two sub-tensors through its first pivot (top), and the "
        "rows and columns that HTACA chose in each (bottom), one step after the end of the run.",
        traced=True,
    ),
    "spectrum": FigureKind(
        "spectrum.spectrum",
        "The power of the last run's electric field over frequency and wavenumber, with the weakly "
        "damped and the growing waves of linear theory.",
    ),
    "dispersion": FigureKind(
        "dispersion.dispersion",
        "Fitted rate and frequency of the field beside the roots of linear theory.",
        varies="case",
    ),
    "quantities": FigureKind(
        "quantities.quantities", "The study's own quantities against a setting that it varies."
    ),
    "walls": FigureKind(
        "accounts.characteristic",
        "The electric current and each species' flux out through the walls, as means over the "
        "last tenth of each run, against a setting that the study varies.",
    ),
    "rank_caps": FigureKind(
        "accuracy.rank_caps",
        "Error and cost against the rank cap, for each tolerance.",
        varies="max_rank",
    ),
    "cost": FigureKind(
        "accuracy.cost",
        "Error against solver time and against the number of entries sampled.",
        by_part=False,
    ),
    "convergence": FigureKind(
        "refinements.convergence",
        "Errors under refinement; each legend gives the order fitted to all points, and guides "
        "show the nearest whole orders.",
        by_part=False,
    ),
    "scaling": FigureKind(
        "refinements.scaling",
        "Median time of a step, the first left out, with fitted log-log slopes.",
        by_part=False,
    ),
}
