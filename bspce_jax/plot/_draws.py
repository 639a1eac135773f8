"""Priors, and draws as the sampler made them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.stats import beta

from .._common.arguments import integer
from .._models.priors.decay import DecayR2D2
from .._models.priors.r2d2 import R2D2
from .._results.posterior import Posterior
from ._canvas import panel, panels
from ._choices import label, largest, one_output, polynomial, subject

_SCATTERED = 2_000


def r2_prior(
    priors: R2D2 | DecayR2D2 | Sequence[R2D2 | DecayR2D2], *, ax: Axes | None = None
) -> Axes:
    """The Beta density that each of `priors` puts on R²."""
    priors = priors if isinstance(priors, list | tuple) else [priors]  # type: ignore[list-item]
    if not priors or not all(isinstance(prior, R2D2 | DecayR2D2) for prior in priors):
        raise TypeError(f"priors must be one or several of R2D2 and DecayR2D2, got {priors!r}.")
    ax, r2 = panel(ax), np.linspace(0.005, 0.995, 397)
    for prior in priors:
        mean, precision = prior.mean, prior.precision
        name = f"{type(prior).__name__}: mean {mean:g}, precision {precision:g}"
        ax.plot(r2, beta.pdf(r2, mean * precision, (1 - mean) * precision), label=name)
    ax.set(xlabel="R²", ylabel="prior density", xlim=(0, 1), ylim=(0, None))
    ax.legend()
    return ax


def traces(
    posterior: Posterior, *, output: int | str | None = None, terms: int = 3, axes: Any = None
) -> np.ndarray:
    """Each chain's draws of σ, the constant and the `terms` largest coefficients.

    Chains that have converged overlap, with no trend. Returns `terms + 2` axes.
    """
    posterior = one_output(polynomial(posterior), output)
    parameters = _parameters(posterior, terms)
    axes = panels(axes, len(parameters), columns=1, size=(7.0, 1.5))
    for ax, (name, draws) in zip(axes, parameters, strict=True):
        ax.plot(draws.T, linewidth=0.5, alpha=0.8)
        ax.set_title(name, loc="left", fontsize="medium")
        ax.margins(x=0)
    axes[0].set_title(subject(posterior), loc="right", fontsize="medium")
    axes[-1].set_xlabel("draw")
    return axes


def pairs(
    posterior: Posterior, *, output: int | str | None = None, terms: int = 2, axes: Any = None
) -> np.ndarray:
    """σ, the constant and the `terms` largest coefficients against each other.

    Histograms lie on the diagonal, and divergent draws are red. Returns a square of axes with
    `terms + 2` rows, of which those above the diagonal are hidden.
    """
    posterior = one_output(polynomial(posterior), output)
    parameters = _parameters(posterior, terms)
    count = len(parameters)
    axes = panels(axes, count**2, columns=count, size=(2.1, 2.0)).reshape(count, count)
    diverging = posterior.diverging.ravel() > 0  # NaN where none were recorded
    shown = slice(None, None, max(1, diverging.size // _SCATTERED))
    for (row, column), ax in np.ndenumerate(axes):
        (x_name, x), (y_name, y) = parameters[column], parameters[row]
        x, y = x.ravel(), y.ravel()
        if column > row:
            ax.set_visible(False)
        elif column == row:
            # Draws that agree to the last digits leave no room for equal bins.
            ax.hist(x, np.unique(np.linspace(x.min(), x.max(), 31)) if np.ptp(x) else 1)
            ax.set_yticks([])
        else:
            ax.plot(x[shown], y[shown], ".", markersize=2, alpha=0.3, rasterized=True)
            ax.plot(x[diverging], y[diverging], ".", markersize=3, color="C3")
            ax.set_ylabel(y_name if column == 0 else "")
        ax.set_xlabel(x_name if row == count - 1 else "")
        ax.locator_params(axis="x", nbins=3)
    axes[0, 0].set_title(subject(posterior))
    return axes


def _parameters(posterior: Posterior, terms: int) -> list[tuple[str, np.ndarray]]:
    """Labels with (chain, draw) arrays. The basis may have fewer terms than were asked for."""
    terms = integer("terms", terms, minimum=0)
    draws, selected = posterior.coefficients, posterior.selected
    rows = np.arange(1, draws.shape[-1]) if selected is None else selected[selected > 0]
    leading = rows[largest(np.abs(draws.mean(axis=(0, 1))[rows]), terms)]
    return [
        ("noise σ", posterior.noise),
        ("constant", draws[..., 0]),
        *((label(posterior, row), draws[..., row]) for row in leading),
    ]
