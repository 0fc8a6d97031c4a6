"""What a run has produced so far, whether it is in memory or comes from a store."""

import dataclasses
import math
from bisect import bisect_left
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from slar.analysis.estimate import SETTINGS, Estimate
from slar.analysis.history import FLAGS, History, attributes, labels
from slar.analysis.verdict import TRUSTED, percent, trusted_until, verdict
from slar.distribution.saved import Exact, Saved, compressed
from slar.errors import SettingsError
from slar.problem.base import suggestion
from slar.problem.numbers import to_real
from slar.settings.model import Settings
from slar.settings.probes import Probes
from slar.settings.releases import DEFAULTS
from slar.settings.times import snapped

if TYPE_CHECKING:
    import xarray as xr

    from slar.analysis.snapshots.snapshot import Snapshot

Status = Literal["complete", "running", "interrupted", "failed"]


@dataclasses.dataclass(frozen=True)
class SavedState:
    """The solver's tensors at one time. The next state replaces it, unless it is a snapshot.

    Snapshots between two steps have the earlier step's number, and count from 1 in `branch`.
    """

    time: float
    step: int
    is_snapshot: bool
    tensors: Callable[[], Mapping[str, Saved]]  # a function, so that a store is read on demand
    notes: Mapping[str, Any] = dataclasses.field(default_factory=dict)  # for starting from it
    branch: int = 0

    def superseded(self) -> "SavedState":
        """As a snapshot keeps it once no run can resume from it: with full grids compressed."""
        tensors = self.tensors()
        if not any(isinstance(part, Exact) for part in tensors.values()):
            return self
        return dataclasses.replace(self, tensors=compressed(tensors).copy)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        """A pickle or a deep copy doesn't depend on the store."""
        tensors = partial(dict[str, Saved], self.tensors())
        place = self.time, self.step, self.is_snapshot
        return SavedState, (*place, tensors, self.notes, self.branch)


@dataclasses.dataclass
class Timeline:
    """The part of a run that grows with each step."""

    history: History = dataclasses.field(default_factory=History)
    states: list[SavedState] = dataclasses.field(default_factory=list)

    def add(self, state: SavedState) -> None:
        self.states[-1:] = [*(s.superseded() for s in self.states[-1:] if s.is_snapshot), state]


@dataclasses.dataclass(repr=False, eq=False)
class RunRecord:
    """A run's data, which the layers above compute, store and draw.

    Users get it as a `slar.Run`, whose docstring describes the fields up to `source_revision`.
    """

    settings: Settings
    status: Status = "running"
    error: str | None = None
    warnings: list[str] = dataclasses.field(default_factory=list)
    wall_seconds: float = 0.0
    peak_memory: int = 0
    threads: int = 1
    path: Path | None = None
    slar_version: str = ""
    source_revision: str = ""
    source_digests: list[str] = dataclasses.field(default_factory=list)  # of the user's files
    probes: Probes | None = None  # samples of the user's functions, to notice when they change
    estimate: Estimate | None = None
    defaults: int = DEFAULTS  # which release's default settings it began with
    timeline: Timeline = dataclasses.field(default_factory=Timeline)
    _dataset: "xr.Dataset | None" = None

    def __repr__(self) -> str:
        case, reached = self.settings.case, f"t = {self.time:g} of {self.settings.t_end:g}"
        error = f", estimated error {percent(self.estimate.totals[-1])}" if self.estimate else ""
        return (
            f"<Run: {case.name} {case.dims}D{case.velocity_dims}V, {self.status}, {reached}{error}>"
        )

    @property
    def error_estimate(self) -> dict[str, float] | None:
        """The estimated energy error as `total`, and the share in it of each of `nx`, `nv`,
        `v_max`, `dt`, `tolerance` and `max_rank`. None unless the run has been verified."""
        return self.estimate.at_end() if self.estimate else None

    @property
    def error_history(self) -> "xr.DataArray | None":
        """Those shares over `time` and `setting`, each the largest up to that time."""
        import xarray as xr

        if self.estimate is None:
            return None
        labels = {"time": self.estimate.time, "setting": np.array(SETTINGS, object)}
        return xr.DataArray(self.estimate.shares.copy(), labels, list(labels), "estimated_error")

    @property
    def trusted_until(self) -> float | None:
        """The time up to which the estimate is within the run's `accuracy`, or else within 1%."""
        limit = self.settings.accuracy or TRUSTED
        return trusted_until(self.estimate, limit) if self.estimate else None

    @property
    def verdict(self) -> str | None:
        """The estimate in one sentence, with the setting to refine first."""
        if self.estimate is None:
            return None
        measure = "energy error" if shows_field(self) else "error of f"
        limit = self.settings.accuracy or TRUSTED
        has_v_min = any(each.v_min for each in self.settings.case.plasma.species.values())
        text = verdict(self.estimate, limit, measure)
        return text.replace("raise v_max", "lower v_min or raise v_max") if has_v_min else text

    @property
    def time(self) -> float:
        """The time reached."""
        return self.timeline.states[-1].time if self.timeline.states else 0.0

    @property
    def history(self) -> "xr.Dataset":
        """The diagnostics at t = 0 and after every step."""
        import xarray as xr

        history = self.timeline.history
        if self._dataset is None or self._dataset.sizes["time"] != len(history):
            variables: dict[str, Any] = {
                name: (dimensions, values.copy(), attributes(name, self.settings))
                for name, dimensions, values in history.variables()
            }
            names = {
                name: np.array(text, object)
                for name, text in labels(self.settings, history).items()
            }
            flags = {name: variables.pop(name) for name in FLAGS if name in variables}
            self._dataset = xr.Dataset(variables or {"time": np.empty(0)}, names | flags)
        self._dataset.attrs |= {
            "settings": self.settings.to_json(),
            "status": self.status,
            "warnings": list(self.warnings),
        }
        return self._dataset

    @property
    def snapshot_times(self) -> tuple[float, ...]:
        """The times at which f is known: those asked for, and the last one reached."""
        return tuple(snapped(state.time, self.settings.snapshots) for state in self.timeline.states)

    def snapshot(self, time: float | None = None, species: str | None = None) -> "Snapshot":
        """The distribution of one species at one time.

        Args:
            time: One of `snapshot_times`; by default the last.
            species: Its name; by default the first kinetic one.
        """
        from slar.analysis.snapshots.plasma_state import PlasmaState
        from slar.analysis.snapshots.snapshot import Snapshot
        from slar.solver.state import saved_seeds

        settings, state = self.settings, self._state_at(self.time if time is None else time)
        plasma = settings.case.plasma
        names = list(plasma.kinetic)
        if species is not None and species not in names:
            if species in plasma.species:
                raise SettingsError(f"{species} is a Boltzmann species, which has no distribution")
            raise SettingsError(f"there is no species {species!r}; {suggestion(species, names)}")
        # Only the last state records the background current, which a reversal negates.
        turn, last = settings.reverse_at or math.inf, self.timeline.states[-1]
        sign = -1 if state.time <= turn < last.time else 1
        background = tuple(sign * j for j in last.notes.get("background", ()))
        seeds = saved_seeds({**last.notes, **state.notes})
        given = state.tensors(), background, self.probes, seeds
        whole = PlasmaState.saved(settings, state.time, *given)
        at = names.index(species) if species else 0
        time = snapped(state.time, settings.snapshots)
        return Snapshot(time, None, whole.species[at].grid, names[at], whole)

    def _state_at(self, time: float) -> SavedState:
        try:
            time = to_real(np.asarray(time).item())
        except ValueError as error:
            raise SettingsError(f"a snapshot's time: {error}") from None
        states = self.timeline.states
        at = bisect_left(states, time, key=lambda state: state.time)
        nearest = sorted(states[max(at - 8, 0) : at + 8], key=lambda s: abs(s.time - time))[:8]
        if nearest and math.isclose(nearest[0].time, time, rel_tol=1e-9, abs_tol=1e-15):
            return nearest[0]
        known = ", ".join(f"{t:.12g}" for t in sorted(state.time for state in nearest))
        raise SettingsError(
            f"f was not kept at t = {time:.12g} (nearest: {known or 'none'}); "
            "list the time in the setting 'snapshots'"
        )


def shows_field(run: RunRecord) -> bool:
    """See `measure.has_field`."""
    from slar.analysis.measure import has_field
    from slar.solver.state import saved_seeds

    return has_field(run.settings, run.history, saved_seeds(run.timeline.states[-1].notes).least)


def copy_of(run: RunRecord, kind: type[RunRecord]) -> RunRecord:
    """With a history and warnings of its own."""
    return kind(**vars(dataclasses.replace(run, _dataset=None, warnings=list(run.warnings))))


def full_steps(run: RunRecord) -> np.ndarray:
    """Whether each step held each species on a full grid: (time, species)."""
    history = run.history
    return history.full_grid.values if "full_grid" in history else np.zeros((1, 1), bool)
