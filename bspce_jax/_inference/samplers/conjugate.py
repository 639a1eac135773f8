"""The Gibbs sweep for Dirichlet shares, which needs no gradient."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, PRNGKeyArray, Scalar

from ..._models.priors.r2d2 import DirichletLaw
from ..._models.regression import (
    Position,
    Regression,
    Target,
    draw_intercept,
    log_total_of,
    noise_of,
    scale_log_density,
    total_of,
)
from ...kernels import gaussian
from ...kernels._random import variates
from ...kernels.gaussian import Conditional
from ...kernels.r2d2 import log_total_density
from . import gig
from .base import Clock, Transition
from .collapsed import Draw, RegressionKernel
from .noise import update_noise
from .rescaled import conditionals
from .slice import SLICE_UNIFORMS, slice_step
from .start import start_noise

_SMALLEST_RATIO = 1e-150
_OVERRELAXATION = 0.6
"""More would speed the coefficients' means, but slow their squares and so the Sobol indices."""
_LEAP_EVERY = 2
_LEAP_ACCEPTANCE = 0.5
_ROWS_A_PASS = 64
_MOST_PASSES = 16


class ConjugateState(NamedTuple):
    log_excess: Scalar
    ratios: Float[Array, " terms"]
    coefficients: Float[Array, " terms"]
    log_gamma: Scalar
    """The log of an auxiliary Gamma(Σθ) variable, independent of all else."""
    stride: Scalar
    """The length and direction of the next leap in log ω."""


class Conjugate(RegressionKernel):
    """Alternates (σ, c) given the ratios ω with ω given (σ, c).

    With few runs beyond the terms, that alternation is a slow random walk in σ, which collapsed
    leaps cure. With fewer rows than terms it is also one among terms that the runs cannot tell
    apart, which overrelaxation cures. The sum of the ratios moves little in one pass over them, so
    a costly factorisation is followed by several.
    """

    def init(self, jitter: Position, model: Regression, target: Target) -> ConjugateState:
        log_excess = start_noise(jitter, target)
        ratios = jnp.exp(jitter.own / 2) / model.active.sum() / noise_of(log_excess) ** 2
        log_gamma = jnp.log(total_of(model, _law(model).concentration))
        return ConjugateState(log_excess, ratios, 0 * ratios, log_gamma, jnp.full((), 1.0, float))

    def step(
        self,
        key: PRNGKeyArray,
        model: Regression,
        target: Target,
        state: ConjugateState,
        clock: Clock,
    ) -> tuple[ConjugateState, Transition]:
        system = model.system
        rows, terms = system.factor.shape
        needed = gaussian.normals_needed(system)
        own_normals, own_uniforms = (
            (terms, terms) if _law(model).unit else (0, 2 * gig.TRIES * terms)
        )
        passes = min(max(rows // _ROWS_A_PASS, 1), _MOST_PASSES)
        normal, uniform = variates(
            key,
            1 + needed + passes * own_normals,
            2 + 2 * SLICE_UNIFORMS + passes * (1 + SLICE_UNIFORMS + own_uniforms),
        )
        for_leap, for_noise, for_ratios = jnp.split(uniform, [2, 2 + 2 * SLICE_UNIFORMS])

        at = conditionals(normal[1 : 1 + needed], system, target.projection, state.ratios)
        log_det, given = at(1.0)
        due = clock.step % _LEAP_EVERY == 0
        state, given, leapt = lax.cond(
            due if rows < terms else due & (model.runs < 2 * terms),
            lambda: _leap(for_leap, model, target, state, at, log_det, given, clock),
            lambda: (state, given, jnp.array(False)),
        )
        if rows < terms:
            # Adler's overrelaxation. A leap voids the old coefficients, and far from equilibrium
            # their memory would only slow the descent.
            weight = jnp.where(leapt | (2 * clock.step <= clock.warmup), 0, _OVERRELAXATION)
            before = (state.coefficients - given.mean) / noise_of(state.log_excess)
            deviation = jnp.sqrt(1 - weight**2) * given.deviation - weight * before
            given = given._replace(deviation=deviation)

        block = update_noise(for_noise, model, target, state.log_excess, state.ratios, given)
        state = state._replace(
            log_excess=block.log_excess,
            ratios=state.ratios * block.rescale,
            coefficients=block.coefficients,
        )
        state, acceptance = lax.scan(
            lambda state, random: _update_ratios(*random, model, state),
            state,
            (normal[1 + needed :].reshape(passes, own_normals), for_ratios.reshape(passes, -1)),
        )
        noise, none = noise_of(state.log_excess), jnp.zeros((), int)
        intercept = draw_intercept(normal[0], model, target, noise)
        draw = Draw(intercept, state.coefficients, noise, state.ratios)
        return state, Transition(draw, acceptance.mean(), none, none)


def _law(model: Regression) -> DirichletLaw:
    assert isinstance(model.law, DirichletLaw)
    return model.law


def _leap(
    uniforms: Array,
    model: Regression,
    target: Target,
    state: ConjugateState,
    at: Callable[[Scalar], tuple[Scalar, Conditional]],
    log_det: Scalar,
    given: Conditional,
    clock: Clock,
) -> tuple[ConjugateState, Conditional, Array]:
    """Rescale ω with c integrated out, for one more factorisation. σ follows its conditional mode.

    A guided walk (Gustafson 1998): it keeps its direction until a move is refused. Both moves are
    shifts of a logarithm, so the Jacobian is 1.
    """
    shift = state.stride * (0.5 + uniforms[0])
    rescale = jnp.exp(shift)
    new_log_det, proposed = at(rescale)
    growth = (proposed.misfit + target.residual) / (given.misfit + target.residual)
    log_excess = state.log_excess + jnp.log(growth) / 2
    log_total = log_total_of(model, state.ratios)
    log_density = partial(scale_log_density, model, target)
    gain = (
        log_density(log_excess, log_total + shift, proposed.misfit)
        - log_density(state.log_excess, log_total, given.misfit)
        - (new_log_det - log_det) / 2
    )
    accept = jnp.log(uniforms[1]) < gain
    log_excess, ratios, given = jax.tree.map(
        partial(jnp.where, accept),
        (log_excess, rescale * state.ratios, proposed),
        (state.log_excess, state.ratios, given),
    )
    tuning = jnp.where(clock.step < clock.warmup, 0.2 * (accept - _LEAP_ACCEPTANCE), 0)
    stride = jnp.where(accept, 1, -1) * state.stride * jnp.exp(tuning)
    return state._replace(log_excess=log_excess, ratios=ratios, stride=stride), given, accept


def _update_ratios(
    normal: Array, uniform: Array, model: Regression, state: ConjugateState
) -> tuple[ConjugateState, Scalar]:
    """Update ω given c/σ.

    With W = Σω, the prior is Π ω^(θ−1) · W^−Σθ · p(log W). A Gamma(Σθ, rate W) variable stands in
    for the middle factor and makes the terms independent; Metropolis corrects for the last.
    """
    law, ratios = _law(model), state.ratios
    for_gamma, for_accept, own = jnp.split(uniform, [SLICE_UNIFORMS, SLICE_UNIFORMS + 1])
    shape = total_of(model, law.concentration)
    width = 6 / jnp.sqrt(shape) + 2 / shape
    log_gamma = slice_step(for_gamma, lambda x: shape * x - jnp.exp(x), state.log_gamma, width)
    rate = jnp.exp(log_gamma) / total_of(model, ratios)
    inner = (state.coefficients / noise_of(state.log_excess)) ** 2 / 2
    if law.unit:
        proposal = gig.refresh_half_order(normal, own, ratios, inner, rate)
    else:
        proposal = gig.refresh(own, ratios, law.concentration - 0.5, inner, rate)
    proposal = jnp.maximum(proposal, _SMALLEST_RATIO)
    new, old = (
        log_total_density(log_total_of(model, values), law.mean, law.precision)
        for values in (proposal, ratios)
    )
    acceptance = jnp.nan_to_num(jnp.exp(jnp.minimum(new - old, 0)))
    ratios = jnp.where(for_accept[0] < acceptance, proposal, ratios)
    return state._replace(
        ratios=ratios, log_gamma=jnp.log(rate * total_of(model, ratios))
    ), acceptance
