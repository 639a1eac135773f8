"""Shapley effects: each input's share of the variance, with what inputs share split evenly.

Put the inputs in a random order, and learn their values one by one. An input's effect is the
variance that learning it explains, averaged over the orders (Owen 2014; Song et al. 2016).
"""

import zlib
from collections.abc import Callable
from functools import partial

import numpy as np

from .._common.warnings import warn
from .._functions.base import AbstractFunction
from .._inputs.mixture import GaussianMixture
from .._inputs.runs import Runs
from .estimate import Estimate, checked_level
from .integration import Evaluator, Integral, Integrand, Pairs
from .outputs import estimate_of
from .shares_exact import ExactShares
from .shares_sampled import shares_from

_POINTS_AN_ORDER = 16


class Shapley:
    """Exact for an expansion of independent inputs, and otherwise integrated."""

    def __init__(self, surrogate: AbstractFunction, runs: Runs) -> None:
        self._surrogate, self._runs = surrogate, runs
        self._effects: Callable[[np.ndarray | None], np.ndarray]
        if surrogate.indices is not None:
            self._effects = ExactShares(surrogate, surrogate.indices).shapley
        else:
            law, count = surrogate.joint, len(surrogate.inputs.names)
            integrand = Integrand(partial(_increments, law.copula), count - 1, law.dependent)
            self._effects = partial(shares_from, surrogate, Integral(surrogate, integrand))

    def estimate(self, level: float, aggregate: bool) -> Estimate:
        surrogate, level = self._surrogate, checked_level(level)
        constant = np.flatnonzero(surrogate.constant)
        if len(constant) and (not aggregate or len(constant) == surrogate.outputs):
            listing = self._runs.listing(constant)
            warn(f"Shapley effects are NaN for {listing}: the runs are constant.")

        def quantity(outputs: np.ndarray) -> np.ndarray:
            effects = self._effects(None if aggregate else outputs)
            total = effects.sum(axis=-1, keepdims=True)
            return effects / np.where(total > 0, total, np.nan)

        groups = [np.zeros(1, int)] if aggregate else surrogate.groups()
        shape = () if aggregate else self._runs.shape
        return estimate_of(quantity, groups, chains=surrogate.shape[0], shape=shape, level=level)


def _increments(
    copula: GaussianMixture | None,
    f: Evaluator,
    a: np.ndarray,
    b: np.ndarray,
    at_a: np.ndarray,
    at_b: np.ndarray,
) -> Pairs:
    """Walk from b to a, an input at a time. Each step removes part of (f(a) - f(b))² / 2."""
    count, inputs = a.shape
    # Seeded by the points, so that the error measured between scramblings includes the orders'.
    rng = np.random.default_rng(zlib.crc32(a[0].tobytes()))
    batches = np.arange(count) // _POINTS_AN_ORDER
    orders = rng.random((batches[-1] // 2 + 1, inputs)).argsort(axis=1)
    orders = np.stack([orders, orders[:, ::-1]], axis=1).reshape(-1, inputs)
    turns = orders.argsort(axis=1)[batches]
    if copula is None:
        path = np.where(turns < np.arange(inputs)[:, None, None], a, b)
    else:
        path = np.empty((inputs, count, inputs))
        for batch in range(batches[-1] + 1):
            rows = slice(batch * _POINTS_AN_ORDER, (batch + 1) * _POINTS_AN_ORDER)
            path[:, rows] = _conditional_path(copula, a[rows], b[rows], orders[batch], rng)
    from_b = copula is None or len(copula.weights) == 1
    steps = list(path[from_b:])
    values = np.stack([*[at_b] * from_b, *(f(steps) if steps else ()), at_a], axis=1)
    everywhere = np.arange(count)
    for turn in turns.T:
        before, after = values[:, turn, everywhere], values[:, turn + 1, everywhere]
        yield at_a - (before + after) / 2, after - before


def _conditional_path(
    copula: GaussianMixture,
    a: np.ndarray,
    b: np.ndarray,
    order: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """(steps, points, inputs): step k takes k of `order` from a, and the rest given them."""
    shuffled, means = copula.roots[:, order], copula.means[:, None, order]
    roots = np.linalg.cholesky(shuffled @ shuffled.mT)
    whitening = np.linalg.inv(roots).mT
    known = (a[:, order] - means) @ whitening
    given = np.tri(len(order), k=-1, dtype=bool)[:, None]
    if len(roots) == 1:
        path = means + np.where(given, known, (b[:, order] - means) @ whitening) @ roots.mT
        return path[..., order.argsort()]
    # In this order a Cholesky factor's leading rows describe the known inputs alone.
    logs = -(known**2) / 2 - np.log(np.diagonal(roots, axis1=1, axis2=2))[:, None]
    logs = np.log(copula.weights)[:, None, None] + logs.cumsum(axis=2) - logs
    # The same Gumbel numbers at every step change the component as seldom as may be.
    picks = (logs + rng.gumbel(size=(*logs.shape[:2], 1))).argmax(axis=0).T
    white = np.where(given, known[picks, np.arange(len(a))], rng.standard_normal(a.shape))
    path = means[picks, 0] + np.einsum("kpij,kpj->kpi", roots[picks], white)
    return path[..., order.argsort()]
