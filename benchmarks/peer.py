"""Five problems in `treetensor` 0.2.0, a dynamical low-rank code, through its public interface.

Each function takes the numerical settings, and returns times and the field energy at them.
"""

import math
import os
from typing import Any

import numpy as np

from benchmarks.measure import Series

os.environ["TTN_CPU_THREADS"] = "1"  # read when it loads

import ttn

K, V_MAX = 0.5, 2 * math.pi


def _axes(dims: int, velocity_dims: int, nx: int, nv: int) -> tuple[list[Any], list[Any]]:
    space = [ttn.periodic(name, nx, [0, 2 * math.pi / K]) for name in "xyz"[:dims]]
    return space, [ttn.periodic(f"v{name}", nv, [-V_MAX, V_MAX]) for name in "xyz"[:velocity_dims]]


def _electrons(xs: list[Any], vs: list[Any], density: Any, thermal: Any = 1, **more: Any) -> Any:
    velocity = ttn.cartesian(*vs)
    maxwellian = ttn.maxwellian(velocity, density=density, thermal=thermal)
    initial = ttn.normalized(maxwellian, ttn.cartesian(*xs).volume)
    return ttn.species(
        "electrons",
        charge=-1,
        mass=1,
        velocity=velocity,
        initial=initial,
        derivative="spectral",
        **more,
    )


def _rippled(xs: list[Any], alpha: float) -> Any:
    return 1 + sum(ttn.cosine(x, K, amplitude=alpha) for x in xs)


def _first_field(x: Any, alpha: float) -> Any:
    return -alpha / K * ttn.sine(x, K)


def _plasma(xs: list[Any], electrons: Any, fields: Any, integrator: Any) -> Any:
    return ttn.vlasov(
        space=ttn.cartesian(*xs), species=[electrons], fields=fields, integrator=integrator
    )


def _poisson() -> Any:
    return ttn.electrostatic(form="poisson", background_charge=1)


def _steps(dt: float, t_end: float) -> Any:
    return ttn.fixed_step(dt, steps=math.ceil(t_end / dt - 1e-9))


def _followed(simulation: Any, energy: Any) -> Series:
    rows = [(0.0, simulation.value(energy))]
    while not simulation.done:  # after its fixed count of steps
        simulation.advance()
        rows.append((simulation.time, simulation.value(energy)))
    time, values = np.array(rows).T
    return time, values


def _total(terms: list[Any]) -> Any:
    return sum(terms[1:], terms[0])


def weak_3d(t_end: float, nx: int, nv: int, dt: float, rank: int, leaf: int) -> Series:
    """Ampère's law with a compressed field is fastest. Only `ttn.core` can ask for that."""
    (xs, vs), core, alpha = _axes(3, 3, nx, nv), ttn.core, 0.01
    first = ttn.vector(**{x.name: _first_field(x, alpha) for x in xs})
    fields = ttn.electrostatic(form="ampere", electric=first)
    plasma = _plasma(xs, _electrons(xs, vs, _rippled(xs, alpha)), fields, ttn.strang())
    run, steps = ttn.run(plasma), _steps(dt, t_end)
    (f, *others), model, shape = run.model.states, run.model, core.topology
    x, y, z = (
        shape.pair(shape.leaf(a.index), shape.leaf(b.index)) for a, b in zip(xs, vs, strict=True)
    )
    tree = shape.nested(f.indices, shape.pair(shape.pair(x, y), z))
    plan = core.make_run(model.program)
    plan.represent(f, core.representation.ttn(tree, rank=ttn.fixed(rank=rank, leaf_rank=leaf)))
    for state in others:
        plan.represent(state, core.representation.dense())
    plan.coefficient_tolerance(f, 1e-2)
    plan.scheme(run.scheme_value)
    plan.time_grid(steps.native)
    plan.observe(*map(core.observation.on_request, model.observables))
    plan.initialize(model.initial_values({state.name for state in others}))
    return _followed(ttn.Simulation(core.compile(plan), steps, ""), plasma.energy.electric)


def strong_2d(t_end: float, nx: int, nv: int, dt: float, rank: int, leaf: int) -> Series:
    """Ampère's law for the curl-free current is Poisson's, and fastest in a model of our own."""
    (xs, vs), model, alpha = _axes(2, 2, nx, nv), ttn.Model(), 0.5
    f = model.state("f", xs + vs, initial=_electrons(xs, vs, _rippled(xs, alpha)).initial)
    field = [model.state(f"E{x.name}", xs, initial=_first_field(x, alpha)) for x in xs]
    axes = list(zip(xs, vs, field, strict=True))
    vlasov = ttn.ddt(f).eq(_total([e * ttn.diff(f, v) - v * ttn.diff(f, x) for x, v, e in axes]))
    divergence = _total([ttn.diff(ttn.integrate(v * f, vs), x) for x, v, _ in axes])
    potential = ttn.inverse_laplacian(divergence)
    ampere = [ttn.ddt(e).eq(ttn.diff(potential, x)) for x, _, e in axes]
    kinetic = ttn.advance(model.group("kinetic", vlasov), ttn.strang())
    fields = ttn.advance(model.group("fields", *ampere), ttn.rk4())
    energy = model.observable("energy", _total([0.5 * ttn.integrate(e * e, xs) for e in field]))
    tensor = ttn.ttn(tree=[[x, v] for x, v, _ in axes], rank=ttn.fixed(rank=rank, leaf_rank=leaf))
    run = ttn.run(model).represent(f, tensor)
    run.scheme(ttn.strang_split(fields, kinetic))
    for component in field:
        run.represent(component, ttn.dense())
    return _followed(run.time(_steps(dt, t_end)).compile(), energy)


def strong_1d(t_end: float, nx: int, nv: int, dt: float) -> Series:
    """A full grid is faster than a tensor."""
    xs, vs = _axes(1, 1, nx, nv)
    electrons = _electrons(xs, vs, _rippled(xs, 0.5))
    plasma = _plasma(xs, electrons, _poisson(), ttn.rk4())
    run = ttn.run(plasma).represent(electrons.f, ttn.dense()).time(_steps(dt, t_end))
    return _followed(run.compile(), plasma.energy.electric)


def weibel(t_end: float, nx: int, nv: int, dt: float, rank: int) -> Series:
    k, thermal = 1.25, [math.sqrt(2e-4), math.sqrt(2.4e-3)]
    x = ttn.periodic("x", nx, [0, 2 * math.pi / k])
    vx, vy = (
        ttn.periodic(f"v{a}", nv, [-6 * s, 6 * s]) for a, s in zip("xy", thermal, strict=True)
    )
    electrons = _electrons([x], [vx, vy], 1, thermal)
    fields = ttn.maxwell(c_squared=1, magnetic=ttn.vector(z=-1e-4 * ttn.cosine(x, k)))
    plasma = _plasma([x], electrons, fields, ttn.strang())
    tensor = ttn.ttn(tree=[[x, vx], vy], rank=ttn.fixed(rank=rank))
    run = ttn.run(plasma).represent(electrons.f, tensor).time(_steps(dt, t_end))
    return _followed(run.compile(), plasma.energy.magnetic)


def dougherty(t_end: float, nx: int, nv: int, dt: float, rank: int) -> Series:
    xs, vs = _axes(1, 3, nx, nv)
    collisions = {"model": "dougherty", "frequency": 0.1}
    electrons = _electrons(xs, vs, _rippled(xs, 0.01), collisions=collisions)
    plasma = _plasma(xs, electrons, _poisson(), ttn.strang())
    tensor = ttn.ttn(tree=[[xs[0], vs[0]], vs[1:]], rank=ttn.fixed(rank=rank))
    run = ttn.run(plasma).represent(electrons.f, tensor).time(_steps(dt, t_end))
    return _followed(run.compile(), plasma.energy.electric)
