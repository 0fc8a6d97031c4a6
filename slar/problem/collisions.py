"""A species' collisions as the user describes them, and the groups of species that they join."""

import reprlib
from collections.abc import Collection, Generator, Iterable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field

from slar.problem.base import Frozen, NotNegativeProfile, Part, any_spelling, is_absent, suggestion
from slar.problem.formula import bound_profile
from slar.problem.user_code import Scope, UserFunction

_Model = Literal["dougherty", "bgk"]
_Scaling = Literal["constant", "coulomb"]


def _by_name(rates: Any) -> Any:
    if not isinstance(rates, Mapping):
        found = reprlib.repr(rates)
        raise ValueError(f"expected species with their rates, as in {{ions: 0.05}}; got {found}")
    return {name: rates[name] for name in sorted(rates, key=str) if not is_absent(rates[name])}


_Rates = Annotated[dict[str, NotNegativeProfile], BeforeValidator(_by_name), AfterValidator(Frozen)]


class Collisions(Part):
    """`rate` is that within the species. `partners`, whose key is `with`, has those with others."""

    model: Annotated[_Model, any_spelling(_Model)]
    rate: NotNegativeProfile
    partners: _Rates = Field(Frozen(), alias="with")
    scaling: Annotated[_Scaling, any_spelling(_Scaling)] = "constant"

    @classmethod
    def _prepared(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {"rate": 0.0} | given if "with" in given else given

    def _as_written(self, values: dict[str, Any]) -> dict[str, Any]:
        """Without the later keys that have their defaults, so that runs keep their names."""
        later = {"with": values.pop("partners", None), "scaling": values.pop("scaling", None)}
        return values | {key: own for key, own in later.items() if own and own != "constant"}

    def __iter__(self) -> Generator[tuple[str, Any]]:
        yield from self._as_written(dict(super().__iter__())).items()

    def __repr_args__(self) -> Iterable[tuple[str, Any]]:
        return list(self)

    @property
    def rates(self) -> dict[str, float | UserFunction]:
        """By their dotted keys."""
        others = {f"collisions.with.{name}": rate for name, rate in self.partners.items()}
        return {"collisions.rate": self.rate} | others

    def in_case(self, scope: Scope) -> Self:
        rate, *others = (bound_profile(rate, key, scope) for key, rate in self.rates.items())
        partners = Frozen(zip(self.partners, others, strict=True))
        return self.model_copy(update={"rate": rate, "partners": partners})


ByName = Mapping[str, Collisions | None]  # of the kinetic species


def groups_of(given: ByName) -> list[tuple[str, ...]]:
    """The species that collide, with those together that exchange momentum and energy."""
    groups: list[set[str]] = []
    for name, own in given.items():
        if own and any(own.rates.values()):
            joined = {name, *(other for other, rate in own.partners.items() if rate)}
            apart = [group for group in groups if not group & joined]
            groups = [*apart, joined.union(*(group for group in groups if group & joined))]
    return [tuple(name for name in given if name in group) for group in groups]


def check_collisions(given: ByName, names: Collection[str], is_relativistic: bool) -> None:
    """`names` are those of all species."""
    for name, own in given.items():
        for other in own.partners if own else ():
            key = f"case.species.{name}.collisions.with"
            if other == name:
                raise ValueError(f"{key}: for collisions within {name}, give collisions.rate")
            if other in names and other not in given:
                raise ValueError(
                    f"{key}: {other} is a Boltzmann species, which has no distribution and can't "
                    "collide; make it kinetic"
                )
            if other not in given:
                hint = suggestion(other, given.keys() - {name}) if len(given) > 1 else "add one"
                raise ValueError(f"{key}: there is no kinetic species {other[:50]!r}; {hint}")
    for group in groups_of(given):
        models = {own.model: name for name in group if (own := given[name])}
        if is_relativistic:
            raise ValueError(
                f"case.species.{next(iter(models.values()))}.collisions: they can't go with "
                "relativistic, since both models lead to a Maxwellian and keep the energy ½mv², "
                "which a relativistic plasma does not; leave out one of the two"
            )
        if len(models) > 1:
            raise ValueError(
                f"case.species: {' and '.join(models.values())} are joined by collisions, and keep "
                "their energy only if they have the same collisions.model"
            )
