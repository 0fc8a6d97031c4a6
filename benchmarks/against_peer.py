"""slar beside `treetensor`, each at its best settings for an error. Run alone, it draws the figure
of docs/performance.md."""

import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import slar
from benchmarks import peer
from benchmarks.contests import CONTESTS, Contest
from benchmarks.measure import Row
from slar.tensor.threads import use_threads

FIGURE = Path(__file__).parents[1] / "docs/performance.png"
SECONDS, MOST_TURNS = 8.0, 12  # for each comparison

Runner = Callable[[], peer.Series]


def _slar(contest: Contest, settings: dict[str, Any]) -> peer.Series:
    with warnings.catch_warnings(action="ignore", category=slar.AccuracyWarning):
        history = slar.solve(contest.case, t_end=contest.t_end, threads=1, **settings).history
    energy = "magnetic_energy" if history.magnetic_energy.any() else "electric_energy"
    return history.time.to_numpy(), history[energy].to_numpy()


def _runners(name: str) -> tuple[list[Runner], list[Runner]]:
    contest = CONTESTS[name]
    _slar(contest, contest.ours[0])  # loading the kernels counts as an import
    return (
        [partial(_slar, contest, settings) for settings in contest.ours],
        [partial(getattr(peer, name), contest.t_end, **settings) for settings in contest.theirs],
    )


def _measured(contest: Contest, runners: list[Runner]) -> list[tuple[float, float]]:
    """The least processor time of each, and its error. They take turns."""
    seconds, errors, began = np.full(len(runners), np.inf), [], time.process_time()
    for turn in range(MOST_TURNS):
        for number, run in enumerate(runners):
            with use_threads(1):
                start = time.process_time()
                series = run()
                seconds[number] = min(seconds[number], time.process_time() - start)
            if not turn:
                errors.append(contest.error(*series))
        if time.process_time() - began > SECONDS:
            break
    return list(zip(seconds.tolist(), errors, strict=True))


def row(name: str, unit: float) -> Row:
    contest = CONTESTS[name]
    (ours, error), (theirs, its) = _measured(contest, [runs[0] for runs in _runners(name)])
    return Row(
        f"{contest.title}, {contest.measure} ≤ {contest.bound:.1%}",
        f"≤ {contest.ratio:g} of treetensor's time",
        f"{ours / theirs:.2f}: {ours:.2f} s at {error:.2%} against {theirs:.2f} s at {its:.2%}",
        ours <= contest.ratio * theirs and max(error, its) <= contest.bound,
    )


def draw() -> None:
    figure = Figure(figsize=(10, 5.8), layout="constrained")
    *panels, spare = figure.subplots(2, 3).flat
    for axes, (name, contest) in zip(panels, CONTESTS.items(), strict=True):
        for label, marker, runners in zip(
            ("slar", "treetensor 0.2.0"), "os", _runners(name), strict=True
        ):
            points = sorted(_measured(contest, runners))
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
