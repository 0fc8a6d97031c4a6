"""A uniform relativistic population as a wave along x sees it, over η with v = c tanh η.

Its integrals over 1/(ω − k v) are sums over equal steps in η, corrected for the pole. The residue
there comes from a Fourier series in η, which also continues them to damped waves.
"""

import math
from collections.abc import Callable, Sequence
from itertools import combinations_with_replacement

import numpy as np

from slar.analysis.theory.electrostatic import NoTheoryError

Distribution = Callable[[np.ndarray], np.ndarray]  # of u (axes, points), whose first is along x

_ALONG, _ACROSS, _SURVEYED, _ZOOMS = 512, 96, 48, 4  # points on an axis
_NEGLIGIBLE, _ROUND_OFF = 1e-17, 1e-13  # of the peak of f, and of its largest Fourier coefficient
_ROUGH = 1e-6  # the relative error of a sum over every other point, at which f is refused
_MOST_GAIN = 1e9  # of round-off, on the way to a damped wave


class Population:
    """`reach` is a |u| that none of its particles has. `strength` is q²/m."""

    def __init__(
        self, f: Distribution, axes: int, reach: float, light_speed: float, strength: float
    ) -> None:
        self._c, self.strength = light_speed, strength
        ranges = np.outer(np.ones(axes), [-1, 1]) * math.asinh(reach / light_speed)
        for _ in range(_ZOOMS):
            ranges = self._support(f, ranges)
        lines = [np.linspace(a, b, _ACROSS if at else _ALONG) for at, (a, b) in enumerate(ranges)]
        masses, u, gammas = self._masses(f, lines)
        coarse = masses[(slice(None, None, 2),) * axes].sum() * 2**axes
        if not abs(coarse / masses.sum() - 1) < _ROUGH:
            raise NoTheoryError("its distribution has edges, or features that are too fine")
        self._rapidities, self._step = lines[0], lines[0][1] - lines[0][0]
        self.speeds = light_speed * np.tanh(lines[0])

        def summed(values: np.ndarray) -> np.ndarray:
            return values.reshape(_ALONG, -1).sum(axis=1)

        self.masses, slowed = summed(masses), masses / gammas
        self.inertia = float(slowed.sum())  # ∫f/γ
        across = [own / gammas for own in u[1:]]
        self.pairs = list(combinations_with_replacement(range(1, axes), 2))
        along = [summed(slowed * v) for v in across]
        rows = [summed(slowed) / np.cosh(lines[0]) ** 2, *along, *(g * self.speeds for g in along)]
        rows += [summed(slowed * across[a - 1] * across[b - 1]) for a, b in self.pairs]
        # ∫f ∂v/∂u along each axis
        others = (self.inertia - (slowed * (v / light_speed) ** 2).sum() for v in across)
        self.responses = [float(own) for own in (rows[0].sum(), *others)]
        # By parts, a double pole becomes a simple one.
        spectra = np.fft.fft(np.array(rows) * np.cosh(lines[0]) ** 2 / light_speed)
        self._waves = 2 * np.pi * np.fft.fftfreq(_ALONG, self._step)
        self._rows = np.vstack([self.masses, np.fft.ifft(-1j * self._waves * spectra).real])
        sizes = np.abs(np.fft.fft(self.masses))
        is_kept = np.abs(self._waves) <= np.abs(self._waves[sizes > _ROUND_OFF * sizes[0]]).max()
        self._series, self._waves = (
            np.fft.fft(self._rows)[:, is_kept] / _ALONG,
            self._waves[is_kept],
        )

    def _masses(
        self, f: Distribution, lines: Sequence[np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At all combinations of these rapidities, each in the frame that the later ones leave."""
        u, gammas, volumes = list[np.ndarray](), np.ones(()), np.ones(())
        for line in np.ix_(*lines)[::-1]:
            u.insert(0, self._c * gammas * np.sinh(line))
            gammas = gammas * np.cosh(line)
            volumes = volumes * self._c * gammas * (line.flat[1] - line.flat[0])
        every = np.array(np.broadcast_arrays(*u))
        return f(every.reshape(len(u), -1)).reshape(gammas.shape) * volumes, every, gammas

    def _support(self, f: Distribution, ranges: np.ndarray) -> np.ndarray:
        lines = [np.linspace(a, b, _SURVEYED * (4 if len(ranges) < 3 else 1)) for a, b in ranges]
        masses, found = np.abs(self._masses(f, lines)[0]), []
        if not masses.any():
            raise NoTheoryError("its distribution is zero, or too narrow to be found")
        for at, line in enumerate(lines):
            heights = masses.swapaxes(0, at).reshape(len(line), -1).max(axis=1) / masses.max()
            if max(heights[0], heights[-1]) > _ROUGH**2:
                raise NoTheoryError("its distribution has tails that fall too slowly")
            inside = np.flatnonzero(heights > _NEGLIGIBLE)
            found.append(line.take([inside[0] - 1, inside[-1] + 1], mode="clip"))
        return np.array(found)

    def integrals(self, omega: np.ndarray, k: float) -> np.ndarray:
        """As (rows, ω): ∫f/(ω − k v); and then ∫f g/(γ (ω − k v)²), where g is 1 − v²/c², each
        other velocity, its product with v, and the product of each of the `pairs`. They are NaN
        where a wave is damped too strongly."""
        found = self._rows @ (1 / (omega - k * self.speeds[:, None]))
        phases, (first, last) = omega / (k * self._c), self._rapidities[[0, -1]]
        poles = np.arctanh(phases + 0j)
        distances, depths = np.abs(poles.real - (first + last) / 2), -poles.imag
        is_met = (np.abs(phases.real) < 1) & (depths > -6 * self._step)
        is_met &= distances < np.maximum((last - first) / 2, 1.5 * depths)
        places = poles[is_met] - first
        residues = self._series @ np.exp(1j * np.outer(self._waves, places))
        residues /= -k * self._c * (1 - phases[is_met] ** 2) * self._step
        found[:, is_met] += residues * np.pi * (1j + 1 / np.tan(np.pi * places / self._step))
        found[:, is_met & (depths * self._waves.max() > math.log(_MOST_GAIN))] = np.nan
        found[1:] /= k
        return found
