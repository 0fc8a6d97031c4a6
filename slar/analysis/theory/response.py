"""The response of one Maxwellian population to an electrostatic wave exp(i(kx − ωt)).

Each function returns the susceptibility over the square of the population's plasma frequency. It
is −1/ω² for cold particles. `thermal` is k times the standard deviation of the velocity.
"""

import math

import numpy as np
from scipy.special import ive, wofz

_ASYMPTOTIC_FROM = 10.0
# 1 + ζZ ~ -Σ (2m-1)!! / (2ζ²)^m
_SERIES = np.polynomial.Polynomial([0, *-np.cumprod(np.arange(1.0, 32, 2))])
_RARE = 0.03  # ν / (k v_th), under which the continued fraction loses its digits
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(120)
_DURATION = 16.0  # in 1 / (k v_th); by then the density has phase-mixed away


def plasma_function(zeta: np.ndarray) -> np.ndarray:
    return 1j * math.sqrt(math.pi) * wofz(zeta)


def one_plus_zeta_z(zeta: np.ndarray) -> np.ndarray:
    response = 1 + zeta * plasma_function(zeta)
    # For long waves the two terms cancel; the series holds wherever exp(-ζ²) is negligible.
    far = (np.abs(zeta) > _ASYMPTOTIC_FROM) & ((zeta.imag > 0) | ((zeta**2).real > 80))
    response[far] = _SERIES(0.5 / zeta[far] ** 2)
    return response


def collisionless(omega: np.ndarray, thermal: float) -> np.ndarray:
    """(1 + ζ Z(ζ)) / thermal², with ζ = ω / (√2 thermal)."""
    return one_plus_zeta_z(omega / (math.sqrt(2) * thermal)) / thermal**2


def collisional(
    omega: np.ndarray, thermal: float, model: str, rate: float, axes: int
) -> np.ndarray:
    """Exact, from the Hermite moments along k, which form a chain. Collisions conserve the density,
    the flow and the energy, and share the last among the velocity axes."""
    s, rate = -1j * omega / thermal, rate / thermal
    # The moment of order m decays at base + m slope.
    base, slope = (rate, 0.0) if model == "bgk" else (0.0, rate)
    stress = base + 2 * slope
    heat = s + stress + _tail(s + base, slope, 3) - stress / axes
    if axes > 1:
        heat -= (
            (stress / axes) ** 2 * (axes - 1) / (s + stress / axes + _tail(s + stress, slope, 1))
        )
    return 1 / (s**2 + 1 + 2 * s / heat) / thermal**2


def _tail(z: np.ndarray, slope: float, order: int) -> np.ndarray:
    """The continued fraction T(m) = m / (z + m slope + T(m + 1)), at m = order."""
    depth = 40 + int(12 / slope) if slope >= _RARE else 40
    tail = np.zeros_like(z)
    for m in range(depth, order - 1, -1):
        tail = m / (z + m * slope + tail)
    if slope >= _RARE:
        return tail
    # Nearer the origin it follows from 1/(z + T(1)), the Laplace transform of the density.
    near = (np.abs(z) < 8) | (z.real < -0.5 * np.abs(z))
    if slope:
        times = _DURATION * (1 + _NODES) / 2
        x = slope * times
        mixing = times**2 * np.where(x < 1e-4, 0.5 - x / 6 + x**2 / 24, (x + np.expm1(-x)) / x**2)
        transform = np.exp(-np.outer(z[near], times) - mixing) @ _WEIGHTS * _DURATION / 2
        transform[z[near].real < -5] = np.nan  # the integral would have to go on for longer
    else:
        transform = math.sqrt(math.pi / 2) * wofz(1j * z[near] / math.sqrt(2))
    found = 1 / transform - z[near]
    for m in range(1, order):
        found = m / found - z[near] - m * slope
    tail[near] = found
    return tail


def harmonics(thermal: float, cyclotron: float) -> tuple[np.ndarray, np.ndarray]:
    """The multiples of the cyclotron frequency that count, and their weights."""
    radius = thermal / cyclotron  # the gyroradius times k
    numbers = np.arange(1, 12 + int(8 * radius))
    return numbers * cyclotron, 2 * (numbers / radius) ** 2 * ive(numbers, radius**2)


def across_field(omega: np.ndarray, thermal: float, cyclotron: float) -> np.ndarray:
    """Bernstein's sum: −Σ 2n² Iₙ(λ) exp(−λ) / (λ (ω² − n²Ω²)), with λ = (thermal / Ω)²."""
    frequencies, weights = harmonics(thermal, cyclotron)
    return (weights / (frequencies**2 - omega[:, None] ** 2)).sum(axis=1)
