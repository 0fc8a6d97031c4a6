"""A step as a composition of operators, by Strang's splitting."""

from __future__ import annotations

from collections.abc import Sequence

from slar.plasma.accounts import summed
from slar.plasma.budget import combined
from slar.plasma.fields.energy import field_energy
from slar.plasma.operators.collisions.operator import Collisions
from slar.plasma.operators.interface import Operator, Part
from slar.plasma.operators.sources import Sources
from slar.plasma.operators.vlasov.operator import Vlasov
from slar.plasma.step import Origin, Outcome, Step
from slar.settings.model import Settings

# From the outside in. Each takes half of the step before the Vlasov operator, and half after it.
OPERATORS: list[type[Operator]] = [Sources, Collisions]


def operators_of(settings: Settings) -> list[Operator]:
    """The Vlasov operator is always last, since its integrators need whole steps."""
    kinds: list[type[Operator]] = [*OPERATORS, Vlasov]
    return [each for kind in kinds if (each := kind(settings)).is_present]


def advance(operators: Sequence[Operator], step: Step, origin: Origin, dt: float) -> Outcome:
    outer, *inner = operators
    if not inner:
        return _part(outer, step, origin, dt, "whole")
    step.expect(origin, dt)
    first = _part(outer, step, origin, dt / 2, "first_half")
    middle = advance(inner, step, _after(first, origin, outer), dt)
    first = first._replace(fs=())  # they may be large
    for workspace in step.workspaces:
        workspace.keep_accuracy()
    last = _part(outer, step, _after(middle, origin, outer), dt / 2, "second_half")
    budgets = combined(first.budgets, middle.budgets, last.budgets)
    gain = first.field_gain + middle.field_gain + last.field_gain
    accounts = summed(first.accounts, middle.accounts, last.accounts)
    return middle._replace(
        fs=last.fs, field=last.field, budgets=budgets, field_gain=gain, accounts=accounts
    )


def _part(operator: Operator, step: Step, origin: Origin, duration: float, part: Part) -> Outcome:
    outcome = operator.advance(step, origin, duration, part)
    if operator.keeps_field:
        return outcome
    field = step.field_model.renewed(outcome.fs, origin.field, operator.keeps_charge)
    if operator.keeps_charge:
        return outcome._replace(field=field)
    gain = field_energy(field, step.scheme) - field_energy(origin.field, step.scheme)
    if name := operator.work_account:
        return outcome._replace(field=field, accounts=summed(outcome.accounts, {name: gain}))
    return outcome._replace(field=field, field_gain=gain)


def _after(outcome: Outcome, origin: Origin, operator: Operator) -> Origin:
    origin = origin._replace(fs=outcome.fs, field=outcome.field, accounts=outcome.accounts)
    # The field has jumped, so no polynomial leads from its other times to the coming ones.
    return origin if operator.keeps_field else origin._replace(past=(outcome.field,), beyond=None)
