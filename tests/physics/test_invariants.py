"""Conservation, measured on the dense values of snapshots and not by the solver."""

import numpy as np
import pytest
from dense import Dense
from problems import kinds, lopsided_case, solve, travelling_drive

from slar import BumpOnTail, Landau, TwoStream


def invariants(run, time):
    settings = run.settings
    values = run.snapshot(time).slice().values
    dense = Dense(lambda x, v: values, settings.case.lengths, settings.v_max, values.shape)
    return dense.invariants()


def drifts(run):
    """Of mass and energy, relative, and of momentum per unit mass, less what a drive gave."""
    (mass, momentum, energy), final = invariants(run, 0), invariants(run, run.settings.t_end)
    last = run.history.isel(time=-1)
    return (
        abs(final[0] / mass - 1),
        np.abs(final[1] - momentum - last.external_impulse.values).max() / mass,
        abs((final[2] - last.external_work.item()) / energy - 1),
    )


SMALL = {"nx": 9, "nv": 11, "v_max": 5.5, "t_end": 0.6, "tolerance": 3e-3}


@pytest.mark.parametrize(
    ("case", "settings"),
    [
        (Landau(alpha=0.5), {"t_end": 10}),
        (BumpOnTail(), {"t_end": 10, "max_rank": 4, "tree": "(vx,x)"}),
        (TwoStream(alpha=0.2), {"method": "paper", "conserve": True}),
        (lopsided_case(1, external_field=travelling_drive), {}),
        (lopsided_case(2), {"nx": [9, 12], "nv": [17, 14], "tree": "(vy,(x,(y,vx)))", "t_end": 1}),
        (lopsided_case(2, external_field=travelling_drive), {"max_rank": 5, "t_end": 1}),
        (Landau(dims=3, alpha=0.3), SMALL),
        (BumpOnTail(dims=3), SMALL | {"tree": "(vz,((y,vx),((vy,x),z)))", "max_rank": 4}),
    ],
)
def test_totals_hold_to_round_off(case, settings):
    run = solve(case, **{"nx": 15, "nv": 31, "dt": 0.2, "t_end": 2, "snapshots": [0]} | settings)
    mass, momentum, energy = drifts(run)
    assert max(mass, momentum) < 1e-13
    # The solver's field is truncated, except in 1D, which costs the tolerance squared in energy.
    last = run.history.isel(time=-1)
    share = (run.history.electric_energy.max() / last.total_energy).item()
    assert energy < 1e-13 + (case.dims > 1) * share * run.settings.tolerance**2
    assert abs(run.history.energy_correction).max() > 1e-8


def test_the_stored_corrections_are_the_drifts_that_they_prevent():
    settings = {"n": 24, "dt": 0.4, "t_end": 0.4, "snapshots": [0], "tolerance": 1e-2}
    drifting = drifts(solve(lopsided_case(1), conserve=False, **settings))
    last = solve(lopsided_case(1), **settings).history.isel(time=-1)
    stored = [abs(last[f"{name}_correction"].item()) for name in ("mass", "momentum", "energy")]
    assert min(drifting) > 1e-7
    np.testing.assert_allclose(stored, drifting, rtol=1e-6)


@pytest.mark.slow
def test_a_run_at_its_limit_of_columns_loses_detail_but_does_not_blow_up():
    keys = {"n": 20, "t_end": 5, "tolerance": 1e-3, "tolerance_scale": "total", "cfl": 5}
    keys |= {"integrator": "exponential", "tree": "separated", "max_corrections": 48}
    run = solve(Landau(dims=2, alpha=0.5), **keys)
    errors = run.history.sampling_error.values
    # A step keeps three quarters of the 48 columns, or all of them if that would double its error.
    assert (
        "max_corrections" in kinds(run)
        and 30 <= run.history["rank"][-8:].max("node").median() <= 36
    )
    assert errors[-1] < 1.3 * errors[-8] < 0.02  # with all 48 ranks it doubles in these steps
