"""Adaptive-rank semi-Lagrangian solver for kinetic plasmas.

Names are imported on first use, so that reading settings or a store doesn't load the solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0.dev0"

if TYPE_CHECKING:
    from slar.analysis.fits import fit_order, fit_run, fit_wave, fit_waves
    from slar.analysis.snapshots.snapshot import Snapshot
    from slar.analysis.theory.modes import dispersion_roots, dominant_root
    from slar.api.run import Run, open_run
    from slar.api.solving import solve, verify
    from slar.api.study import Study, open_study
    from slar.errors import (
        AccuracyWarning,
        SettingsError,
        SlarError,
        SolutionError,
        StoreError,
        UserFunctionError,
    )
    from slar.problem.cases import BumpOnTail, Custom, Landau, TwoStream
    from slar.problem.plasma import Plasma
    from slar.problem.species import Species
    from slar.run.stopping import Interrupted
    from slar.settings.model import Settings
    from slar.tensor.approximate import approximate, truncate
    from slar.tensor.tensor import Tensor
    from slar.tensor.tree import Tree
    from slar.transport.advection import advect, reconstruct
    from slar.transport.grid import Axis, Grid

_NAMES = {
    "errors": "AccuracyWarning SettingsError SlarError SolutionError StoreError UserFunctionError",
    "problem.cases": "BumpOnTail Custom Landau TwoStream",
    "problem.plasma": "Plasma",
    "problem.species": "Species",
    "analysis.theory.modes": "dispersion_roots dominant_root",
    "api.study": "Study open_study",
    "api.run": "Run open_run",
    "settings.model": "Settings",
    "analysis.snapshots.snapshot": "Snapshot",
    "api.solving": "solve verify",
    "run.stopping": "Interrupted",
    "analysis.fits": "fit_order fit_run fit_wave fit_waves",
    "tensor.approximate": "approximate truncate",
    "tensor.tensor": "Tensor",
    "tensor.tree": "Tree",
    "transport.advection": "advect reconstruct",
    "transport.grid": "Axis Grid",
}
_MODULES = {name: module for module, names in _NAMES.items() for name in names.split()}

__all__ = [
    "AccuracyWarning",
    "Axis",
    "BumpOnTail",
    "Custom",
    "Grid",
    "Interrupted",
    "Landau",
    "Plasma",
    "Run",
    "Settings",
    "SettingsError",
    "SlarError",
    "Snapshot",
    "SolutionError",
    "Species",
    "StoreError",
    "Study",
    "Tensor",
    "Tree",
    "TwoStream",
    "UserFunctionError",
    "advect",
    "approximate",
    "dispersion_roots",
    "dominant_root",
    "fit_order",
    "fit_run",
    "fit_wave",
    "fit_waves",
    "open_run",
    "open_study",
    "reconstruct",
    "solve",
    "truncate",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'slar' has no attribute {name!r}")
    return getattr(import_module(f"slar.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
