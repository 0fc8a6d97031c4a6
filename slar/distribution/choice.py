"""How a run holds its distributions and its fields. A new representation is chosen here."""

from slar.distribution.interface import Representation
from slar.distribution.low_rank.method import LowRankMethod
from slar.distribution.low_rank.representation import LowRankRepresentation
from slar.settings.model import Settings
from slar.space.solver import FieldMethod


def representation_for(settings: Settings) -> Representation:
    return LowRankRepresentation(LowRankMethod.of(settings))


def field_method_for(settings: Settings) -> FieldMethod:
    method = LowRankMethod.of(settings)
    return FieldMethod.beside(settings.space, method.tree, method.cross, method.controls)
