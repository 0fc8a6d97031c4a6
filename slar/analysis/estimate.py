"""A run's estimated energy error, by the numerical setting that causes it."""

from dataclasses import dataclass

from slar.tensor.tensor import Array

SETTINGS = ("nx", "nv", "v_max", "dt", "tolerance", "max_rank")


@dataclass(frozen=True, eq=False)
class Estimate:
    """`shares[row, setting]` is the largest error up to that row's time, due to that setting.

    It is infinite from where a companion failed.
    """

    time: Array
    shares: Array

    @property
    def totals(self) -> Array:
        return self.shares.sum(axis=1)

    def at_end(self) -> dict[str, float]:
        shares = dict(zip(SETTINGS, self.shares[-1].tolist(), strict=True))
        return {"total": float(self.totals[-1]), **shares}
