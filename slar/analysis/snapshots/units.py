"""The names and units of what a snapshot gives. The units are the electrons' own."""

SYSTEM = (
    "Time is in 1/omega_p, length in Debye lengths lambda_D, and velocity in thermal speeds v_th, "
    "all of electrons (mass m, charge -e) at the density n0 and the temperature T0."
)
_KNOWN = {
    "time": ("time", "1/omega_p"),
    **{name: (name, "lambda_D") for name in "xyz"},
    **{f"v{name}": (f"v{name}", "v_th") for name in "xyz"},
    "omega": ("frequency", "omega_p"),
    "k": ("wavenumber", "1/lambda_D"),
    "density": ("density", "n0"),
    "current": ("particle flux", "n0 v_th"),
    "temperature": ("temperature", "T0"),
    "field": ("electric field", "T0/(e lambda_D)"),
    "magnetic_field": ("magnetic field", "m omega_p/e"),
    "charge_density": ("charge density", "e n0"),
    "electric_current": ("electric current density", "e n0 v_th"),
}


def described(name: str) -> dict[str, str]:
    """The attributes of the array or coordinate of this name."""
    return dict(zip(("long_name", "units"), _KNOWN.get(name, ()), strict=False))
