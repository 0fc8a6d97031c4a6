"""Draw the pictures of the README and of examples/README.md, from the files of examples/."""

import io
import sys
from collections.abc import Callable
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure
from PIL import Image

import slar
from slar.settings.model import parse_settings
from slar.settings.reading import read_yaml

ROOT = Path(__file__).parents[1]
LOOK = {"size": (3.4, 3), "footer": False, "dpi": 130}


def example(name: str, **changes: object) -> slar.Run:
    settings = parse_settings(read_yaml(ROOT / f"examples/{name}.yaml"), ROOT / "examples")
    return slar.solve(settings, **changes)


def density_maps(name: str, times: list[float], unit: str = r"\lambda_D") -> Figure:
    run, figure = example(name), Figure(figsize=(5.2, 2.8), dpi=130, layout="constrained")
    fine = {
        axis: [length * (i + 0.5) / 200 for i in range(200)]
        for axis, length in zip("xy", run.settings.case.lengths, strict=True)
    }
    values = xr.concat([run.snapshot(time).density(**fine) for time in times], "panel")
    panels = figure.subplots(1, len(times), sharey=True)
    for axes, time, own in zip(panels, times, values, strict=True):
        scale = {"vmin": float(values.min()), "vmax": float(values.max())}
        image = axes.pcolormesh(own.x, own.y, own.transpose("y", "x"), **scale)
        axes.set(title=f"$t = {time}$", xlabel=rf"$x\ [{unit}]$")
    panels[0].set_ylabel(rf"$y\ [{unit}]$")
    figure.colorbar(image, ax=panels, label=r"$n\ [n_0]$")
    return figure


def exchange(name: str) -> Figure:
    run, figure = example(name), Figure(figsize=(5.2, 2.6), dpi=130, layout="constrained")
    history, masses = run.history, [each.mass for each in run.settings.species]
    drifts = history.species_momentum.sel(component="x") / history.species_mass
    temperatures = (2 * history.species_kinetic_energy / history.species_mass - drifts**2) * masses
    rows = (drifts, r"drift $[v_\mathrm{th}]$"), (temperatures, "temperature $[T_0]$")
    for axes, (values, label) in zip(figure.subplots(1, 2), rows, strict=True):
        axes.plot(history.time, values, label=list(history.species.values))
        axes.set(xlabel=r"time $[\omega_p^{-1}]$", ylabel=label, xmargin=0)
    figure.axes[0].legend()
    return figure


PICTURES: dict[str, Callable[[], Figure]] = {
    "landau": lambda: slar.solve(slar.Landau(dims=3), n=256, t_end=30).plot("energy", **LOOK),
    "buneman": lambda: example("buneman_saturation", accuracy=None, nx=128, nv=512).plot(
        "phase", species="electrons", **LOOK
    ),
    "bernstein": lambda: example("bernstein", snapshots={"every": 0.5}).plot("spectrum", **LOOK),
    "filamentation": lambda: example("filamentation").plot("energy", **LOOK),
    "friction": lambda: exchange("friction"),
    "diode": lambda: example("diode").plot("phase", **LOOK),
    "relativistic_two_stream": lambda: example("relativistic_two_stream").plot("phase", **LOOK),
    "electron_hole": lambda: density_maps("electron_hole", [0, 60, 75]),
    "kelvin_helmholtz": lambda: density_maps("kelvin_helmholtz", [80, 140]),
    "counter_streaming": lambda: density_maps("counter_streaming", [45, 50], r"c/\omega_p"),
    "harris_sheet": lambda: density_maps("harris_sheet", [0, 40, 80]),
}


def main(names: list[str]) -> None:
    (ROOT / "docs/gallery").mkdir(exist_ok=True)
    for name in names or PICTURES:
        PICTURES[name]().savefig(file := io.BytesIO(), format="png")
        picture = Image.open(file).convert("RGB").quantize(dither=Image.Dither.NONE)
        picture.save(ROOT / f"docs/gallery/{name}.png", optimize=True)


if __name__ == "__main__":
    main(sys.argv[1:])
