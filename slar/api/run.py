"""A run as users get it: its record, with methods that draw, save and export it.

Each method imports its libraries when it is called, so that a plain run loads none of them.
"""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from slar.api.series import Series
from slar.store.opening import read_run

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike

_INTERNAL = {"source_digests", "probes", "estimate", "defaults", "timeline"}


class Run(Series):
    """The result of `solve` or `open_run`.

    Attributes:
        settings: Its complete `Settings`.
        status: "complete", "running", "interrupted" or "failed".
        error: Why it has failed, or else None.
        warnings: The reasons to distrust it, each as "kind: message".
        wall_seconds: The time that it took, added up over all parts of a resumed run.
        peak_memory: The most bytes that one of its processes held.
        threads, slar_version, source_revision: With which it was last worked on.
        path: Its store, or None.
    """

    def __dir__(self) -> list[str]:
        """Completion offers the documented names alone."""
        return [name for name in super().__dir__() if name not in _INTERNAL]

    def _repr_html_(self) -> str:
        from slar.analysis.report import as_html

        return as_html(self)

    def spectrum(
        self,
        along: str = "x",
        component: str | None = None,
        of: str = "field",
        units: str | None = None,
    ) -> "xr.DataArray":
        """The field's power over `omega` ≥ 0 and `k`, from evenly spaced snapshots.

        A wave with k > 0 travels forwards. The signal is tapered by a Hann window, and the values
        add up to the field's mean square under that window.

        Args:
            along: The periodic axis of the waves. The field is averaged over the others first.
            component: "x", "y" or "z"; by default the powers of all are added.
            of: "field" for E, or "magnetic_field" for B less its mean over space.
            units: "si", for a case that has `units`.
        """
        from slar.analysis.spectrum import power_spectrum

        return power_spectrum(self, along, component, of, units)

    def plot(self, kind: str = "overview", **options: Any) -> "Figure":
        """A matplotlib figure of the run. Its `savefig` writes it, and `show` opens a window.

        Args:
            kind: "overview", or one panel: "energy", "ranks", "drifts", "phase", "map", "modes" or
                "spectrum"; or "walls", for the fluxes and the books of walls, sources and sinks.
            **options: `size`, `footer`, `style`, `dpi` and `units`, as in docs/figures.md. For f or
                a map, also `species`, `time` and coordinates such as `y=0`. For a map, `of` names
                any field or moment, and `component` one of its parts. For a spectrum, also the
                arguments of `spectrum`.
        """
        from slar.figures.overview import plot

        return plot(self, kind, **options)

    def movie(self, path: str | os.PathLike[str], **options: Any) -> Path:
        """Write a film with a frame for each snapshot, and return its path.

        Args:
            path: A file that ends in .gif, or in .mp4 if ffmpeg is installed.
            **options: As for `plot`, with a `kind` of "phase", the default, or "map". Also `fps`,
                the frames a second, and `frames`, the most that the film may have. These are 15 and
                400 by default.
        """
        from slar.figures.movie import movie

        return movie(self, path, **options)

    def export(
        self, path: str | os.PathLike[str], *, units: str | None = None, **coordinates: "ArrayLike"
    ) -> Path:
        """Write the fields and moments of all snapshots as NetCDF, and return the path.

        Args:
            path: A file that ends in .nc.
            units, coordinates: As for `field`.
        """
        from slar.store.export import export

        return export(self, path, coordinates, units)

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> Path:
        """Write the run as a store, from which it can be opened or extended, and return the path.

        Args:
            path: The store's folder, such as "run.zarr".
            overwrite: Replace a run that is there. No other folder is ever replaced.
        """
        from slar.store.writing import save

        return save(self, path, overwrite)


def open_run(path: str | os.PathLike[str], partial: bool = False) -> Run:
    """The run in a store. Every array is checked.

    Args:
        path: The store's folder.
        partial: Also accept a run that has failed, or has not reached its end.

    Raises:
        StoreError: the store is damaged or of a newer format, or the run is not complete.
    """
    return Run(**vars(read_run(Path(path).expanduser(), partial)))
