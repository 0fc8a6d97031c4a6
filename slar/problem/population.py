"""A Maxwellian population, whose density, drift and temperature may vary in space."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import PlainSerializer, PlainValidator, TypeAdapter

from slar.errors import UserFunctionError
from slar.problem.base import (
    SIGNED,
    USUAL_BOX,
    NotNegativeProfile,
    Part,
    Positive,
    vector,
    written,
)
from slar.problem.user_code import UserFunction
from slar.transport.relativity import juttner

# A lattice that lies evenly in one to three dimensions, and aliases no long wave. The default boxes
# of stored runs rest on it, so it must never change.
SURVEYED_POINTS, _GENERATOR, _ZOOM = 32_749, 2960, 1 / 16
VACUUM = 1e-6  # of the peak density: a drift or a temperature there needs no room in the box
_TRACE = 1e-300  # stands for the density of a spot that the survey has missed
NEGATIVE_ROUND_OFF = 1e-12  # of the peak density, or of 1
ONE_TEMPERATURE = (
    "a relativistic population is a Maxwell-Jüttner distribution, which has one temperature for "
    "all axes; give an anisotropic one as f0"
)

Vector = tuple[float, ...] | UserFunction


def one_if_single(values: Any) -> Any:
    return values[0] if isinstance(values, tuple) and len(values) == 1 else written(values)


_POSITIVE: TypeAdapter[float] = TypeAdapter(Positive)
Drift = Annotated[
    Vector,
    PlainValidator(lambda value, info: vector(SIGNED, value, info)),
    PlainSerializer(written),
]
Temperature = Annotated[
    Vector,
    PlainValidator(lambda value, info: vector(_POSITIVE, value, info)),
    PlainSerializer(one_if_single),
]


class Maxwellian(NamedTuple):
    """With its mean velocity and its standard deviation along each axis. These are numbers, or
    arrays over some points of space."""

    density: Any
    drift: tuple[Any, ...]
    widths: tuple[Any, ...]

    def along(self, axis: int, v: np.ndarray) -> np.ndarray:
        """Its factor for one velocity axis. The first carries the density."""
        peak = (1.0 if axis else self.density) / (self.widths[axis] * math.sqrt(2 * math.pi))
        return peak * np.exp(-0.5 * ((v - self.drift[axis]) / self.widths[axis]) ** 2)

    def at(self, v: Any, light_speed: float = math.inf) -> np.ndarray:
        """With a finite speed of light it is Maxwell and Jüttner's distribution of u = p/m."""
        if light_speed < math.inf:
            if any(np.any(own != self.widths[0]) for own in self.widths):
                raise UserFunctionError(ONE_TEMPERATURE)
            return self.density * juttner(v, self.drift, self.widths[0] ** 2, light_speed)
        return math.prod(self.along(axis, own) for axis, own in enumerate(v))  # type: ignore[return-value]

    def per_axis(self, axes: Sequence[np.ndarray], light_speed: float) -> list[np.ndarray]:
        """Of a uniform one, at these cells of each axis; none if γ couples the axes."""
        if light_speed < math.inf:
            return [self.at(axes, light_speed)] if len(axes) == 1 else []
        return [self.along(axis, v) for axis, v in enumerate(axes)]

    def reach(self, widths: float, light_speed: float = math.inf) -> float:
        """The highest speed, or u, at which it has fallen as a Gaussian does in so many widths."""
        return float(self.extent(math.hypot(*self.drift), widths * max(self.widths), light_speed))

    def widths_in_box(self, light_speed: float) -> list[float]:
        """Of a uniform one, along each axis. A relativistic drift stretches it."""
        pairs = zip(self.drift, self.widths, strict=True)
        return [width * math.hypot(1, drift / light_speed) for drift, width in pairs]

    @staticmethod
    def extent(drift: Any, spread: Any, light_speed: float) -> Any:
        """Of particles that have up to the energy ½ spread² in the frame of this drift."""
        gain = (spread / light_speed) ** 2 / 2  # of γ
        return drift * (1 + gain) + spread * np.sqrt(
            (1 + gain / 2) * (1 + (drift / light_speed) ** 2)
        )


def merged(beams: Sequence[Maxwellian]) -> Maxwellian:
    """The one that collisions make of these."""
    shares, drifts, spreads = map(np.array, zip(*beams, strict=True))
    mean = np.average(drifts, 0, shares)
    variance = np.average((drifts - mean) ** 2 + spreads**2, 0, shares).mean()
    return Maxwellian(float(shares.sum()), tuple(mean), (math.sqrt(variance),) * len(mean))


class Population(Part):
    """A Maxwellian of variance temperature / mass."""

    density: NotNegativeProfile = 1.0
    drift: Drift = ()
    temperature: Temperature = (1.0,)


class Profiles(NamedTuple):
    """The three keys of a population or of a species, and the mass of its particles."""

    density: float | UserFunction
    drift: Vector
    temperature: Vector
    mass: float

    @property
    def functions(self) -> list[UserFunction]:
        return [value for value in self if isinstance(value, UserFunction)]

    def at(self, x: np.ndarray, axes: int, whose: str = "") -> Maxwellian:
        """At x (dims, ...), on this many velocity axes. `whose` follows a key in messages."""
        points = x.reshape(len(x), -1) if x.size else x

        def rows(key: str, counts: Any) -> list[Any]:
            value = getattr(self, key)
            if not isinstance(value, UserFunction):
                return list(value) if isinstance(value, tuple) else [value]
            values = value.rows(key + whose, counts, points)
            least = {"density": -NEGATIVE_ROUND_OFF * max(values.max(), 1), "temperature": 0.0}
            if values.min() <= least.get(key, -math.inf):
                place = ", ".join(f"{a:.4g}" for a in points[:, values.min(axis=0).argmin()])
                raise UserFunctionError(
                    f"{key}{whose} ({value.text}) is {values.min():.3g} at x = ({place}), and "
                    + ("may not be negative" if key == "density" else "must be positive")
                )
            return list(values.reshape(-1, *x.shape[1:]))

        (density,), drift = rows("density", [1]), rows("drift", range(1, axes + 1))
        widths = [np.sqrt(own / self.mass) for own in rows("temperature", [1, axes])]
        return Maxwellian(density, (*drift, 0.0, 0.0, 0.0)[:axes], tuple(widths * axes)[:axes])

    def surveyed(self, axes: int, around: int | None = None) -> Maxwellian:
        """Over the whole box, or closely `around` one point of that survey. Python functions are
        not called, and count as the defaults."""
        usual = {"density": 1.0, "drift": (), "temperature": (1.0,)}
        unknown = [key for key in usual if getattr(getattr(self, key), "is_code", False)]
        known = self._replace(**{key: usual[key] for key in unknown})  # type: ignore[arg-type]
        if not known.functions:
            return known.at(np.empty((1, 0)), axes)
        x, box = survey(lengths := known.functions[0].scope.lengths), np.c_[list(lengths)]
        return known.at(
            x if around is None else (x[:, [around]] + _ZOOM * (x - box / 2)) % box, axes
        )


@lru_cache(maxsize=16)
def survey(lengths: tuple[float, ...]) -> np.ndarray:
    """(dims, points). They avoid the edges and the middle, where a formula may be 0/0."""
    steps = _GENERATOR ** np.arange(len(lengths))[:, None] * np.arange(SURVEYED_POINTS)
    return (steps % SURVEYED_POINTS + math.sqrt(2) - 1) / SURVEYED_POINTS * np.c_[list(lengths)]


def rows_of(beam: Maxwellian) -> np.ndarray:
    """The density, the drifts and the widths, as (rows, points)."""
    return np.array(np.broadcast_arrays([1.0], beam.density, *beam.drift, *beam.widths))[1:]


@lru_cache(maxsize=1024)
def extremes(profiles: Profiles, axes: int) -> tuple[Maxwellian, ...]:
    """Uniform Maxwellians that stand for it: those of the places where it reaches furthest either
    way along each axis, and where it is coldest and hottest. They share its mean density."""
    rows = rows_of(profiles.surveyed(axes))
    density, least = max(float(rows[0].mean()), _TRACE), VACUUM * rows[0].max()

    def farthest(rows: np.ndarray) -> int:
        drifts, widths = np.split(rows[1:], 2)
        reaches = np.linalg.norm(drifts, axis=0) + USUAL_BOX * widths.max(axis=0)
        return int((reaches * (rows[0] >= least)).argmax())

    rows = np.hstack([rows, rows_of(profiles.surveyed(axes, farthest(rows)))])
    rows = rows[:, rows[0] >= least]
    places = [*rows[1:].argmax(axis=1), *rows[1:].argmin(axis=1), farthest(rows)]
    distinct = dict.fromkeys(tuple(rows[1:, at].tolist()) for at in places)
    return tuple(Maxwellian(density / len(distinct), row[:axes], row[axes:]) for row in distinct)
