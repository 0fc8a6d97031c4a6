"""The warning that an approximation fell short. Unlike those of `checks`, it decides numbers: a
run that has it is verified against one with a higher cap on the ranks."""

from slar.solver.checks.subject import Check
from slar.solver.simulation import Simulation
from slar.solver.state import State


def _missed(cause: str) -> Check:
    def check(simulation: Simulation, state: State) -> str | None:
        misses = [miss for miss in state.misses if miss.cause == cause]
        if not misses:
            return None
        worst = max(misses, key=lambda miss: miss.error)
        return f"an approximation has an error of {worst.error:.1e}: {worst.explanation}"

    return check


MISSES = {cause: _missed(cause) for cause in ("max_rank", "max_corrections", "flat_spectrum")}
