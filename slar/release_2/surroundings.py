"""`slar.analysis.surroundings` of release 2."""

from slar.analysis.snapshots.plasma_state import PlasmaState as Surroundings

__all__ = ["Surroundings"]
