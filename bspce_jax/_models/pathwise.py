"""Draws of a Gaussian-process model's function, by Matheron's rule (Wilson et al. 2020).

A draw is one from the prior, less the fit to its own imagined runs, plus the fit to the real ones.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from ..kernels._lapack import solve, solve_transposed
from ..kernels._random import variates
from ..kernels.process import FREEDOM, jittered_factor, masked
from .component import Params
from .gaussian_process import JITTER, GaussianProcess, Variances
from .observations import Observations

_MOST_INFLATION = 3.0
"""Beyond this, the spread near the extra centres would be too wide by far."""


class Paths(NamedTuple):
    """f(x) = intercept + blends · ψ(x) + weights · k(centres, u), one draw a row."""

    intercepts: Float[Array, " draws"]
    blends: Float[Array, "draws terms"]
    weights: Float[Array, "draws centres"]
    """The centres are the runs, and then the extra ones."""
    noise_std: Float[Array, " draws"]
    """Where the noise model gives 1."""
    variances: Variances


def draw_paths(
    key: PRNGKeyArray,
    model: GaussianProcess,
    params: Params,
    data: Observations,
    extra: Float[Array, "extra inputs"],
    probes: Float[Array, "probes inputs"],
    count: int,
    widening: Array | float = 1.0,
) -> Paths:
    """`count` draws, a multiple of 4, with their spread and their noise times `widening`.

    They come in fours, (a, b, −a, −b) about the mean, so every other one averages to it too.
    The `extra` centres and the `probes` are random points from the inputs' law.
    """
    variances, (runs, terms), half = model.variances(params), data.design.shape, count // 2
    given = model.condition(variances, data)
    ends = np.cumsum([1, terms, runs, runs + len(extra), runs + int(FREEDOM)])
    normal = variates(key, half * int(ends[-1]), 0)[0].reshape(half, -1)
    intercepts, blends, noise, for_residual, for_scale = jnp.split(normal, ends[:-1], axis=1)

    blends *= jnp.sqrt(variances.terms)
    weights, at_runs = _prior_residuals(for_residual, model, variances, data, extra, probes)
    noise *= jnp.sqrt(model.noise_at(variances, data.u) + given.jitter)
    imagined = (intercepts + blends @ data.transposed + at_runs + noise) * data.seen
    chi_squared = for_scale**2 @ jnp.pad(data.seen, (0, int(FREEDOM)), constant_values=1)
    scale = widening * jnp.sqrt(given.squares / chi_squared)

    pairs = np.arange(half).reshape(-1, 2)
    order, signs = np.hstack([pairs, pairs]).ravel(), np.tile([1.0, 1, -1, -1], half // 2)
    factor = (signs * scale[order])[:, None]
    fitted = given.weights - factor * (imagined @ given.root.T @ given.root)[order]
    return Paths(
        (factor * intercepts[order])[:, 0] + fitted.sum(axis=1),
        factor * blends[order] + fitted @ data.design * variances.terms,
        factor * weights[order] + variances.residual * jnp.pad(fitted, ((0, 0), (0, len(extra)))),
        scale[order] * jnp.sqrt(variances.noise + 2 * JITTER),
        variances,
    )


def _prior_residuals(
    normal: Array,
    model: GaussianProcess,
    variances: Variances,
    data: Observations,
    extra: Array,
    probes: Array,
) -> tuple[Array, Array]:
    """The weights of prior draws that are exact at the runs, and their values there.

    The extra centres carry what the runs leave open. They cannot carry all of it, so their part is
    enlarged until the variance at the probes is right on average.
    """
    params, runs = variances.covariance_params, len(data.u)
    centres = jnp.vstack([data.u, extra])
    real = jnp.pad(data.seen, (0, len(extra)), constant_values=1)
    matrix, across = jnp.split(
        model.covariance(params, jnp.vstack([centres, probes]), centres), [len(real)]
    )
    matrix = masked(matrix, real)
    lower, _ = jittered_factor(matrix + JITTER * jnp.diag(jnp.diag(matrix)))
    carried = (solve(lower, across * real) ** 2).sum(axis=0)
    left = model.covariance.diagonal(params, probes).sum() - carried[:runs].sum()
    needed = jnp.maximum(left, 0) / jnp.maximum(carried[runs:].sum(), 1e-300)
    inflation = jnp.where(
        jnp.arange(len(real)) < runs, real, jnp.clip(jnp.sqrt(needed), 1, _MOST_INFLATION)
    )
    weights = jnp.sqrt(variances.residual) * solve_transposed(lower, normal * inflation)
    return weights, weights @ matrix[:, :runs]
