"""The Gaussian model of one candidate: a polynomial, a residual and noise. NumPy or JAX.

The coefficients, the residual and the overall variance are integrated out. What is left is a
position whose coordinates are standard normal under the prior; docs/emulate.md describes them.
"""

from types import ModuleType
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._models.priors.decay import Spectrum, ramp
from ...kernels.covariance import matern_mixture

FREEDOM = 2.0
"""The overall variance has a scaled inverse χ² prior, with these degrees of freedom."""
JITTER = 1e-12
COMMON, BY_INPUT = 17, 9
"""A position has these coordinates, then those for each input, then one for each term."""
NOISE = 16


class Data(NamedTuple):
    """A candidate's arrays. Runs, inputs and terms may be padded with zeros."""

    design: Any
    """(runs, terms): the default prior's blends, without the constant."""
    features: Any
    """(4 * inputs + 5, terms): the default prior's."""
    real_terms: Any
    u: Any
    """(runs, inputs), standardised."""
    real_inputs: Any
    z: Any
    """(runs,): the transformed output, standardised."""
    has_residual: Any
    balance: Any
    """The prior mean of log(the residual's variance / the polynomial's)."""


class Residual(NamedTuple):
    """A process over inputs u of zero mean and unit variance. Files rely on these formulas."""

    rates: Any
    """(inputs,): the inverse length scales."""
    bends: Any
    """(inputs,): above zero, the process varies faster at an input's upper end."""
    directions: Any
    """(2, inputs): mixtures of inputs, along which it varies too."""
    trend: Any
    """(inputs,): the direction in which its amplitude grows, and that of the noise."""
    variances: Any
    """(3,): of its squared-exponential, Matérn 5/2 and Matérn 3/2 parts."""

    def place(self, u: Any, xp: ModuleType = np) -> Any:
        """Coordinates in which the process is stationary, with unit length scales."""
        bent = u * xp.exp(self.bends * xp.tanh(u / 2))
        return xp.concatenate([bent * self.rates, bent @ self.directions.T], axis=-1)

    def amplitude(self, u: Any, xp: ModuleType = np) -> Any:
        return xp.exp(2 * xp.tanh(u @ self.trend / 2))

    def between(self, first: Any, second: Any, xp: ModuleType = np) -> Any:
        """The covariance of two sets of points, of which only the first may have more axes."""
        a, b = self.place(first, xp), self.place(second, xp)
        squares = (a * a).sum(axis=-1)[..., None] + (b * b).sum(axis=-1) - a @ (2 * b.T)
        stationary = (_in_place if xp is np else matern_mixture)(squares, self.variances)
        return stationary * self.amplitude(first, xp)[..., None] * self.amplitude(second, xp)


def _in_place(squares: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """`_traced` with few temporary arrays: predictions spend most of their time here."""
    smooth, twice, once = variances
    distance = np.sqrt(np.abs(squares, out=squares)) * -np.sqrt(5)
    total = squares * (5 / 3 * twice) + (twice + once)
    total -= (twice + once) * distance
    total *= np.exp(distance, out=distance)
    squares *= -0.5
    total += smooth * np.exp(squares, out=squares)
    return total


class Variances(NamedTuple):
    """Shares of the overall variance, which sum to one."""

    terms: Any
    residual: Residual
    noise: Any


def dimension(data: Data) -> int:
    return COMMON + BY_INPUT * len(data.real_inputs) + len(data.real_terms)


def variances_at(position: Any, data: Data, xp: ModuleType = np) -> Variances:
    def unit(x: Any) -> Any:
        return x * data.real_inputs / xp.sqrt(((x * data.real_inputs) ** 2).sum())

    split = COMMON + BY_INPUT * len(data.real_inputs)
    common, own, luck = position[:COMMON], position[COMMON:split], position[split:]
    own = own.reshape(BY_INPUT, -1)
    spread, entry, decay, joining, balance, length, trend = common[:7]
    own_length, bends, own_trend = own[4:7]

    # The terms have the shares of `DecayR2D2`.
    spectrum = Spectrum(0 * spread, spread, entry, decay, joining, common[7:12], *own[:4])
    cost = spectrum.cost(xp)
    profile = spectrum.weights(xp) @ data.features - 1e3 * (1 - data.real_terms)
    # No share may be so small that it is subnormal, which is slow.
    profile = xp.exp(xp.maximum(profile - profile.max(), -150)) * data.real_terms
    terms = profile / profile.sum() * xp.exp(3 / (1 + xp.exp(0.5 - spread)) * luck)

    # An input that costs the polynomial much matters little to the residual too.
    relevance = unit(xp.exp(-0.4 * cost))
    roughness = xp.exp(xp.stack([0 * length, 3 * common[12] - 1, 3 * common[13] - 4]))
    size = data.has_residual * xp.exp(data.balance + 3.5 * balance)
    log_noise = 3.5 * common[NOISE] - 5
    noise = (1 + size) * xp.exp(2 * (log_noise - ramp(log_noise - 1, xp)))
    total = terms.sum() + size + noise
    residual = Residual(
        rates=unit(xp.exp(0.6 * own_length - 0.4 * cost)) * xp.exp(0.7 * length - 0.4),
        bends=0.25 * bends,
        directions=xp.exp(common[14:16, None] - 2) * own[7:] * relevance,
        trend=data.has_residual * xp.exp(trend - 2) * own_trend * relevance,
        variances=roughness / roughness.sum() * size / total,
    )
    return Variances(terms / total, residual, noise / total)


def covariance(variances: Variances, data: Data, xp: ModuleType = np) -> tuple[Any, Any]:
    """That of the function at the runs, and the variance of each run's noise."""
    residual = variances.residual
    signal = 1 + (data.design * variances.terms) @ data.design.T
    signal += residual.between(data.u, data.u, xp)
    squared = residual.amplitude(data.u, xp) ** 2
    return signal, variances.noise * squared + JITTER * (1 + squared)


def log_density(position: jax.Array, data: Data, seen: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The log posterior given the runs that `seen` flags, and its gradient."""
    (signal, noise), pull_back = jax.vjp(
        lambda at: covariance(variances_at(at, data, jnp), data, jnp), position
    )
    pairs = seen[:, None] * seen
    matrix = signal * pairs + jnp.diag(noise * seen + 1 - seen)
    lower = lax.linalg.cholesky(matrix, symmetrize_input=False)
    root = lax.linalg.triangular_solve(lower, jnp.eye(len(seen)), left_side=True, lower=True)
    white = root @ (data.z * seen)
    weights, count, squares = white @ root, seen.sum() + FREEDOM, white @ white + FREEDOM
    value = -count / 2 * jnp.log(squares) - jnp.log(jnp.diag(lower)).sum() - position @ position / 2
    # The derivative in the matrix, written out: it is far cheaper than that through the factor.
    slope = (count / squares * weights[:, None] * weights - root.T @ root) * pairs / 2
    return value, pull_back((slope, jnp.diag(slope)))[0] - position
