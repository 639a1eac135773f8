"""What every prior gives the samplers."""

from abc import abstractmethod
from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Scalar
from scipy import sparse

from ..._common.arguments import real
from ...kernels._leaf import Leaf
from ...kernels.r2d2 import log_total_density

NOISE_FLOOR = 1e-5
"""σ's lower bound, in standard deviations of the output. Noise-free data would drive σ to 0."""


class Local(NamedTuple):
    """Each term's own effect on its log variance, its derivative, and its log-density."""

    value: Float[Array, " terms"]
    slope: Float[Array, " terms"]
    log_density: Float[Array, " terms"]


class Profile(NamedTuple):
    """Each term's typical log variance, and how widely the terms scatter about theirs."""

    location: Float[Array, " terms"]
    spread: Scalar


class Law(eqx.Module):
    """A prior on the variances of given terms, in coordinates that are about standard normal.

        log variance = location(shared) + spread(shared) * local(own coordinate)

    The shared coordinates after the first are exactly standard normal. The variances are those of
    an output scaled to unit standard deviation. All fields are arrays, so other hyperparameters
    need no new compilation.
    """

    @property
    @abstractmethod
    def dimension(self) -> int:
        """The number of shared coordinates."""

    @abstractmethod
    def profile(self, shared: Array) -> Profile:
        """What the shared coordinates say of the log variances."""

    @abstractmethod
    def scale_log_density(self, log_noise: Scalar, log_total: Scalar) -> Scalar:
        """The joint log-density of log(σ / noise scale) and log τ², up to a constant."""

    @abstractmethod
    def restrict(self, terms: np.ndarray) -> "Law":
        """The prior on a subset of the terms, each of which is then its own component."""

    def local(self, own: Float[Array, " terms"]) -> Local:
        return Local(own, jnp.ones_like(own), -(own**2) / 2)


class ShareLaw(Law):
    """A law that splits a total τ² = R²/(1−R²), with R² Beta, into shares.

    `shared[0]` shifts all log variances alike. It stands in for log τ² with a unit Jacobian, which
    saves normalising the shares.
    """

    mean: Float[Leaf, ""]
    precision: Float[Leaf, ""]

    def scale_log_density(self, log_noise: Scalar, log_total: Scalar) -> Scalar:
        return half_normal(log_noise) + log_total_density(log_total, self.mean, self.precision)

    def ceiling(self, log_total: Scalar) -> Scalar:
        """The log of a factor that damps the Beta prior at extreme τ². By default none."""
        return jnp.zeros_like(log_total)

    def noise_fraction(self, r2: Scalar) -> Scalar:
        """σ over the variable that has the half-normal prior."""
        return jnp.ones_like(r2)

    @abstractmethod
    def sample_shares(self) -> Float[Array, " terms"]:
        """The shares as NumPyro sample sites, in their textbook form."""


class Prior(eqx.Module):
    """The user's choice of prior, before it meets a basis."""

    noise_scale: float | None
    intercept: tuple[float, float] | None

    @abstractmethod
    def law(self, indices: np.ndarray) -> Law:
        """The prior on the components of the non-constant terms with these multi-indices."""

    def components(self, indices: np.ndarray) -> sparse.csc_array | None:
        """The square matrix from the law's independent weights to coefficients, if they differ.

        The samplers know nothing of it: to them, each of its columns is a term.
        """
        return None


def half_normal(log_value: Scalar) -> Scalar:
    """The log-density of the logarithm of a standard half-normal variable, up to a constant."""
    return log_value - jnp.exp(2 * log_value) / 2


def checked_noise_scale(value: Any) -> float | None:
    return None if value is None else real("noise_scale", value, above=0)


def checked_intercept(value: Any) -> tuple[float, float] | None:
    if value is None:
        return None
    if np.shape(value) != (2,):
        raise ValueError(f"intercept must be a pair (mean, std), got {value!r}.")
    return real("intercept's mean", value[0]), real("intercept's std", value[1], above=0)
