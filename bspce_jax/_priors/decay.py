"""The default prior: R2D2 whose shares learn how the spectrum decays."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax.nn import softmax, softplus
from jaxtyping import Array, Float, Scalar
from scipy.special import gammaln

from .._arguments import real
from .base import Prior, ShareLaw, checked_intercept, checked_noise_scale


def _ramp(x: Array) -> Array:
    """A smooth max(x, 0). Unlike exp, it keeps the posterior's curvature bounded."""
    return softplus(2 * x) / 2


class DecayLaw(ShareLaw):
    """Log shares that add up the effects of each term's factors.

    A factor is one input at one degree. `features` has a row for each factor, marking the terms
    that hold it; then one for each input, marking its interactions; then the shape features.
    """

    features: Float[Array, "features terms"]
    factor_input: Float[Array, "factors inputs"]
    factor_degree: Float[Array, " factors"]
    bounds_total: Scalar
    """1 if the noise scale applies to the total standard deviation, 0 if to σ."""

    @property
    def dimension(self) -> int:
        factors, inputs = self.factor_input.shape
        return 10 + 3 * inputs + factors

    def profile(self, shared: Array) -> tuple[Array, Scalar]:
        factors = len(self.factor_degree)
        level, spread, entry, decay, joining, power = shared[:6]
        shape, own_factor = shared[6:10], shared[-factors:]
        own_entry, own_decay, own_joining = shared[10:-factors].reshape(3, -1)
        costs = 1.0 * own_entry + 4 * _ramp(own_entry)
        rates = _ramp(2 + 1.5 * decay + own_decay + 0.3 * costs)
        by_factor = (
            -self.factor_input @ (entry + costs)
            - (self.factor_input @ rates) * (self.factor_degree - 1)
            + power * jnp.log(self.factor_degree)
            + 0.7 * own_factor
        )
        weights = jnp.concatenate([by_factor, -(1 + joining + own_joining), 0.5 * shape])
        return level + weights @ self.features, jnp.exp(0.7 * spread)

    def scale_log_density(self, log_noise: Scalar, log_total: Scalar) -> Scalar:
        widened = log_noise + self.bounds_total * softplus(log_total) / 2
        return super().scale_log_density(widened, log_total)

    def noise_fraction(self, r2: Scalar) -> Scalar:
        return (1 - r2) ** (self.bounds_total / 2)

    def restrict(self, terms: np.ndarray) -> "DecayLaw":
        return eqx.tree_at(lambda law: law.features, self, self.features[:, terms])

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

    def law(self, indices: np.ndarray) -> DecayLaw:
        rows, columns = np.nonzero(indices)
        inputs, degrees = np.unique([columns, indices[rows, columns]], axis=1)
        order = np.count_nonzero(indices, axis=1)
        holds = indices[:, inputs] == degrees
        interacts = (indices > 0) & (order > 1)[:, None]
        shape = [
            gammaln(indices.sum(axis=1) + 1),
            gammaln(indices + 1).sum(axis=1),
            order > 1,
            order > 2,
        ]
        return DecayLaw(
            np.asarray(self.mean),
            np.asarray(self.precision),
            np.vstack([holds.T, interacts.T, *shape]).astype(float),
            np.eye(indices.shape[1])[inputs],
            degrees.astype(float),
            np.asarray(float(self.noise_scale is None)),
        )
