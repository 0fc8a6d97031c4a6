"""Single steps, and the evaluation of entries within them."""

import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from benchmarks.measure import UNIT_FLOPS, Row, best_seconds
from slar.distribution.low_rank.method import LowRankMethod
from slar.settings.model import parse_settings
from slar.settings.values import RankBound
from slar.solver.simulation import Simulation
from slar.solver.state import State
from slar.space.calculus import negative_gradient
from slar.tensor.cross.problem import Problem
from slar.tensor.tensor import Tensor
from slar.tensor.threads import use_threads
from slar.transport.advection import expected_entries, transported
from slar.transport.characteristics import backward_characteristics
from slar.transport.interpolant import Interpolant


def _landau(alpha: float = 1 / 3, **settings: Any) -> Simulation:
    case = {"name": "landau", "dims": 3, "alpha": alpha}
    shared = {"case": case, "dt": 0.1, "t_end": 35, "tolerance_scale": "total"}
    return Simulation(parse_settings(shared | settings))


def _state_at(simulation: Simulation, steps: int) -> State:
    with use_threads(2):
        state = simulation.start()
        for _ in range(steps):
            state = simulation.step(state)
    return state


def _stepper(
    simulation: Simulation, state: State, threads: int = 1, steps: int = 1
) -> Callable[[], State]:
    """The state may be another simulation's, whose distributions would keep that one's method."""
    simulation.start()
    saved = state.tensors(simulation.settings.tensor_keys)
    state = simulation.resumed(state.time, state.step, state.record, saved, state.notes())

    def step() -> State:
        following = state
        with use_threads(threads):
            for _ in range(steps):
                following = simulation.step(following)
        return following

    return step


def methods(unit: float) -> Row:
    simulations = [_landau(n=64, method=method) for method in ("fast", "paper")]
    state = _state_at(simulations[0], 150)
    steppers = [_stepper(simulation, state) for simulation in simulations]
    few, many = (step().record["entries_sampled"] for step in steppers)
    fast, paper = best_seconds(*steppers, repeats=2)
    return Row(
        "One step, `fast` against `paper`, 3D3V strong Landau at t=15, 64⁶",
        "≥ 20× faster, ≥ 10× fewer entries",
        f"{paper / fast:.0f}× ({fast:.2f} s, {paper:.1f} s), {many / few:.1f}× ({few:,}, {many:,})",
        paper >= 20 * fast and many >= 10 * few,
    )


def entries(unit: float) -> Row:
    """Random factors at scattered indices, which is the worst case for the cache."""
    simulation, rng = _landau(n=256), np.random.default_rng(0)
    grid, space = simulation.scheme.species[0].grid, simulation.scheme.space
    tree, reconstruction, *_ = LowRankMethod.of(simulation.settings)
    ranks = (27, 68, 7, 27, 68, 7, 7, 27, 68, 7, 1)
    shapes = [
        (*([ranks[child] for child in children] or [256]), rank)
        for children, rank in zip(tree.children, ranks, strict=True)
    ]
    f = Tensor(tree, [rng.standard_normal(shape) for shape in shapes])
    field = negative_gradient(_state_at(simulation, 10).field.potential, space)
    count = expected_entries(f)
    indices = rng.integers(256, size=(6, count))

    def evaluate() -> None:  # with the tables, as in a step that has f in double precision
        source = Interpolant([f], grid, reconstruction, count)
        forces = [Interpolant(field, space.grid, reconstruction, count, True) for _ in range(3)]
        problem = Problem(
            transported(source, grid, backward_characteristics(forces, -1.0, 0.1)), grid.shape, tree
        )
        problem.block(indices, np.zeros((6, 1), np.int64))

    with use_threads(1):
        seconds = best_seconds(evaluate, repeats=7)[0] / count
    flops = sum(2 * factor.size for factor in f.factors if factor.ndim == 3)
    share = flops / seconds / (UNIT_FLOPS / unit)
    return Row(
        "Entry evaluation, tracing included, ranks 27, 68, 7",
        "≥ 60% of the matrix product's rate",
        f"{share:.0%} ({seconds * 1e6:.2f} µs an entry)",
        share >= 0.6,
    )


def threads(unit: float) -> Row:
    ratios = {}
    for scale in ("change", "perturbation", "total"):
        simulation = _landau(n=128, tolerance_scale=scale)
        state = _state_at(simulation, 150)
        one, two = best_seconds(*(_stepper(simulation, state, n, 4) for n in (1, 2)), repeats=8)
        ratios[f"{one / two:.2f}× on `{scale}` ({one / 4:.2f} s a step on one)"] = one / two
    return Row(
        "Two threads against one, 3D3V strong Landau at t=15, 128⁶",
        "≥ 1.7× on every tolerance scale",
        ", ".join(ratios),
        min(ratios.values()) >= 1.7,
    )


def conservation(unit: float) -> Row:
    """At the lowest ranks, where its share is largest."""
    weak = partial(_landau, 0.01, n=64, tolerance_scale="change")
    state = _state_at(weak(), 50)
    steppers = (_stepper(weak(conserve=conserve), state, steps=5) for conserve in (True, False))
    on, off = best_seconds(*steppers, repeats=15)
    return Row(
        "The cost of `conserve: true`, 3D3V weak Landau at t=5, 64⁶",
        "< 15%",
        f"{on / off - 1:.0%}",
        on < 1.15 * off,
    )


def species(unit: float) -> Row:
    """Electrons and positrons against electrons alone, all held at the latter's usual ranks."""
    ranks = dict.fromkeys(("min_rank", "max_rank"), RankBound(leaf=12, inner=5))
    pair = {
        "e": {"alpha": 0.01, "density": 0.5},
        "p": {"alpha": -0.01, "density": 0.5, "charge": 1},
    }
    cases = [
        {"name": "plasma", "dims": 3, "species": each} for each in ({"e": {"alpha": 0.01}}, pair)
    ]
    runs = [
        _landau(case=case, n=64, dt="auto", tolerance_scale="change", **ranks) for case in cases
    ]
    one, two = best_seconds(
        *(_stepper(run, _state_at(run, 40), steps=5) for run in runs), repeats=8
    )
    return Row(
        "Two species against one, 3D3V weak Landau at t=10, 64⁶, ranks 12 and 5",
        "≤ 2.5×",
        f"{two / one:.2f}×",
        two <= 2.5 * one,
    )


def _peak_bytes(action: Callable[[], object]) -> int:
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def scaling(unit: float) -> Row:
    sizes, ranks = [64 << doublings for doublings in range(7)], {"leaf": 6, "inner": 4}
    weak = partial(_landau, 0.01, min_rank=ranks, max_rank=ranks)
    steppers = [_stepper(run, _state_at(run, 3)) for run in (weak(n=n) for n in sizes)]
    measured = best_seconds(*steppers, repeats=3), [_peak_bytes(step) for step in steppers]
    in_time, in_memory = (np.polyfit(np.log(sizes), np.log(y), 1)[0] for y in measured)
    last = [np.log2(y[-1] / y[-2]) for y in measured]
    return Row(
        "Step time and memory at ranks 6 (leaf) and 4 (inner), 3D3V, N from 64 to 4096",
        "log-log slope ≤ 1.1",
        f"{in_time:.2f} and {in_memory:.2f} (last doubling: {last[0]:.2f} and {last[1]:.2f})",
        max(in_time, in_memory) <= 1.1,
    )
