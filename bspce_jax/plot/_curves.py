"""Outputs that form one curve, along their grid."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._caveats.caveat import evenly
from .._common.arguments import choice, integer
from .._common.lookup import positions
from .._results.result import Result
from ._canvas import BAND, name_entries, panel, panels, percent
from ._choices import checked, leading_in_field, total_share_name, total_shares

_MOST_POINTS, _MOST_RUNS, _LINES = 600, 60, 6
_STILL = 0.03
"""A standard deviation below this share of the largest has no indices worth drawing."""


def spread(emulator: Result, *, level: float = 0.9, ax: Axes | None = None) -> Axes:
    """The mean curve, the band that holds `level` of the output at each point, and the runs."""
    part, grid = _thinned(emulator)
    tails = (1 - level) / 2, (1 + level) / 2
    ax, (lower, upper) = panel(ax), part.quantile(tails).value
    runs = ax.plot(grid, _some_runs(part.y).T, color="0.6", linewidth=0.4, zorder=1)
    runs[0].set_label("runs")
    (line,) = ax.plot(grid, part.mean().value, linewidth=2, label="mean")
    ax.fill_between(
        grid, lower, upper, color=line.get_color(), label=f"{percent(level)} of outcomes", **BAND
    )
    ax.set(xlabel="grid", ylabel="output")
    ax.legend()
    return ax


def sobol_curves(
    emulator: Result,
    *,
    kind: str = "total",
    inputs: Sequence[int | str] | None = None,
    level: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Each input's Sobol index along the grid, left blank where the output hardly varies.

    Dependent inputs get their Shapley effects instead.

    Args:
        kind: "total" or "first".
        inputs: Names or numbers; by default the six that matter most.
    """
    (part, grid), kind = _thinned(emulator), choice("kind", kind, ("total", "first"))
    if kind == "total" or part.dependent:
        label, indices = total_share_name(part), total_shares(part, level=level)
    else:
        label, indices = "first-order Sobol index", part.sobol(level=level).first
    names, size = part.inputs.names, part.std()
    std, least = size.value, size.draws.min(axis=(0, 1))
    blank = np.where((std > _STILL * std.max()) & (least > 0), 1, np.nan)[:, None]
    value, lower, upper = (blank * one for one in (indices.value, indices.lower, indices.upper))
    if inputs is None:
        shown = leading_in_field(std, value, _LINES)
    else:
        shown = positions("inputs", inputs, names)
    ax = panel(ax)
    lines = ax.plot(grid, value[:, shown])
    for line, j in zip(lines, shown, strict=True):
        ax.fill_between(grid, lower[:, j], upper[:, j], color=line.get_color(), **BAND)
    legend = ax.legend(lines, ["input"] * len(shown), loc="upper left", bbox_to_anchor=(1, 1))
    name_entries(legend, (names[j] for j in shown))
    ax.set(xlabel="grid", ylabel=label, xlim=(grid.min(), grid.max()), ylim=(0, 1.02))
    return ax


def alignment(emulator: Result, *, axes: Any = None) -> np.ndarray:
    """The runs as they are, and as the emulator lines them up, in two panels."""
    (part, grid), common = _thinned(emulator), getattr(emulator, "alignment", None)
    if common is None:
        raise ValueError("This emulator does not align the runs: they predict as well as they are.")
    runs, common = _some_runs(part.y), _some_runs(getattr(part, "alignment", common))
    axes = panels(axes, 2, size=(4.8, 3.4), sharey=True)
    axes[0].plot(grid, runs.T, linewidth=0.6)
    axes[1].plot(common.T, runs.T, linewidth=0.6)
    # A few runs reach far beyond the others' windows, and would squeeze the picture.
    limits = np.quantile(common.min(axis=1), 0.25), np.quantile(common.max(axis=1), 0.75)
    axes[0].set(title="the runs", xlabel="grid", ylabel="output", xlim=(grid.min(), grid.max()))
    axes[1].set(title="aligned", xlabel="place in the average run", xlim=limits)
    return axes


def left_out(emulator: Result, *, runs: int = 4, axes: Any = None) -> np.ndarray:
    """Runs beside their predictions from the others, from the best predicted to the worst."""
    part, grid = _thinned(emulator)
    rows = np.flatnonzero(~np.isnan(part.y).all(axis=1))
    y, predicted = part.y[rows], part.loo().predicted[rows]
    count, unit = min(integer("runs", runs, minimum=1), len(y)), np.nanmax(np.abs(y)) or 1
    order = np.argsort(np.nanmean(((predicted - y) / unit) ** 2, axis=1), kind="stable")
    ranks = np.linspace(len(y) - 1, 0, count).round().astype(int)[::-1]
    axes = panels(axes, count, columns=4, size=(2.8, 2.6), sharey=True)
    for ax, rank in zip(axes, ranks, strict=True):
        ax.plot(grid, y[order[rank]], color="0.7", linewidth=3, label="run")
        ax.plot(grid, predicted[order[rank]], linewidth=1, label="predicted")
        words = {0: "the best", len(y) - 1: "the worst"}.get(rank, f"rank {rank + 1} of {len(y)}")
        ax.set(title=f"run {rows[order[rank]] + 1}, {words}", xlabel="grid")
    axes[0].set_ylabel("output")
    axes[0].legend(fontsize="small")
    return axes


def _thinned(emulator: Result) -> tuple[Any, np.ndarray]:
    """No more points than a figure can show, and their grid."""
    grid = getattr(checked(emulator), "grid", None)
    if grid is None or np.ndim(grid) == 0:
        raise ValueError(
            "This plot is for a curve. Pass its times or positions to emulate as grid."
        )
    step = -(-len(grid) // _MOST_POINTS)
    return (emulator if step == 1 else emulator[::step]), grid[::step]


def _some_runs(rows: np.ndarray) -> np.ndarray:
    return evenly(rows[~np.isnan(rows).all(axis=1)], _MOST_RUNS)
