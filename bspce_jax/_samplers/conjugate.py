"""The Gibbs sweep for Dirichlet shares, which needs no gradient and no tuning."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray, Scalar

from .._priors.r2d2 import DirichletLaw
from ..kernels.r2d2 import log_total_density
from . import gig
from .base import Clock, Draw, Kernel
from .model import Model, Target, noise_of
from .noise import update_noise
from .start import START_NOISE

_SMALLEST_RATIO = 1e-150


class ConjugateState(NamedTuple):
    log_excess: Scalar
    ratios: Float[Array, " terms"]


class Conjugate(Kernel):
    """Alternates (σ, c) given the ratios ω with ω given (σ, c)."""

    def init(self, key: PRNGKeyArray, model: Model, target: Target) -> ConjugateState:
        jitter = jax.random.uniform(key, (model.active.size + 1,), minval=-1, maxval=1)
        log_excess = jnp.log(jnp.minimum(START_NOISE, target.noise_scale)) + jitter[0]
        variances = jnp.exp(jitter[1:]) / model.active.sum()
        return ConjugateState(log_excess, variances / noise_of(log_excess) ** 2)

    def step(
        self, key: PRNGKeyArray, model: Model, target: Target, state: ConjugateState, clock: Clock
    ) -> tuple[ConjugateState, Draw]:
        noise_key, ratio_key = jax.random.split(key)
        block = update_noise(noise_key, model, target, *state)
        noise, ratios = noise_of(block.log_excess), state.ratios * jnp.exp(block.log_rescale)
        ratios, acceptance = _update_ratios(ratio_key, model, ratios, block.coefficients / noise)
        no = jnp.zeros((), int)
        draw = Draw(block.coefficients, noise, jnp.log(ratios), acceptance, no, no)
        return ConjugateState(block.log_excess, ratios), draw


def _update_ratios(
    key: PRNGKeyArray, model: Model, ratios: Array, scaled: Array
) -> tuple[Array, Scalar]:
    """Update ω given c/σ.

    With W = Σω, the prior is Π ω^(θ−1) · W^−Σθ · p(log W). A Gamma(Σθ, rate W) variable stands in
    for the middle factor and makes the terms independent; Metropolis corrects for the last.
    """
    law = model.law
    assert isinstance(law, DirichletLaw)
    rate_key, draw_key, accept_key = jax.random.split(key, 3)

    def total(values: Array) -> Scalar:
        return jnp.where(model.active, values, 0).sum()

    def weight(values: Array) -> Scalar:
        return log_total_density(jnp.log(total(values)), law.mean, law.precision)

    rate = jax.random.gamma(rate_key, total(law.concentration)) / total(ratios)
    if law.unit:
        proposal = gig.draw_half_order(draw_key, scaled**2 / 2, rate)
    else:
        proposal = gig.refresh(draw_key, ratios, law.concentration - 0.5, scaled**2 / 2, rate)
    proposal = jnp.maximum(proposal, _SMALLEST_RATIO)
    acceptance = jnp.nan_to_num(jnp.exp(jnp.minimum(weight(proposal) - weight(ratios), 0)))
    return jnp.where(jax.random.uniform(accept_key) < acceptance, proposal, ratios), acceptance
