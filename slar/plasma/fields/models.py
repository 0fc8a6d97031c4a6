"""The models of the plasma's own field. A new one extends `Poisson`, and has an entry here."""

from slar.plasma.fields.electrostatic import NoField, Poisson
from slar.plasma.fields.maxwell import Maxwell

FIELD_MODELS: dict[str, type[Poisson]] = {"poisson": Poisson, "maxwell": Maxwell, "none": NoField}
