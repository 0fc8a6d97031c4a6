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
            u = np.meshgrid(*centres, indexing="ij", sparse=True)[self.dims :]
            c = self.case.light_speed if self.case.relativistic else np.inf
            gamma = np.sqrt(1 + sum(own**2 for own in u) / c**2) if self.case.relativistic else 1
            self.vs.append([*(own / gamma for own in u), 0, 0])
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
        for at, each in enumerate(self.species):
            axes, turning = (
                each.grid.axes,
                abs(each.charge_over_mass) * np.linalg.norm(self.b, axis=0).max(),
            )
            pairs = zip(axes[: self.dims], axes[self.dims :], strict=False)
            cells = sum(v.upper / x.width for x, v in pairs) + turning * axes[-1].cells
            rates.append(np.pi * (cells + abs(each.charge_over_mass) / axes[-1].width))
            if each.collides and self._model() == "dougherty":
                whole = sum(np.max(rate) for rate, *_ in self._targets(at, self.fs))
                rates[-1] += whole * self.axes * axes[-1].cells ** 2 / 4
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
            drive = self.case.drive(flat, time)
            e[: len(drive)] += drive.reshape(-1, *self.x.shape[1:])
        e, b = (field[(..., *[None] * self.axes)] for field in (e, b))
        return fields + [self._rate_of(at, fs, e, b) for at in range(len(fs))]

    def _rate_of(self, at, fs, e, b):
        each, v, f = self.species[at], self.vs[at], fs[at]
        slopes = [derivative(f, mode, axis.width) for mode, axis in enumerate(each.grid.axes)]
        rate = -sum(v[axis] * slopes[axis] for axis in range(self.dims))
        for a in range(self.axes):
            force = e[a] + v[(a + 1) % 3] * b[(a + 2) % 3] - v[(a + 2) % 3] * b[(a + 1) % 3]
            rate -= each.charge_over_mass * force * slopes[self.dims + a]
        for nu, *target in self._targets(at, fs) if each.collides else ():
            rate += nu * self._collisions(at, f, slopes[self.dims :], *target)
        return rate

    def _model(self):
        return next(each.given.collisions.model for each in self.species if each.given.collisions)

    def local(self, at, f):
        """n, u and T, shaped to broadcast against f."""

        def moment(weight):
            return self.moment(at, f, weight)[(..., *[None] * self.axes)]

        n, v = moment(1.0), self.vs[at][: self.axes]
        u = np.array([moment(own) / n for own in v])
        square = moment(sum((own - mean) ** 2 for own, mean in zip(v, u, strict=True)))
        return n, u, self.species[at].mass * square / n / self.axes

    def _given_rate(self, s, r, states):
        own, masses = self.species[s].given.collisions, [each.mass for each in self.species]
        rate = own and (own.rate if s == r else own.partners.get(self.species[r].name))
        if rate is None:
            return None
        if not isinstance(rate, float):
            flat = self.x.reshape(self.dims, -1)
            rate = rate.evaluate("rate", flat.shape[1:], flat).reshape(states[s][0].shape)
        if own.scaling == "coulomb":
            rate = (
                rate * states[r][0] / (states[s][2] / masses[s] + states[r][2] / masses[r]) ** 1.5
            )
        return rate

    def _targets(self, s, fs):
        """The rate, the density, the mean velocity and T/m for each partner."""
        states, d = [self.local(at, f) for at, f in enumerate(fs)], self.axes
        (n, u, t), m = states[s], self.species[s].mass
        for r, (other_n, other_u, other_t) in enumerate(states):
            mass = self.species[r].mass
            ours, theirs = self._given_rate(s, r, states), self._given_rate(r, s, states)
            if ours is None and theirs is None:
                continue
            ours = theirs * mass * other_n / (m * n) if ours is None else ours
            theirs = ours * m * n / (mass * other_n) if theirs is None else theirs
            if not np.any(ours):
                continue
            a, b = m * n * ours, mass * other_n * theirs
            w, slip = b / (a + b), ((other_u - u) ** 2).sum(axis=0)
            target = t + w * m / (m + mass) * (other_t - t + mass * slip / d)
            if self._model() == "bgk":
                target = (a / m * t + b / mass * other_t + a * w * slip / d) / (a / m + b / mass)
            yield ours, n, u + w * (other_u - u), target / m

    def _collisions(self, at, f, slopes, density, mean, variance):
        own = [v - u for v, u in zip(self.vs[at], mean, strict=False)]
        if self._model() == "bgk":
            peak = density / (2 * np.pi * variance) ** (self.axes / 2)
            return peak * np.exp(-sum(part**2 for part in own) / (2 * variance)) - f
        return sum(
            derivative(own[a] * f + variance * slopes[a], self.dims + a, axis.width)
            for a, axis in enumerate(self.species[at].grid.axes[self.dims :])
        )
