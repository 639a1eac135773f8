"""Calibrated inputs against each other, and the outputs against the measurements."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtri

from .._common.lookup import positions
from .._results.calibration import Calibration
from ._canvas import BAND, CROWD, NAMED_OUTPUTS, panel, panels, percent, plain

_PAIRED, _SCATTERED, _BINS = 5, 1_000, 30


def calibrated_inputs(
    calibration: Calibration, *, inputs: Any = None, truth: Any = None, axes: Any = None
) -> np.ndarray:
    """A pairs plot: the calibrated inputs against each other, over their law before, in grey.

    Returns a square of axes, with histograms on the diagonal and those above it hidden.

    Args:
        inputs: Names or numbers. By default the free inputs, or the five that narrowed most.
        truth: A value for each of all inputs, to mark.
    """
    names = _checked(calibration).names
    shown = paired_inputs(calibration) if inputs is None else positions("inputs", inputs, names)
    if truth is not None and np.size(truth) != len(names):
        raise ValueError(f"truth must have a value for each of the {len(names):,} inputs.")
    truth = None if truth is None else np.ravel(truth).astype(float)
    after, before = (
        part.draws.reshape(-1, len(names)) for part in (calibration.inputs, calibration.prior)
    )
    lower, upper = _limits(after, before)
    count = len(shown)
    axes = panels(axes, count**2, columns=count, size=(2.0, 1.9) if count > 2 else (3.2, 2.8))
    axes = axes.reshape(count, count)
    for (row, column), ax in np.ndenumerate(axes):
        i, j = shown[column], shown[row]
        if column > row:
            ax.set_visible(False)
            continue
        for draws, color, name in (before, "0.75", "before"), (after, "C0", "calibrated"):
            if column == row:
                counts, edges = np.histogram(draws[:, i], _BINS, (lower[i], upper[i]))
                ax.stairs(counts / len(draws), edges, fill=True, color=color, alpha=0.8, label=name)
            else:
                some = draws[np.random.default_rng(0).permutation(len(draws))[:_SCATTERED]]
                ax.plot(*some[:, [i, j]].T, ".", ms=2, color=color, alpha=0.5, rasterized=True)
        if column == row:
            ax.set_yticks([])
        else:
            ax.set(ylim=(lower[j], upper[j]), ylabel=plain(names[j]) if column == 0 else "")
        if truth is not None and column == row:
            ax.axvline(truth[i], color="C3", label="truth")
        elif truth is not None:
            ax.plot(truth[i], truth[j], "+", color="C3", markersize=10)
        ax.set(xlim=(lower[i], upper[i]), xlabel=plain(names[i]) if row == count - 1 else "")
        ax.tick_params(labelbottom=row == count - 1, labelleft=column == 0)
        ax.locator_params(axis="x", nbins=3)
    legend = axes[0, 0].legend(
        **{"loc": "upper left", "bbox_to_anchor": (1, 1)} if count > 1 else {}
    )
    legend.set_in_layout(False)
    return axes


def paired_inputs(calibration: Calibration) -> np.ndarray:
    """The free inputs that the measurements narrowed most, in their own order."""
    free = np.flatnonzero([name not in calibration.fixed for name in calibration.names])
    left = calibration.inputs.std[free] / np.maximum(calibration.prior.std[free], 1e-300)
    return np.sort(free[np.argsort(left, kind="stable")[:_PAIRED]])


def _limits(after: np.ndarray, before: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The calibrated range, with as much of the earlier one as leaves it readable."""
    (low, high), wide = (np.quantile(draws, [0.002, 0.998], axis=0) for draws in (after, before))
    reach = 2 * (high - low)
    low, high = wide[0].clip(low - reach, low), wide[1].clip(high, high + reach)
    margin = np.where(high > low, 0.02 * (high - low), 1e-3 * np.abs(high) + 1e-12)
    return low - margin, high + margin


def calibrated_outputs(
    calibration: Calibration, *, level: float = 0.95, ax: Axes | None = None
) -> Axes:
    """The fit: the outputs at the calibrated inputs, and the measurements with their noise.

    Up to 12 outputs that are no curve may differ in their units. Each is then drawn as its
    distance from the prediction, in standard deviations of its measurements' noise.
    """
    names, grid = _checked(calibration).output_names, calibration.grid
    fit, ax = calibration.predict(level=level), panel(ax)
    value, lower, upper = (np.ravel(part) for part in (fit.value, fit.lower, fit.upper))
    at, observed, noise = calibration.positions, calibration.observed, calibration.noise.value
    band = f"{percent(level)} interval"
    if grid is None and len(names) <= NAMED_OUTPUTS:
        outputs, at = at.astype(int), np.arange(len(at))
        value, lower, upper = value[outputs], lower[outputs], upper[outputs]
        if len(at) > 1:
            observed, lower, upper = ((part - value) / noise for part in (observed, lower, upper))
            value, noise = 0 * value, np.ones(len(at))
            ax.set_ylabel("distance from the prediction, in units of noise")
        ax.bar(at, upper - lower, 0.5, lower, color="C0", label=band, **BAND)
        ax.hlines(value, at - 0.25, at + 0.25, color="C0", label="calibrated")
        ax.set_xticks(at, [plain(names[output]) for output in outputs], rotation=30, ha="right")
        ax.set_xlim(-1, len(at))
        ax.use_sticky_edges = False
    else:
        x = np.arange(len(names)) if grid is None else grid
        ax.plot(x, value, color="C0", label="calibrated", zorder=3)
        ax.fill_between(x, lower, upper, color="C0", label=band, rasterized=len(x) > CROWD, **BAND)
        ax.set(xlabel="output number" if grid is None else "position on the grid", ylabel="output")
    reach = np.broadcast_to(ndtri((1 + level) / 2) * noise, observed.shape)
    ax.errorbar(
        np.tile(at, len(observed)),
        observed.ravel(),
        reach.ravel(),
        fmt="o",
        markersize=3 if observed.size < 100 else 1.5,
        color="black",
        ecolor="0.7",
        elinewidth=0.8,
        label="measured, with its noise",
        rasterized=observed.size > CROWD,
    )
    ax.legend()
    return ax


def _checked(calibration: Any) -> Calibration:
    if not isinstance(calibration, Calibration):
        raise TypeError(
            f"calibration must be the result of calibrate, got {type(calibration).__name__}."
        )
    return calibration
