"""`slar.analysis.surroundings` of release 2, and the modules that its state names."""

import sys
from types import ModuleType
from typing import Any

from slar.analysis.snapshots.plasma_state import PlasmaState
from slar.plasma.fields.transverse import Transverse
from slar.problem import kinetic
from slar.space.phase_space import PhaseSpace


class Kinetic(kinetic.Kinetic):
    def __setstate__(self, state: dict[str, Any]) -> None:
        on = PhaseSpace.guessed(state["grid"])
        vars(self).update(name=state["name"], given=state["given"], phase_space=on)
        object.__setattr__(self, "__class__", kinetic.Kinetic)


class Surroundings(PlasmaState):
    def __setstate__(self, state: dict[str, Any]) -> None:
        names = "_plasma", "species", "fs", "transverse", "_sense", "background", "_check"
        vars(self).update(vars(PlasmaState(*(state[name] for name in names))))
        object.__setattr__(self, "__class__", PlasmaState)


for _name, _class in (("slar.problem.space", Kinetic), ("slar.plasma.waves", Transverse)):
    vars(sys.modules.setdefault(_name, ModuleType(_name)))[_class.__name__] = _class
