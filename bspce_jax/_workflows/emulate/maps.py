"""The inputs under other maps: their logarithms, and their ranks.

A map is a law with the same quantiles whose polynomials are those of the mapped variable, so a
basis on it still takes the inputs in the user's units.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from ..._basis.basis import assemble
from ..._functions.process import standardised
from ..._inputs import recurrences
from ..._inputs.curves import along, fit_curve
from ..._inputs.designs import quantiles
from ..._inputs.law import Inputs, Law, Quantiles, stack

AS_DECLARED, LOG, RANK = "", "log x", "ranks of x"

_SCORES = np.linspace(-4.75, 4.75, 951)
_MASSES = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_KNOTS = 513
_SKEWED = 1.0
_LOG_SKEW = 1.8
"""A logarithm may add this much skewness. It adds 2 to a uniform law that starts at zero."""
_FEWEST_VALUES = 3
_RANK_KNOTS = np.linspace(0, len(_SCORES) - 1, 20).astype(int)


def mapped_inputs(inputs: Inputs) -> dict[str, Inputs]:
    """The declared inputs, and each map that changes at least one of them."""
    count = len(inputs.names)
    nodes = quantiles(inputs, np.repeat(ndtr(_SCORES)[:, None], count, axis=1))
    germs = standardised(assemble(np.zeros((1, count), int), inputs), nodes)
    found = {AS_DECLARED: inputs}
    maps: dict[str, Callable[..., np.ndarray | None]] = {LOG: _log_curve, RANK: _rank_curve}
    for name, curve_of in maps.items():
        laws, changed = [_law(inputs, j) for j in range(count)], False
        for j, law in enumerate(laws):
            if len(np.unique(nodes[:, j])) < _FEWEST_VALUES:
                continue
            if (curve := curve_of(law, nodes[:, j], germs[:, j])) is not None:
                laws[j], changed = _through(law, curve, nodes[:, j]), True
        if changed:
            found[name] = stack(laws, inputs.names, named=inputs.named)
    return found


def skewness(values: np.ndarray, masses: np.ndarray | None = None) -> float:
    centred = values - np.average(values, weights=masses)
    centred /= np.abs(centred).max()
    return np.average(centred**3, weights=masses) / np.average(centred**2, weights=masses) ** 1.5


def _log_curve(law: Law, nodes: np.ndarray, germs: np.ndarray) -> np.ndarray | None:
    if law.logarithmic or nodes[0] < 1e-290 or nodes[-1] < nodes[0] * (1 + 1e-6):
        return None
    logs = np.log(nodes)
    if abs(skewness(logs, _MASSES)) > abs(skewness(nodes, _MASSES)) + _LOG_SKEW:
        return None
    # The curve is level beyond its ends, which keeps a point at or below zero finite.
    margin = min(np.ptp(logs), 2)
    values = np.linspace(logs[0] - margin, logs[-1] + margin, _KNOTS)
    return np.stack([np.exp(values), values, np.exp(-values)])


def _rank_curve(law: Law, nodes: np.ndarray, germs: np.ndarray) -> np.ndarray | None:
    if abs(skewness(germs, _MASSES)) < _SKEWED and law.score_curve is None:
        return None
    # Samples have ragged ranks, which a few knots smooth.
    chosen = _RANK_KNOTS if law.quantiles == Quantiles.STEPS else slice(None)
    knots, place = np.unique(nodes[chosen], return_inverse=True)
    if len(knots) < _FEWEST_VALUES or np.diff(knots).min() < 1e-290:
        return None
    return fit_curve(knots, np.bincount(place, ndtr(_SCORES[chosen])) / np.bincount(place))


def _through(law: Law, curve: np.ndarray, nodes: np.ndarray) -> Law:
    """The law with the polynomials of `curve` at the input."""
    table, kind, masses = law.quantile_table, law.quantiles, _MASSES
    if table is None:
        knots, first = np.unique(nodes, return_index=True)
        table, kind = fit_curve(_SCORES[first], knots), Quantiles.SMOOTH
    elif kind == Quantiles.STEPS:
        nodes, masses = table[1], np.diff(table[0], prepend=0)
    values, place = np.unique(along(curve, nodes), return_inverse=True)
    masses = np.bincount(place, masses) / masses.sum()
    values, shift, scale = recurrences.standardise(values, masses)
    alpha, beta = recurrences.stieltjes(values, masses)
    return replace(
        law,
        alpha=alpha,
        beta=beta,
        shift=shift,
        scale=scale,
        logarithmic=False,
        quantiles=kind,
        quantile_table=table,
        score_curve=curve,
    )


def _law(inputs: Inputs, j: int) -> Law:
    return Law(
        alpha=inputs.alpha[j, : inputs.max_nodes[j]],
        beta=inputs.beta[j, : inputs.max_degree[j] + 1],
        mean=inputs.mean[j],
        quantiles=Quantiles(inputs.quantiles[j]),
        shift=inputs.shift[j],
        scale=inputs.scale[j],
        support=tuple(inputs.support[j]),
        logarithmic=inputs.logarithmic[j],
        quantile_table=inputs.quantile_tables.get(j),
        score_curve=inputs.score_curves.get(j),
    )
