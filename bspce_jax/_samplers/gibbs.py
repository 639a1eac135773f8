"""The blocked Gibbs sampler."""

from collections.abc import Callable
from typing import Any

import blackjax
import jax
import jax.numpy as jnp
from jaxtyping import Array, PRNGKeyArray, Scalar

from .._priors.base import Law
from .._priors.r2d2 import DirichletLaw
from ..kernels.gaussian import cholesky
from .base import Kernel, Sampler
from .conjugate import Conjugate
from .hamiltonian import Hamiltonian
from .leapfrog import matched_leapfrog
from .model import Model, Position, Target, collapsed_log_density, log_ratios_of, noise_of
from .variates import slice_step

_TRAJECTORY = 5.0
_MOST_LEAPFROGS = 32
_NOISE_WIDTH = 12.0
_CHEAP_SIDE = 200


class HamiltonianWithinGibbs(Hamiltonian):
    """For shares with no conjugate update: one trajectory of a set length moves them all."""

    def transition(
        self, key: PRNGKeyArray, state: Any, density: Callable[[Array], Scalar], step_size: Scalar
    ) -> tuple[Any, Any]:
        move_key, jitter_key = jax.random.split(key)
        leapfrogs = jnp.minimum(jnp.ceil(_TRAJECTORY / step_size), _MOST_LEAPFROGS).astype(int)
        # Occasional short steps free a chain from a region stiffer than the one it was tuned in.
        step_size *= jax.random.uniform(jitter_key, minval=0.5, maxval=1.2)
        metric = jnp.ones_like(state.position)
        kernel = blackjax.hmc.build_kernel(matched_leapfrog)
        return kernel(move_key, state, density, step_size, metric, leapfrogs)

    def refresh_noise(
        self, uniforms: Array, model: Model, target: Target, position: Position, signal: Array
    ) -> Scalar:
        # Below the size of the smallest terms that matter, the data leave σ free over decades.
        ratios = jnp.exp(log_ratios_of(model, position))

        def log_density(log_excess: Scalar) -> Scalar:
            rescale = (noise_of(position.log_excess) / noise_of(log_excess)) ** 2
            lower = cholesky(rescale * signal)
            return collapsed_log_density(model, target, log_excess, rescale * ratios, lower)

        if model.system.gram is not None and len(signal) > _CHEAP_SIDE:
            return position.log_excess
        return slice_step(uniforms, log_density, position.log_excess, _NOISE_WIDTH)


class Gibbs(Sampler):
    """Blocked Gibbs sampling: σ and the coefficients, then the shares.

    The fastest sampler, except for `R2D2` with a concentration below about 0.2.

    Args:
        chains: per output.
        warmup, draws: per chain.
        max_thinning: an output that has not converged runs up to this many times `draws` sweeps,
            thinned to `draws`. 1 fixes the effort.
    """

    def kernel(self, law: Law) -> Kernel:
        if isinstance(law, DirichletLaw):
            return Conjugate()
        return HamiltonianWithinGibbs(target_acceptance=0.8)

    def default_thinning(self, law: Law) -> int:
        return 64 if isinstance(law, DirichletLaw) else 8
