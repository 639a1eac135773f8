"""Markov chains of any kernel on any model, as lanes that the driver advances.

Lengths, seeds and hyperparameters are arrays, so only the shapes of a problem cause compilation.
"""

import dataclasses
from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Scalar

from .._runtime.batches import Lane, Program
from .driver import Course, Request
from .samplers.base import AbstractKernel, Clock, Transition

BLOCK = 50
"""The most draws that one call records."""
_MOST_STEPS = 4 * BLOCK
"""Calls stay about this short, so that an interrupt is felt soon."""

Records = dict[str, np.ndarray]


class Density(NamedTuple):
    """A model and its data. A chain's own has None for whatever its common one holds."""

    model: Any
    data: Any

    def completed(self, own: "Density") -> "Density":
        return _merged(self, own)


def only(kind: type, **fields: Any) -> Any:
    """A module with these fields, and None in the others."""
    part: Any = object.__new__(kind)
    for field in dataclasses.fields(kind):
        object.__setattr__(part, field.name, fields.get(field.name))
    return part


def _merged(first: Any, second: Any) -> Any:
    if first is None or second is None:
        return second if first is None else first
    return jax.tree.map(_merged, first, second, is_leaf=lambda node: node is not first)


class Common(NamedTuple):
    """Chains that hold the very same one run in one batch."""

    kernel: AbstractKernel
    density: Density


class Block(NamedTuple):
    """Record `draws` draws, one after every `thinning` steps, from the `Clock(step, warmup)` on."""

    step: Any
    warmup: Any
    draws: Any
    thinning: Any


@dataclasses.dataclass(frozen=True, order=True, kw_only=True)
class Phase:
    """`warmup` steps that are dropped, then `draws` draws, one after every `thinning` steps."""

    thinning: int = 1
    warmup: int = 0
    draws: int = 0

    @property
    def steps(self) -> int:
        return self.warmup + self.draws * self.thinning

    def blocks(self) -> list[Block]:
        size = max(1, min(BLOCK, _MOST_STEPS // self.thinning))
        return [
            Block(done, self.warmup, 1, min(BLOCK, self.warmup - done))
            for done in range(0, self.warmup, BLOCK)
        ] + [
            Block(1 + done * self.thinning, 0, min(size, self.draws - done), self.thinning)
            for done in range(0, self.draws, size)
        ]


class State(NamedTuple):
    stream: Any
    """Two random words. A step's key is these, with the step's number added to the second."""
    kernel: Any
    """The kernel's state; in a chain that has yet to start, its jitter."""


def stream_of(random: np.random.Generator) -> np.ndarray:
    return random.integers(2**32, size=2, dtype=np.uint32)


def key_of(stream: Array) -> Array:
    return jax.random.wrap_key_data(stream, impl="threefry2x32")


def advanced(
    chains: Sequence[Lane],
    phase: Phase,
    receive: Callable[[int, int, int, Records], None],
    *,
    rank: int = 0,
    starting: bool = False,
) -> Course[list[Lane]]:
    """The chains after a phase. Each is a `Lane` of a `Common`, its own `Density` and a `State`.

    After each block, `receive` gets a chain's place, the steps made, the number of the first new
    draw, and the new records. Of all outputs' requests, those of the lowest `rank` go first.
    """
    blocks = phase.blocks()
    kept = [0 if block.warmup else block.draws for block in blocks]
    firsts = [0, *accumulate(kept)]

    def received(place: int, call: int, records: Records) -> None:
        receive(place, blocks[call].draws * blocks[call].thinning, firsts[call], records)

    program = Program(advance, blocks, kept, phase.steps, start if starting else None)
    return (yield Request((rank, phase, starting), program, chains, received))


def sampled(
    chains: Sequence[Lane], phase: Phase, **options: Any
) -> Course[tuple[list[Lane], list[Records]]]:
    """`advanced`, with all the records of each chain."""
    parts: list[list[Records]] = [[] for _ in chains]

    def keep(place: int, steps: int, first: int, records: Records) -> None:
        parts[place] += [records] * bool(records)

    chains = yield from advanced(chains, phase, keep, **options)
    return chains, [jax.tree.map(lambda *a: np.concatenate(a), *own or [{}]) for own in parts]


def start(common: Common, own: Density, state: State) -> State:
    return state._replace(kernel=common.kernel.init(state.kernel, *common.density.completed(own)))


def advance(common: Common, block: Block, own: Density, chain: State) -> tuple[State, Any]:
    """The chain after a block, and `BLOCK` records of which the first are filled."""
    kernel, (model, data) = common.kernel, common.density.completed(own)
    whole = jnp.zeros((), int)
    blank = Transition(kernel.blank(model, chain.kernel), jnp.zeros(()), whole, whole)

    def stream_after(steps: Scalar) -> Array:
        return chain.stream + jnp.array([0, steps]).astype(jnp.uint32)

    def recorded(moved: Transition) -> dict[str, Array]:
        """The counts run from the last record."""
        return kernel.record(model, moved.draw) | {
            "acceptance": moved.acceptance.astype(jnp.float32),
            "diverging": moved.diverging.astype(jnp.int32),
            "gradients": moved.gradients.astype(jnp.int32),
        }

    def draw(index: Scalar, carry: Any) -> Any:
        def step(offset: Scalar, inner: tuple[Any, Transition]) -> tuple[Any, Transition]:
            state, last = inner
            done = index * block.thinning + offset
            clock = Clock(block.step + done, block.warmup)
            state, moved = kernel.step(key_of(stream_after(done)), model, data, state, clock)
            return state, moved._replace(
                acceptance=last.acceptance + moved.acceptance / block.thinning,
                diverging=last.diverging + moved.diverging,
                gradients=last.gradients + moved.gradients,
            )

        state, records = carry
        state, moved = lax.fori_loop(0, block.thinning, step, (state, blank))
        put = partial(lax.dynamic_update_index_in_dim, index=index, axis=0)
        return state, jax.tree.map(put, records, recorded(moved))

    empty = jax.tree.map(lambda a: jnp.zeros((BLOCK, *a.shape), a.dtype), recorded(blank))
    state, records = lax.fori_loop(0, block.draws, draw, (chain.kernel, empty))
    return State(stream_after(block.draws * block.thinning), state), records
