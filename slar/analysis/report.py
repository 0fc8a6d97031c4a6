"""A run in a few lines, for `slar info` and for notebooks."""

import html
import json
import math
import textwrap
from collections.abc import Iterable, Iterator
from typing import Any

import yaml

from slar.advice import advice
from slar.analysis.books import LAST_PART, last_fluxes
from slar.analysis.crossings import crossings
from slar.analysis.estimate import SETTINGS
from slar.analysis.fits import fit_run, needs_of_fit
from slar.analysis.ranks import largest_ranks
from slar.analysis.record import RunRecord, full_steps
from slar.analysis.summary import INVARIANTS, describe
from slar.analysis.units import base_scales
from slar.analysis.verdict import percent

_MARGIN, _MOST_MODES = 12, 8


def report(run: RunRecord) -> str:
    lines = []
    for label, text in _rows(run, describe(run)):
        first = f"{label:<{_MARGIN - 1}} "
        lines += textwrap.wrap(text, 100, initial_indent=first, subsequent_indent=" " * _MARGIN)
    return "\n".join([*lines, "settings", *_settings(run)])


def as_html(run: RunRecord) -> str:
    settings = textwrap.dedent("\n".join(_settings(run)))
    table = html_table(repr(run).strip("<>"), _rows(run, describe(run)))
    return (
        f"{table}<details><summary>settings</summary><pre>{html.escape(settings)}</pre></details>"
    )


def html_table(title: str, rows: Iterable[tuple[str, str]]) -> str:
    left = 'style="text-align: left"'
    cells = "".join(
        f"<tr><th {left}>{html.escape(label)}</th><td {left}>{html.escape(text)}</td></tr>"
        for label, text in rows
    )
    return f"<b>{html.escape(title)}</b><table>{cells}</table>"


def shares(run: RunRecord) -> str:
    estimate = run.error_estimate or {}
    return ", ".join(f"{key} {percent(estimate[key])}" for key in SETTINGS)


def _rows(run: RunRecord, facts: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "status", f"{run.status} at t = {run.time:g} of {run.settings.t_end:g}"
    if run.error:
        yield "reason", run.error
    for number, text in enumerate(run.warnings or ["none"]):
        yield "" if number else "warnings", text
    if run.verdict:
        yield "error", run.verdict
        yield "", f"shares: {shares(run)}"
    elif run.status == "complete":
        yield (
            "error",
            f"not estimated; {advice('slar.verify', '`slar verify`', 'verify')} does that",
        )
    if run.snapshot_times:
        yield from _results(run, facts)
    yield "made by", f"slar {run.slar_version}, revision {run.source_revision}"


def _results(run: RunRecord, facts: dict[str, Any]) -> Iterator[tuple[str, str]]:
    cost = "{steps} steps, {wall_seconds:.1f} s, threads: {threads}, {peak_memory_mb:.0f} MiB"
    yield "cost", (cost + ", {entries_sampled:,} entries sampled").format(**facts)
    yield from _ranks(run)
    yield "drifts", _drifts(facts, "")
    if run.settings.conserve:
        yield "", "before correction: " + _drifts(facts, "_uncorrected")
    yield from _walls(run)
    for name in ("rate", "frequency"):
        fitted, theory = facts[name], facts[f"theory_{name}"]
        text = "no fit"
        if math.isfinite(fitted):
            text = "{:.5g} fitted over t = {fit_start:.3g} to {fit_end:.3g}".format(fitted, **facts)
        yield name, text + (f"; linear theory {theory:.5g}" if math.isfinite(theory) else "")
    plasma = run.settings.case.plasma
    if math.isnan(facts["rate"]) and plasma.field != "none" and not plasma.walls:
        yield "", needs_of_fit(run)
    for mode in run.settings.wave_modes[:_MOST_MODES]:
        fit = fit_run(run, mode=mode)
        texts = (_beside_theory(fit, name) for name in ("rate", "frequency"))
        yield f"mode {','.join(map(str, mode))}", "rate {}, frequency {}".format(*texts)
    if units := run.settings.case.units:
        words = "ω_p = {omega_p:.4g} rad/s, λ_D = {lambda_D:.4g} m, v_th = {v_th:.4g} m/s"
        yield "units", words.format(**base_scales(units))
    times = [f"{time:g}" for time in run.snapshot_times]
    shown = times if len(times) <= 12 else [*times[:6], f"... ({len(times)} in all)", times[-1]]
    yield "snapshots", "t = " + ", ".join(shown)


def _walls(run: RunRecord) -> Iterator[tuple[str, str]]:
    if not (crossed := crossings(run.settings.case.plasma)):
        return
    last = last_fluxes(run)
    yield "walls", f"mean fluxes out of the plasma over the last {LAST_PART:.0%} of the time"
    for wall in dict.fromkeys(wall for _, wall in crossed):
        own = last.sel(wall=wall)
        names = (name for name, its in crossed if its == wall)
        texts = (f"{name} {own.wall_flux.sel(species=name).item():.5g}" for name in names)
        yield "", f"{wall}: {', '.join(texts)}; current {own.wall_current.item():.5g}"


def _beside_theory(fit: dict[str, float], name: str) -> str:
    fitted, theory = fit[name], fit[f"theory_{name}"]
    text = f"{fitted:.5g}" if math.isfinite(fitted) else "not fitted"
    return text + f" (linear theory {theory:.5g})" * math.isfinite(theory)


def _ranks(run: RunRecord) -> Iterator[tuple[str, str]]:
    history, is_full = run.history, full_steps(run)
    names = run.settings.case.plasma.kinetic
    for name, own in zip(names, is_full.T, strict=False):
        if own.any():
            since = f"from t = {history.time[own.argmax() - 1]:.4g}" if not own[0] else "throughout"
            yield "full grid", f"{name}, {since}" if len(names) > 1 else since
    if is_full.any():
        history = history.isel(time=~is_full.any(axis=1))
    if history.sizes["time"]:
        most = {name: int(rank.max()) for name, rank in largest_ranks(history).items()}
        yield (
            "ranks",
            "at most {leaf_rank} at leaves and {inner_rank} at inner nodes".format(**most),
        )
        last = history["rank"][-1]
        yield "", "last: " + ", ".join(f"{node.node.item()} {node.item()}" for node in last[:-1])


def _drifts(facts: dict[str, Any], kind: str) -> str:
    drifts = {name: facts[f"{name}_drift{kind}"] for name in INVARIANTS}
    return ", ".join(
        f"{name} {drift:.1e}" for name, drift in drifts.items() if not math.isnan(drift)
    )


def _settings(run: RunRecord) -> list[str]:
    """Lines that can be pasted into a settings file."""
    values = json.loads(run.settings.to_json())
    text = yaml.safe_dump(_given(values), sort_keys=False, default_flow_style=None, width=96)
    return [f"  {line}" for line in text.splitlines()]


def _given(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return {key: _given(item) for key, item in value.items() if item not in (None, [])}
