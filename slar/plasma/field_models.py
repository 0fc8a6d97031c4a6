"""The models of the plasma's own field. A new one extends `Poisson`, and has an entry here."""

from slar.plasma.electrostatic import NoField, Poisson
from slar.plasma.maxwell import Maxwell

FIELD_MODELS: dict[str, Poisson] = {"poisson": Poisson(), "maxwell": Maxwell(), "none": NoField()}
