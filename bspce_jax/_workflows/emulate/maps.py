"""The inputs under other maps: their logarithms, and their ranks.

A map is an input with the same quantiles whose polynomials are those of the mapped variable, so a
basis on it still takes the inputs in the user's units.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from ..._inputs.curves import along, fit_curve
from ..._inputs.designs import quantiles
from ..._inputs.kinds.base import MASSES, SCORES
from ..._inputs.kinds.polynomial import AbstractPolynomialInput
from ..._inputs.kinds.tabulated import tabulated
from ..._inputs.recurrences import fitted
from ..._inputs.space import Inputs, space_of

AS_DECLARED, LOG, RANK = "", "log x", "ranks of x"

_KNOTS = 513
_SKEWED = 1.0
_LOG_SKEW = 1.8
"""A logarithm may add this much skewness. It adds 2 to a uniform law that starts at zero."""
_FEWEST_VALUES = 3
_RANK_KNOTS = np.linspace(0, len(SCORES) - 1, 20).astype(int)


def mapped_inputs(inputs: Inputs) -> dict[str, Inputs]:
    """The declared inputs, and each map that changes at least one of them."""
    count = len(inputs.names)
    nodes = quantiles(inputs, np.repeat(ndtr(SCORES)[:, None], count, axis=1))
    germs, found = inputs.embed(nodes), {AS_DECLARED: inputs}
    for name, curve_of in ((LOG, _log_curve), (RANK, _rank_curve)):
        marginals, changed = list(inputs.marginals), False
        for j, marginal in enumerate(marginals):
            # Features that are no polynomials were chosen for the input as it is.
            if not isinstance(marginal, AbstractPolynomialInput):
                continue
            if len(np.unique(nodes[:, j])) < _FEWEST_VALUES:
                continue
            if (curve := curve_of(marginal, nodes[:, j], germs[:, j])) is not None:
                marginals[j], changed = _through(marginal, curve, nodes[:, j]), True
        if changed:
            found[name] = space_of(marginals, inputs.names, named=inputs.named)
    return found


def skewness(values: np.ndarray, masses: np.ndarray | None = None) -> float:
    centred = values - np.average(values, weights=masses)
    centred /= np.abs(centred).max()
    return np.average(centred**3, weights=masses) / np.average(centred**2, weights=masses) ** 1.5


def _log_curve(
    marginal: AbstractPolynomialInput, nodes: np.ndarray, germs: np.ndarray
) -> np.ndarray | None:
    if marginal.logarithmic or nodes[0] < 1e-290 or nodes[-1] < nodes[0] * (1 + 1e-6):
        return None
    logs = np.log(nodes)
    if abs(skewness(logs, MASSES)) > abs(skewness(nodes, MASSES)) + _LOG_SKEW:
        return None
    # The curve is level beyond its ends, which keeps a point at or below zero finite.
    margin = min(np.ptp(logs), 2)
    values = np.linspace(logs[0] - margin, logs[-1] + margin, _KNOTS)
    return np.stack([np.exp(values), values, np.exp(-values)])


def _rank_curve(
    marginal: AbstractPolynomialInput, nodes: np.ndarray, germs: np.ndarray
) -> np.ndarray | None:
    if abs(skewness(germs, MASSES)) < _SKEWED and marginal.curve is None:
        return None
    # Samples have ragged ranks, which a few knots smooth.
    chosen = _RANK_KNOTS if marginal.steps() is not None else slice(None)
    knots, place = np.unique(nodes[chosen], return_inverse=True)
    if len(knots) < _FEWEST_VALUES or np.diff(knots).min() < 1e-290:
        return None
    return fit_curve(knots, np.bincount(place, ndtr(SCORES[chosen])) / np.bincount(place))


def _through(
    marginal: AbstractPolynomialInput, curve: np.ndarray, nodes: np.ndarray
) -> AbstractPolynomialInput:
    """The input with the polynomials of `curve` at its value."""
    masses = MASSES
    if (steps := marginal.steps()) is not None:
        nodes, masses = steps[1], np.diff(steps[0], prepend=0)
    values, place = np.unique(along(curve, nodes), return_inverse=True)
    masses = np.bincount(place, masses) / masses.sum()
    return replace(tabulated(marginal), curve=curve, **fitted(values, masses))
