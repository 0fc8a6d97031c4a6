"""Any plasma on a full grid, by Fourier derivatives and Runge-Kutta steps.

It shares no method with slar: nothing is split, traced or solved exactly. It takes from slar only
the settings and the first values of f.
"""

import numpy as np
from scipy import fft


def derivative(values, axis, width):
    cells = values.shape[axis]
    k = 2j * np.pi * fft.rfftfreq(cells, width) * (2 * np.arange(cells // 2 + 1) < cells)
    k = k.reshape([-1 if other == axis else 1 for other in range(values.ndim)])
    return fft.irfft(k * fft.rfft(values, axis=axis), cells, axis)


class DensePlasma:
    def __init__(self, settings):
        self.case, self.species, self.time = settings.case.plasma, settings.species, 0.0
        self.dims, self.axes = self.case.dims, self.case.velocity_dims
        self.space = self.species[0].grid.axes[: self.dims]
        self.x = np.array(np.meshgrid(*(axis.centres for axis in self.space), indexing="ij"))
        self.fs, self.vs = [], []
        for each in self.species:
            centres = [axis.centres for axis in each.grid.axes]
            points = np.array(np.meshgrid(*centres, indexing="ij")).reshape(len(centres), -1)
            f0 = self.case.distribution(points[: self.dims], points[self.dims :], each.name)
            self.fs.append(f0.reshape(each.grid.shape))
            self.vs.append([*np.meshgrid(*centres, indexing="ij", sparse=True)[self.dims :], 0, 0])
        self.b = np.zeros((3, *self.x.shape[1:]))
        if isinstance(self.case.magnetic_field, tuple):
            self.b += np.reshape(self.case.magnetic_field, (3, *[1] * self.dims))
        elif self.case.magnetic_field:
            flat = self.x.reshape(self.dims, -1)
            values = self.case.magnetic_field.evaluate("B", (3, flat.shape[1]), flat)
            self.b += values.reshape(self.b.shape)
        self.e = self.electrostatic(self.fs)[0]
        self.is_maxwell = self.case.field == "maxwell"
        if self.is_maxwell:
            self.b[2] += self.case.magnetic_alpha * np.cos(self.case.wavenumbers[0] * self.x[0])
            self.background = self.mean(self.current(self.fs))

    def moment(self, at, f, weight=1.0):
        widths = [axis.width for axis in self.species[at].grid.axes[self.dims :]]
        return (weight * f).sum(axis=tuple(range(self.dims, f.ndim))) * np.prod(widths)

    def mean(self, vector):
        return vector.mean(axis=tuple(range(1, vector.ndim)), keepdims=True)

    def integral(self, values):
        return values.sum() * np.prod([axis.width for axis in self.space])

    def current(self, fs):
        return sum(
            each.charge * np.array([self.moment(at, fs[at], v) for v in self.vs[at][:3]])
            for at, each in enumerate(self.species)
        )

    def electrostatic(self, fs):
        """E, with three components, and φ."""
        charge = sum(each.charge * self.moment(at, fs[at]) for at, each in enumerate(self.species))
        waves = [2 * np.pi * fft.fftfreq(axis.cells, axis.width) for axis in self.space]
        squared = (np.array(np.meshgrid(*waves, indexing="ij")) ** 2).sum(axis=0)
        squared.flat[0] = np.inf
        potential = fft.ifftn(fft.fftn(charge) / (squared + self.case.screening)).real
        potential *= self.case.field != "none"
        return -np.array([self.slope(potential, axis) for axis in range(3)]), potential

    def slope(self, values, axis):
        return derivative(values, axis, self.space[axis].width) if axis < self.dims else 0 * values

    def curl(self, vector):
        pairs = [((a + 1) % 3, (a + 2) % 3) for a in range(3)]
        return np.array([self.slope(vector[c], b) - self.slope(vector[b], c) for b, c in pairs])

    def energies(self):
        """Electric and magnetic."""
        magnetic = (
            self.case.light_speed**2 * (self.b - self.mean(self.b)) ** 2 if self.is_maxwell else 0
        )
        return self.integral(self.e**2) / 2, self.integral(magnetic + 0 * self.e) / 2

    def stable_step(self):
        rates = [np.pi * (self.case.light_speed if self.is_maxwell else 0) / self.space[0].width]
        for each in self.species:
            axes, turning = (
                each.grid.axes,
                abs(each.charge_over_mass) * np.linalg.norm(self.b, axis=0).max(),
            )
            pairs = zip(axes[: self.dims], axes[self.dims :], strict=False)
            cells = sum(v.upper / x.width for x, v in pairs) + turning * axes[-1].cells
            rates.append(np.pi * (cells + abs(each.charge_over_mass) / axes[-1].width))
            if each.given.collisions and each.given.collisions.model == "dougherty":
                rates[-1] += each.given.collision_rate * self.axes * axes[-1].cells ** 2 / 4
        return min(2.5 / max(rates), 0.05)

    def advance(self, t_end):
        """Step to t_end. Returns the times and the two energies, the start included."""
        dt = self.stable_step()
        times = np.linspace(self.time, t_end, max(1, round((t_end - self.time) / dt)) + 1)
        energies = [self.energies()]
        for step in np.diff(times):
            state, rates = [self.e, self.b, *self.fs], [[0] * (2 + len(self.fs))]
            for share in (0, 0.5, 0.5, 1):
                moved = [y + share * step * rate for y, rate in zip(state, rates[-1], strict=True)]
                rates.append(self._rates(self.time + share * step, *moved))
            self.e, self.b, *self.fs = (
                y + step / 6 * (a + 2 * b + 2 * c + d)
                for y, a, b, c, d in zip(state, *rates[1:], strict=True)
            )
            self.time += step
            if not self.is_maxwell:
                self.e = self.electrostatic(self.fs)[0]
            energies.append(self.energies())
        return times, *np.transpose(energies)

    def _rates(self, time, e, b, *fs):
        fields = [0, 0]
        if self.is_maxwell:
            source = self.current(fs) - self.background
            fields = [self.case.light_speed**2 * self.curl(b) - source, -self.curl(e)]
        e = e.copy() if self.is_maxwell else self.electrostatic(fs)[0]
        if self.case.drive:
            flat = self.x.reshape(self.dims, -1)
            e[: self.dims] += self.case.drive(flat, time).reshape(self.x.shape)
        e, b = (field[(..., *[None] * self.axes)] for field in (e, b))
        return fields + [self._rate_of(at, f, e, b) for at, f in enumerate(fs)]

    def _rate_of(self, at, f, e, b):
        each, v = self.species[at], self.vs[at]
        slopes = [derivative(f, mode, axis.width) for mode, axis in enumerate(each.grid.axes)]
        rate = -sum(v[axis] * slopes[axis] for axis in range(self.dims))
        for a in range(self.axes):
            force = e[a] + v[(a + 1) % 3] * b[(a + 2) % 3] - v[(a + 2) % 3] * b[(a + 1) % 3]
            rate -= each.charge_over_mass * force * slopes[self.dims + a]
        if each.given.collision_rate:
            rate += each.given.collision_rate * self._collisions(at, f, slopes[self.dims :])
        return rate

    def _collisions(self, at, f, slopes):
        def local(weight):
            return self.moment(at, f, weight)[(..., *[None] * self.axes)]

        each, density = self.species[at], local(1.0)
        own = [v - local(v) / density for v in self.vs[at][: self.axes]]
        square = sum(part**2 for part in own)
        variance = local(square) / density / self.axes
        if each.given.collisions.model == "bgk":
            peak = density / (2 * np.pi * variance) ** (self.axes / 2)
            return peak * np.exp(-square / (2 * variance)) - f
        return sum(
            derivative(own[a] * f + variance * slopes[a], self.dims + a, axis.width)
            for a, axis in enumerate(each.grid.axes[self.dims :])
        )
