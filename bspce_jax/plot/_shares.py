"""Shares of the variance, by input and by term."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter, MaxNLocator

from .._analysis.estimate import quantiles_of
from .._common.arguments import integer
from .._results.posterior import Posterior
from .._results.result import Result
from ._canvas import BAND, panel, percent, plain
from ._choices import label, largest, polynomial, subject, with_variance


def sobol(
    posterior: Result,
    *,
    output: int | str | None = None,
    top: int = 20,
    level: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Bars of the first-order and total Sobol indices, with intervals, largest total first.

    Without `output`, the outputs are weighed by their variance. At most `top` inputs are shown.
    """
    top, posterior = integer("top", top, minimum=1), with_variance(posterior, output)
    indices = posterior.sobol(level=level, aggregate=True)
    order = largest(indices.total.value, top)
    ax, places = panel(ax, (6.4, 1.6 + 0.35 * len(order))), np.arange(len(order))
    for name, share, shift in ("first order", indices.first, -0.2), ("total", indices.total, 0.2):
        ax.barh(places + shift, share.value[order], height=0.4, label=name)
        # A mean can lie outside its central interval, which error bars cannot show.
        ax.hlines(places + shift, share.lower[order], share.upper[order], color="black")
    ax.set_yticks(places, [plain(indices.names[j]) for j in order])
    title = subject(posterior)
    if len(order) < len(indices.names):
        title += f": the first {len(order)} of {len(indices.names):,} inputs"
    ax.set(title=title, xlim=(0, None), ylim=(len(order) - 0.4, -0.6))
    ax.set_xlabel(f"Sobol index, with {percent(level)} interval")
    ax.legend()
    return ax


def shapley(
    posterior: Result,
    *,
    output: int | str | None = None,
    top: int = 20,
    level: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Bars of the Shapley effects, with intervals, largest first. The inputs may be dependent.

    Without `output`, the outputs are weighed by their variance. At most `top` inputs are shown.
    """
    top, posterior = integer("top", top, minimum=1), with_variance(posterior, output)
    effects = posterior.shapley(level=level, aggregate=True)
    order = largest(effects.value, top)
    ax, places = panel(ax, (6.4, 1.6 + 0.3 * len(order))), np.arange(len(order))
    ax.barh(places, effects.value[order], height=0.6)
    ax.hlines(places, effects.lower[order], effects.upper[order], color="black")
    ax.set_yticks(places, [plain(posterior.inputs.names[j]) for j in order])
    ax.set(title=subject(posterior), xlim=(0, None), ylim=(len(order) - 0.4, -0.6))
    ax.set_xlabel(f"Shapley effect, with {percent(level)} interval")
    return ax


def ranked_shares(
    posterior: Posterior,
    *,
    output: int | str | None = None,
    top: int = 20,
    level: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """The `top` terms' shares of the variance, with intervals, on a logarithmic axis.

    Without `output`, the outputs are weighed by their variance.
    """
    top, posterior = integer("top", top, minimum=1), with_variance(polynomial(posterior), output)
    shares = posterior.sobol(level=level, aggregate=True).terms
    order = _ranking(shares.value)[:top]
    ax, places = panel(ax, (6.4, 1.4 + 0.22 * len(order))), np.arange(len(order))
    (points,) = ax.plot(shares.value[order], places, "o", markersize=4)
    ax.hlines(places, shares.lower[order], shares.upper[order], color=points.get_color())
    ax.set_yticks(places, [label(posterior, row) for row in order])
    # The interval of a term that may be zero reaches down through many decades.
    floor = max(shares.lower[order].min(initial=1) / 2, shares.value[order].min(initial=1) / 100)
    ax.set(title=subject(posterior), xscale="log", xlim=(floor, 1.2), ylim=(len(order), -1))
    ax.set_xlabel(f"share of the variance, with {percent(level)} interval")
    ax.grid(axis="x", alpha=0.3)
    return ax


def cumulative_shares(
    posterior: Posterior,
    *,
    output: int | str | None = None,
    level: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """The share of the variance in the largest terms, against their number, with a band.

    Without `output`, the outputs are weighed by their variance.
    """
    posterior = with_variance(polynomial(posterior), output)
    shares = posterior.sobol(level=level, aggregate=True).terms
    order = _ranking(shares.value)
    sums = shares.draws.reshape(-1, len(shares.value))[:, order].cumsum(axis=1)
    ax, counts = panel(ax), np.arange(1, len(order) + 1)
    (line,) = ax.plot(counts, sums.mean(axis=0), ".-", markersize=4)
    band = quantiles_of(sums.T, np.array([1 - level, 1 + level]) / 2)
    ax.fill_between(counts, *band, color=line.get_color(), **BAND)
    if len(order) > 30:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter(LogFormatter())
    else:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(title=subject(posterior), xlabel="number of terms, largest first", ylim=(0, 1.02))
    ax.set_ylabel(f"share of the variance, with {percent(level)} band")
    ax.grid(alpha=0.3)
    return ax


def _ranking(shares: np.ndarray) -> np.ndarray:
    """The terms that have a share, largest first."""
    return largest(shares, int(np.sum(shares > 0)))
