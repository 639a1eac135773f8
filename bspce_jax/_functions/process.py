"""Pathwise draws of a Gaussian process with a polynomial trend, for one output."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import equinox as eqx
import jax
import numpy as np

from .._basis.basis import Basis
from .._common.namespace import namespace_of
from .._inputs.space import Inputs
from .._models.component import Params
from .._models.covariances.base import AbstractCovariance
from .._models.covariances.matern import WarpedMatern
from .._models.noise.base import AbstractNoise
from .._models.noise.proportional import ProportionalNoise
from .._runtime.tiles import for_numpy, in_blocks
from .base import AbstractFunction, Average, integers
from .expansion import expanded
from .precision import in_double, packed

_CACHED_ENTRIES = 2**15
"""So many covariances, and the few arrays that they are made from, stay in a core's cache."""
_FEWEST_POINTS = 64
"""Of a block, since the centres are prepared anew for each."""
_ROUNDING = 1e-12


class Process(AbstractFunction):
    """A draw is `coefficients @ terms(x) + weights @ covariance(params, centres, u)`.

    u is `inputs.embed(x)`, padded with zeros. Many draws share a *state*, which fixes the
    parameters and the centres, so they cost one matrix product. The noise of a new run has the
    standard deviation `noise_std * sqrt(noise(noise_params, u, covariance.diagonal(params, u)))`.

    Attributes:
        coefficients: (draws, terms).
        noise_std: (draws,).
        states: (draws,): each draw's place along the first axis of the parameters and centres.
        width: How many inputs the noise model sees, if they are padded.
        covariance: None for a plain polynomial, which has no `params`, `centres` or `weights`.
        centres: (states, centres, the inputs that the covariance sees).
        weights: (draws, centres).
    """

    basis: Basis
    coefficients: np.ndarray
    noise_std: np.ndarray
    states: Any = eqx.field(static=True, converter=integers)
    noise: AbstractNoise = eqx.field(default_factory=ProportionalNoise)
    noise_params: Params = eqx.field(default_factory=dict)
    width: int = eqx.field(static=True, default=0)
    covariance: AbstractCovariance | None = None
    params: Params = eqx.field(default_factory=dict)
    centres: Any = None
    weights: Any = None

    def __post_init__(self) -> None:
        """Drop the padding that changes no value, which would cost time at every point."""
        self.params, self.noise_params = jax.device_get((self.params, self.noise_params))
        if self.covariance is None:
            return
        used, count = self.weights.any(axis=0), len(self.inputs.names)
        used[0] = True
        self.centres, self.weights = self.centres[:, used], self.weights[:, used]
        if type(self.covariance) is WarpedMatern:
            narrow = {name: a[..., :count] for name, a in self.params.items() if name != "weights"}
            self.params, self.centres = self.params | narrow, self.centres[..., :count]

    @property
    def inputs(self) -> Inputs:
        return self.basis._inputs

    @property
    def outputs(self) -> int:
        return 1

    @property
    def shape(self) -> tuple[int, int]:
        return 1, len(self.states)

    @property
    def constant(self) -> np.ndarray:
        return np.array([self.covariance is None and not self.coefficients[:, 1:].any()])

    def __call__(self, x: Any, draws: np.ndarray, outputs: np.ndarray) -> Any:
        if isinstance(x, jax.Array):
            # The weights are large and of both signs, so float32 would leave no digit of their sum.
            return in_double(lambda own, x: own._values(x, draws), self, x)[..., None]
        return self._values(x, draws)[..., None]

    def _values(self, x: Any, draws: np.ndarray) -> Any:
        values = expanded(self.basis, self.coefficients[draws], x)
        if self.covariance is None:
            return values
        u = _padded(self.inputs.embed(x), self.centres.shape[2])
        between = _between if isinstance(x, jax.Array) else self._for_numpy[0]
        size = max(_FEWEST_POINTS, _CACHED_ENTRIES // self.centres.shape[1])

        def residuals(params: Params, centres: Any, weights: Any) -> Any:
            parts = self.covariance, params
            return in_blocks(lambda u: weights @ between(parts, centres, u), size, u, axis=1)

        states, table, cells = _by_state(self._states[draws])
        arguments = *_rows((self.params, self.centres), states), self.weights[draws[table]]
        values += _mapped(residuals, arguments, len(states), x)[cells]
        return values

    def observe(
        self, x: np.ndarray, draws: np.ndarray, outputs: np.ndarray, normal: np.ndarray
    ) -> np.ndarray:
        u = _padded(self.inputs.embed(x), self._width)

        def factor(params: Params, noise_params: Params) -> np.ndarray:
            return np.sqrt(self._for_numpy[1](self._noise_parts(params, noise_params), u))

        states, places = np.unique(self._states[draws], return_inverse=True)
        factors = _mapped(factor, _rows((self.params, self.noise_params), states), len(states), x)
        noise_std = self.noise_std[draws, None] * factors[places]
        return self.evaluate(x, draws, outputs) + noise_std[..., None] * normal

    def averaged(self) -> AbstractFunction:
        """From a draw for each state. Centres that the mean does not need are dropped."""
        if self.covariance is None:
            # Measured from one draw, so that a constant keeps its exact value.
            first = self.coefficients[:1]
            mean = first + (self.coefficients - first).mean(axis=0)
            return Process(self.basis, mean, np.zeros(1), (0,))
        states = np.unique(self._states)
        members = (self._states == states[:, None]) * len(states) / self.size
        weights = members @ self.weights
        needed = np.abs(weights).max(axis=0) > _ROUNDING * np.abs(self.weights).max(axis=0)
        each = replace(
            self,
            coefficients=members @ self.coefficients,
            noise_std=members @ self.noise_std,
            states=states,
            weights=weights * needed,
            dependence=None,
        )
        return Average(each, np.arange(len(states)))

    def portable(self) -> AbstractFunction:
        return packed(self)

    @cached_property
    def _states(self) -> np.ndarray:
        return np.array(self.states)

    @property
    def _width(self) -> int:
        seen = 0 if self.covariance is None else self.centres.shape[2]
        return max(self.width, seen, len(self.inputs.names))

    def _noise_parts(self, params: Params, noise_params: Params) -> tuple[Any, ...]:
        seen = 0 if self.covariance is None else self.centres.shape[2]
        return self.covariance, params, seen, self.noise, noise_params

    @cached_property
    def _for_numpy(self) -> tuple[Any, Any]:
        """`_between` and `_noise_variance`, compiled if the user's parts need it."""
        params, noise_params = _rows((self.params, self.noise_params), 0)
        parts, u = self._noise_parts(params, noise_params), np.zeros((1, self._width))
        variance, seen = for_numpy(_noise_variance, parts, u), u[:, : parts[2]]
        return self.covariance and for_numpy(_between, parts[:2], seen, seen), variance


def _between(parts: tuple[Any, ...], centres: Any, u: Any) -> Any:
    covariance, params = parts
    return covariance(params, centres, u)


def _noise_variance(parts: tuple[Any, ...], u: Any) -> Any:
    covariance, params, seen, noise, noise_params = parts
    if covariance is None:
        return noise(noise_params, u, namespace_of(u).ones(len(u)))
    # Through the class, which spares Equinox's costly wrapping of the method.
    return noise(noise_params, u, type(covariance).diagonal(covariance, params, u[:, :seen]))


def _padded(u: Any, width: int) -> Any:
    missing = width - u.shape[1]
    return namespace_of(u).pad(u, ((0, 0), (0, missing))) if missing else u


def _rows(tree: Any, rows: Any) -> Any:
    return jax.tree.map(lambda leaf: leaf[rows], tree)


def _mapped(function: Callable[..., Any], arguments: tuple[Any, ...], count: int, x: Any) -> Any:
    """`function` of each of the `count` rows of its `arguments`, in the namespace of `x`."""
    if isinstance(x, jax.Array):
        return jax.vmap(function)(*jax.tree.map(jax.numpy.asarray, arguments))
    return np.stack([function(*_rows(arguments, row)) for row in range(count)])


def _by_state(states: np.ndarray) -> tuple[np.ndarray, np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """The states in use, a padded table of the places of each one's draws, and each draw's cell.

    One product for all states, with the same number of draws in each, compiles far sooner.
    """
    used, rows = np.unique(states, return_inverse=True)
    columns = np.cumsum(rows == np.arange(len(used))[:, None], axis=1)[rows, np.arange(len(rows))]
    table = np.zeros((len(used), columns.max()), int)
    table[rows, columns - 1] = np.arange(len(rows))
    return used, table, (rows, columns - 1)
