"""Forward selection: greedy least squares."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from ._columns import orthogonalise, prepare, rounding_level

# Squared lengths outside the span come from subtraction, so they must stand well clear of rounding.
_INDEPENDENCE_MARGIN = 100


class ForwardPath(NamedTuple):
    """The steps of a forward selection.

    Attributes:
        order: Columns by entry, padded with -1.
        residual_norms: The norm of the least-squares residual after each entry. The padding
            repeats the last one.
    """

    order: Int[Array, " size"]
    residual_norms: Float[Array, " size"]


class _State(NamedTuple):
    frame: Float[Array, "size rows"]
    residual: Float[Array, " rows"]
    correlations: Float[Array, " terms"]
    outside: Float[Array, " terms"]  # Each column's squared length outside the frame's span.


@partial(jax.jit, static_argnames="size")
def forward_path(
    design: Float[Array, "rows terms"],
    target: Float[Array, " rows"],
    size: int,
    *,
    mask: Bool[Array, " terms"] | None = None,
    start: Int[Array, " size"] | None = None,
) -> ForwardPath:
    """Take `size` terms, each the one that most lowers the residual sum of squares.

    Ties within rounding go to the lowest column, and the terms taken are linearly independent.
    The path ends early, padded, once no column can lower the residual. A step costs
    O(rows · (terms + size)).

    Args:
        design: The columns, centred if the model has an intercept.
        target: What they are to fit.
        size: How many terms to find; static under `jit`.
        mask: True for the columns that may enter; by default all.
        start: Columns to take first, padded with -1. One that is masked, or lies in the span of
            those before it, is passed over.
    """
    design, target, scale, norms = prepare(design, target, mask)
    if size == 0:
        return ForwardPath(jnp.zeros(0, jnp.int32), jnp.zeros(0, design.dtype))
    given = jnp.full(size, -1) if start is None else start
    noise = rounding_level(target) * jnp.linalg.norm(target)

    def step(state: _State, slot: Array) -> tuple[_State, tuple[Array, Array]]:
        independent = state.outside > _INDEPENDENCE_MARGIN * rounding_level(norms) * norms**2
        waiting = (given >= 0) & independent[given]
        best = _best_term(state, norms, independent, noise)
        term = jnp.where(waiting.any(), given[waiting.argmax()], best).astype(jnp.int32)
        state = _add(design, state, slot, term)
        return state, (term, scale * jnp.linalg.norm(state.residual))

    # A GPU's default float32 products are too coarse to tell a tie from a lead.
    with jax.default_matmul_precision("highest"):
        frame = jnp.zeros((size, len(target)), design.dtype)
        empty = _State(frame, target, target @ design, norms**2)
        return ForwardPath(*jax.lax.scan(step, empty, jnp.arange(size))[1])


def _best_term(state: _State, norms: Array, independent: Array, noise: Array) -> Array:
    """The lowest column whose gain is within rounding of the largest, or -1 if none gains."""
    strengths = jnp.abs(state.correlations)
    eligible = independent & (strengths > noise * norms)
    lengths = jnp.sqrt(jnp.where(eligible, state.outside, 1))
    gains = strengths / lengths
    magnification = norms / lengths
    errors = magnification * (noise + rounding_level(norms) * magnification * gains)
    assured = jnp.where(eligible, gains - errors, 0).max()
    return jnp.where(eligible.any(), jnp.argmax(eligible & (gains + errors >= assured)), -1)


def _add(design: Array, state: _State, slot: Array, term: Array) -> _State:
    """Extend the frame by a column; the term -1 changes nothing."""
    _, remainder = orthogonalise(state.frame, jnp.where(term >= 0, design[:, term], 0))
    direction = remainder / jnp.sqrt(jnp.where(term >= 0, remainder @ remainder, 1))
    residual = state.residual - (direction @ state.residual) * direction
    correlations, overlaps = jnp.stack([residual, direction]) @ design
    frame = state.frame.at[slot].set(direction)
    return _State(frame, residual, correlations, state.outside - overlaps**2)
