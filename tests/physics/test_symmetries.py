"""What must not change a result: the names and senses of the axes, the box's origin, the size of a
small seed, and a species that feels nothing. The problems are coupled, and drawn at random."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import maxwellian, solve

import slar
from slar.space.symmetries import candidates, wave_numbers

LENGTHS, NX, NV = np.array([4 * np.pi, 3 * np.pi]), np.array([10, 8]), np.array([20, 22])
TOLERANCE = 1e-3
# A full grid shifts along one axis after the other, and low rank truncates at random. So both keep
# a symmetry only to about their error.
ALLOWED = 5 * TOLERANCE

both = pytest.mark.parametrize("representation", ["low_rank", "full"])
few = settings(derandomize=True, database=None, max_examples=3, deadline=None)
problems = st.integers(0, 1 << 16)


class Problem:
    """A blob with a sheared flow in a varying B, as seen after x → axes[signs · x] + origin."""

    def __init__(self, number, axes=(0, 1), signs=(1, 1), origin=(0, 0)):
        rng = np.random.default_rng(number)
        self.phases, self.sizes = rng.uniform(0, 6, (3, 2, 1)), rng.uniform(0.5, 1, 3)
        self.axes, self.signs, self.origin = list(axes), np.c_[list(signs)], np.c_[list(origin)]
        self.handedness = np.prod(signs) * (1 if axes[0] == 0 else -1)

    def angles(self, x):
        place = (self.signs * x)[self.axes] / LENGTHS[:, None] + self.origin / NX[:, None]
        return 2 * np.pi * place + self.phases

    def f0(self, x, v):
        blob, shear, _ = self.angles(x)
        peculiar = (self.signs * v)[self.axes] - 0.2 * self.sizes[1] * np.sin(shear[::-1])
        return np.exp(0.15 * self.sizes[0] * np.cos(blob).prod(axis=0)) * maxwellian(x, peculiar)

    def field(self, x):
        along_z = self.sizes[2] * (0.5 + 0.1 * np.cos(self.angles(x)[2].sum(axis=0)))
        return np.array([0 * along_z, 0 * along_z, self.handedness * along_z])

    def density(self, representation):
        """At the end, on the cells of the original problem."""
        species = {"e": {"f0": self.f0, "v_max": 5.5}}
        case = slar.Plasma(length=LENGTHS[self.axes], magnetic_field=self.field, species=species)
        keys = {"nx": NX[self.axes], "nv": NV[self.axes], "representation": representation}
        values = solve(case, t_end=1, tolerance=TOLERANCE, **keys).snapshot().density().values
        values = np.flip(values, tuple(np.flatnonzero(self.signs < 0))).transpose(self.axes)
        return np.roll(values, self.origin[:, 0], (0, 1))


def assert_same_waves(found, expected):
    assert np.linalg.norm(found - expected) < ALLOWED * np.linalg.norm(expected - expected.mean())


@pytest.mark.slow
@both
@few
@given(problems, st.sampled_from([(1, 1), (-1, 1)]))
def test_swapping_the_axes(representation, number, signs):
    swapped = Problem(number, (1, 0), signs)
    assert_same_waves(swapped.density(representation), Problem(number).density(representation))


@pytest.mark.slow
@both
@few
@given(problems, st.sampled_from([(-1, 1), (1, -1), (-1, -1)]))
def test_mirroring_axes(representation, number, signs):
    mirrored = Problem(number, signs=signs)
    assert_same_waves(mirrored.density(representation), Problem(number).density(representation))


@pytest.mark.slow
@both
@few
@given(problems, st.tuples(st.integers(1, 9), st.integers(0, 7)))
def test_shifting_the_box(representation, number, origin):
    shifted = Problem(number, origin=origin)
    assert_same_waves(shifted.density(representation), Problem(number).density(representation))


@pytest.mark.slow
@both
@settings(few, max_examples=6)
@given(st.integers(2, 3), st.floats(0.05, 0.5), st.floats(0, 6), st.floats(-9, -5))
def test_scaling_a_small_seed(representation, periods, height, phase, exponent):
    def response(size):
        def f0(x, v):
            ripple = np.exp(height * np.cos(periods * x[0] / 3 + phase))
            return ripple * maxwellian(x, v - size * np.sin(x[0] / 3))

        case = slar.Custom(length="6pi", f0=f0)
        last = solve(case, nx=36, nv=48, t_end=4, representation=representation).history
        return (last.field_cosine - 1j * last.field_sine).values[-1, 0] / size

    assert response(10**exponent) == pytest.approx(response(1e-4), rel=ALLOWED)


@pytest.mark.slow
@both
@settings(few, max_examples=6)
@given(st.floats(-2, 10), st.floats(-3, 1), st.floats(-1, 1), st.booleans())
def test_adding_a_species_that_feels_nothing(representation, heavy, warm, drift, is_first):
    mass, speed = 10**heavy, 10 ** ((warm - heavy) / 2)
    dust = {"charge": 0, "mass": mass, "temperature": 10**warm, "drift": [drift * speed]}
    beam = {"density": 0.1, "drift": [4.5], "temperature": 0.25}
    alone = {"e": {"alpha": 0.04, "populations": [{"density": 0.9}, beam]}}
    together = {"dust": dust} | alone if is_first else alone | {"dust": dust}
    keys = {"nx": 16, "nv": 96, "t_end": 8, "dt": 0.2, "representation": representation}
    expected, run = (solve(slar.Plasma(k=0.3, species=s), **keys) for s in (alone, together))
    assert_same_waves(*(each.snapshot(species="e").density().values for each in (run, expected)))
    own = run.history.sel(species="dust")
    flow = own.species_momentum.values[:, 0] / own.species_mass.values
    assert np.ptp(flow) < 1e-6 * speed
    assert np.ptp(own.species_kinetic_energy.values) < 1e-6 * own.species_kinetic_energy[0]


@pytest.mark.slow
@settings(few, max_examples=60)
@given(st.lists(st.tuples(*[st.integers(-3, 3)] * 3).filter(any), min_size=1, max_size=3))
def test_a_wave_breaks_no_symmetry_just_if_the_strong_waves_can_make_it(strong):
    power = np.zeros((16, 16, 16))
    for rank, numbers in enumerate(strong):
        power[numbers] += 0.5**rank
    waves, symmetries = wave_numbers([3] * 3), candidates(power)
    kept = [each for each in symmetries if not each.is_broken_by(np.transpose(strong)).any()]
    is_seed = np.any([each.is_broken_by(waves) for each in kept] or [[False] * 27], axis=0)
    multiples = np.indices([81] * len(strong)).reshape(len(strong), -1).T - 40
    sums = multiples @ np.array(strong)
    made = set(map(tuple, sums[np.abs(sums).max(axis=1) <= 1]))
    assert is_seed.tolist() == [tuple(wave) not in made for wave in waves.T]
