"""The compiled programs: a batch of chains started, and a batch advanced by one segment.

Lengths, seeds and hyperparameters are arrays, so only the shapes of the problem cause compilation.
"""

from functools import partial
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Integer, PRNGKeyArray, Scalar

from .._samplers.base import Clock, Draw, Kernel
from .._samplers.model import Model, Target, log_total_of, with_constant

SEGMENT = 50
"""The most draws that one call records."""


class Schedule(NamedTuple):
    """Record `count` draws, one after every `thinning` steps."""

    elapsed: Scalar
    """Steps taken before, which places the segment in the random stream."""
    clock: Clock
    count: Scalar
    thinning: Scalar


class Lane(NamedTuple):
    """One chain of one output. `model` is None when the batch shares one."""

    stream: Integer[Array, " 4"]
    """The seed's two words, the output's index and the chain's."""
    target: Target
    model: Model | None


class Record(NamedTuple):
    """What is kept of a draw."""

    values: Float[Array, " terms+2"]
    """The constant, the other coefficients, and σ."""
    log_ratios: Float[Array, " terms"]
    statistics: Float[Array, " 4"]
    """log τ², and the acceptance, divergences and gradient evaluations since the last record."""


def _key(lane: Lane, step: Any) -> PRNGKeyArray:
    key = jax.random.wrap_key_data(lane.stream[:2], impl="threefry2x32")
    for word in (lane.stream[2], lane.stream[3], step):
        key = jax.random.fold_in(key, word)
    return key


def _start(kernel: Kernel, shared: Model | None, lane: Lane) -> Any:
    model: Any = shared or lane.model
    return kernel.init(_key(lane, 0), model, lane.target)


def _advance(
    kernel: Kernel, shared: Model | None, schedule: Schedule, lane: Lane, state: Any
) -> tuple[Any, Record]:
    model: Any = shared or lane.model
    terms = model.active.size
    key = _key(lane, 1 + schedule.elapsed)

    def record(index: Scalar, carry: tuple[Any, Record]) -> tuple[Any, Record]:
        def step(offset: Scalar, inner: tuple[Any, Draw]) -> tuple[Any, Draw]:
            done = index * schedule.thinning + offset
            clock = schedule.clock._replace(step=schedule.clock.step + done)
            state, last = inner
            state, draw = kernel.step(
                jax.random.fold_in(key, 2 * done), model, lane.target, state, clock
            )
            return state, draw._replace(
                acceptance=last.acceptance + draw.acceptance / schedule.thinning,
                diverging=last.diverging + draw.diverging,
                steps=last.steps + draw.steps,
            )

        real, whole = jnp.zeros(()), jnp.zeros((), int)
        blank = Draw(jnp.zeros(terms), real, jnp.zeros(terms), real, whole, whole)
        state, draw = lax.fori_loop(0, schedule.thinning, step, (carry[0], blank))
        constant_key = jax.random.fold_in(key, 2 * index + 1)
        values = with_constant(constant_key, model, lane.target, draw.coefficients, draw.noise)
        totals = [log_total_of(model, draw.log_ratios), draw.acceptance, draw.diverging, draw.steps]
        new = Record(
            jnp.append(values, draw.noise),
            draw.log_ratios.astype(jnp.float32),
            jnp.array(totals, float),
        )
        put = partial(lax.dynamic_update_index_in_dim, index=index, axis=0)
        return state, jax.tree.map(put, carry[1], new)

    empty = Record(
        jnp.zeros((SEGMENT, terms + 2)),
        jnp.zeros((SEGMENT, terms), jnp.float32),
        jnp.zeros((SEGMENT, 4)),
    )
    return lax.fori_loop(0, schedule.count, record, (state, empty))


@eqx.filter_jit
def start(kernel: Kernel, shared: Model | None, lanes: Lane) -> Any:
    """The first states of a batch."""
    return jax.vmap(partial(_start, kernel, shared))(lanes)


@eqx.filter_jit
def advance(
    kernel: Kernel, shared: Model | None, schedule: Schedule, lanes: Lane, states: Any
) -> tuple[Any, Record]:
    """A batch's next states and `SEGMENT` records a lane, of which `schedule.count` are filled."""
    return jax.vmap(partial(_advance, kernel, shared, schedule))(lanes, states)
