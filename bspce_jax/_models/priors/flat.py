"""The flat prior: Bayesian least squares."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Scalar

from ...kernels._leaf import Leaf
from .base import Law, Prior, Profile, checked_noise_scale, half_normal

# A normal this wide is flat to the last digit for an output of unit standard deviation.
FLAT_STD = 1e15


class FlatLaw(Law):
    """The same fixed, practically infinite variance for every term."""

    location: Float[Leaf, " terms"]

    @property
    def dimension(self) -> int:
        return 0

    def profile(self, shared: Array) -> Profile:
        return Profile(self.location, jnp.zeros(()))

    def scale_log_density(self, log_noise: Scalar, log_total: Scalar) -> Scalar:
        return half_normal(log_noise)

    def restrict(self, terms: np.ndarray) -> "FlatLaw":
        return FlatLaw(self.location[terms])


class Flat(Prior):
    """A flat prior on all coefficients, the paper's "Bayesian-flat".

    The posterior is proper only when the runs determine every term; `fit` refuses it otherwise.

    Args:
        noise_scale: the scale of the half-normal prior on σ, in the units of y; by default sd(y).
    """

    def __init__(self, *, noise_scale: float | None = None) -> None:
        self.noise_scale = checked_noise_scale(noise_scale)
        self.intercept = None

    def law(self, indices: np.ndarray) -> FlatLaw:
        return FlatLaw(np.full(len(indices), 2 * np.log(FLAT_STD)))
