"""A run's first distributions: from its case, or from another run's snapshot."""

from __future__ import annotations

from typing import NamedTuple

from slar.distribution.interface import Distributions, Values
from slar.errors import UserFunctionError
from slar.plasma.fields.transverse import InitialWaves, Transverse
from slar.plasma.scheme import Scheme
from slar.plasma.seeds import Seeds
from slar.space.ledger import Ledger
from slar.space.solver import FieldSolver


class Inherited(NamedTuple):
    """What a run takes over from another, on its own meshes already."""

    time: float
    fs: tuple[Values, ...]
    waves: InitialWaves | None
    seeds: Seeds


def from_case(scheme: Scheme, ledger: Ledger) -> Distributions:
    fs = []
    for each in scheme.species:
        f0 = scheme.initial_condition(each)
        fs.append(scheme.choice.first.initial(f0, each.phase_space, ledger))
        if not (mass := fs[-1].totals.mass) > 0 and not (f0.may_be_zero and mass == 0):
            raise UserFunctionError(f"{f0.label} must have a positive mass, but it has {mass:.3g}")
    return tuple(fs)


def from_other_run(
    scheme: Scheme, given: Inherited, ledger: Ledger
) -> tuple[Distributions, InitialWaves | None]:
    pairs = zip(given.fs, scheme.species, strict=True)
    fs = tuple(scheme.choice.first.adopted(f, each.phase_space, ledger) for f, each in pairs)
    if given.waves is None:
        return fs, None
    solver = FieldSolver(scheme.choice.field_method(fs), ledger)
    field = Transverse(*(tuple(map(solver.adopted, parts)) for parts in given.waves.field))
    of_antenna = given.waves.of_antenna and solver.adopted(given.waves.of_antenna)
    return fs, given.waves._replace(field=field, of_antenna=of_antenna)
