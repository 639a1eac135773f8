"""The warm-up of the whitened Hamiltonian moves.

It begins with a *descent*: σ is held small, and the shared coordinates are cooled and braked. The
terms then have to explain the runs, which finds sparse solutions. Without it, the energy of a
random start throws σ up to where noise explains everything, and chains take long to return.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Scalar

from ..._models.regression import Regression, Target
from .base import Clock
from .point import Point
from .start import largest_start_noise
from .whitening import Information, Whitening, inform, no_whitening, whiten, whitening_at

_DESCENT = 75
"""Leapfrogs, unless that is over a third of the warm-up."""
_RETUNE_EVERY = 12
"""Leapfrogs."""
_RETUNE_UNTIL = 0.8
"""The rest of the warm-up settles the step size in the final coordinates."""
_DISCOUNT = 0.4
"""The curvature counts each term's leverage in full, although terms that overlap share it."""
_FIRST_STEP_SIZE = 0.3
_TARGET_ACCEPTANCE = 0.88


class Tuning(NamedTuple):
    average: Information
    whitening: Whitening
    log_step_size: Scalar
    log_step_size_average: Scalar


class Schedule(NamedTuple):
    """What a step has to do. It depends on the clock alone, so a batch takes the same branch."""

    first: Bool[Array, ""]
    descending: Bool[Array, ""]
    retuning: Bool[Array, ""]
    weight: Scalar
    """Of this step's curvature, in the average over the retunings."""


def schedule_of(clock: Clock, leapfrogs: int) -> Schedule:
    step, warmup = jnp.asarray(clock.step), clock.warmup
    every = max(2, _RETUNE_EVERY // leapfrogs)
    due = (step % every == 0) | (step < every)
    return Schedule(
        first=clock.first,
        descending=step < jnp.minimum(_DESCENT // leapfrogs, warmup // 3),
        retuning=due & (step > 0) & (step <= _RETUNE_UNTIL * warmup),
        weight=jnp.minimum(1, 3 / (step / every + 2)),
    )


def first_tuning(model: Regression) -> Tuning:
    whitening, log_step_size = no_whitening(model), jnp.log(jnp.full((), _FIRST_STEP_SIZE, float))
    return Tuning(whitening.information, whitening, log_step_size, log_step_size)


def retune(
    model: Regression,
    target: Target,
    point: Point,
    tuning: Tuning,
    clock: Clock,
    schedule: Schedule,
) -> tuple[Point, Tuning]:
    """Learn from the point. If the schedule is `first` or `retuning`, it must be evaluated anew."""
    position, profile = point.position, point.profile
    average = inform(model, tuning.average, position, profile, point.leverage, clock.step)

    def renewed() -> tuple[Whitening, Array]:
        whitening = whitening_at(
            model, average, position, profile, tuning.whitening, schedule.weight, _DISCOUNT
        )
        return whitening, whiten(whitening, position, profile)

    whitening, white = lax.cond(
        schedule.retuning, renewed, lambda: (tuning.whitening, point.coordinates)
    )
    # A second warm-up gives a chain that was lost at a large σ a second descent.
    ceiling = largest_start_noise(target) * whitening.lower[0, 0]
    white = white.at[0].min(jnp.where(schedule.first & schedule.descending, ceiling, jnp.inf))
    return point._replace(coordinates=white), tuning._replace(average=average, whitening=whitening)


def tune_step_size(tuning: Tuning, acceptance: Scalar, clock: Clock, schedule: Schedule) -> Tuning:
    """A Robbins-Monro step. The warm-up ends on the average of its later step sizes."""
    step = clock.step
    change = 0.5 * (acceptance - _TARGET_ACCEPTANCE) / jnp.sqrt(1 + step / 10)
    largest = jnp.log(jnp.where(schedule.descending, _FIRST_STEP_SIZE, 1))
    current = jnp.minimum(tuning.log_step_size + change, largest)
    average = tuning.log_step_size_average
    average += jnp.where(step < clock.warmup, 4 / (step + 4), 0) * (current - average)
    current = jnp.where(step + 1 < clock.warmup, current, average)
    return tuning._replace(log_step_size=current, log_step_size_average=average)
