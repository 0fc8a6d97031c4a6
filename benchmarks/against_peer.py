"""slar beside `treetensor`, each at its best settings for an error. Run alone, it draws the figure
of docs/performance.md."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks import peer
from benchmarks.contests import CONTESTS
from benchmarks.measure import Row, Series, energies, race

FIGURE = Path(__file__).parents[1] / "docs/performance.png"

Runner = Callable[[], Series]


def _runners(name: str) -> tuple[list[Runner], list[Runner]]:
    contest = CONTESTS[name]
    return (
        [partial(energies, case=contest.case, t_end=contest.t_end, **own) for own in contest.ours],
        [partial(getattr(peer, name), contest.t_end, **settings) for settings in contest.theirs],
    )


def row(name: str, unit: float) -> Row:
    contest = CONTESTS[name]
    (ours, error), (theirs, its) = race([runs[0] for runs in _runners(name)], contest.error)
    return Row(
        f"{contest.title}, {contest.measure} ≤ {contest.bound:.1%}",
        f"≤ {contest.ratio:g} of treetensor's time",
        f"{ours / theirs:.3g}: {ours:.2f} s at {error:.2%} against {theirs:.2f} s at {its:.2%}",
        ours <= contest.ratio * theirs and max(error, its) <= contest.bound,
    )


def draw() -> None:
    figure = Figure(figsize=(10, 5.8), layout="constrained")
    *panels, spare = figure.subplots(2, 3).flat
    for axes, (name, contest) in zip(panels, CONTESTS.items(), strict=True):
        for label, marker, runners in zip(
            ("slar", "treetensor 0.2.0"), "os", _runners(name), strict=True
        ):
            points = sorted(race(runners, contest.error))
            print(name, label, *(f"{seconds:.2f} s, {error:.2%};" for seconds, error in points))
            axes.loglog(*zip(*points, strict=True), marker=marker, label=label)
        axes.axhline(contest.bound, color="grey", linestyle=":", label="The benchmark's bound")
        axes.set_title(contest.title, fontsize="medium")
        axes.set(xlabel="Processor time (s)", ylabel=contest.measure.capitalize())
        axes.tick_params(which="minor", labelbottom=False, labelleft=False)
        axes.set_xlim(0.03, 100 if axes.get_xlim()[1] > 10 else 10)
    spare.legend(*panels[0].get_legend_handles_labels(), loc="center", frameon=False)
    spare.set_axis_off()
    figure.savefig(FIGURE, dpi=100)


if __name__ == "__main__":
    draw()
