"""A full-grid Fourier solver for Vlasov-Poisson. It shares no code, and no method, with slar."""

import numpy as np
from scipy import fft

# Three Strang steps of these lengths make one step of fourth order (Yoshida).
_OUTER = 1 / (2 - 2 ** (1 / 3))
_SUBSTEPS = (_OUTER, 1 - 2 * _OUTER, _OUTER)


class Dense:
    """f on cell centres, with axes x..., v...; the velocity box is treated as periodic."""

    def __init__(self, f0, lengths, v_max, shape, external_field=None):
        self.dims, self.time, self.external_field = len(lengths), 0.0, external_field
        lowers = [0.0] * self.dims + [-v_max] * self.dims
        sizes = [*lengths] + [2 * v_max] * self.dims
        self.widths = [size / cells for size, cells in zip(sizes, shape, strict=True)]
        centres = [
            lower + (np.arange(cells) + 0.5) * width
            for lower, cells, width in zip(lowers, shape, self.widths, strict=True)
        ]
        self.axes = np.meshgrid(*centres, indexing="ij", sparse=True)
        self.x = np.array(np.meshgrid(*centres[: self.dims], indexing="ij"))
        points = np.array(np.meshgrid(*centres, indexing="ij")).reshape(len(shape), -1)
        self.f = f0(points[: self.dims], points[self.dims :]).reshape(shape)

    def moment(self, weight=1.0):
        """The integral of weight·f over velocity."""
        velocity_axes = tuple(range(self.dims, 2 * self.dims))
        return (weight * self.f).sum(axis=velocity_axes) * np.prod(self.widths[self.dims :])

    def integral(self, values):
        """The integral of a function of x."""
        return values.sum() * np.prod(self.widths[: self.dims])

    def field(self):
        """E of shape (dims, *nx), with div E = mean density - density."""
        density = self.moment()
        waves = [
            2 * np.pi * fft.fftfreq(n, h) for n, h in zip(density.shape, self.widths, strict=False)
        ]
        k = np.array(np.meshgrid(*waves, indexing="ij"))
        squared = (k**2).sum(axis=0)
        squared.flat[0] = np.inf
        return np.array([fft.ifftn(1j * part * fft.fftn(density) / squared).real for part in k])

    def electric_energy(self):
        return self.integral(self.field() ** 2) / 2

    def invariants(self):
        """Mass, momentum and total energy."""
        v = self.axes[self.dims :]
        momentum = np.array([self.integral(self.moment(component)) for component in v])
        kinetic = self.integral(self.moment(sum(component**2 for component in v) / 2))
        return self.integral(self.moment()), momentum, kinetic + self.electric_energy()

    def advance(self, t_end, dt):
        """Step to t_end. Returns the times and the electric energies, the start included."""
        times = np.linspace(self.time, t_end, max(1, round((t_end - self.time) / dt)) + 1)
        energies = [self.electric_energy()]
        for step in np.diff(times):
            for fraction in _SUBSTEPS:
                self._drift(fraction * step / 2)
                self._kick(fraction * step)
                self._drift(fraction * step / 2)
            energies.append(self.electric_energy())
        return times, np.array(energies)

    def _drift(self, dt):
        for axis in range(self.dims):
            self._shift(axis, self.axes[self.dims + axis] * dt)
        self.time += dt

    def _kick(self, dt):
        field = self.field()
        if self.external_field:
            points = self.x.reshape(self.dims, -1)
            field += np.reshape(self.external_field(points, self.time), field.shape)
        for axis, component in enumerate(field):
            self._shift(self.dims + axis, -dt * component[(..., *[None] * self.dims)])

    def _shift(self, axis, distance):
        cells = self.f.shape[axis]
        k = 2 * np.pi * fft.rfftfreq(cells, self.widths[axis])
        k = k.reshape([-1 if other == axis else 1 for other in range(self.f.ndim)])
        self.f = fft.irfft(fft.rfft(self.f, axis=axis) * np.exp(-1j * k * distance), cells, axis)
