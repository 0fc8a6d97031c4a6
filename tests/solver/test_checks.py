import re

import numpy as np
import pytest
from dense import Dense
from problems import kinds, maxwellian, solve
from scipy.interpolate import interp1d
from tensors import as_distribution

import slar
from slar import BumpOnTail, Custom, Landau, TwoStream


def driven(history):
    def field(x, t):
        return 0.1 * np.sin(x / 2) * history(t)

    return Custom(length="4pi", f0=maxwellian, external_field=field)


STRONG = Landau(alpha=0.5)
SHORT = {"nx": 16, "nv": 48, "dt": 0.25, "t_end": 1}
OLD_SCALE = {"tolerance_scale": "perturbation", "integrator": "exponential"}
RIPPLED = Custom(length=2 * np.pi, f0=lambda x, v: maxwellian(x, v) * (1 + 0.1 * np.cos(5 * x[0])))
NOISY = Custom(
    length=[4, 4], f0=lambda x, v: maxwellian(x, v) * (2 + np.sin(1e4 * (x * v[::-1]).prod(0)))
)
STILL_AND_COLD = slar.Plasma(velocity_dims=2, species={"e": {"temperature": [1, 0.005]}})
RAISED = [  # kind, case, settings, the time at which it begins, the setting to change
    ("perturbation", Landau(alpha=1e-4), {"tolerance_scale": "total"}, 0, "tolerance_scale"),
    ("perturbation", Landau(), OLD_SCALE | {"tolerance": 0.05}, 0, "lower tolerance"),
    ("tolerance", Landau(), {"tolerance": 0.05, "t_end": 5}, 4, "lower tolerance"),
    ("perturbation", Landau(alpha=1e-14), {}, 0, "case.alpha"),
    ("faint_field", Landau(k=1), {"t_end": 10, "nv": 64, "tolerance": 2e-2}, 8, "tolerance"),
    ("max_rank", STRONG, {"max_rank": 2}, 0.25, "max_rank"),
    ("max_corrections", STRONG, {"max_corrections": 2}, 0.25, "max_corrections"),
    ("velocity_edge", Landau(), {"v_max": 3.5}, 0, "v_max"),
    ("velocity_edge", BumpOnTail(beam_velocity=15), {}, 0, "v_max"),
    ("filaments", Landau(), {"nv": 32, "t_end": 14}, 10, "nv"),
    ("filaments", STRONG, {"t_end": 6}, 4, "nv"),
    ("recurrence", Landau(), {"nv": 15, "t_end": 17}, 16, "nv"),
    ("space_mesh", RIPPLED, {}, 0, "nx"),
    ("velocity_mesh", STILL_AND_COLD, {}, 0, "nv"),
    ("negative", Landau(dims=2, alpha=1), {}, 0, "case.alpha"),
    ("negative", STRONG, OLD_SCALE | {"tolerance": 0.1, "t_end": 2}, 2, "tolerance"),
    ("correction", STRONG, OLD_SCALE | {"tolerance": 0.05}, 0.25, "tolerance"),
    ("long_step", Landau(), {"dt": 1}, 1, "dt"),
    ("long_step", Landau(k=3), {"dt": 0.4, "nv": 128}, 0.8, "dt"),
    ("long_step", Landau(k=0.2), {"integrator": "exponential", "dt": 0.5, "t_end": 11}, 10.5, "dt"),
    ("short_step", Landau(), OLD_SCALE | {"dt": 0.001, "t_end": 0.002}, 0.001, "tolerance_scale"),
    ("short_step", Landau(), OLD_SCALE | {"dt": 0.04, "t_end": 9}, 8, "tolerance_scale"),
    ("drive", driven(lambda t: np.cos(40 * t)), {}, 0.25, "dt"),
    ("drive", driven(lambda t: t >= 0.6), {}, 0.75, "snapshots"),
]


@pytest.mark.parametrize(("kind", "case", "settings", "time", "setting"), RAISED)
def test_each_warning_says_when_and_what_to_change(kind, case, settings, time, setting):
    run = solve(case, **SHORT | settings)
    (text,) = [text for text in run.warnings if text.startswith(f"{kind}: ")]
    # A measure may reach its threshold just at a step's end, and then round-off decides.
    found, step = float(re.search(r"from t = (\S+),", text)[1]), (SHORT | settings)["dt"]
    assert found == pytest.approx(time, abs=1.001 * step if time > 10 * step else 0)
    assert setting in text.partition(", ")[2]


def test_a_flat_spectrum(monkeypatch):
    # Noise has full rank, which a test can afford only if the sweeps are few.
    monkeypatch.setattr("slar.tensor.cross.checked.MAX_SWEEPS", 2)
    run = solve(NOISY, n=16, dt=0.01, t_end=0.01, tolerance=1e-2)
    assert any(re.match("flat_spectrum: from t = 0,.*tolerance", text) for text in run.warnings)


@pytest.mark.parametrize(
    ("case", "settings"),
    [
        (Landau(), {"t_end": 20}),
        (Landau(dims=3, alpha=1e-6), {"n": 32, "dt": 0.25, "t_end": 4}),
        (Landau(alpha=0), {"nv": 8, "nx": 8, "dt": 0.4, "t_end": 10}),
        (Landau(), {"nx": 32, "t_end": 3, "method": "paper", "tolerance": 1e-5}),
        (Landau(), {"dt": 0.001, "t_end": 0.05}),
        (Landau(dims=2), {"t_end": 15}),
        (driven(lambda t: t >= 0.6), {"nx": 16, "t_end": 1}),
        (STRONG, {"nx": 32, "nv": 128, "t_end": 5}),
        (TwoStream(), {"t_end": 20}),
        (Landau(), {"t_end": 1, "snapshots": [1e-4]}),
        (driven(lambda t: t >= 0.6), SHORT | {"snapshots": [0.6]}),
        (driven(lambda t: np.exp(-((t - 7) ** 2))), SHORT | {"t_end": 8}),
        (BumpOnTail(), {"nv": 128, "t_end": 8}),
    ],
)
def test_a_well_resolved_run_raises_none(case, settings):
    assert solve(case, **settings).warnings == []


def test_the_perturbation_warning_marks_a_run_that_is_really_wrong():
    settings = SHORT | {"t_end": 6}
    lost, kept = (
        solve(Landau(alpha=1e-4), tolerance_scale=scale, **settings)
        for scale in ("total", "perturbation")
    )
    assert "perturbation" in kinds(lost) - kinds(kept)
    assert abs(lost.history.electric_energy / kept.history.electric_energy - 1).max() > 0.9


def test_the_short_step_warning_marks_a_run_that_is_really_wrong():
    settings = OLD_SCALE | {"nx": 24, "nv": 64, "t_end": 1, "dt": 0.02}
    held, free = (solve(STRONG, tolerance=tolerance, **settings) for tolerance in (4e-3, 1e-4))
    assert "short_step" in kinds(held) - kinds(free)
    dense = Dense(STRONG.distribution, STRONG.lengths, 2 * np.pi, (24, 64))
    dense.advance(1, 0.1)
    scale = np.linalg.norm(dense.f - dense.f.mean(axis=0))
    errors = [np.linalg.norm(run.snapshot().slice() - dense.f) / scale for run in (held, free)]
    assert errors[0] > 0.03 > 10 * errors[1]


@pytest.mark.slow
def test_warnings_reach_the_caller_and_survive_an_extension(tmp_path):
    settings = SHORT | {"nv": 15, "t_end": 17}
    with pytest.warns(slar.AccuracyWarning) as issued:
        whole = slar.solve(Landau(), threads=1, **settings)
    assert [str(warning.message) for warning in issued] == whole.warnings
    solve(Landau(), output=tmp_path / "run.zarr", **settings | {"t_end": 8})
    solve(Landau(), output=tmp_path / "run.zarr", **settings)
    assert slar.open_run(tmp_path / "run.zarr").warnings == whole.warnings


def test_the_sampled_negative_share_is_near_the_true_one():
    run = solve(Landau(dims=2, alpha=1), n=16, t_end=0.1)
    f = as_distribution(run.snapshot().tensor, run.settings.species[0].phase_space)
    values = f.saved().full()
    true = -values[values < 0].sum() / np.abs(values).sum()
    assert f.negative_share() == pytest.approx(true, rel=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("representation", ["low_rank", "full"])
def test_following_the_first_warning_helps_a_smeared_gyration(representation):
    """Ripples of the coarse mesh reach the edge, but a wider box would make them worse."""
    case = slar.Plasma(velocity_dims=2, magnetic_field=[0, 0, 1], species={"e": {"alpha": 1e-3}})

    def run_and_error(nv):
        run = solve(case, nx=8, nv=nv, t_end=30, snapshots=[0], representation=representation)
        first, last = (run.snapshot(time).marginal("vx", "vy") for time in (0, 30))
        return run, float(abs(last - first).max() / first.max())

    (coarse, error), (_, less) = run_and_error(20), run_and_error(32)
    assert "raise nv" in coarse.warnings[0] and "velocity_edge" not in kinds(coarse)
    assert error > max(0.01, 3 * less)


def test_symptoms_are_folded_into_their_cause():
    run = solve(STRONG, nx=16, nv=32, t_end=20, representation="full")
    assert run.warnings[0].startswith("filaments: ")
    assert "This also explains" in run.warnings[0] and "`negative` from t = " in run.warnings[0]
    assert "negative" not in kinds(run)


def test_the_estimate_puts_the_most_harmful_warning_first():
    keys = {"nx": 16, "nv": 96, "v_max": 4.2, "dt": 1.5, "t_end": 9}
    plain, verified = solve(Landau(), **keys), solve(Landau(), **keys, verify=True)
    assert plain.warnings[0].startswith("velocity_edge") and kinds(plain) == kinds(verified)
    assert verified.warnings[0].startswith("long_step") and "dt" in verified.verdict


def with_wave(place, wave):
    own = {
        "density": {"density": f"1 + {wave}"},
        "drift": {"drift": [0, wave]},
        "f0": {"f0": f"(1 + {wave}) * exp(-(vx^2 + vy^2) / 2) / (2 * pi)"},
        "source": {"source": {"rate": f"0.1 * (1 + {wave} * t)"}},
        "inflow": {"inflow": {"density": f"1 + {wave}"}},
    }
    keys = {
        "inflow": {"walls": {"x": "inflow"}, "field": "none"},
        "potential": {"walls": {"x": {"potential": wave}}, "background": 1},
        "external_field": {"external_field": [0, f"{wave} * sin(t)"]},
        "external_current": {"external_current": [f"{wave} * t", 0], **LIGHT},
        "electric_field": {"electric_field": [wave, 0], **LIGHT},
        "magnetic_field": {"magnetic_field": [0, 0, f"1 + {wave}"]},
    }
    return slar.Plasma(dims=2, species={"e": own.get(place, {})}, **keys.get(place, {}))


LIGHT = {"field": "maxwell", "light_speed": 10}
OF_F = "density", "drift", "f0"
OF_FIELDS = "external_field", "external_current", "electric_field", "magnetic_field", "potential"


@pytest.mark.parametrize("place", [*OF_F, *OF_FIELDS, "source", "inflow"])
def test_a_wave_that_does_not_fit_the_box(place):
    keys = {"nx": [8, 16], "nv": 16, "t_end": 0.05}
    texts = solve(with_wave(place, "1e-3 * cos(0.45 * y)"), **keys).warnings
    (text,) = [text for text in texts if text.startswith("periodic: ")]
    assert "along y with the box's length of 12.566" in text
    assert ("initial f of e" if place in OF_F else place) in text
    assert "periodic" not in kinds(solve(with_wave(place, "1e-3 * cos(0.5 * y + 1)"), **keys))


def tabulated(x):
    return interp1d(np.linspace(0.3, 19.7, 50), np.linspace(1, 1.2, 50))(x[0])


@pytest.mark.parametrize("density", ["exp(-x / 10)", "1 + x / 1000", tabulated])
def test_a_ramp_does_not_fit_the_box(density):
    case = slar.Plasma(length=20, species={"e": {"density": density}})
    assert solve(case, n=32, t_end=0.05).warnings[0].startswith("periodic: ")


def test_a_ramp_is_not_asked_for_beyond_the_box():
    asked = []

    def ramp(x):
        asked.extend([x.min(), x.max()])
        return 1 + x[0] / 20

    run = solve(slar.Plasma(length=20, species={"e": {"density": ramp}}), n=32, t_end=0.05)
    assert "periodic" in kinds(run) and 0 <= min(asked) < max(asked) <= 20


@pytest.mark.parametrize(
    ("own", "keys"),
    [
        ({"density": "1 + 0.1 * sin(0.3142 * x)"}, {}),
        ({"density": "1 + exp(-(x - 8)^2 / 8)"}, {}),
        ({"density": "where(x < 10, 1, 0.125)"}, {}),
        ({"density": "1 + sin(pi * x / 10) * exp(50 * (cos(pi * x / 10) - 1))"}, {}),
        ({"density": "1 + x / 100"}, {"walls": {"x": "reflect"}, "field": "none"}),
        ({"sink": {"rate": "max(x - 15, 0)^2 / 25", "towards": "initial"}}, {}),
        ({"source": {"rate": "0.01 * exp(-(x - 8 - 0.2 * t)^2 / 4)"}}, {}),
        ({"source": {"rate": "0.05 * exp(-(x - 10)^2 / 4)", "drift": ["(x - 10) / 10"]}}, {}),
        ({"source": {"rate": "0.05 * exp(-(x - 10)^2 / 4)", "temperature": "1 + x / 40"}}, {}),
    ],
)
def test_a_profile_that_fits_well_enough_or_is_meant_to_jump(own, keys):
    case = slar.Plasma(length=20, species={"e": own}, **keys)
    assert "periodic" not in kinds(solve(case, n=32, t_end=0.05))


@pytest.mark.parametrize("own", [{"drift": ["(x - 10) / 10"]}, {"temperature": "1 + x / 40"}])
def test_a_source_that_reaches_the_ends_must_fit_the_box(own):
    case = slar.Plasma(length=20, species={"e": {"source": {"rate": 0.05, **own}}})
    assert "periodic" in kinds(solve(case, n=32, t_end=0.05))


@pytest.mark.parametrize("representation", ["full", "low_rank"])
@pytest.mark.parametrize(
    "force",
    [{"external_field": [0, "(y - 10) / 100"]}, {"magnetic_field": [0, 0, "(1 + y / 20) / 100"]}],
)
def test_a_force_may_jump_until_particles_reach_the_ends(force, representation):
    blob = {"density": "exp(-(y - 10)^2 / 4)"}
    case = slar.Plasma(dims=2, length=20, field="none", species={"e": blob}, **force)
    keys = {"nx": [8, 32], "nv": 24, "dt": 0.5, "representation": representation}
    assert "periodic" not in kinds(solve(case, t_end=1, **keys))
    assert "periodic" in kinds(solve(case, t_end=4, **keys))


def test_a_bunch_that_passes_the_ends_between_two_checks_meets_the_jump():
    bunch = {"density": "exp(-2 * (x - 15)^2)", "drift": [10], "temperature": 0.01}
    species = {"e": bunch | {"v_min": 8.5, "v_max": 11.5}}
    case = slar.Plasma(length=30, field="none", external_field=["(x - 15) / 100"], species=species)
    assert "periodic" in kinds(solve(case, nx=128, nv=96, dt=0.375, t_end=3))


def test_a_pulse_between_two_checks_must_fit_the_box():
    source = {"rate": "0.5 * (t > 0.15) * (t < 0.65)", "drift": ["x / 30"]}
    case = slar.Plasma(length=30, species={"e": {"source": source}})
    assert "periodic" in kinds(solve(case, n=32, dt=0.1, t_end=0.8))


def test_neutrals_feel_no_jump_of_a_force():
    species = {"e": {"density": "exp(-(x - 10)^2 / 2)"}, "n": {"charge": 0}}
    case = slar.Plasma(length=20, field="none", external_field=["x - 10"], species=species)
    assert "periodic" not in kinds(solve(case, n=64, t_end=3))


def test_a_reversed_drive_is_judged_as_it_plays():
    pulse = ["1e-3 * exp(-(x - 10 - 5 * t)^2 / 2)"]
    case = slar.Plasma(length=20, external_field=pulse, species={"e": {}})
    assert "periodic" in kinds(solve(case, n=64, t_end=1.8))
    assert "periodic" not in kinds(solve(case, n=64, t_end=1.8, reverse_at=0.9))
