import numpy as np
import pytest
from problems import solve
from tables import ROOTS

from slar import Plasma, SettingsError, fit_run
from slar.analysis.report import report
from slar.analysis.theory.modes import dispersion_roots, dominant_mode, dominant_root
from slar.problem.cases import BumpOnTail, Custom, Landau, TwoStream


@pytest.mark.parametrize("case", ROOTS)
def test_known_roots(case):
    assert dominant_root(case) == pytest.approx(ROOTS[case], abs=1e-6)


@pytest.mark.parametrize("k", [1e-9, 1e-4, 0.01])
def test_long_waves_follow_bohm_and_gross(k):
    assert dominant_root(Landau(k=k)) == pytest.approx(1 + 1.5 * k**2, abs=2 * k**4 + 1e-13)


def test_fast_beams_grow_like_cold_ones():
    root = dominant_root(TwoStream(v0=1000, k=np.sqrt(3 / 8) / 1000))
    assert root == pytest.approx(1j / np.sqrt(8), abs=1e-5)


@pytest.mark.parametrize("kind", [Landau, TwoStream, BumpOnTail])
@pytest.mark.parametrize("k", [0.35, 0.6, 1.2, 4.0])
def test_no_root_lies_above_the_dominant_one(kind, k):
    """By the argument principle, on ε from quadrature along lines below the pole."""
    case = kind(k=k)
    root = dominant_root(case)

    def roots_above(height):
        speed = np.linspace(-30, 30, 1500) + 1j * height / k
        v = np.linspace(-14, 14, 900) + 1j * (height / k - 0.2)
        beams = case.plasma.species["electrons"].maxwellians(1)
        slope = sum(-p.along(0, v) * (v - p.drift[0]) / p.widths[0] ** 2 for p in beams)
        dielectric = 1 - (slope / (v - speed[:, None])).sum(axis=1) * (v[1] - v[0]) / k**2
        phase = np.unwrap(np.angle(dielectric))
        return round((phase[-1] - phase[0]) / (2 * np.pi))

    assert roots_above(root.imag + 0.02 * k) == 0
    assert roots_above(root.imag - 0.02 * k) >= 1


def test_waves_across_a_beam_may_outlast_the_one_along_it():
    assert dominant_mode(BumpOnTail(dims=3)).axis == 0
    case = BumpOnTail(dims=2, beam_density=1, beam_width=2)
    assert dominant_mode(case).axis == 1
    assert dominant_root(case) == pytest.approx(ROOTS[Landau(k=0.3)], abs=1e-6)


def test_mirror_waves_and_custom_cases():
    first, second = dispersion_roots(Landau(), count=2)
    assert second == pytest.approx(-first.conjugate())
    assert dominant_root(Custom(length=1, f0=len)) is None


def ions(mass, temperature, **keys):
    return {"charge": 1, "mass": mass, "temperature": temperature, **keys}


def dougherty(rate, axes):
    collisions = {"model": "dougherty", "rate": rate}
    return Plasma(velocity_dims=axes, species={"e": {"alpha": 0.01, "collisions": collisions}})


COLD_BEAM = {"temperature": 4e-4, "drift": [0.159]}
ACROSS = {"k": 1, "velocity_dims": 2, "magnetic_field": [0, 0, 0.5]}


@pytest.mark.parametrize(
    ("case", "root"),
    [
        (Plasma(species={"e": {}, "i": ions(25, 0.1, alpha=0.01)}), 0.110478 - 0.010835j),
        (Plasma(species={"e": {}, "i": ions(1836, 0.1)}), 0.0128076 - 0.0004832j),
        (Plasma(species={"e": {"alpha": 0.01}, "i": ions(1836, 1)}), 1.415752 - 0.153292j),
        (Plasma(k="2pi", species={"e": COLD_BEAM, "i": ions(25, 2.5e-5)}), 0.142536 + 0.197578j),
        (dougherty(0.05, 1), 1.401251 - 0.124314j),
        (dougherty(0.1, 1), 1.388729 - 0.105369j),
        (dougherty(0.1, 3), 1.365040 - 0.136637j),
        (dougherty(1e-9, 3), 1.415662 - 0.153359j),
        (dougherty(1e8, 3), (1 + 0.25 * 5 / 3) ** 0.5),  # adiabatic
    ],
)
def test_roots_of_any_plasma(case, root):
    assert dominant_root(case) == pytest.approx(root, rel=5e-6)


@pytest.mark.slow
def test_the_two_ways_to_the_collisional_response_meet():
    below, above = (dominant_root(dougherty(0.015 * side, 2)) for side in (1 - 1e-9, 1 + 1e-9))
    assert below == pytest.approx(above, rel=1e-8)


def test_boltzmann_electrons_give_the_sound_of_cold_ions():
    case = Plasma(
        k=0.7,
        species={"e": {"model": "boltzmann", "temperature": 2}, "i": ions(50, 1e-7, alpha=0.1)},
    )
    assert dominant_root(case) == pytest.approx(0.7 * (2 / 50 / (1 + 2 * 0.7**2)) ** 0.5, rel=1e-6)


def test_waves_across_a_magnetic_field():
    case = Plasma(**ACROSS, species={"e": {"alpha": 0.01}})
    assert dispersion_roots(case, count=3) == pytest.approx(
        [0.554187, 1.088815, 1.589992], rel=1e-6
    )
    cold = Plasma(
        **ACROSS, species={"e": {"alpha": 0.01, "temperature": 1e-6}, "i": ions(100, 1e-6)}
    )
    # The lower and the upper hybrid wave
    squares = np.roots([1, -(0.25 + 0.25e-4 + 1.01), 0.25 * 0.25e-4 + 0.25e-4 + 0.0025])
    assert dominant_root(cold) == pytest.approx(squares.max() ** 0.5, rel=1e-5)
    assert min(abs(dispersion_roots(cold, count=99) / squares.min() ** 0.5 - 1)) < 1e-4


@pytest.mark.parametrize(
    ("keys", "electrons", "reason"),
    [
        ({"field": "none"}, {}, "make no field"),
        (ACROSS, {"drift": [1]}, "gyrates"),
        (ACROSS, {"temperature": [1, 2]}, "gyrates"),
        ({"velocity_dims": 3, "magnetic_field": [1, 0, 1]}, {}, "neither along"),
        ({"dims": 2}, {"temperature": [1, 2], "collisions": {"model": "bgk", "rate": 1}}, "change"),
    ],
)
def test_no_theory_is_drawn_where_it_does_not_hold(keys, electrons, reason):
    case = Plasma(**keys, species={"e": electrons})
    assert dominant_root(case) is None
    with pytest.raises(SettingsError, match=reason):
        dispersion_roots(case)


def with_light(electrons, light_speed, k, **keys):
    keys = {"velocity_dims": 2, "magnetic_alpha": 1e-6} | keys
    return Plasma(field="maxwell", light_speed=light_speed, k=k, species={"e": electrons}, **keys)


BEAMS = {"populations": [{"density": 0.5, "drift": [0, speed]} for speed in (3, -3)]}
GUIDED = {"velocity_dims": 3, "magnetic_field": [0.009859, 0, 0]}


@pytest.mark.parametrize(
    ("case", "root"),
    [
        (with_light({"temperature": [2e-4, 2.4e-3]}, 1, 1.25), 0.027837j),
        (with_light({"temperature": [2e-4, 2.4e-3, 2.4e-3]}, 1, 1.25, velocity_dims=3), 0.027837j),
        (with_light(BEAMS, 10, 0.04), 0.098485j),
        (
            with_light({"temperature": [1, 4, 4]}, 70.78, 0.011303, **GUIDED),
            (0.53763 + 0.91791j) * 0.009859,
        ),
        (with_light({"temperature": 1e-9}, 10, 0.2), 5**0.5),
        (with_light({"alpha": 0.01}, 1000, 0.5, magnetic_alpha=0), 1.415662 - 0.153359j),
    ],
)
def test_roots_under_maxwells_equations(case, root):
    assert dominant_root(case) == pytest.approx(root, rel=2e-5)


def test_cold_waves_along_a_guide_field():
    case = with_light({"temperature": 1e-8}, 2, 0.5, velocity_dims=3, magnetic_field=[0.4, 0, 0])
    found = dispersion_roots(case, count=6, transverse=True)
    cold = np.roots([1, -0.4, -2, 0.4])  # (ω² − c²k²)(ω − Ω) = ω
    assert sorted(found.real) == pytest.approx(sorted([*cold, *-cold]), rel=1e-6)


@pytest.mark.slow
def test_uneven_beams_couple_filamentation_to_the_potential():
    beams = [
        {"density": 0.2, "drift": [0, 4]},
        {"density": 0.8, "drift": [0, -1], "temperature": 0.3},
    ]
    case = with_light({"populations": beams, "v_max": [6, 10]}, 10, 0.1)
    fit = fit_run(solve(case, nx=12, nv=[48, 64], dt=0.4, t_end=64))
    assert fit["rate"] == pytest.approx(fit["theory_rate"], rel=3e-3)
    with pytest.raises(SettingsError, match="not electrostatic"):
        dispersion_roots(case)


def along(axis, values):
    """The first of three values goes to this axis, and the others follow in turn."""
    return np.roll(values, axis).tolist()


def turned(axis, b=(0, 0, 0), temperature=(1, 1, 1), drift=(0, 0, 0), k=(0.5, 2, 2), **keys):
    beams = [{"density": 0.5, "drift": along(axis, sign * np.array(drift))} for sign in (1, -1)]
    populations = [beam | {"temperature": along(axis, temperature)} for beam in beams]
    species = {"e": {"populations": populations}}
    lengths = along(axis, 2 * np.pi / np.array(k))
    return Plasma(length=lengths, magnetic_field=along(axis, b), species=species, **keys)


LIGHT = {"field": "maxwell", "light_speed": 20}


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"drift": (2.4, 0, 0), "k": (0.2, 2, 2)},
        {"b": (0, 0, 1), "k": (0.5, 0.7, 3)},
        {"temperature": (1, 9, 1), "k": (0.05, 2, 2), **LIGHT},
        {"temperature": (1, 1, 9), "k": (0.05, 2, 2), **LIGHT},
        {"drift": (0, 3, 0), "k": (0.05, 2, 2), **LIGHT},
    ],
)
def test_the_root_is_the_same_along_every_axis(keys):
    first, *others = (dominant_root(turned(axis, **keys)) for axis in range(3))
    assert first is not None and others == pytest.approx([first] * 2, abs=1e-9)
    if "light_speed" in keys:
        assert first.imag > 0.01
        for axis in range(3):
            roots = dispersion_roots(turned(axis, **keys), axis, transverse=True)
            assert roots[0] == pytest.approx(first)


@pytest.mark.slow
@pytest.mark.parametrize(("field", "k"), [(1, 0.5), (0.4, 0.5), (0.5, 1.2), (2, 0.5)])
def test_a_fit_across_a_field_finds_the_wave_among_an_offset_and_its_neighbours(field, k):
    case = Plasma(
        k=k, velocity_dims=2, magnetic_field=[0, 0, field], species={"e": {"alpha": 1e-3}}
    )
    fit = fit_run(solve(case, nx=12, nv=48, t_end=32 / field))
    assert fit["frequency"] == pytest.approx(fit["theory_frequency"], rel=5e-3)


def beam(density, drift, temperature):
    return {"density": density, "drift": [drift], "temperature": temperature}


NEIGHBOURS = {  # k, and the populations
    "as strong, and shifted the other way": (0.4, [beam(1, 3, 1)]),
    "stronger, but damped": (0.5, [beam(0.9, 0, 1), beam(0.1, 2, 0.1)]),
    "of three populations": (0.28, [beam(0.9, 0, 1), beam(0.05, 4.5, 0.2), beam(0.05, -4.6, 0.2)]),
}


@pytest.mark.parametrize("name", NEIGHBOURS)
def test_a_neighbouring_root_is_not_taken_for_the_wave(name):
    k, populations = NEIGHBOURS[name]
    case = Plasma(k=k, species={"e": {"alpha": 1e-6, "populations": populations}})
    fit = fit_run(solve(case, nx=16, nv=256, t_end=30, representation="full"))
    expected = fit["theory_rate"], fit["theory_frequency"]
    assert (fit["rate"], fit["frequency"]) == pytest.approx(expected, abs=5e-4)


def test_a_wrong_run_is_not_fitted_with_the_root_of_theory():
    case = Plasma(k=0.5, species={"e": {"alpha": 1e-6, "drift": [0.2]}})
    fit = fit_run(solve(case, nx=16, nv=16, v_max=1.5, t_end=15))
    assert abs(fit["rate"] - fit["theory_rate"]) > 0.05


def test_equally_damped_waves_are_chosen_alike_along_every_axis():
    cases = (
        Plasma(dims=3, length=12, species={"e": {"alpha": 1e-3, "drift": along(axis, (1, 0, 0))}})
        for axis in range(3)
    )
    first, *others = map(dominant_root, cases)
    assert others == pytest.approx([first] * 2)


@pytest.mark.parametrize(
    ("waves", "size", "rate"), [(2, 1e-3, np.nan), (1, 1e-12, np.nan), (1, 1e-10, -0.1534)]
)
def test_a_faint_wave_is_fitted_but_round_off_is_not(waves, size, rate):
    case = Plasma(k=0.5 / waves, species={"e": {"density": f"1 + {size} * cos(x / 2)"}})
    run = solve(case, nx=32, t_end=12)
    assert fit_run(run, (5, 12))["rate"] == pytest.approx(rate, rel=0.03, nan_ok=True)
    assert "slar.fit_run takes yours" in report(run)


def test_a_faint_sound_wave_is_fitted_in_a_long_box():
    ions = {"charge": 1, "temperature": 0.1, "alpha": 1e-5}
    case = Plasma(k=1e-4, species={"e": {"model": "boltzmann"}, "i": ions})
    fit = fit_run(solve(case, nx=16, nv=64, dt=1000, t_end=150000))
    assert fit["frequency"] == pytest.approx(1.1794e-4, rel=0.01)


def test_a_faint_sound_wave_of_warm_ions_is_fitted():
    ions = {"charge": 1, "temperature": 0.5, "alpha": 1e-7}
    case = Plasma(k=1e-4, species={"e": {"model": "boltzmann"}, "i": ions})
    fit = fit_run(solve(case, nx=16, nv=64, dt=2000, t_end=180000))
    assert fit["rate"] == pytest.approx(fit["theory_rate"], rel=0.02)


def test_round_off_is_not_fitted_in_a_short_window():
    case = Plasma(k=0.3, species={"e": {}, "i": {"charge": 1, "mass": 100}})
    run = solve(case, nx=32, nv=64, dt=0.25, t_end=15, representation="low_rank")
    assert all(np.isnan(fit_run(run, (start, start + 4))["rate"]) for start in range(1, 11))


def test_a_run_without_a_fit_says_what_it_needs():
    def said(case, **keys):
        return " ".join(report(solve(case, nx=16, **keys)).split())

    needs = "from t = 4 until 7.14 or later, with no reversal, and 12 steps between t = 4 and 24"
    for keys in ({"t_end": 7}, {"t_end": 8, "dt": 0.5}, {"t_end": 8, "reverse_at": 5}):
        assert needs in said(Landau(), **keys)
    assert "a fit needs" not in said(Landau(), t_end=7.2, dt=0.2)
    assert "slar.fit_run" not in said(Plasma(field="none", species={"e": {"alpha": 0.1}}), t_end=1)
