"""The power of a run's field over frequency and wavenumber, and linear theory's branches."""

import math
import warnings
from contextlib import suppress

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from slar.analysis.record import RunRecord
from slar.analysis.snapshots.reductions import check_size, integrate
from slar.analysis.snapshots.snapshot import Snapshot, plasma_state
from slar.analysis.theory.modes import dispersion_roots, grows
from slar.analysis.units import Scales
from slar.errors import AccuracyWarning, SettingsError
from slar.problem.plasma import Plasma

FEWEST_SNAPSHOTS = 8
_PADDING, _MOST_PADDED = 4, 8192  # zero padding resolves the top of a peak
_ALIASED = 0.05  # warn if this part of the longest wave's power lies above the Nyquist frequency
_DAMPED = 0.35  # a wave with a larger |Im ω / Re ω| shows no line in a spectrum
_ROOTS = 40


def power_spectrum(
    run: RunRecord, along: str, component: str | None, of: str, units: str | None = None
) -> xr.DataArray:
    """See `Run.spectrum`."""
    scales = Scales.of(run.settings.case, units)
    axes = list("xyz"[: run.settings.case.dims])
    _check_choice("along", along, axes)
    if along not in (periodic := periodic_axes(run.settings.case.plasma)):
        remedy = f"give along: {periodic[0]}" if periodic else "transform the field at a point"
        raise SettingsError(
            f"along: {along} has walls, and so no Fourier modes for a spectrum; {remedy}"
        )
    _check_choice("of", of, ["field", "magnetic_field"])
    components = list("xyz"[: run.settings.case.velocity_dims if of == "field" else 3])
    _check_choice("component", component or "x", components)
    times, axis = _even_times(run.snapshot_times), axes.index(along)
    spacing, line = times[1] - times[0], run.settings.species[0].grid.axes[axis]
    count = max(min(_PADDING * len(times), _MOST_PADDED), len(times))
    check_size((count, line.cells))
    chosen = [components.index(component)] if component else list(range(len(components)))
    lines = np.array([_means_across(run.snapshot(time), of, axis, chosen) for time in times])
    if of == "magnetic_field":  # a guide field would dwarf every wave
        lines -= lines.mean(axis=2, keepdims=True)
    _warn_if_aliased(run, spacing, axis, of)

    window = np.hanning(len(times) + 2)[1:-1, None]
    power = np.zeros((count // 2 + 1, line.cells))
    for values in lines.swapaxes(0, 1):
        # The inverse transform in space gives a wave exp(i(kx − ωt)) its own signs.
        power += np.abs(np.fft.ifft(np.fft.rfft(values * window, count, axis=0), axis=1)) ** 2
    power[1 : (count + 1) // 2] *= 2  # for the mirror images at (−ω, −k)
    labels = {
        "omega": 2 * np.pi * np.fft.rfftfreq(count, spacing),
        "k": 2 * np.pi * np.fft.fftshift(np.fft.fftfreq(line.cells, line.width)),
    }
    return xr.DataArray(
        np.fft.fftshift(power, axes=1) / (count * (window**2).sum()) * scales.factor(f"{of}_power"),
        {
            key: (key, own * scales.factor(key), scales.described(key))
            for key, own in labels.items()
        },
        list(labels),
        "power",
        scales.described(f"{of}_power"),
    )


def periodic_axes(plasma: Plasma) -> list[str]:
    return [axis for axis in "xyz"[: plasma.dims] if axis not in (plasma.walls or ())]


def branches(plasma: Plasma, axis: int, wavenumbers: ArrayLike, transverse: bool) -> np.ndarray:
    """Rows (k, ω) of the waves that grow or are weakly damped, with the signs of a spectrum.

    The wavenumbers are positive. There are no rows for a plasma without a theory.
    """
    found = []
    for k in np.asarray(wavenumbers).tolist():
        with suppress(SettingsError):
            box = plasma.model_copy(update={"k": k, "length": None})
            for root in dispersion_roots(box, axis, _ROOTS, transverse):
                if grows(root) or -root.imag < _DAMPED * abs(root.real):
                    # Across a field, the roots are listed without their mirror images.
                    both = not root.real or np.delete(plasma.uniform_field, axis).any()
                    signs = (1, -1) if both else (math.copysign(1, root.real),)
                    found += [(sign * k, abs(root.real)) for sign in signs]
    return np.array(found).reshape(-1, 2)


def _check_choice(name: str, value: object, options: list[str]) -> None:
    if value not in options:
        raise SettingsError(f"{name}: this run has no {value!r}; choose from {', '.join(options)}")


def _even_times(times: tuple[float, ...]) -> np.ndarray:
    """The evenly spaced times, without others such as the end of the run."""
    known = np.array(times)
    if len(known) >= FEWEST_SNAPSHOTS:
        gaps = np.sort(np.diff(known))
        places = (known - known[0]) / gaps[len(gaps) // 2]
        is_even = np.abs(places - places.round()) < 1e-3
        is_gapless = (np.diff(places[is_even].round()) == 1).all()
        if is_gapless and is_even.sum() >= max(FEWEST_SNAPSHOTS, len(known) / 2):
            return known[is_even]
    raise SettingsError(
        f"a spectrum needs {FEWEST_SNAPSHOTS} or more evenly spaced snapshots, and this run has "
        f"{len(known)} in all; make it with the setting snapshots: {{every: 0.25}}, or the like"
    )


def _means_across(snapshot: Snapshot, of: str, axis: int, components: list[int]) -> np.ndarray:
    """The mean over the other axes leaves the waves that run along this one."""
    whole = plasma_state(snapshot)
    space = whole.space.grid
    parts = whole.electric_field if of == "field" else whole.magnetic_field
    others = [other for other in range(len(space.axes)) if other != axis]
    area = math.prod(space.axes[other].length for other in others)
    lines = np.zeros((3, space.shape[axis]))
    for line, part in zip(lines, parts, strict=False):
        line[:] = integrate(whole.over_space(part), space, others).full() / area
    return lines[components]


def _warn_if_aliased(run: RunRecord, spacing: float, axis: int, of: str) -> None:
    """The history has the longest wave at every step, and so shows what the snapshots miss."""
    history, signals = run.history, []
    if "field_sine" not in history:  # as with walls
        return
    if of == "field":
        signals.append((history.field_cosine - 1j * history.field_sine).values[:, axis])
    name = "transverse" if of == "field" else "magnetic"
    if not axis and f"{name}_sine" in history:
        signals.append((history[f"{name}_cosine"] - 1j * history[f"{name}_sine"]).values)
    time = history.time.values
    even = np.linspace(time[0], time[-1], 2 * len(time))
    window = np.hanning(len(even))
    power = sum(abs(np.fft.fft(np.interp(even, time, each) * window)) ** 2 for each in signals)
    frequency = 2 * np.pi * np.abs(np.fft.fftfreq(len(even), even[1] - even[0]))
    beyond = np.where(frequency > np.pi / spacing, power, 0)
    is_real = np.sum(power) > (1e-12 * len(even)) ** 2  # and not round-off
    if is_real and beyond.sum() > _ALIASED * np.sum(power):
        fastest = frequency[beyond.argmax()]
        warnings.warn(
            f"aliasing: the field has a wave of frequency {fastest:.2g}, which snapshots every "
            f"{spacing:g} show at a false one; take them every {1.5 / fastest:.1g} or more often",
            AccuracyWarning,
            stacklevel=4,
        )
