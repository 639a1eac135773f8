"""The Lasso path by least angle regression (Efron, Hastie, Johnstone and Tibshirani, 2004).

Between two events the coefficients are b − λw and the residual is r + λu, where b and r belong to
least squares on the active terms, u is their equiangular vector and λ is the penalty. Each step
derives all four afresh from an orthonormal frame of the active columns, so nothing drifts, and a
column in their span, being orthogonal to r, has no reason to enter.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from ._columns import orthogonalise, prepare, rounding_level

_STEPS_PER_TERM = 8


class LassoPath(NamedTuple):
    """The points at which the Lasso path takes a term for the first time.

    Attributes:
        order: Columns by first entry, padded with -1.
        penalties: λ of ½‖target − design·c‖² + λ‖c‖₁ at each entry, padded with zeros.
        coefficients: Row k is the solution at `penalties[k]`, on the columns `order`. The term
            that enters there is still zero, and so are the rows of the padding.
    """

    order: Int[Array, " size"]
    penalties: Float[Array, " size"]
    coefficients: Float[Array, "size size"]


class _ActiveSet(NamedTuple):
    """The terms in the model. Each keeps the slot of its first entry; an idle slot is all zero.

    `frame` has orthonormal rows, and `inverse @ frame` is the active columns' pseudo-inverse.
    """

    frame: Float[Array, "size rows"]
    inverse: Float[Array, "size size"]
    signs: Float[Array, " size"]


class _State(NamedTuple):
    path: LassoPath
    active: _ActiveSet
    penalty: Float[Array, ""]
    steps: Int[Array, ""]


@partial(jax.jit, static_argnames="size")
def lasso_path(
    design: Float[Array, "rows terms"],
    target: Float[Array, " rows"],
    size: int,
    *,
    mask: Bool[Array, " terms"] | None = None,
    max_steps: int | None = None,
) -> LassoPath:
    """Follow the Lasso path until `size` distinct terms have entered.

    Ties within rounding go to the lowest column, and a column stays out while it lies in the span
    of the active ones. The path ends early, padded, once no column can lower the residual. A step
    costs O(rows · (terms + size) + size²). The result has no reverse-mode gradient.

    Args:
        design: The columns, centred and scaled as they are to be penalised.
        target: What they are to fit.
        size: How many terms to find; static under `jit`.
        mask: True for the columns that may enter; by default all.
        max_steps: The most entries and drops to follow; by default eight times `size`.
    """
    design, target, scale, norms = prepare(design, target, mask)
    zeros = partial(jnp.zeros, dtype=design.dtype)
    path = LassoPath(jnp.full(size, -1, jnp.int32), zeros(size), zeros((size, size)))
    if size == 0:
        return path
    limit = _STEPS_PER_TERM * size if max_steps is None else max_steps
    active = _ActiveSet(zeros((size, len(target))), zeros((size, size)), zeros(size))

    def unfinished(state: _State) -> Array:
        return (state.path.order[-1] < 0) & (state.penalty > 0) & (state.steps < limit)

    start = _State(path, active, jnp.array(jnp.inf, design.dtype), jnp.array(0))
    # A GPU's default float32 products are too coarse to tell a tie from a lead.
    with jax.default_matmul_precision("highest"):
        path = jax.lax.while_loop(unfinished, partial(_step, design, target, norms), start).path
    return LassoPath(path.order, scale * path.penalties, scale * path.coefficients)


def _step(design: Array, target: Array, norms: Array, state: _State) -> _State:
    """Lower the penalty to the next event, where one term enters or drops, or else to zero."""
    path, active = state.path, state.active
    noise = rounding_level(target) * jnp.linalg.norm(target)
    coordinates = jnp.stack([active.frame @ target, active.signs @ active.inverse])
    fitted, equiangular = coordinates @ active.frame
    solution, shrinkage = coordinates @ active.inverse.T

    entry, term, sign = _next_entry(
        design, norms, target - fitted, equiangular, state.penalty, noise
    )
    penalty, due = _next_drops(active, solution, shrinkage, entry, state.penalty, noise)
    enters = (penalty > 0) & ~due.any()
    # Of terms that reach zero together the highest column leaves, so that ties favour the lowest.
    leaving = jnp.where(due, path.order, -1).argmax()

    known = path.order == term
    slot = jnp.where(known.any(), known.argmax(), path.order.argmin())
    recorded = enters & ~known.any() & (jnp.arange(len(known)) == slot)
    path = LassoPath(
        jnp.where(recorded, term, path.order),
        jnp.where(recorded, penalty, path.penalties),
        jnp.where(recorded[:, None], (solution - penalty * shrinkage)[None], path.coefficients),
    )
    column = design[:, term]
    active = jax.lax.cond(
        enters, lambda: _add(active, slot, column, sign), lambda: _remove(active, leaving)
    )
    return _State(path, active, penalty, state.steps + 1)


def _next_entry(
    design: Array, norms: Array, residual: Array, equiangular: Array, penalty: Array, noise: Array
) -> tuple[Array, Array, Array]:
    """The penalty (zero if none), column and sign at which |xᵀ(r + λu)| next reaches λ."""
    correlations, slopes = jnp.stack([residual, equiangular]) @ design
    signs, strengths = jnp.sign(correlations), jnp.abs(correlations)
    precision = jnp.finfo(design.dtype)
    # By Cauchy-Schwarz, a column that passes has at least √eps of its length outside the span.
    floor = noise + float(precision.eps) ** 0.5 * jnp.linalg.norm(residual)
    eligible = (norms > 0) & (strengths > floor * norms)
    rates = jnp.maximum(1 - signs * slopes, precision.eps)
    entry = jnp.minimum(jnp.where(eligible, strengths / rates, 0).max(), penalty)
    term = jnp.argmax(eligible & (strengths + noise * norms >= entry * rates))
    return entry, term.astype(jnp.int32), signs[term]


def _next_drops(
    active: _ActiveSet,
    solution: Array,
    shrinkage: Array,
    entry: Array,
    penalty: Array,
    noise: Array,
) -> tuple[Array, Array]:
    """The penalty of the next event, `entry` at the least, and the slots where b − λw is zero."""
    overshoots = -active.signs * solution
    errors = noise * jnp.linalg.norm(active.inverse, axis=1)
    crosses = overshoots > errors
    rates = jnp.maximum(-active.signs * shrinkage, jnp.finfo(solution.dtype).tiny)
    event = jnp.clip(jnp.where(crosses, overshoots / rates, 0).max(), entry, penalty)
    return event, crosses & (overshoots + errors >= event * rates)


def _add(active: _ActiveSet, slot: Array, column: Array, sign: Array) -> _ActiveSet:
    here = jnp.arange(len(active.signs)) == slot
    coordinates, remainder = orthogonalise(active.frame, column)
    length = jnp.linalg.norm(remainder)
    border = jnp.where(here, 1, -active.inverse @ coordinates) / length
    return _ActiveSet(
        jnp.where(here[:, None], (remainder / length)[None], active.frame),
        jnp.where(here[None], border[:, None], active.inverse),
        jnp.where(here, sign, active.signs),
    )


def _remove(active: _ActiveSet, slot: Array) -> _ActiveSet:
    """Reflect the direction that only this term needs into its own row of the frame; clear it."""
    here = jnp.arange(len(active.signs)) == slot
    direction = active.inverse[slot]
    mirror = direction + jnp.where(here, jnp.copysign(jnp.linalg.norm(direction), direction), 0)
    mirror *= 2**0.5 / jnp.linalg.norm(mirror)
    frame = active.frame - jnp.outer(mirror, mirror @ active.frame)
    inverse = active.inverse - jnp.outer(active.inverse @ mirror, mirror)
    return _ActiveSet(
        jnp.where(here[:, None], 0, frame),
        jnp.where(here[:, None] | here[None], 0, inverse),
        jnp.where(here, 0, active.signs),
    )
