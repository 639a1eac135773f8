"""The default covariance."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array

from ..._common.namespace import namespace_of
from ...kernels.covariance import matern_mixture, squared_distances
from ..component import Params
from .base import AbstractCovariance

_LOG_RATE = (-0.4, 0.7)
"""Mean and spread. A typical length scale is 1.5 standard deviations of the inputs."""
_OWN_RATE_SPREAD = 0.6
"""How far an input's log rate may stray from what its relevance says."""
_WARP_SPREAD = 0.25
_LOG_SLIGHT = -2.0
"""The mean log size of the directions and of the trend, which most functions do without."""
_ROUGHER = (-1.0, -4.0)
_ROUGHNESS_SPREAD = 3.0
"""Mean log weights of the Matérn parts beside the smooth one, and a spread that lets any win."""


class WarpedMatern(AbstractCovariance):
    """A mixture of three smoothnesses, on warped inputs and with a trend in its amplitude.

    ::

        k(a, b) = A(a) A(b) m(|φ(a) − φ(b)|²),   A(u) = exp(2 tanh(u · trend / 2))
        φ(u) = (rates ∘ w, directions w),        w = u ∘ exp(warp_strength ∘ tanh(u / 2))

    m is `kernels.matern_mixture` with its `weights`. Saved models rely on these formulas.
    """

    def shapes(self, inputs: int) -> dict[str, Any]:
        sizes = {"rate": (), "roughness": (2,), "direction_sizes": (2, 1), "trend_size": ()}
        each = dict.fromkeys(("rates", "warp_strength", "trend"), (inputs,))
        return sizes | each | {"directions": (2, inputs)}

    def constrain(self, normal: Params, relevance: Array) -> Params:
        rates = relevance * jnp.exp(_OWN_RATE_SPREAD * normal["rates"])
        rate = jnp.exp(_LOG_RATE[0] + _LOG_RATE[1] * normal["rate"])
        weights = jnp.exp(
            jnp.append(0, jnp.array(_ROUGHER) + _ROUGHNESS_SPREAD * normal["roughness"])
        )
        sizes = jnp.exp(_LOG_SLIGHT + normal["direction_sizes"])
        return {
            "rates": rate * rates * jax.lax.rsqrt((rates**2).sum()),
            "warp_strength": _WARP_SPREAD * normal["warp_strength"],
            "directions": sizes * normal["directions"] * relevance,
            "trend": jnp.exp(_LOG_SLIGHT + normal["trend_size"]) * normal["trend"] * relevance,
            "weights": weights / weights.sum(),
        }

    def __call__(self, params: Params, a: Array, b: Array) -> Array:
        squares = squared_distances(_warped(params, a), _warped(params, b))
        covariance = matern_mixture(squares, params["weights"])
        covariance *= _amplitude(params, a)[:, None]
        covariance *= _amplitude(params, b)
        return covariance

    def diagonal(self, params: Params, u: Array) -> Array:
        return _amplitude(params, u) ** 2


def _warped(params: Params, u: Array) -> Array:
    xp = namespace_of(u, params["rates"])
    warped = u * xp.exp(params["warp_strength"] * xp.tanh(u / 2))
    return xp.concatenate([warped * params["rates"], warped @ params["directions"].T], axis=-1)


def _amplitude(params: Params, u: Array) -> Array:
    xp = namespace_of(u, params["trend"])
    return xp.exp(2 * xp.tanh(u @ params["trend"] / 2))
