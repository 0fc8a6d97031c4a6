"""What accelerates each species of a group as a fluid, against the friction between them."""

from __future__ import annotations

import numpy as np

from slar.plasma.fields.drive import within
from slar.plasma.operators.collisions.exchange.group import Group
from slar.plasma.operators.vlasov.integrator import INSIDE
from slar.plasma.step import Origin, Step
from slar.space.field import Array, Field, mean, rms
from slar.space.lookup import Lookup

NO_FORCES = np.zeros((1, 2, 3))  # for a single species


def _components(
    step: Step, origin: Origin, dt: float, is_first: bool
) -> tuple[dict[int, Field], list[Field]]:
    """Of E and then of B, numbered from 0 to 5; and those of the drive alone. They are taken just
    inside the step that begins or ends here, since a drive may jump."""
    now = origin.field
    time = within(now.time, dt, INSIDE) if is_first else within(now.time - dt, dt, 1 - INSIDE)
    drive = step.applied.external(time)
    electric, magnetic = step.applied.force(
        step.field_model.frozen(now, time), now.transverse, drive
    )
    return dict(enumerate(electric)) | {3 + axis: b for axis, b in magnetic.items()}, drive


def _laid_out(group: Group, rows: list[int], values: Array) -> Array:
    """As `kernels.exchanged` takes forces, from these components (rows, points)."""
    fields = np.zeros((values.shape[1], 6))
    fields[:, rows] = values.T
    return np.concatenate(
        [fields[:, None, :3] * group.ratios[:, None], fields[:, None, 3:]], axis=1
    )


def mean_forces(group: Group, step: Step, origin: Origin, dt: float) -> Array:
    """Those of the fields' means over space."""
    parts = _components(step, origin, dt, True)[0]
    return _laid_out(group, list(parts), np.c_[list(map(mean, parts.values()))])


class LocalForces:
    def __init__(self, group: Group, step: Step, origin: Origin, dt: float, is_first: bool) -> None:
        parts, drive = _components(step, origin, dt, is_first)
        self.is_driven = bool(drive)
        self._group, self._dt, self._rows = group, dt, list(parts)
        self._axes, fields = step.scheme.plasma.velocity_dims, [*parts.values(), *drive]
        errors = [step.field_model.solver.tolerance * rms([part]) for part in fields]
        lookups = sum(origin.fs[at].evaluations for at in group.places)
        self._fields = Lookup(
            fields,
            errors,
            False,
            lambda raw, _: np.split(raw, [len(parts)]),
            step.scheme.space,
            lookups,
        )

    def work(self, states: Array, paths: Array, cells: Array) -> Array:
        """(members, points): that of the drive along these paths, in a unit of volume."""
        drive = self._fields.at(cells, 1)
        along = np.einsum("ap,psa->ps", drive, paths[..., : len(drive)])
        return (self._group.charges * states[..., 0] * along).T

    def at(self, local: list[Array], cells: Array) -> Array:
        """Those of the fields, and of each species' own pressure and flow:  −∇p/ρ − u·∇u.  The
        latter fade where they would add a thermal speed within the step, as beside a vacuum."""
        forces, axes = _laid_out(self._group, self._rows, self._fields.at(cells)), self._axes
        for s, rows in enumerate(local):
            own, *slopes = rows.reshape(-1, axes + 2, rows.shape[1])
            pull = np.zeros_like(own[1:-1])
            for along, slope in enumerate(slopes):
                pull -= own[1 + along] * slope[1:-1]
                pull[along] -= own[-1] * slope[0] + slope[-1]
            gain = np.square(pull).sum(axis=0) * self._dt**2 / own[-1]
            forces[:, s, :axes] += (pull / (1 + gain**2)).T
        return forces
