"""Run the two coupled examples in 3D3V, and write coupled.csv and coupled.png.

The stores stay in results/validation/, so that a second call only draws.
"""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import norm, qmc

import slar
from slar.analysis.energy_error import energy_error
from slar.analysis.summary import describe
from slar.analysis.units import Scales
from slar.figures.page import panels
from slar.figures.style import GUIDE, styled
from slar.figures.words import axis_label
from slar.settings.reading import read_yaml
from slar.study.definition.appearance import Appearance

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
NAMES = "expanding_ball", "product_of_waves"
CASE = read_yaml(ROOT / "examples/expanding_ball.yaml")["case"]
CENTRE = CASE["length"] / 2
RADIUS, ION_MASS, ION_TEMPERATURE = (CASE["parameters"][name] for name in ("radius", "M", "Ti"))
PARTICLES, SHELLS, STEP = 1 << 20, 500, 0.25


def solved(name: str) -> slar.Run:
    store = ROOT / f"results/validation/{name}.zarr"
    command = ["run", str(ROOT / f"examples/{name}.yaml"), "-o", str(store), "--threads", "1"]
    subprocess.run([sys.executable, "-m", "slar", *command, "--quiet"], check=True)
    return slar.open_run(store)


def width(time: pd.Series) -> pd.Series:
    """By the law of a quasi-neutral ball."""
    return np.hypot(RADIUS, time * np.sqrt((1 + ION_TEMPERATURE) / ION_MASS))


def spherical_ball(t_end: float) -> pd.DataFrame:
    """The ball by particles in the same box, whose charge is averaged over spheres."""
    half, radius = CENTRE, RADIUS
    numbers = norm.ppf(qmc.Sobol(6, rng=0).random(PARTICLES).T.clip(1e-12))
    ratios = np.array([-1, 1 / ION_MASS])[:, None, None]
    speeds = np.sqrt([1, ION_TEMPERATURE / ION_MASS])[:, None, None]
    x, v = np.stack([radius * numbers[:3]] * 2), speeds * numbers[3:]  # (species, axes, particles)
    edges = np.linspace(0, half * 3**0.5, SHELLS + 1)
    weight, rows = (2 * np.pi) ** 1.5 * radius**3 / PARTICLES, []
    for step in range(round(t_end / STEP) + 1):
        r = np.sqrt(np.einsum("sap,sap->sp", x, x))
        electrons, ions = (np.histogram(own, SHELLS, (0, edges[-1]))[0].cumsum() for own in r)
        field = np.append(0, weight * (ions - electrons) / (4 * np.pi * edges[1:] ** 2))
        energy = 2 * np.pi * np.trapezoid((field * edges) ** 2, edges)
        rows.append((step * STEP, energy, np.sqrt(np.mean(r[1] ** 2) / 3)))
        v += (STEP if step else STEP / 2) * ratios * (np.interp(r, edges, field) / r)[:, None] * x
        x += STEP * v
        x -= 2 * half * np.round(x / (2 * half))
    return pd.DataFrame(rows, columns=["time", "electric_energy", "width"])


def ion_widths(run: slar.Run) -> pd.DataFrame:
    """The root mean square, and that of a Gaussian with the density of the centre."""
    rows = []
    for time in run.snapshot_times:
        ions = run.snapshot(time, species="ions")
        profile, centre = ions.marginal("x"), dict.fromkeys("xyz", CENTRE)
        variance = float(((profile.x - CENTRE) ** 2).weighted(profile).mean())
        rows.append((time, variance**0.5, RADIUS / float(ions.density(**centre)) ** (1 / 3)))
    return pd.DataFrame(rows, columns=["time", "whole", "core"])


def main() -> None:
    with ThreadPoolExecutor(2) as pool:
        ball, waves = pool.map(solved, NAMES)
    particles, widths = spherical_ball(ball.time), ion_widths(ball)
    table = pd.read_csv(ROOT / "tests/reference/product_3d.csv")
    law, last = width(widths.time), widths.iloc[-1]
    print(f"core against the law: {(widths.core / law - 1).abs().max():.2%}")
    print(
        f"widths: {last.whole:.2f}, particles {particles.width.iloc[-1]:.2f}, law {law.max():.2f}"
    )
    for name, run in zip(NAMES, (ball, waves), strict=True):
        print(f"{name}: {run.verdict}", run.error_estimate, *run.warnings, sep="\n  ")
    rows = []
    with styled(Appearance()):
        page, (left, *others) = panels(1, 3)
        left.plot(particles.time, width(particles.time), color=GUIDE, label="The law")
        left.plot(particles.time, particles.width, "--", color=GUIDE, label="Particles, all ions")
        left.plot(widths.time, widths.core, "o", label="slar, the centre")
        left.plot(widths.time, widths.whole, "s", label="slar, all ions")
        left.set(xlabel=axis_label("time"), ylabel=r"width of the ball [$\lambda_D$]")
        references = (particles, "Particles"), (table, "A full grid")
        for axes, name, run, (other, label) in zip(
            others, NAMES, (ball, waves), references, strict=True
        ):
            ours = run.history.electric_energy
            axes.plot(ours.time, ours, label=f"slar, {name}")
            axes.plot(other.time, other.electric_energy, "--", color="black", label=label)
            energy = axis_label("electric_energy", Scales(3, 3))
            axes.set(xlabel=axis_label("time"), ylabel=energy)
            ours = ours.sel(time=slice(other.time.max()))
            distance = energy_error(ours.time, ours, other.time, other.electric_energy)
            chosen = {"tolerance": run.settings.tolerance, "dt": run.settings.dt}
            rows.append({"example": name, "distance": distance} | chosen | describe(run))
        others[1].set_yscale("log")
        for axes in (left, *others):
            axes.legend()
        page.savefig(HERE / "coupled.png", dpi=100)
    columns = "tolerance dt steps wall_seconds peak_memory_mb inner_rank estimated_error distance"
    found = pd.DataFrame(rows, columns=["example", *columns.split()])
    found.to_csv(HERE / "coupled.csv", index=False, float_format="%.6g")


if __name__ == "__main__":
    main()
