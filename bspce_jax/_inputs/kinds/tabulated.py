"""Continuous inputs with a table of quantiles, from a density, CDF and quantile function."""

from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import numpy as np
from scipy.special import ndtr, ndtri, roots_legendre

from ..curves import along, fit_curve
from ..recurrences import fitted, hermite
from .base import SCORE_LIMIT, SCORES
from .polynomial import AbstractPolynomialInput

Function = Callable[[np.ndarray], np.ndarray]

_KNOTS_PER_SIDE = 512
_TAIL_REACH = 1.03 ** np.arange(1, 200)
"""Edges of the panels past the table, in multiples of its end's distance from the median."""


class TabulatedInput(AbstractPolynomialInput):
    table: np.ndarray = eqx.field(kw_only=True)
    """The quantiles, as a curve over normal scores."""

    def from_score(self, score: Any) -> Any:
        # A fresh copy: JAX remembers an array's precision from the first time that it saw it.
        return along(self.table.copy(), score)

    def describe(self) -> str:
        start = f" from {self.lower:.6g}" if self.lower > -np.inf else ""
        return "continuous" + start + (f" up to {self.upper:.6g}" if self.upper < np.inf else "")


def tabulated(other: AbstractPolynomialInput) -> AbstractPolynomialInput:
    """The same distribution as a kind whose quantiles do not rest on its germ."""
    if hasattr(other, "table"):
        return other
    knots, first = np.unique(other.from_unit(ndtr(SCORES)), return_index=True)
    table, (lower, upper) = fit_curve(SCORES[first], knots), other.support()
    return TabulatedInput(
        other.alpha, other.beta, other.mean, lower=lower, upper=upper, table=table
    )


class Density(NamedTuple):
    """A continuous distribution, with the names of SciPy's frozen ones."""

    pdf: Function
    cdf: Function
    sf: Function
    ppf: Function
    isf: Function
    support: tuple[float, float]


def quantile_curve(density: Density) -> np.ndarray:
    """The quantiles as a curve over normal scores, as far into each tail as they are right."""
    steps = np.linspace(0, SCORE_LIMIT, _KNOTS_PER_SIDE + 1)
    below, lower = _side(density.ppf, density.cdf, steps, -1)
    above, upper = _side(density.isf, density.sf, steps[1:], 1)
    scores, values = np.r_[-below[::-1], above], np.r_[lower[::-1], upper]
    if len(scores) < 16 or not (np.diff(values) > 0).all():
        raise ValueError("its quantile function and its CDF do not agree")
    return fit_curve(scores, values)


def continuous_input(density: Density, size: int) -> TabulatedInput:
    """Polynomials of x itself, or for a heavy tail Hermite polynomials of its normal score."""
    table, (lower, upper) = quantile_curve(density), density.support
    first, median, third = along(table, ndtri([0.25, 0.5, 0.75]))
    if has_heavy_tail(density.pdf, median, third - first, density.support):
        curve = fit_curve(table[1], table[0])
        return TabulatedInput(
            *hermite(size), mean=median, lower=lower, upper=upper, curve=curve, table=table
        )
    found = fitted(*_quadrature(density, table, median))
    return TabulatedInput(**found, mean=found["shift"], lower=lower, upper=upper, table=table)


def has_heavy_tail(
    density: Function, centre: float, spread: float, support: tuple[float, float]
) -> bool:
    """Whether an unbounded tail falls clearly more slowly than an exponential one.

    The polynomials of such a law do not exist, are not complete, or converge too slowly. If the
    density falls like exp(-x^c), each doubling of x costs it 2^c times the last one's drop.
    """
    for sign, bound in zip((-1, 1), support, strict=True):
        if np.isinf(bound):
            logs = np.log(density(centre + sign * spread * np.array([32.0, 64.0, 128.0])))
            if np.isfinite(logs).all() and logs[1] - logs[2] < 2**0.7 * (logs[0] - logs[1]):
                return True
    return False


def _side(
    quantile: Function, tail: Function, steps: np.ndarray, sign: int
) -> tuple[np.ndarray, np.ndarray]:
    """Scores and quantiles from the median outwards, less those that the CDF does not confirm."""
    found = []
    for block in np.array_split(steps, 16):
        try:
            found.append(quantile(ndtr(-block)))
        except (ValueError, RuntimeError, OverflowError):
            # SciPy's generic root search gives up in far tails.
            found.append(np.full(len(block), np.nan))
    values = np.concatenate(found)
    steps, values = steps[np.isfinite(values)], values[np.isfinite(values)]
    scores = -ndtri(tail(values))
    confirmed = np.abs(scores - steps) < 0.25 * SCORE_LIMIT / _KNOTS_PER_SIDE
    scores, values = scores[confirmed], values[confirmed]
    outwards = np.diff(np.maximum.accumulate(sign * values), prepend=-np.inf) > 0
    return scores[outwards], values[outwards]


def _quadrature(
    density: Density, curve: np.ndarray, median: float
) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights from Gauss rules on the panels between the tabulated quantiles.

    The panels shrink towards a pole of the density. One that its rule still does not resolve
    takes its mass from the CDF. High degrees live where the quantiles are out of reach, so the
    density alone carries the panels on from there.
    """
    scores, knots, _ = curve
    nodes, weights = _panels(density.pdf, knots, 16)
    found, coarse = weights.sum(axis=1), _panels(density.pdf, knots, 7)[1].sum(axis=1)
    masses = np.where(scores[1:] <= 0, np.diff(ndtr(scores)), -np.diff(ndtr(-scores)))
    rough = ~(np.abs(found - coarse) < 1e-10 * found)
    weights[found == 0] = 1.0
    weights[rough] *= (masses / weights.sum(axis=1))[rough, None]
    parts = [(nodes.ravel(), weights.ravel())]
    for end in (0, -1):
        reach = np.clip(median + (knots[end] - median) * _TAIL_REACH, *density.support)
        nodes, weights = _panels(density.pdf, np.unique(np.r_[knots[end], reach]), 16)
        # What the rule misses or overcounts out here belongs to a pole at the bound.
        mass = ndtr(-abs(scores[end]))
        if weights.sum() > 2 * mass:
            weights[:] = 0.0
        missing = mass - weights.sum() if np.isfinite(density.support[end]) else 0.0
        parts += [(nodes.ravel(), weights.ravel()), (knots[[end]], np.array([missing]))]
    nodes, weights = (np.concatenate(part) for part in zip(*parts, strict=True))
    return nodes[weights > 0], weights[weights > 0] / weights[weights > 0].sum()


def _panels(pdf: Function, edges: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    points, weights = roots_legendre(order)
    half = np.diff(edges)[:, None] / 2
    nodes = edges[:-1, None] + half * (1 + points)
    values = np.nan_to_num(pdf(nodes), nan=0.0, posinf=0.0) if nodes.size else nodes
    return nodes, half * weights * values
