"""The paper's prior: Dirichlet shares of a Beta-distributed R²."""

from dataclasses import replace
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax.nn import log_sigmoid
from jaxtyping import Array, Float
from scipy.special import digamma, polygamma

from ..._common.arguments import real
from ..._common.arrays import as_float_array
from ...kernels._leaf import Leaf
from .base import Local, Prior, Profile, ShareLaw, checked_intercept, checked_noise_scale


class DirichletLaw(ShareLaw):
    """Shares proportional to independent Gamma(θ) variables g.

    A coordinate maps to log g through a close match of the Gamma quantile function, so the
    posterior is nearly spherical at any θ. The density carries the map's exact Jacobian.
    """

    concentration: Float[Leaf, " terms"]
    unit: bool = eqx.field(static=True)
    """Whether every θ is 1, which has a cheaper Gibbs update."""
    bend: Float[Leaf, " terms"]
    """The weight of the curved part of the map; `shift` and `slope` give the straight part."""
    shift: Float[Leaf, " terms"]
    slope: Float[Leaf, " terms"]

    @property
    def dimension(self) -> int:
        return 1

    def profile(self, shared: Array) -> Profile:
        location = shared[0] - jnp.log(self.concentration.sum())
        return Profile(
            jnp.broadcast_to(location, self.concentration.shape), jnp.ones_like(location)
        )

    def local(self, own: Array) -> Local:
        # With U about Φ(own), g = −log(1 − U^(1/θ)) is near Gamma(θ) up to θ = 1.
        power = 1 / jnp.minimum(self.concentration, 1)
        logit = own * (1.6 + 0.07 * own**2)
        log_uniform = log_sigmoid(logit)
        log_x = power * log_uniform
        safe = jnp.maximum(log_x, -18.0)  # below that, g = x
        rest = -jnp.expm1(safe)
        ratio = -jnp.log(rest) / jnp.exp(safe)
        slope = power * jnp.exp(log_uniform - logit) * (1.6 + 0.21 * own**2) / (rest * ratio)
        # Beyond θ = 1, log g straightens towards a normal variable.
        value = self.bend * (log_x + jnp.log(ratio)) + self.shift + self.slope * own
        slope = self.bend * slope + self.slope
        return Local(value, slope, self.concentration * value - jnp.exp(value) + jnp.log(slope))

    def restrict(self, terms: np.ndarray) -> "DirichletLaw":
        return replace(
            self,
            concentration=self.concentration[terms],
            bend=self.bend[terms],
            shift=self.shift[terms],
            slope=self.slope[terms],
        )

    def sample_shares(self) -> Array:
        import numpyro

        return numpyro.sample("shares", numpyro.distributions.Dirichlet(self.concentration))


class R2D2(Prior):
    """The R2D2 prior of Bürkner, Kröker, Oladyshkin and Nowak.

    Args:
        mean, precision: of the Beta prior on R².
        concentration: of the Dirichlet prior on the terms' shares of the variance (θ): a number,
            or one value per non-constant term. Smaller is sparser.
        noise_scale: the scale of the half-normal prior on σ, in the units of y; by default sd(y).
        intercept: (mean, std) of the intercept's normal prior, in the units of y; by default
            those of y.

    >>> bp.R2D2(0.9, 10, noise_scale=0.1, intercept=(0, 1)).precision  # the paper's, for CO2
    10.0
    """

    mean: float
    precision: float
    concentration: float | np.ndarray

    def __init__(
        self,
        mean: float = 0.5,
        precision: float = 2.0,
        concentration: Any = 1.0,
        *,
        noise_scale: float | None = None,
        intercept: tuple[float, float] | None = None,
    ) -> None:
        self.mean = real("mean", mean, above=0, below=1)
        self.precision = real("precision", precision, above=0)
        self.concentration = _checked_concentration(concentration)
        self.noise_scale = checked_noise_scale(noise_scale)
        self.intercept = checked_intercept(intercept)

    def law(self, indices: np.ndarray) -> DirichletLaw:
        terms = len(indices)
        if np.shape(self.concentration) not in ((), (terms,)):
            raise ValueError(
                f"concentration has {np.size(self.concentration)} values, but the basis has "
                f"{terms} non-constant terms. Give one number, or one value for each of them."
            )
        theta = np.full(terms, self.concentration)
        large = np.maximum(theta, 1)
        bend = 1 / large
        return DirichletLaw(
            mean=np.asarray(self.mean),
            precision=np.asarray(self.precision),
            concentration=theta,
            unit=bool(np.all(theta == 1)),
            bend=bend,
            shift=digamma(large) - bend * digamma(1),
            slope=np.sqrt(polygamma(1, large)) - bend * np.sqrt(polygamma(1, 1)),
        )


def _checked_concentration(value: Any) -> float | np.ndarray:
    if np.ndim(value) == 0:
        return real("concentration", value, above=0)
    values = as_float_array("concentration", value).copy()
    if values.ndim != 1:
        raise ValueError(f"concentration must be a number or a vector, got shape {values.shape}.")
    for term in np.flatnonzero(~(np.isfinite(values) & (values > 0))):
        real(f"concentration[{term}]", values[term], above=0)
    return values
