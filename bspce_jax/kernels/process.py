"""A Student-t process: z ~ N(0, s² K), with s² scaled inverse χ² and integrated out.

K is the covariance of the runs, noise included. A run that `seen` does not flag, such as padding,
counts for nothing.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int, Scalar, ScalarLike

from ._lapack import lower_factor
from ._precision import full_precision
from .gaussian import inverse

FREEDOM = 2.0
"""The degrees of freedom of the prior on s², whose scale is 1."""
_FIRST_JITTER = 1e-13
"""As a share of the largest variance. It grows tenfold until a factorisation succeeds."""


class Conditioned(NamedTuple):
    """A process given its runs.

    Attributes:
        root: R, with RᵀR = K⁻¹.
        weights: K⁻¹z. The posterior mean at a point is its covariances with the runs times these.
        squares, freedom: s² is `squares` over a χ² variable with these degrees of freedom.
        jitter: What rounding made it necessary to add to the diagonal of K.
    """

    root: Float[Array, "T T"]
    weights: Float[Array, " T"]
    squares: Scalar
    freedom: Scalar
    jitter: Scalar


class Predictive(NamedTuple):
    """The `mean` and the standard deviation `std` of each run, given the others."""

    mean: Float[Array, " T"]
    std: Float[Array, " T"]


@full_precision
def process_log_likelihood(
    covariance: Float[Array, "T T"], z: Float[Array, " T"], seen: Float[Array, " T"] | None = None
) -> Scalar:
    """log p(z) = −½ log|K| − ½ (T + 2) log(2 + zᵀK⁻¹z), up to a constant."""
    seen = jnp.ones_like(z) if seen is None else seen
    return _log_likelihood(masked(covariance, seen), z * seen, lax.stop_gradient(seen.sum()))


@full_precision
def condition_process(
    covariance: Float[Array, "T T"], z: Float[Array, " T"], seen: Float[Array, " T"] | None = None
) -> Conditioned:
    """Factorise K, with the least jitter that allows it. It has no reverse-mode derivative."""
    seen = jnp.ones_like(z) if seen is None else seen
    lower, jitter = jittered_factor(masked(covariance, seen))
    return _conditioned(lower, z * seen, seen.sum(), jitter)


@full_precision
def leave_out(
    given: Conditioned, z: Float[Array, " T"], groups: Int[Array, " T"] | None = None
) -> Predictive:
    """Each run as the others predict it. Runs with the same number in `groups` leave together."""
    if groups is None:
        variance = 1 / (given.root**2).sum(axis=0)
        missed, size = given.weights * variance, jnp.ones_like(z)
        explained = missed * given.weights
    else:
        same = (groups[:, None] == groups[None]).astype(z.dtype)

        # Cholesky QR of each group's columns. The second pass restores the digits that repeated
        # runs cost the first.
        def orthogonalised(_: Scalar, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            rows, triangle = carry
            gram = rows @ rows.T * same
            scale = lax.rsqrt(jnp.diag(gram))
            step = inverse(jittered_factor(scale[:, None] * gram * scale[None])[0]) * scale[None]
            return step @ rows, step @ triangle

        first = given.root.T, jnp.eye(len(z), dtype=z.dtype)
        _, triangle = lax.fori_loop(0, 2, orthogonalised, first)
        along = triangle @ given.weights
        variance, missed = (triangle**2).sum(axis=0), along @ triangle
        explained, size = same @ along**2, same.sum(axis=1)
    scale = jnp.maximum(given.squares - explained, FREEDOM) / jnp.maximum(
        given.freedom - size - 2, 1
    )
    return Predictive(z - missed, jnp.sqrt(scale * variance))


def masked(covariance: Float[Array, "n n"], seen: Float[Array, " n"]) -> Float[Array, "n n"]:
    """With the identity in the rows and columns that are not `seen`."""
    return covariance * (seen[:, None] * seen[None]) + jnp.diag(1 - seen)


def jittered_factor(matrix: Float[Array, "n n"]) -> tuple[Float[Array, "n n"], Scalar]:
    """The Cholesky factor, and what had to be added to the diagonal. NaN if nothing helps."""
    largest, identity = jnp.diag(matrix).max(), jnp.eye(len(matrix), dtype=matrix.dtype)

    def failed(carry: tuple[Array, Scalar, Scalar]) -> Array:
        return jnp.isnan(carry[0][-1, -1]) & (carry[1] < largest)

    def attempt(carry: tuple[Array, Scalar, Scalar]) -> tuple[Array, Scalar, Scalar]:
        jitter = carry[2]
        following = jnp.maximum(10 * jitter, _FIRST_JITTER * largest)
        return lower_factor((matrix + jitter * identity).T), jitter, following

    return lax.while_loop(failed, attempt, (jnp.nan * matrix, 0 * largest, 0 * largest))[:2]


def _conditioned(lower: Array, z: Array, runs: Scalar, jitter: ScalarLike = 0.0) -> Conditioned:
    root = inverse(lower)
    white = root @ z
    return Conditioned(
        root, white @ root, white @ white + FREEDOM, runs + FREEDOM, jnp.asarray(jitter)
    )


def _factorised(covariance: Array, z: Array, runs: Scalar) -> tuple[Scalar, Conditioned]:
    # LAPACK reads by columns. Without the transpose, XLA would lay out all that leads here so.
    lower = lower_factor(covariance.T)
    given = _conditioned(lower, z, runs)
    return -given.freedom / 2 * jnp.log(given.squares) - jnp.log(jnp.diag(lower)).sum(), given


@jax.custom_jvp
def _log_likelihood(covariance: Array, z: Array, runs: Scalar) -> Scalar:
    return _factorised(covariance, z, runs)[0]


@_log_likelihood.defjvp
def _slope(primals: Any, tangents: Any) -> tuple[Scalar, Scalar]:
    """Written out, it is far cheaper than the derivative through the factor."""
    value, (root, weights, squares, freedom, _) = _factorised(*primals)
    pull = freedom / squares * weights
    slope = (pull[:, None] * weights[None] - root.T @ root) / 2
    return value, (slope * tangents[0]).sum() - pull @ tangents[1]
