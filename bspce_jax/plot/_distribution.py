"""An output's distribution over the inputs."""

import warnings

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtr

from .._analysis.estimate import Estimate
from .._common.arguments import real
from .._common.warnings import BspceWarning
from .._results.result import Result
from ._canvas import BAND, CROWD, REFERENCE, banded, panel
from ._choices import one_output, subject

TAILS = (0.001, 0.01, 0.05)
PROBABILITIES = np.union1d(ndtr(np.linspace(-3, 3, 120)), [*TAILS, 0.5, *np.subtract(1, TAILS)])
_BINS = 160


def density(
    posterior: Result,
    *,
    output: int | str | None = None,
    threshold: float | None = None,
    level: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """The probability density of the noise-free output over the inputs, with a band.

    Ticks along the bottom are the runs. Beyond them the curve is an extrapolation.

    Args:
        threshold: A value to mark, with the probability of exceeding it.
    """
    chosen = one_output(posterior, output)
    if not chosen.varies:
        raise ValueError(f"Output {chosen.output_names[0]!r} is constant, so it has no density.")
    threshold = None if threshold is None else real("threshold", threshold)
    quantiles, ax = fine_quantiles(chosen, level), panel(ax)
    draw_density(ax, chosen, quantiles)
    if threshold is not None:
        chance = chosen.exceedance(threshold).value
        ax.axvline(threshold, label=f"P(above {threshold:g}) = {chance:.2g}", **REFERENCE)
    ax.legend()
    return ax


def fine_quantiles(result: Result, level: float = 0.95) -> Estimate:
    """At `PROBABILITIES`. A figure shows where the runs end, so it needs no warning of that."""
    with warnings.catch_warnings(action="ignore", category=BspceWarning):
        return result.quantile(PROBABILITIES, level=level)


def draw_density(ax: Axes, result: Result, quantiles: Estimate) -> None:
    draws, level = quantiles.draws.reshape(-1, len(PROBABILITIES)), quantiles.level
    lower, upper = np.median(draws[:, [0, -1]], axis=0)
    # A long tail would squeeze the bulk into a few bins.
    inner = np.interp([0.02, 0.98], PROBABILITIES, np.median(draws, axis=0))
    if (width := inner[1] - inner[0]) > 0:
        lower, upper = max(lower, inner[0] - width), min(upper, inner[1] + width)
    margin = 0.02 * (upper - lower) or 1e-3 * abs(upper) or 1.0
    edges = np.linspace(lower - margin, upper + margin, _BINS + 1)
    shares = np.diff([np.interp(edges, draw, PROBABILITIES) for draw in draws], axis=1)
    heights = gaussian_filter1d(shares / (edges[1] - edges[0]), 2, axis=1)
    middles = (edges[1:] + edges[:-1]) / 2
    band = np.quantile(heights, [(1 - level) / 2, (1 + level) / 2], axis=0)
    banded(ax, middles, heights.mean(axis=0), band, level)
    ax.set(ylabel="probability density", xlim=edges[[0, -1]], ylim=(0, None))
    _runs(ax, result)


def draw_exceedance(ax: Axes, result: Result, quantiles: Estimate) -> None:
    (line,) = ax.semilogy(quantiles.value, 1 - PROBABILITIES)
    ends = quantiles.lower, quantiles.upper
    ax.fill_betweenx(1 - PROBABILITIES, *ends, color=line.get_color(), **BAND)
    ax.set(ylabel="probability of a higher value", ylim=(TAILS[0], 1.1))
    ax.grid(alpha=0.3)
    _runs(ax, result)


def _runs(ax: Axes, result: Result) -> None:
    y, along = np.ravel(result.y), ax.get_xaxis_transform()
    ticks = np.full(len(y), 0.02)
    ax.plot(y, ticks, "|", color="0.3", transform=along, label="runs", rasterized=len(y) > CROWD)
    ax.set_xlabel(subject(result))
