"""`tree: auto`: race a few dimension trees over the first steps, and take the cheapest."""

import heapq
from collections.abc import Iterator
from typing import cast

from slar.distribution.low_rank.costs import ENTRY_SECONDS, split_seconds
from slar.errors import SolutionError, UserFunctionError
from slar.run.beginning import simulation_of
from slar.run.numerics.companions import meshes
from slar.run.runner import Runner
from slar.run.stopping import Interrupted
from slar.settings.model import Settings, changed
from slar.solver.state import State
from slar.tensor.tensor import Tensor
from slar.tensor.threads import use_threads

# A trial's steps, and its most cells along an axis. With fewer, the ranks have not yet grown enough
# to tell trees apart; with more, choosing costs more than it saves.
TRIAL_STEPS = 16
TRIAL_CELLS = 64
# The size of the transfer tensors that doubles the cost of sampling an entry. A lower value favours
# trees with low inner ranks too much, and a higher one those that sample few entries.
DOUBLING_TRANSFER_SIZE = 4000

# By (dims, velocity_dims): candidates beside the default, `paired` and `separated`
FURTHER_TREES = {
    (1, 3): ["((x,vy),(vx,vz))", "((x,vz),(vx,vy))"],
    (2, 3): ["(((x,y),(vx,vy)),vz)"],
    # For a wave that is oblique in one plane only, the third pair stays together.
    (3, 3): ["(((x,y),(vx,vy)),(z,vz))", "(((x,z),(vx,vz)),(y,vy))", "(((y,z),(vy,vz)),(x,vx))"],
}


def candidates(settings: Settings) -> list[str]:
    """With up to three modes, all trees have the same ranks."""
    shape = settings.case.dims, settings.case.velocity_dims
    others = ["paired", "separated", *FURTHER_TREES.get(shape, ())] if sum(shape) > 3 else []
    if settings.case.plasma.walls:  # they need each coordinate beside its velocity
        others = []
    return list(dict.fromkeys(changed(settings, tree=tree).tree for tree in (None, *others)))


def cheapest_tree(settings: Settings, runner: Runner) -> str:
    """Whichever has cost least so far takes the next step, so a costly tree is dropped early.

    Cost is counted and not timed, so that the same settings always give the same tree.
    """
    trees = candidates(settings)
    if len(trees) == 1 or settings.representation == "full":
        return trees[0]
    trials = [_costs(_shortened(settings, tree)) for tree in trees]
    race = [(0.0, number) for number in range(len(trees))]
    with use_threads(runner.threads):
        # Each turn takes one of a trial's steps, or ends the trial.
        while race and not runner.stop.signal_name:
            cost, number = heapq.heappop(race)
            try:
                heapq.heappush(race, (cost + next(trials[number]), number))
            except StopIteration:
                runner.say(f"tree: {trees[number]} was cheapest in the trials")
                return trees[number]
            except (SolutionError, UserFunctionError):
                continue  # if all fail, so will the run, and say why
    if runner.stop.signal_name:
        raise Interrupted(runner.new_run(settings), runner.stop.signal_name, "choosing the tree")
    return trees[0]


def _shortened(settings: Settings, tree: str) -> Settings:
    """Automatic steps get furthest in few steps. A rank cap would make a bad tree look cheap."""
    given = meshes(settings, "nx") | meshes(settings, "nv")
    cells = {key: [min(count, TRIAL_CELLS) for count in counts] for key, counts in given.items()}
    plain = {
        "cfl": None,
        "dt": "auto",
        "max_rank": None,
        "snapshots": (),
        "cross": "nested",
        "representation": "low_rank",
    }
    return changed(settings, tree=tree, **cells, **plain)


def _costs(settings: Settings) -> Iterator[float]:
    simulation = simulation_of(settings)
    state = simulation.start()
    yield _cost(state)
    while state.step < TRIAL_STEPS and state.time < settings.t_end:
        state = simulation.step(state)
        yield _cost(state)


def _cost(state: State) -> float:
    """In entries at low ranks. Those of a kick are far cheaper than they are many."""
    tensors = [cast(Tensor, f.saved()) for f in state.fs]
    if state.fs[0].has_shifts:
        ons = [f.phase_space for f in state.fs]
        seconds = sum(map(split_seconds, tensors, ons, (on.space.shape for on in ons)))
        return seconds / (ENTRY_SECONDS * len(tensors[0].ranks))
    transfers = max(sum(part.size for part in f.factors if part.ndim == 3) for f in tensors)
    return state.record["entries_sampled"] * (1 + transfers / DOUBLING_TRANSFER_SIZE)
