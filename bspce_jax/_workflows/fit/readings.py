"""The results that users read, by whose Monte Carlo error a sampler with an `ess` stops."""

from typing import NamedTuple

import numpy as np

from ..._basis.basis import Basis, design_of
from ..._inputs.designs import has_quantiles

_POINTS = 16
_NEGLIGIBLE_INDEX = 0.01
"""Chains need not agree on whether a Sobol index is 10⁻⁴ or 10⁻⁶."""


class Readings(NamedTuple):
    """How the results follow from the non-constant coefficients, which are along the first axis."""

    ess: int
    """The effective sample size that each result must reach."""
    at_points: np.ndarray
    """(terms, points): the terms at some points from the inputs' law."""
    in_indices: np.ndarray
    """(terms, indices): whether a term counts in each first-order and each total Sobol index."""

    def restrict(self, terms: np.ndarray) -> "Readings":
        return Readings(self.ess, self.at_points[terms], self.in_indices[terms])

    def of(self, values: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """The (chain, draw, result) draws, from those of all coefficients and of σ."""
        mean, coefficients = np.split(values.reshape(-1, values.shape[2]), [1], axis=1)
        noise = noise.reshape(-1, 1)
        squares = coefficients**2
        variance = squares.sum(axis=1, keepdims=True)
        indices = squares @ self.in_indices / np.maximum(variance, np.finfo(float).tiny)
        by_chain = indices.reshape(*values.shape[:2], -1).mean(axis=1)
        # An index that all chains put near 1 is as settled as one that they all put near 0.
        telling = np.minimum(by_chain.max(axis=0), 1 - by_chain.min(axis=0)) > _NEGLIGIBLE_INDEX
        results = [noise, mean, variance, indices[:, telling], mean + coefficients @ self.at_points]
        return np.hstack(results).reshape(*values.shape[:2], -1)


def readings_of(basis: Basis, ess: int) -> Readings:
    holds = np.asarray(basis.indices)[1:] > 0
    alone = holds & (holds.sum(axis=1, keepdims=True) == 1)
    if has_quantiles(basis._inputs):
        at_points = design_of(basis, basis.design(_POINTS, method="random"))[:, 1:].T
    else:
        # Orthonormal terms at a random point have this mean and covariance.
        at_points = np.random.default_rng(0).standard_normal((len(holds), _POINTS))
    return Readings(ess, at_points, np.hstack([alone, holds]).astype(float))
