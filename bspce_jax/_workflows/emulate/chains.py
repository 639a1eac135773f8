"""The chains of several candidates: one batch on an accelerator, one a core on a CPU."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from ..._runtime import machine
from ..._runtime.compilation import compiled
from ..._runtime.threads import in_parallel
from .model import BY_INPUT, COMMON, NOISE, Data, dimension
from .steps import MOST_STEPS, State, Stretch, advance, advance_batch

_RUNS, _INPUTS, _FEW_TERMS, _TERMS, _WIDTH = 16, 12, 64, 256, 8
"""Sizes are rounded up to multiples of these, so that most problems share a few programs."""


class Leg(NamedTuple):
    """A part of a schedule, at whose end the position is recorded."""

    steps: int
    seen: np.ndarray
    climbing: bool = False
    adapting: float = 0.0
    quiet: bool = False


class Chain(NamedTuple):
    data: Data
    """Padded."""
    state: State
    rng: np.random.Generator
    real: np.ndarray
    """The coordinates that are not padding."""

    @property
    def position(self) -> np.ndarray:
        return np.asarray(self.state.position)[self.real]


def start(data: Data, terms: int, rng: np.random.Generator) -> Chain:
    """A chain near the prior's centre, with room for so many `terms`."""
    (runs, inputs), own_terms = data.u.shape, len(data.real_terms)
    rows, columns = max(_up(runs, _RUNS), 2 * _RUNS), _up(inputs, _INPUTS)
    terms = _up(terms, _FEW_TERMS if terms <= 2 * _FEW_TERMS else _TERMS)
    by_input = _padded(data.features[:-5].reshape(4, inputs, -1), 4, columns, terms)
    padded = data._replace(
        design=_padded(data.design, rows, terms),
        features=np.vstack([*by_input, _padded(data.features[-5:], 5, terms)]),
        real_terms=_padded(data.real_terms, terms),
        u=_padded(data.u, rows, columns),
        real_inputs=_padded(data.real_inputs, columns),
        z=_padded(data.z, rows),
    )
    flags = [np.ones(COMMON), np.tile(np.arange(columns) < inputs, BY_INPUT)]
    real = np.flatnonzero(np.concatenate([*flags, np.arange(terms) < own_terms]))
    size = dimension(padded)
    position = 0.1 * rng.standard_normal(size)
    # With more noise at the start, chains stay where noise explains everything.
    position[NOISE] = 0.15
    state = State(position, np.zeros(size), np.full(size, 10.0), *np.array([0.15, 0.3, 0]))
    return Chain(padded, state, rng, real)


def follow(chains: Sequence[Chain], legs: Sequence[Leg]) -> list[list[Chain]]:
    """Each chain as it stands after each leg."""
    if not machine.hardware().accelerated:
        return in_parallel(lambda chain: _alone(chain, legs), chains)
    paths: dict[int, list[Chain]] = {}
    for shape in {chain.data.design.shape for chain in chains}:
        places = [at for at, chain in enumerate(chains) if chain.data.design.shape == shape]
        paths.update(zip(places, _together([chains[at] for at in places], legs), strict=True))
    return [paths[place] for place in range(len(chains))]


def _alone(chain: Chain, legs: Sequence[Leg]) -> list[Chain]:
    states = _walk(advance, chain.data, chain.state, legs, lambda steps: _normal(chain, steps))
    return [chain._replace(state=state) for state in states]


def _together(chains: list[Chain], legs: Sequence[Leg]) -> list[list[Chain]]:
    def stacked(rows: list[Any]) -> Any:
        return jax.tree.map(
            lambda *parts: np.stack(parts), *rows, *rows[:1] * (-len(rows) % _WIDTH)
        )

    data, state = stacked([one.data for one in chains]), stacked([one.state for one in chains])
    states = _walk(
        advance_batch, data, state, legs, lambda steps: stacked([_normal(c, steps) for c in chains])
    )
    return [
        [chain._replace(state=State(*(part[lane] for part in state))) for state in states]
        for lane, chain in enumerate(chains)
    ]


def _walk(
    function: Callable[..., State],
    data: Data,
    state: State,
    legs: Sequence[Leg],
    normal: Callable[[int], np.ndarray],
) -> list[State]:
    states = []
    with machine.borrow_device() as device, jax.enable_x64(True), jax.default_device(device):
        data, program = jax.device_put(data), None
        for leg in legs:
            seen = _padded(leg.seen, data.z.shape[-1])
            for done in range(0, leg.steps, MOST_STEPS):
                steps = min(MOST_STEPS, leg.steps - done)
                climbing, quiet = np.array([leg.climbing, leg.quiet])
                stretch = Stretch(seen, np.int64(steps), climbing, np.float64(leg.adapting), quiet)
                arguments = stretch, data, state, normal(steps)
                program = program or compiled(function, device, *arguments)[0].result()
                state = program(*arguments)
            states.append(state)
        return jax.device_get(states)


def _normal(chain: Chain, steps: int) -> np.ndarray:
    normal = np.zeros((MOST_STEPS + 1, dimension(chain.data)))
    chain.rng.standard_normal(out=normal[1 : steps + 1])
    return normal


def _up(size: int, multiple: int) -> int:
    return -(-size // multiple) * multiple


def _padded(array: np.ndarray, *shape: int) -> np.ndarray:
    padded = np.zeros(shape)
    padded[tuple(map(slice, array.shape))] = array
    return padded
