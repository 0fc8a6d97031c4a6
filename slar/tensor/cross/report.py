"""What an approximation cost, how good it is, and why it stopped."""

from dataclasses import dataclass

EXPLANATIONS = {
    "converged": "the tolerance was met",
    "max_rank": "max_rank keeps the tolerance from being met; raise max_rank or the tolerance",
    "max_corrections": "max_corrections was reached before the tolerance; raise either",
    "flat_spectrum": (
        "the error stopped falling, as it does for noisy or unresolved entries (a flat spectrum); "
        "raise the tolerance or refine the mesh"
    ),
}


@dataclass(frozen=True)
class Report:
    """`error` is relative, includes the truncation, and is estimated on independent entries."""

    entries: int
    error: float
    sweeps: int
    cause: str

    @property
    def converged(self) -> bool:
        return self.cause == "converged"

    @property
    def explanation(self) -> str:
        return EXPLANATIONS[self.cause]
