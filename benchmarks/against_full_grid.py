"""slar beside the plain full-grid script of full_grid.py, on the problems of coupled.py."""

import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import slar
from benchmarks import full_grid
from benchmarks.coupled import CASES
from benchmarks.measure import Row, Series, best_seconds, energies, race, table_error

BOUND = 0.01  # on the energy error
TABLES = {"sum_2d": "landau_strong_2d"}  # the others have their case's name


class Mesh(NamedTuple):
    nx: int
    nv: int
    dt: float


# The fastest settings that were found within the bound: the script's, and then slar's
FASTEST = {
    "sum_2d": (Mesh(12, 56, 0.6), Mesh(12, 56, 0.6), "lagrange7"),
    "product_2d": (Mesh(10, 48, 0.75), Mesh(10, 48, 0.75), "lagrange7"),
    "blob_2d": (Mesh(8, 32, 1), Mesh(8, 32, 1), "lagrange7"),
    "beams_2d": (Mesh(40, 96, 0.625), Mesh(40, 96, 0.625), "lagrange7"),
}
LARGE = {"product_2d": Mesh(32, 128, 0.5), "product_3d": Mesh(12, 40, 0.5)}


def problem(name: str) -> dict[str, Any]:
    """A case of coupled.py as settings."""
    case = CASES[name]
    custom = slar.Custom(length=[case["length"]] * case["dims"], f0=case["f0"])
    return {"case": custom, "v_max": case["v_max"], "t_end": case["t_end"]}


def _ours(name: str, mesh: Mesh, **settings: Any) -> Callable[[], Series]:
    return partial(energies, **problem(name) | mesh._asdict() | settings, representation="full")


def _theirs(name: str, mesh: Mesh, t_end: float | None = None) -> Callable[[], Series]:
    list(full_grid.history(CASES[name], 8, 8, 1.0, 1.0))  # compiling counts as an import
    return lambda: tuple(np.transpose(list(full_grid.history(CASES[name], *mesh, t_end))))


def _title(name: str, mesh: Mesh) -> str:
    power = "¹²³"[CASES[name]["dims"] - 1]
    return f"`{name}` on {mesh.nx}{power} × {mesh.nv}{power} cells, dt = {mesh.dt}"


def at_equal_error(name: str, unit: float) -> Row:
    script, mesh, reconstruction = FASTEST[name]
    runners = (
        _ours(name, mesh, reconstruction=reconstruction, conserve=False),
        _theirs(name, script),
    )
    (ours, error), (theirs, its) = race(runners, partial(table_error, TABLES.get(name, name)))
    return Row(
        f"`{name}`, energy error ≤ {BOUND:.0%}",
        "≤ 0.5 of the script's time",
        f"{ours / theirs:.2f}: {ours:.3g} s at {error:.2%} against {theirs:.3g} s at {its:.2%}",
        ours <= theirs / 2 and max(error, its) <= BOUND,
    )


def _peak_bytes(action: Callable[[], object]) -> int:
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def on_equal_mesh(name: str, unit: float) -> Row:
    mesh = LARGE[name]
    short = _ours(name, mesh, t_end=3 * mesh.dt), _theirs(name, mesh, 3 * mesh.dt)
    memory, its_memory = map(_peak_bytes, short)
    runners = _ours(name, mesh), _theirs(name, mesh)
    (ours, error), (theirs, its) = race(runners, partial(table_error, name))
    return Row(
        _title(name, mesh),
        "≤ 0.25 of the script's time, and no more memory",
        f"{ours / theirs:.2f}: {ours:.1f} s and {memory / 2**20:.0f} MiB at {error:.2%} against "
        f"{theirs:.1f} s and {its_memory / 2**20:.0f} MiB at {its:.2%}",
        ours <= theirs / 4 and memory <= its_memory,
    )


def threads(name: str, unit: float) -> Row:
    runners = (_ours(name, LARGE[name], threads=n) for n in (1, 2))
    one, two = best_seconds(*runners, repeats=3)
    return Row(
        f"{_title(name, LARGE[name])}, two threads against one",
        "≥ 1.6× faster",
        f"{one / two:.2f}× ({two:.1f} s against {one:.1f} s)",
        one >= 1.6 * two,
    )
