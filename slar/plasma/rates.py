"""The frequencies at which a plasma moves, from its totals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from slar.distribution.totals import Totals
from slar.problem.kinetic import Kinetic
from slar.problem.plasma import Plasma

# A blob or a foil oscillates at the frequency of the density in which its particles are. Waves on a
# uniform plasma raise that over the mean by less than this factor, which the limits allow for.
WAVES_CONCENTRATION = 1.5


class Rates(NamedTuple):
    plasma: float  # of all kinetic species together; 0 without a field
    cyclotron: float  # the highest
    streaming: float  # at which the fastest species crosses the longest wave
    speed: float  # of one velocity component, for the species that carry plasma oscillations

    @property
    def upper_hybrid(self) -> float:
        """Any disturbance oscillates at this frequency. It is 0 without a field."""
        return math.hypot(self.plasma, self.cyclotron) if self.plasma else 0.0

    @property
    def fastest(self) -> float:
        """That, or else the rate at which free particles change f."""
        return self.upper_hybrid or math.hypot(self.cyclotron, self.streaming)


def rates_of(
    plasma: Plasma,
    species: Sequence[Kinetic],
    totals: Sequence[Totals],
    magnetic: float,
    concentrations: Sequence[float] = (),
) -> Rates:
    """`magnetic` is the strength of B. `concentrations` are as in `Distribution`; without them,
    the plasma frequency is that of the mean densities."""
    gains = [max(each / WAVES_CONCENTRATION, 1.0) for each in concentrations or [1] * len(species)]
    volume, has_field = species[0].phase_space.space.volume, plasma.field != "none"
    squares = [
        each.charge
        * each.charge_over_mass
        * abs(whole.mass)
        / volume
        * has_field
        * gain
        * whole.mobility
        for each, whole, gain in zip(species, totals, gains, strict=True)
    ]
    speeds = [whole.speed for whole in totals]
    shares = [square / sum(squares) if square else 0.0 for square in squares]
    return Rates(
        math.sqrt(sum(squares)),
        magnetic * max(abs(each.charge_over_mass) for each in species),
        max(speeds) * max(plasma.wavenumbers),
        math.sqrt(sum(share * speed**2 for share, speed in zip(shares, speeds, strict=True))),
    )
