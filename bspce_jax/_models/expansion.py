"""The polynomial part of a Gaussian-process model, under the default prior of `fit`."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from ..kernels._leaf import Leaf
from .base import padded
from .component import Params
from .priors.decay import DecayR2D2, Spectrum, weighted_sum

_RELEVANCE = 0.4
"""An input that costs the polynomial much matters little to the other parts too."""
_LEAST_LOG_SHARE = -150.0
"""No share may be so small that it is subnormal, which is slow."""


class DecayExpansion(eqx.Module):
    """The variances of the blends of some terms, as `DecayR2D2` shares them out."""

    features: Float[Leaf, "features terms"]
    transposed: Float[Leaf, "terms features"]
    real_terms: Float[Leaf, " terms"]
    real_inputs: Float[Leaf, " inputs"]
    """These two are 0 for padding."""

    def __init__(self, indices: np.ndarray, room: tuple[int, int] | None = None) -> None:
        """`indices` are the non-constant terms' degrees, and `room` the shape to pad them to."""
        terms, inputs = room = room or indices.shape
        self.real_terms = padded(np.ones(len(indices)), (terms,))
        self.real_inputs = padded(np.ones(indices.shape[1]), (inputs,))
        law = DecayR2D2().law(padded(indices, room).astype(int))
        self.features, self.transposed = law.features, law.transposed

    def shapes(self) -> dict[str, Any]:
        spectrum = Spectrum.shapes(len(self.real_inputs))._asdict()
        del spectrum["log_variance"]  # the overall variance is integrated out
        return spectrum | {"local_scale": self.real_terms.shape}

    def constrain(self, normal: Params) -> tuple[Float[Array, " terms"], Float[Array, " inputs"]]:
        """The variances, whose typical values sum to 1, and each input's relevance."""
        shared = {name: value for name, value in normal.items() if name != "local_scale"}
        spectrum = Spectrum(log_variance=jnp.zeros(()), **shared)
        logs = weighted_sum(spectrum.weights(), self.features, self.transposed)
        logs -= 1e3 * (1 - self.real_terms)
        shares = jnp.exp(jnp.maximum(logs - lax.stop_gradient(logs.max()), _LEAST_LOG_SHARE))
        shares *= self.real_terms
        relevance = jnp.exp(-_RELEVANCE * spectrum.cost()) * self.real_inputs
        variances = shares / shares.sum() * jnp.exp(spectrum.local_spread() * normal["local_scale"])
        return variances, relevance * lax.rsqrt((relevance**2).sum())
