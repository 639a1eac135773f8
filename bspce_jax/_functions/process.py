"""A polynomial plus a Gaussian-process residual, for one output."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .._basis.basis import Basis, design_of, evaluate
from .._basis.evaluation import as_points, terms_at, traced_terms_at
from .._common.kinds import stored
from .._inputs.law import Inputs
from .base import Surrogate, Traced
from .precision import in_double
from .residual import Residual

_DESIGN_ENTRIES = 2**20
_CACHED_ENTRIES = 2**15


def standardised(basis: Basis, x: np.ndarray) -> np.ndarray:
    """The inputs at zero mean and unit variance, which are their polynomials of degree one."""
    return terms_at(basis._inputs, np.eye(x.shape[1], dtype=int), x, 1)


@stored("process")
@dataclass(frozen=True, eq=False)
class Process(Surrogate):
    """A draw's residual is a weighted sum of covariances with some centres.

    Many draws share a *state*, which fixes the covariance and the centres, so they cost one
    matrix product.
    """

    basis: Basis
    coefficients: np.ndarray
    """(draws, terms)."""
    scatter: np.ndarray
    """(draws,): the noise's standard deviation where the amplitude is 1."""
    states: np.ndarray
    """(draws,): each draw's place in `residuals` and `centres`."""
    residuals: tuple[Residual, ...] = ()
    """Empty for a plain polynomial."""
    centres: np.ndarray | None = None
    """(states, centres, inputs), standardised."""
    weights: np.ndarray | None = None
    """(draws, centres)."""

    @property
    def inputs(self) -> Inputs:
        return self.basis._inputs

    @property
    def outputs(self) -> int:
        return 1

    @property
    def shape(self) -> tuple[int, int]:
        return 1, len(self.coefficients)

    @property
    def constant(self) -> np.ndarray:
        return np.array([not self.residuals and not self.coefficients[:, 1:].any()])

    def _by_state(self, draws: np.ndarray) -> list[tuple[Residual, Any, np.ndarray, Any]]:
        """Each state's covariance and centres, and its draws' places and weights."""
        if self.centres is None or self.weights is None:
            return []
        places = {s: np.flatnonzero(self.states[draws] == s) for s in np.unique(self.states[draws])}
        return [
            (self.residuals[state], self.centres[state], own, self.weights[draws[own]])
            for state, own in places.items()
        ]

    def evaluate(self, x: np.ndarray, draws: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        values, coefficients = np.empty((len(draws), len(x))), self.coefficients[draws]
        for rows in _blocks(len(x), _DESIGN_ENTRIES // len(self.basis.indices)):
            values[:, rows] = coefficients @ design_of(self.basis, x[rows]).T
        u = standardised(self.basis, x)
        for residual, centres, own, weights in self._by_state(draws):
            for rows in _blocks(len(x), max(64, _CACHED_ENTRIES // len(centres))):
                values[own, rows] += weights @ residual.between(u[rows], centres).T
        return values[..., None]

    def observe(
        self, x: np.ndarray, draws: np.ndarray, outputs: np.ndarray, normal: np.ndarray
    ) -> np.ndarray:
        noise, u = np.outer(self.scatter[draws], np.ones(len(x))), standardised(self.basis, x)
        for residual, _, own, _ in self._by_state(draws):
            noise[own] *= residual.amplitude(u)
        return self.evaluate(x, draws, outputs) + noise[..., None] * normal

    def noise(self, draws: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        return self.scatter[draws, None]

    @cached_property
    def _averaged(self) -> "Process":
        """A draw for each state, and the same mean. Centres that it does not need are dropped."""
        count = len(self.residuals) or 1
        members = (self.states % count == np.arange(count)[:, None]) * count / self.size
        centres, weights = self.centres, self.weights
        if centres is not None and weights is not None:
            needed = np.abs(members @ weights).max(axis=0) > 1e-12 * np.abs(weights).max(axis=0)
            needed[0] = True
            centres, weights = centres[:, needed], members @ weights[:, needed]
        coefficients, states = members @ self.coefficients, np.arange(count)
        scatter = members @ self.scatter
        return Process(self.basis, coefficients, scatter, states, self.residuals, centres, weights)

    def mean_at(self, x: np.ndarray) -> np.ndarray:
        if self.constant[0]:
            return self.evaluate(x, np.zeros(1, int), np.zeros(1, int))[0]
        averaged = self._averaged
        return averaged.evaluate(x, averaged.states, np.zeros(1, int)).mean(axis=0)

    def traced_mean(self) -> Traced:
        function = self._averaged.traced(self._averaged.states)
        return lambda x: function(x).mean(axis=0)

    def traced(self, draws: np.ndarray) -> Traced:
        count, states = len(self.inputs.names), self._by_state(draws)

        # The weights are large and of both signs, so float32 would leave no digit of their sum.
        @in_double
        def flat(x: jax.Array) -> jax.Array:
            values = jnp.asarray(self.coefficients[draws]) @ evaluate(self.basis, x).T
            if not states:
                return values
            u = traced_terms_at(self.inputs, np.eye(count, dtype=int), x, 1, 1)
            residuals, centres, own, weights = zip(*states, strict=True)
            stacked = jax.tree.map(lambda *parts: jnp.asarray(np.stack(parts)), *residuals)
            between = jax.vmap(lambda one, points: one.between(u, points, jnp))
            covariances = between(stacked, jnp.asarray(np.stack(centres)))
            # One product for all states, padded to the same number of draws, compiles far sooner.
            most = max(map(len, own))
            padded = np.stack([np.pad(part, ((0, most - len(part)), (0, 0))) for part in weights])
            real = np.concatenate([at * most + np.arange(len(one)) for at, one in enumerate(own)])
            sums = (jnp.asarray(padded) @ covariances.mT).reshape(len(own) * most, len(x))
            return values + sums[real[np.argsort(np.concatenate(own))]]

        def function(x: Any) -> jax.Array:
            x = as_points(x, count)
            return flat(x.reshape(-1, count)).reshape(len(draws), *x.shape[:-1], 1)

        return function


def _blocks(count: int, size: int) -> list[slice]:
    return [slice(first, first + max(size, 1)) for first in range(0, count, max(size, 1))]
