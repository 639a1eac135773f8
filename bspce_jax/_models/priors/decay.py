"""The default prior: R2D2 whose shares learn how the spectrum decays."""

from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.nn import log_softmax, sigmoid, softmax, softplus
from jaxtyping import Array, Float, Scalar
from scipy import sparse
from scipy.special import gammaln

from ..._common.arguments import real
from ...kernels._leaf import Leaf
from .base import NOISE_FLOOR, Prior, Profile, ShareLaw, checked_intercept, checked_noise_scale
from .blends import blends_of

_SHAPE_MEAN = np.array([0, -0.5, 0, 0, 0])
_SHAPE_STD = np.array([2.0, 1, 1, 2, 2])
_LARGEST_SPREAD = 3.0
"""Beyond this each term is all but on or off, and chains stick."""


def ramp(x: Any) -> Any:
    """A smooth max(x, 0). Unlike exp, it keeps the posterior's curvature bounded."""
    return jnp.logaddexp(2 * x, 0) / 2


class Spectrum(NamedTuple):
    """The hyperparameters by name. The letters are those of the formula in docs/priors.md."""

    log_variance: Scalar
    """Of the sum of the terms' typical variances. All the others are standard normal."""
    spread: Scalar  # s
    entry: Scalar  # a
    decay: Scalar  # b
    joining: Scalar  # h
    shape: Float[Array, " 5"]  # u
    input_entry: Float[Array, " inputs"]  # aⱼ
    input_decay: Float[Array, " inputs"]  # bⱼ
    input_parity: Float[Array, " inputs"]  # pⱼ
    input_joining: Float[Array, " inputs"]  # hⱼ

    @classmethod
    def shapes(cls, inputs: int) -> Any:
        return cls._make([*[()] * 5, _SHAPE_MEAN.shape, *[(inputs,)] * 4])

    @classmethod
    def of(cls, hyperparameters: Array) -> "Spectrum":
        """Read the fields from a vector that holds them in order."""
        scalars, shape, by_input = jnp.split(hyperparameters, [5, 5 + len(_SHAPE_MEAN)])
        return cls._make([*scalars, shape, *by_input.reshape(4, -1)])

    def cost(self) -> Any:
        """kⱼ. Most inputs matter about equally, and some not at all."""
        return self.input_entry + 4 * ramp(self.input_entry)

    def local_spread(self) -> Scalar:
        """How widely the terms' log variances scatter about the typical ones."""
        return _LARGEST_SPREAD * sigmoid(self.spread - 0.5)

    def weights(self) -> Any:
        """Of the features of a `DecayLaw` in the log shares."""
        cost = self.cost()
        blocks = [
            -(2 * self.entry + cost),
            -0.4 - ramp(2.6 + 3 * self.decay + self.input_decay + 0.3 * cost),
            # The heavy tails let a symmetry switch off all odd, or all even, degrees.
            self.input_parity + 0.7 * self.input_parity**3,
            -(2 + 2 * self.joining + self.input_joining + 0.3 * cost),
            _SHAPE_MEAN + _SHAPE_STD * self.shape,
        ]
        return jnp.concatenate(blocks)


@jax.custom_jvp
def weighted_sum(weights: Array, features: Array, transposed: Array) -> Array:
    """`weights @ features`. XLA's CPU product with a transposed operand is ten times slower, so
    the gradient gets a transposed copy to multiply by."""
    return weights @ features


@weighted_sum.defjvp
def weighted_sum_jvp(primals: Any, tangents: Any) -> tuple[Array, Array]:
    weights, features, transposed = primals
    return weights @ features, jnp.einsum("f,tf->t", tangents[0], transposed)


class DecayLaw(ShareLaw):
    """Log shares that are linear in features of the terms' degrees; docs/priors.md has the formula.

    `features` has four blocks with a row for each input: whether a term holds it, its degree
    beyond the first, whether that degree is odd, and whether it interacts there. Five rows that
    describe a whole term follow.
    """

    features: Float[Leaf, "features terms"]
    transposed: Float[Leaf, "terms features"]
    bounds_total: Float[Leaf, ""]
    """1 if the noise scale applies to the total standard deviation, 0 if to σ."""

    @property
    def dimension(self) -> int:
        return 5 + len(self.features)

    def profile(self, shared: Array) -> Profile:
        spectrum = Spectrum.of(shared)
        log_shares = weighted_sum(spectrum.weights(), self.features, self.transposed)
        # Normalised, so that the leading terms' variance does not bend with every coordinate.
        location = spectrum.log_variance + log_softmax(log_shares)
        return Profile(location, spectrum.local_spread())

    def ceiling(self, log_total: Scalar) -> Scalar:
        # With σ at its floor, nothing else bounds the variances, and K would lose its identity.
        return -jnp.exp(log_total) * NOISE_FLOOR**2 / 2

    def scale_log_density(self, log_noise: Scalar, log_total: Scalar) -> Scalar:
        widened = log_noise + self.bounds_total * softplus(log_total) / 2
        return super().scale_log_density(widened, log_total) + self.ceiling(log_total)

    def noise_fraction(self, r2: Scalar) -> Scalar:
        return (1 - r2) ** (self.bounds_total / 2)

    def restrict(self, terms: np.ndarray) -> "DecayLaw":
        return replace(self, features=self.features[:, terms], transposed=self.transposed[terms])

    def sample_shares(self) -> Array:
        import numpyro

        standard = numpyro.distributions.Normal()
        shared = numpyro.sample("spectrum", standard.expand([self.dimension - 1]).to_event(1))
        own = numpyro.sample("local", standard.expand([self.features.shape[1]]).to_event(1))
        location, spread = self.profile(jnp.append(0.0, shared))
        return numpyro.deterministic("shares", softmax(location + spread * own))


class DecayR2D2(Prior):
    """R2D2 with shares that learn which inputs matter, how smooth each is, and which interact.

    Args:
        mean, precision: of the Beta prior on R².
        noise_scale: the scale of a half-normal prior on σ, in the units of y. By default that
            prior, with scale sd(y), is put on the total standard deviation σ√(1+τ²) instead,
            which leaves it to the runs whether σ is tiny or large.
        intercept: (mean, std) of the intercept's normal prior, in the units of y; by default
            those of y.

    >>> bp.DecayR2D2(noise_scale=0.1).mean  # for runs whose noise is about 0.1
    0.9
    """

    mean: float
    precision: float

    def __init__(
        self,
        mean: float = 0.9,
        precision: float = 1.0,
        *,
        noise_scale: float | None = None,
        intercept: tuple[float, float] | None = None,
    ) -> None:
        self.mean = real("mean", mean, above=0, below=1)
        self.precision = real("precision", precision, above=0)
        self.noise_scale = checked_noise_scale(noise_scale)
        self.intercept = checked_intercept(intercept)

    def components(self, indices: np.ndarray) -> sparse.csc_array:
        return blends_of(indices)

    def law(self, indices: np.ndarray) -> DecayLaw:
        holds = indices > 0
        order = holds.sum(axis=1)
        by_input = [holds, indices - holds, indices % 2, holds & (order > 1)[:, None]]
        shape = [
            np.log(np.maximum(indices, 1)).sum(axis=1),
            gammaln(indices + 1).sum(axis=1),
            gammaln(indices.sum(axis=1) + 1),
            order > 1,
            order > 2,
        ]
        features = np.vstack([*(block.T for block in by_input), *shape])
        return DecayLaw(
            mean=np.asarray(self.mean),
            precision=np.asarray(self.precision),
            features=np.ascontiguousarray(features, float),
            transposed=np.ascontiguousarray(features.T, float),
            bounds_total=np.asarray(float(self.noise_scale is None)),
        )
