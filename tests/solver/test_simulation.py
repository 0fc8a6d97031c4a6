"""The sequence of states: times, reproducibility and cost."""

import gc
import tracemalloc

import numpy as np
import pytest

from slar.distribution import interface
from slar.errors import SolutionError
from slar.settings.model import parse_settings
from slar.solver.simulation import Simulation
from slar.study.execution.pivots import trace_pivots
from slar.tensor import threads
from slar.tensor.tensor import Tensor
from slar.transport.interpolant import Interpolant


def simulation(dims=1, alpha=0.5, **settings):
    case = {"name": "landau", "dims": dims, "alpha": alpha}
    return Simulation(parse_settings({"case": case, "n": 16} | settings))


def tensor(state):
    return state.fs[0].saved()


def states(simulation):
    result = [simulation.start()]
    while result[-1].time < simulation.settings.t_end:
        result.append(simulation.step(result[-1]))
    return result


def test_steps_land_on_stops_and_return_to_multiples_of_dt():
    times = [state.time for state in states(simulation(dt=0.1, t_end=0.45, reverse_at=0.25))]
    assert times == [0, 0.1, 0.2, 0.25, 0.3, 0.4, 0.45]


def test_the_papers_step_formula():
    run = simulation(dims=2, cfl=3, t_end=9)
    field = 0.5 / 0.5 / np.sqrt(2)  # the root mean square of alpha sin(k x) / k
    width = 4 * np.pi / 16
    assert run.step(run.start()).time == pytest.approx(3 * width / (2 * (2 * np.pi + field)))


@pytest.mark.parametrize("method", ["fast", "paper"])
def test_threads_change_no_number(method, monkeypatch):
    monkeypatch.setattr(threads, "usable_cores", lambda: 3)
    monkeypatch.setattr(interface, "THREADS_FROM_STORAGE", 0)
    results = []
    for count in (1, 3):
        with threads.use_threads(count):
            results.append(states(simulation(dims=2, dt=0.3, t_end=0.6, method=method))[-1])
    assert all(map(np.array_equal, *(tensor(state).factors for state in results)))


@pytest.mark.parametrize("method", ["fast", "paper"])
def test_no_array_of_n_cubed_entries(method):
    run = simulation(dims=3, alpha=0.01, n=512, t_end=1, method=method)
    run.step(run.start())  # loads the kernels
    tracemalloc.start()
    run.step(run.start())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 512**3 * 8 / 20


@pytest.mark.slow
@pytest.mark.parametrize("cross", ["nested", "htaca"])
def test_the_stored_error_estimate_is_the_true_error(cross):
    """One step at a loose tolerance, against the same step at a tight one."""
    options = {"dims": 2, "dt": 0.5, "t_end": 9, "conserve": False, "tolerance_scale": "total"}
    tight = simulation(tolerance=1e-8, cross=cross, **options)
    start = tight.step(tight.start())
    other, saved = simulation(tolerance=1e-3, cross=cross, **options), start.tensors(["f"])
    loose = other.step(other.resumed(start.time, start.step, start.record, saved, start.notes()))
    exact = tensor(tight.step(start))
    estimate = loose.record["sampling_error"]
    assert estimate <= 1e-3
    assert 0.5 < (tensor(loose) - exact).norm() / exact.norm() / estimate < 2.5


@pytest.mark.parametrize("cross", ["nested", "htaca"])
def test_rank_bounds_hold_and_a_binding_cap_is_reported(cross):
    ranks = {"leaf": 4, "inner": 2}
    run = states(simulation(dims=2, dt=0.5, t_end=1, min_rank=ranks, max_rank=ranks, cross=cross))
    assert {tensor(state).ranks for state in run} == {(4, 4, 2, 4, 4, 2, 1)}
    assert {miss.cause for miss in run[-1].misses} == {"max_rank"}


@pytest.mark.parametrize("cross", ["nested", "htaca"])
@pytest.mark.parametrize(("factor", "how"), [(np.nan, "non-finite"), (30, "exploding")])
def test_a_lost_solution_stops(cross, factor, how):
    run = simulation(dims=2, alpha=0.01, dt=0.01, t_end=1, conserve=False, cross=cross)
    with pytest.raises(SolutionError, match=how):
        run.step(run.start()._replace(fs=(run.start().fs[0].corrected(factor, np.zeros((2, 16))),)))


def test_traced_pivots_are_entries_of_the_new_f():
    run = simulation(dims=2, dt=0.5, t_end=1)
    f, pivots = trace_pivots(run.settings, 0.0, [tensor(run.start())])
    assert [pivot.path for pivot in pivots].count((0,)) == 1
    assert pivots[0].value == pytest.approx(f.at([pivots[0].index])[0], rel=1e-3)
    assert {pivot.modes for pivot in pivots} == {(0, 2, 1, 3), (0, 2), (1, 3)}


@pytest.mark.slow
def test_large_corrections_at_a_full_velocity_edge_stay_stable():
    run = states(simulation(n=None, nx=32, nv=192, dt=0.2, v_max=3, t_end=10))
    assert max(abs(state.record["energy_correction"]) for state in run) > 1e-2
    assert run[-1].record["l2_norm"] < 1.1 * run[0].record["l2_norm"]
    assert run[-1].record["total_energy"] == pytest.approx(run[0].record["total_energy"], rel=1e-13)


def test_a_driven_plasma_retraces_its_way_after_a_reversal():
    case = {
        "name": "custom",
        "length": 4 * np.pi,
        "f0": lambda x, v: np.exp(-(v[0] ** 2) / 2) / np.sqrt(2 * np.pi),
        "external_field": lambda x, t: 0.3 * t * (1 + np.cos(x / 2)),
    }
    settings = {"case": case, "n": 48, "dt": 0.1, "t_end": 2, "reverse_at": 1, "tolerance": 1e-5}
    run = states(Simulation(parse_settings(settings)))
    away, back = ((tensor(run[step]) - tensor(run[0])).norm() for step in (10, 20))
    assert back < 1e-3 * away


@pytest.mark.parametrize("method", ["fast", "paper"])
@pytest.mark.parametrize("count", [1, 2])
def test_steps_free_their_arrays_without_the_garbage_collector(method, count, monkeypatch):
    monkeypatch.setattr(interface, "THREADS_FROM_STORAGE", 0)
    run = simulation(dims=2, alpha=0.01, n=64, dt=0.2, t_end=9, method=method)
    with threads.use_threads(count):
        state = run.step(run.start())
        run.step(state)  # a state keeps what is derived from it
        gc.collect()
        gc.disable()
        try:
            before = count_tensors_and_tables()
            run.step(state)
            assert count_tensors_and_tables() == before
        finally:
            gc.enable()


def count_tensors_and_tables():
    return sum(type(thing) in (Tensor, Interpolant) for thing in gc.get_objects())
