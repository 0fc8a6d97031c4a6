"""Settings and quantities as a paper names them. All that is returned is safe to draw."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from slar.analysis.summary import INVARIANTS
from slar.analysis.units import SYMBOLS, Scales
from slar.figures.style import literal
from slar.problem.formula import VELOCITIES
from slar.problem.walls import SIDES
from slar.study.definition.labels import short, text
from slar.study.definition.language import Quantity
from slar.study.definition.plans import Plan

_QUANTITIES = {
    "time": "time $t$",
    **{name: f"${name}$" for name in "xyz"},
    "k": "wavenumber $k$",
    "fluctuation_energy": "energy of the fluctuation",
    "electric_energy": "electric energy",
    "magnetic_energy": "magnetic energy",
    "l2_norm": r"$\| f \|$",
    "perturbation_norm": r"$\| f - \langle f \rangle_x \|$",
    "compression_ratio": "compression ratio",
    "leaf_rank": "largest leaf rank",
    "inner_rank": "largest inner rank",
    **{f"{name}_drift": f"{name} drift" for name in INVARIANTS},
    **{f"{name}_drift_uncorrected": f"uncorrected {name} drift" for name in INVARIANTS},
    "error": "relative $L^2$ error",
    "reversal_error": "relative $L^2$ reversal error",
    "error_of_perturbation": r"$L^2$ error relative to $\delta f$",
    "reversal_error_of_perturbation": r"reversal error relative to $\delta f$",
    "solver_seconds": "solver time [s]",
    "seconds_per_step": "time per step [s]",
    "entries_sampled": "entries sampled",
    "rate": r"growth rate $\gamma$",
    "frequency": r"frequency $\omega$",
    "wall_flux": "particle flux",
    "wall_energy_flux": "kinetic energy flux",
    "wall_current": "electric current",
}
# The name of a setting, and its symbol. Some symbols stand only on axes and in slopes.
_SETTINGS = {
    "n": ("cells per dimension", "N"),
    "nx": ("cells per dimension of space", "N_x"),
    "nv": ("cells per dimension of velocity", "N_v"),
    "dt": ("time step", r"\Delta t"),
    "cfl": ("CFL number", ""),
    "t_end": ("final time", r"t_\mathrm{end}"),
    "v_max": ("largest velocity", r"v_\mathrm{max}"),
    "v_max_factor": ("factor of the velocity box", ""),
    "gamma": ("HTACA's factor", r"\gamma"),
    "min_rank": ("least rank", ""),
    "max_rank": ("rank cap", ""),
    "min_corrections": ("fewest corrections", ""),
    "max_corrections": ("most corrections", ""),
    "dims": ("dimensions of space", "d"),
    "velocity_dims": ("dimensions of velocity", "d_v"),
    "alpha": ("amplitude", r"\alpha"),
    "k": ("wavenumber", "k"),
    "length": ("length", "L"),
    "v0": ("beam speed", "v_0"),
    "light_speed": ("speed of light", "c"),
    "magnetic_field": ("magnetic field", "B"),
    "magnetic_alpha": ("magnetic amplitude", r"\delta B"),
    "charge": ("charge", "q"),
    "mass": ("mass", "m"),
    "density": ("density", "n"),
    "drift": ("drift", "u"),
    "temperature": ("temperature", "T"),
    "collisions.rate": ("collision rate", r"\nu"),
    "potential": ("potential", r"\phi"),
    "background": ("background charge", r"\rho_0"),
    "source.rate": ("source rate", "S"),
}
# The settings that have the unit of a result of another name, or a unit of their own
_UNITS = dict.fromkeys(("v_max", "v_min", "v0", "light_speed", "drift", "beam_velocity"), "speed")
_UNITS |= {"beam_width": "speed", "beam_density": "density", "reverse_at": "time"}
_UNITS |= {"magnetic_alpha": "magnetic_field", "collisions": "rate", "external_field": "field"}
_UNITS |= {"background": "charge_density", "source.rate": "source_rate"}
_OWN_UNITS = {"mass": "m", "charge": "e"}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi rho sigma tau phi chi"
_GREEK += " psi omega Gamma Delta Theta Lambda Sigma Phi Psi Omega"
_PARAMETERS = "case.parameters."
_SLOPES = {"cfl": r"\mathrm{CFL}", "tolerance": r"\mathrm{tolerance}", "leaf_rank": "r"}
_CASES = {
    "landau": "Landau damping",
    "two_stream": "two-stream",
    "bump_on_tail": "bump-on-tail",
    "custom": "custom case",
    "plasma": "plasma",
}
_VALUES: dict[str, dict[Any, str]] = {
    "case": _CASES,
    "name": _CASES,
    "method": {"fast": "fast method", "paper": "published method"},
    "reconstruction": {"p2": "$P^2$", "fourier": "Fourier"}
    | {f"lagrange{degree}": f"Lagrange, degree {degree}" for degree in (3, 5, 7)},
    "cross": {"nested": "nested cross", "htaca": "HTACA"},
    "integrator": {name: f"{name} integrator" for name in ("multistep", "exponential")},
    "tolerance_scale": {
        "total": "tolerance relative to $f$",
        "perturbation": r"tolerance relative to $\delta f$",
        "change": "tolerance relative to the change",
    },
    "truncation_norm": {"l2": "truncation in $L^2$", "smooth": "smooth truncation"},
    "conserve": {True: "with conservation", False: "without conservation"},
    "tree": {"paired": "paired tree", "separated": "separated tree", "auto": "automatic tree"},
    "dt": {"auto": "adaptive steps"},
    "max_rank": {"none": "no rank cap"},
    "min_rank": {"none": "no least rank"},
    "field": {"poisson": "Poisson", "maxwell": "Maxwell", "none": "no field"},
    "collisions.model": {"dougherty": "Dougherty", "bgk": "BGK"},
    "collisions.scaling": {"constant": "constant rates", "coulomb": "Coulomb's rates"},
    "collisions": {"none": "no collisions"},
    "relativistic": {True: "relativistic", False: "not relativistic"},
}


def axis_label(key: str, *scales: Scales) -> str:
    """Of a result, in the units of these runs; or of a setting, which is never converted."""
    if key in VELOCITIES:
        symbol = coordinates(key, *scales)
        return with_unit(symbol + f" = $p_{key[1]}/m$" * ("u" in symbol), key, *scales)
    if key in _QUANTITIES:
        return with_unit(_QUANTITIES[key], key, *scales)
    (name, symbol, whose), part = _named(key), _split(key)[1]
    words = " ".join(filter(None, (name, symbol and f"${symbol}$", whose)))
    if key.startswith(_PARAMETERS):
        return words
    kind = re.sub(r"^(populations\.\d+|inflow|source|sink)\.", "", part).partition(".")[0]
    kind = part if part in _UNITS else kind
    if kind in _OWN_UNITS:
        return f"{words} [${_OWN_UNITS[kind]}$]"
    return with_unit(words, _UNITS.get(kind, kind), *scales)


def with_unit(words: str, name: str, *scales: Scales) -> str:
    """That of the result of this name. Without `scales`, it may not depend on the dimensions."""
    units = dict.fromkeys(filter(None, (each.formula(name) for each in scales or [Scales(1, 1)])))
    return f"{words} [{' or '.join(f'${unit}$' for unit in units)}]" if units else words


def own_label(name: str, given: Quantity) -> str:
    """Of a user's quantity. slar's own units in it, such as n0 and lambda_D, become symbols."""
    words = literal(given.label) or _spaced(name)
    pattern = rf"\b({'|'.join(SYMBOLS)})\b(?:\^(-?\d+))?"
    unit = re.sub(pattern, lambda m: f"${SYMBOLS[m[1]]}^{{{m[2] or ''}}}$", literal(given.unit))
    return f"{words} [{unit}]" if unit else words


def quantity(value: float, name: str, scales: Scales) -> str:
    """A number in a title or a legend. It has its unit in SI, and else that of the axes."""
    return number(value) + f" ${scales.formula(name)}$" * scales.is_si


def places(values: xr.DataArray, names: Sequence[str], scales: Scales) -> str:
    """Where these coordinates of an array are fixed, with equal ones joined."""
    fixed: dict[str, list[str]] = {}
    for name in names:
        value = float(f"{values[name].item():.{5 if name == 'time' and not scales.is_si else 3}g}")
        fixed.setdefault(quantity(value, name, scales), []).append(
            coordinates(name.replace("time", "t"), scales)
        )
    return ", ".join(" = ".join([*symbols, value]) for value, symbols in fixed.items())


def symbol_of(key: str) -> str:
    """A setting's symbol, for use inside a formula."""
    return _SLOPES.get(key) or _named(key)[1] or "x"


def phrase(labels: Mapping[str, Any]) -> str:
    """The values of settings. Those that a run lacks are left out."""
    known = {key: value for key, value in labels.items() if value is not None and value == value}
    return ", ".join(_setting(key, value) for key, value in known.items())


def heading(plan: Plan, part: str) -> str:
    """The title of a part's panels."""
    return (
        literal(plan.parts[part].title)
        if part in plan.parts and plan.parts[part].title
        else _spaced(part)
    )


def number(value: float) -> str:
    """0.25, 1024, and in powers of ten what has many zeros."""
    if not value or not math.isfinite(value) or 0.005 <= abs(value) < 1e5:
        return f"${value:.5g}$"
    digits, power = f"{value:.3e}".split("e")
    factor = "" if float(digits) == 1 else rf"{float(digits):g} \times "
    return f"${factor}10^{{{int(power)}}}$"


def wall_of(key: str) -> str | None:
    """The wall to which a setting belongs, as the history labels it."""
    found = re.fullmatch(r"case\.walls\.([xyz])\.([01])\.\w+", key)
    return f"{found[1]}_{SIDES[int(found[2])]}" if found else None


def wall_words(wall: str) -> str:
    return f"{wall[2:]} wall of {wall[0]}"


def coordinates(names: str, *scales: Scales) -> str:
    """A coordinate such as vx, or a tree of them."""
    letter = "u" if any(each.is_relativistic for each in scales) else "v"
    return "$" + re.sub("v([xyz])", rf"{letter}_\1", names) + "$"


def _split(key: str) -> tuple[str, str]:
    """The species or the wall, if any, and the key within it."""
    if wall := wall_of(key):
        return wall_words(wall), key.rpartition(".")[2]
    species, _, part = short(key).partition(".")
    return (species, part) if key.startswith("case.species.") and part else ("", short(key))


def _named(key: str) -> tuple[str, str, str]:
    species, part = _split(key)
    if key.startswith(_PARAMETERS):
        is_symbol = part in _GREEK.split() or re.fullmatch(r"[A-Za-z]\d?", part)
        symbol = f"\\{part}" if part[2:] or part in ("mu", "nu", "xi") else "_".join(part)
        return ("", symbol, "") if is_symbol else (_spaced(part), "", "")
    if found := re.fullmatch(r"(drift|magnetic_field|temperature)\.([012])", part):
        name, symbol = _SETTINGS[found[1]]
        symbol += f"_{'xyz'[int(found[2])]}"
    elif (partner := part.removeprefix("collisions.with.")) != part:
        name, symbol = _SETTINGS["collisions.rate"]
        species += f" with {partner}"
    else:
        name, symbol = _SETTINGS.get(part, (_spaced(part), ""))
    return name, symbol, species and f"({literal(species)})"


def _setting(key: str, value: Any) -> str:
    part = _split(key)[1]
    if key == "part":
        return _spaced(value)
    if value in _VALUES.get(part, ()) and not key.startswith(_PARAMETERS):
        return _VALUES[part][value]
    if key == "tree":
        return f"tree {coordinates(value)}"
    name, symbol, whose = _named(key)
    shown = literal(text(value)) if isinstance(value, str | bool) else number(value)
    return " ".join(filter(None, (f"${symbol}$ =" if symbol else name, shown, whose)))


def _spaced(name: str) -> str:
    return literal(re.sub("[_.]", " ", name))
