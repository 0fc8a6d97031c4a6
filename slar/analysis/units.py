"""The names and units of results. They are in the electrons' own units, or in SI if asked for."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

from slar.errors import SettingsError
from slar.problem.base import is_absent, letters
from slar.problem.case import Units
from slar.problem.cases import Case
from slar.problem.formula import VELOCITIES

if TYPE_CHECKING:
    import xarray as xr

SYSTEM = (
    "Time is in 1/omega_p, length in Debye lengths lambda_D, and velocity in thermal speeds v_th, "
    "all of electrons (mass m, charge -e) at the density n0 and the temperature T0."
)
# CODATA 2022, in SI
CHARGE, MASS, PERMITTIVITY = 1.602176634e-19, 9.1093837139e-31, 8.8541878188e-12

Powers = dict[str, float]

# What each is called, its own unit, its SI unit, and the names that have them. After ^, d stands
# for the dimensions of space and w for those of velocity. Integrals over fewer than three
# dimensions of space are per unit of area or length of the others.
_ENERGIES = ["electric", "magnetic", "boltzmann", "kinetic", "total", "fluctuation", "electrode"]
_GAINS = "wall_energy_loss wall_work source_energy_gain sink_energy_loss source_work"
_WALL = "lambda_D^d lambda_D^-1"  # its area
_TABLE = [
    ("time", "omega_p^-1", "s", "time dt t_end"),
    ("", "lambda_D", "m", "x y z length"),
    ("", "v_th", "m s^-1", "vx vy vz speed"),
    ("frequency", "omega_p", "rad s^-1", "omega frequency"),
    ("rate", "omega_p", "s^-1", "rate"),
    ("wavenumber", "lambda_D^-1", "m^-1", "k"),
    ("distribution", "n0 v_th^-w", "s^w m^-3 m^-w", "f"),
    ("density", "n0", "m^-3", "density"),
    ("particle flux", "n0 v_th", "m^-2 s^-1", "current"),
    ("mean velocity", "v_th", "m s^-1", "flow"),
    ("temperature", "T0", "eV", "temperature"),
    ("pressure", "n0 T0", "Pa", "pressure"),
    ("heat flux", "n0 T0 v_th", "W m^-2", "heat_flux"),
    ("work of the field", "n0 T0 omega_p", "W m^-3", "field_work"),
    ("potential", "T0 e^-1", "V", "potential"),
    ("electric field", "T0 e^-1 lambda_D^-1", "V m^-1", "field transverse mode_field"),
    ("magnetic field", "m omega_p e^-1", "T", "magnetic_field magnetic mode_magnetic"),
    ("power of the electric field", "T0^2 e^-2 lambda_D^-2", "V^2 m^-2", "field_power"),
    ("power of the magnetic field", "m^2 omega_p^2 e^-2", "T^2", "magnetic_field_power"),
    ("charge density", "e n0", "C m^-3", "charge_density"),
    ("electric current density", "e n0 v_th", "A m^-2", "electric_current"),
    ("entropy", "n0 lambda_D^d", "m^d m^-3", "entropy"),
    ("", "n0 T0 lambda_D^d", "J m^d m^-3", "_energy ".join([*_ENERGIES, "external_work energy"])),
    ("", "n0 T0 lambda_D^d", "J m^d m^-3", _GAINS),
    ("", "n0 lambda_D^d", "m^d m^-3", "particles wall_loss source_gain sink_loss"),
    ("", f"n0 v_th {_WALL}", "m^d m^-3 s^-1", "wall_flux"),
    ("", f"n0 T0 v_th {_WALL}", "W m^d m^-3", "wall_energy_flux"),
    ("electric current into the wall", f"e n0 v_th {_WALL}", "A m^d m^-3", "wall_current"),
    ("", "n0 omega_p", "m^-3 s^-1", "source_rate"),
    ("", "m n0 lambda_D^d", "kg m^d m^-3", "mass"),
    ("", "m n0 v_th lambda_D^d", "kg m^d m^-2 s^-1", "momentum external_impulse source_impulse"),
    ("", "v_th", "m s^-1", "momentum_correction momentum_drift momentum_drift_uncorrected"),
    ("", "m n0 lambda_D^d/2 v_th^-w/2", "kg m^-3 m^d/2 m^-w/2 s^w/2", "l2_norm perturbation_norm"),
]
_ROWS = {
    name: (words or name, own, si) for words, own, si, names in _TABLE for name in names.split()
}
SYMBOLS = {
    "omega_p": r"\omega_p",
    "lambda_D": r"\lambda_D",
    "v_th": r"v_\mathrm{th}",
    "n0": "n_0",
    "T0": "T_0",
}


class Scales(NamedTuple):
    """The units of one case's results. With `is_si`, results are converted."""

    dims: int
    velocity_dims: int
    units: Units | None = None
    is_si: bool = False
    is_relativistic: bool = False  # then the velocity axes hold u = p/m

    @staticmethod
    def of(case: Case, system: str | None = None) -> Scales:
        given = case.dims, case.velocity_dims, case.units, False, case.plasma.relativistic
        return Scales(*given).in_system(system)

    def in_system(self, system: str | None) -> Scales:
        is_si = wants_si(system)
        if is_si and not self.units:
            raise SettingsError(
                "units: SI needs the density and the temperature that count as 1; give them as "
                "case.units, as in {density: 1e19, temperature: 10}"
            )
        return self._replace(is_si=is_si)

    def factor(self, name: str, integrated: tuple[int, int] = (0, 0)) -> float:
        """By which results are converted. `integrated` counts axes of space and of velocity."""
        return self._si_scale(name, integrated) if self.is_si else 1.0

    def described(self, name: str, integrated: tuple[int, int] = (0, 0)) -> dict[str, Any]:
        """The attributes of the array or coordinate of this name; none for a pure number."""
        if not (row := _row(name)):
            return {}
        own, si = (_plain(powers) for powers in self._powers(name, integrated))
        facts: dict[str, Any] = {"long_name": row[0], "units": si if self.is_si else own}
        if self.is_relativistic and name in VELOCITIES:
            facts["long_name"] = f"u{name[1]} = p{name[1]}/m"
        if self.units and not self.is_si:
            facts |= {"si_scale": self._si_scale(name, integrated), "si_units": si}
        return facts

    def formula(self, name: str) -> str:
        """Its unit for a figure, in TeX; empty for a pure number."""
        powers = self._powers(name, (0, 0))[self.is_si] if _row(name) else {}
        symbols = {key: rf"\mathrm{{{key}}}" for key in powers} if self.is_si else SYMBOLS
        terms = (
            symbols.get(key, key) + f"^{{{_fraction(power)}}}" * (power != 1)
            for key, power in powers.items()
        )
        return r"\,".join(terms)

    def converted(self, results: xr.Dataset) -> xr.Dataset:
        """Variables and coordinates in the run's own units, which are known by their names."""
        if not self.is_si:
            return results
        scaled = {}
        for name, values in results.variables.items():
            if facts := self.described(str(name)):
                kept = {k: v for k, v in values.attrs.items() if not k.startswith("si_")}
                data = values.values * self.factor(str(name))
                scaled[name] = values.dims, data, kept | {"units": facts["units"]}
        return results.assign(scaled)

    def _powers(self, name: str, integrated: tuple[int, int]) -> tuple[Powers, Powers]:
        _, own, si = _row(name) or ("", "", "")
        x, v = integrated
        texts = f"{own} lambda_D^{x} v_th^{v}", f"{si} m^{x + v} s^{-v}"
        return _parsed(texts[0], *self[:2]), _parsed(texts[1], *self[:2])

    def _si_scale(self, name: str, integrated: tuple[int, int]) -> float:
        assert self.units
        sizes, (own, si) = base_scales(self.units), self._powers(name, integrated)
        return math.prod(sizes[key] ** power for key, power in own.items()) / CHARGE ** si.get(
            "eV", 0
        )


def wants_si(system: str | None) -> bool:
    if not is_absent(system) and letters(str(system)) not in ("si", "normalised", "normalized"):
        raise SettingsError(f"units: expected si or normalised, got {system!r:.50}")
    return letters(str(system)) == "si"


def base_scales(units: Units) -> dict[str, float]:
    """In SI, and so the temperature in joules."""
    energy = units.temperature * CHARGE
    speed, rate = math.sqrt(energy / MASS), CHARGE * math.sqrt(units.density / PERMITTIVITY / MASS)
    plasma = {"omega_p": rate, "lambda_D": speed / rate, "v_th": speed}
    return plasma | {"n0": units.density, "T0": energy, "m": MASS, "e": CHARGE}


def _row(name: str) -> tuple[str, str, str] | None:
    return _ROWS.get(re.sub("^species_|_(co)?sine$", "", name))


@lru_cache(maxsize=256)
def _parsed(text: str, dims: int, velocity_dims: int) -> Powers:
    powers: Powers = {}
    for word in text.split():
        symbol, _, power = word.partition("^")
        count = power.replace("d", str(dims)).replace("w", str(velocity_dims)).removesuffix("/2")
        powers[symbol] = powers.get(symbol, 0) + int(count or 1) / (2 if "/" in power else 1)
    return {symbol: power for symbol, power in powers.items() if power}


def _plain(powers: Mapping[str, float]) -> str:
    above, below = (
        [
            key + f"^{abs(power):g}" * (abs(power) != 1)
            for key, power in powers.items()
            if sign * power > 0
        ]
        for sign in (1, -1)
    )
    divisor = f"({' '.join(below)})" if below[1:] else "".join(below)
    return (" ".join(above) or "1") + f"/{divisor}" * bool(below)


def _fraction(power: float) -> str:
    return f"{power:g}" if power == round(power) else f"{2 * power:g}/2"
