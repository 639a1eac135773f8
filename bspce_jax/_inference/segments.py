"""The samplers' two programs: a chain started, and a chain advanced by one segment.

A chain is a dictionary of its `target`, its `stream` of random numbers, the kernel's `state`, and
any fields of the `model` that not all chains have in common. Lengths, seeds and hyperparameters
are arrays, so only the shapes of the problem cause compilation.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Scalar

from .._models.regression import Model, total_of
from .samplers.base import Clock, Draw, Kernel

SEGMENT = 50
"""The most draws that one call records."""
_MOST_STEPS = 4 * SEGMENT
"""Calls stay about this short, so that an interrupt is felt soon."""

Chain = dict[str, Any]
Segment = dict[str, int]
"""Record `draws` draws, one after every `thinning` steps, from the `Clock(step, warmup)` on."""


@dataclass(frozen=True, order=True, kw_only=True)
class Stage:
    """`warmup` steps that are dropped, then `draws` draws, one after every `thinning` steps."""

    thinning: int = 1
    warmup: int = 0
    draws: int

    @property
    def steps(self) -> int:
        return self.warmup + self.draws * self.thinning

    def warming(self) -> list[Segment]:
        return [
            _segment(done, self.warmup, 1, min(SEGMENT, self.warmup - done))
            for done in range(0, self.warmup, SEGMENT)
        ]

    def recording(self) -> list[Segment]:
        size = max(1, min(SEGMENT, _MOST_STEPS // self.thinning))
        return [
            _segment(1 + done * self.thinning, 0, min(size, self.draws - done), self.thinning)
            for done in range(0, self.draws, size)
        ]


def _segment(step: int, warmup: int, draws: int, thinning: int) -> Segment:
    return {"step": step, "warmup": warmup, "draws": draws, "thinning": thinning}


def start(kernel: Kernel, common: Model, unstarted: Chain) -> Chain:
    """Replace a chain's `jitter` by its first state."""
    chain = dict(unstarted)
    model = common._replace(**chain.get("model", {}))
    chain["state"] = kernel.init(chain.pop("jitter"), model, chain["target"])
    return chain


def advance(
    kernel: Kernel, common: Model, segment: dict[str, Any], chain: Chain
) -> tuple[Chain, dict[str, Array], Scalar]:
    """The chain after a segment, `SEGMENT` records of which the first are filled, and the cost."""
    model = common._replace(**chain.get("model", {}))
    thinning = segment["thinning"]
    real, whole, vector = jnp.zeros(()), jnp.zeros((), int), jnp.zeros(model.active.size)
    blank = Draw(real, vector, real, vector, real, whole, whole)

    def stream_after(steps: Scalar) -> Array:
        """Two random words. A step's key is these, with the step's number added to the second."""
        return chain["stream"] + jnp.array([0, steps]).astype(jnp.uint32)

    def record(index: Scalar, carry: Any) -> Any:
        def step(offset: Scalar, inner: tuple[Any, Draw]) -> tuple[Any, Draw]:
            state, last = inner
            done = index * thinning + offset
            clock = Clock(segment["step"] + done, segment["warmup"])
            key = jax.random.wrap_key_data(stream_after(done), impl="threefry2x32")
            state, draw = kernel.step(key, model, chain["target"], state, clock)
            return state, draw._replace(
                acceptance=last.acceptance + draw.acceptance / thinning,
                diverging=last.diverging + draw.diverging,
                steps=last.steps + draw.steps,
            )

        state, records = carry
        state, draw = lax.fori_loop(0, thinning, step, (state, blank))
        put = partial(lax.dynamic_update_index_in_dim, index=index, axis=0)
        return state, jax.tree.map(put, records, _record(model, draw))

    empty = jax.tree.map(lambda a: jnp.zeros((SEGMENT, *a.shape), a.dtype), _record(model, blank))
    state, records = lax.fori_loop(0, segment["draws"], record, (chain["state"], empty))
    chain = chain | {"state": state, "stream": stream_after(segment["draws"] * thinning)}
    return chain, records, records["gradients"].sum()


def _record(model: Model, draw: Draw) -> dict[str, Array]:
    """What is kept of a draw, by the names of `Layout.fields`. Counts run from the last record."""
    coefficients = jnp.where(model.active, draw.coefficients, 0)
    constant = draw.intercept - model.column_means @ coefficients
    total = total_of(model, draw.ratios)
    return {
        "coefficients": jnp.concatenate([constant[None], coefficients]),
        "noise": draw.noise,
        "r2": total / (1 + total),
        "acceptance": draw.acceptance.astype(jnp.float32),
        "diverging": draw.diverging.astype(jnp.int32),
        "gradients": draw.steps.astype(jnp.int32),
        "log_ratios": jnp.log(draw.ratios).astype(jnp.float32),
    }
