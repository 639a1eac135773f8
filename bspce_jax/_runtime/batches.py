"""Lanes of work, taken through a compiled program in batches on whichever devices are free."""

import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np

from .compilation import compiled
from .machine import borrow_device, float64
from .widths import Widths


class Lane(NamedTuple):
    """Pytrees. Lanes that hold the very same `common` can share a batch."""

    common: Any
    own: Any
    state: Any = None


class Program(NamedTuple):
    advance: Callable[..., Any]
    """From (common, call, own, state) to the next state and an output."""
    calls: Sequence[Any]
    """Trees of integers."""
    kept: Sequence[int | None]
    """How many leading rows of each call's output are wanted. None takes it whole."""
    steps: int
    """What a lane costs."""
    start: Callable[..., Any] | None = None
    """From (common, own, state) to the state before the first call."""
    brief: bool = False
    """See `compiled`."""


@dataclass(frozen=True)
class _Batched:
    """A function over the rows of its last two arguments. Equal ones share a program."""

    function: Callable[..., Any]
    static: Any
    """The leaves of `common` that are no arrays, and its structure."""
    alone: bool
    """A single lane needs no axis, and compiles sooner without."""

    def __call__(self, arrays: list[Any], *arguments: Any) -> Any:
        leaves, structure = self.static
        common = structure.unflatten(eqx.combine(arrays, list(leaves)))

        def one(own: Any, state: Any) -> Any:
            return self.function(common, *arguments[:-2], own, state)

        return (one if self.alone else jax.vmap(one))(*arguments[-2:])


class _Common:
    """What lanes share, taken apart once and sent to each device once."""

    def __init__(self, tree: Any) -> None:
        leaves, structure = jax.tree.flatten(tree)
        self._arrays, others = eqx.partition(leaves, eqx.is_array)
        self._tree, self._placed = tree, dict[Any, Any]()  # the tree keeps its id from reuse
        self.static = tuple(others), structure
        self.shapes = tuple(map(np.shape, self._arrays))

    def on(self, device: Any) -> list[Any]:
        if device not in self._placed:
            self._placed[device] = jax.device_put(self._arrays, device)
        return self._placed[device]


class Batches:
    """Runs programs on batches of at most `widest` lanes, `threads` batches at a time."""

    def __init__(
        self, widest: int, *, accelerated: bool, threads: int, stop: threading.Event
    ) -> None:
        self._alone, self._threads, self._stop = widest == 1, threads, stop
        self._commons: dict[int, _Common] = {}
        self._widths: dict[Any, Widths] = defaultdict(
            lambda: Widths(widest, accelerated=accelerated)
        )

    def run(
        self, program: Program, lanes: Sequence[Lane], receive: Callable[[int, int, Any], None]
    ) -> list[Lane]:
        """The lanes after all calls. `receive` takes a lane's place, a call's number and output."""
        program = program._replace(calls=jax.tree.map(np.int64, list(program.calls)))
        alike, done, batches = defaultdict(list), list(lanes), []
        for place, lane in enumerate(lanes):
            if id(lane.common) not in self._commons:
                self._commons[id(lane.common)] = _Common(lane.common)
            alike[self._commons[id(lane.common)]].append(place)
        for common, places in alike.items():
            for width in self._widths[program.advance, common.shapes].cut(
                len(places), program.steps
            ):
                batches.append((common, places[:width], width))
                places = places[width:]

        def one(batch: tuple[_Common, list[int], int]) -> None:
            common, places, width = batch

            def deliver(call: int, outputs: Any) -> None:
                for place, output in zip(places, self._rows(outputs, len(places)), strict=True):
                    receive(place, call, _leading(output, program.kept[call]))

            rows = [lanes[place][1:] for place in np.resize(places, width)]
            states = self._through(program, common, rows, deliver)
            for place, state in zip(places, self._rows(states, len(places)), strict=True):
                done[place] = lanes[place]._replace(state=state)

        # The largest go first, so that the cores end together.
        batches.sort(key=lambda batch: -sum(map(np.prod, batch[0].shapes)))
        with ThreadPoolExecutor(self._threads) as pool:
            try:
                list(pool.map(one, batches))
            except KeyboardInterrupt:
                self._stop.set()  # or the pool would wait for whole phases
                raise
        return done

    def _through(
        self, program: Program, common: _Common, rows: list[Any], deliver: Callable[..., None]
    ) -> Any:
        own, states = rows[0] if self._alone else stacked(rows)
        with borrow_device() as device, float64():
            self._raise_if_stopped()
            arrays, shapes, outputs = common.on(device), states, None
            if program.start:
                first = _Batched(program.start, common.static, self._alone)
                start, shapes = compiled(first, device, arrays, own, states)
            step = _Batched(program.advance, common.static, self._alone)
            advance, _ = compiled(
                step, device, arrays, program.calls[0], own, shapes, brief=program.brief
            )
            if len(program.calls) > 1:
                own = jax.device_put(own, device)
            if program.start:
                states = jax.block_until_ready(start.result()(arrays, own, states))
            for number, call in enumerate(program.calls):
                self._raise_if_stopped()
                states, buffers = advance.result()(arrays, call, own, states)
                # The device works on this call while the host takes in the one before.
                if number:
                    deliver(number - 1, outputs)
                outputs = _wanted(buffers, program.kept[number], device, self._alone)
                jax.block_until_ready(jax.tree.leaves(buffers)[0])
        deliver(len(program.calls) - 1, outputs)
        return states

    def _rows(self, tree: Any, count: int) -> list[Any]:
        leaves, structure = jax.tree.flatten(tree)
        leaves = [np.asarray(leaf) for leaf in leaves]
        if self._alone:
            return [jax.tree.unflatten(structure, leaves)]
        return [jax.tree.unflatten(structure, [a[row] for a in leaves]) for row in range(count)]

    def _raise_if_stopped(self) -> None:
        if self._stop.is_set():
            raise CancelledError


def stacked(trees: Sequence[Any]) -> Any:
    return jax.tree.map(lambda *arrays: np.stack(arrays), *trees)


def _leading(tree: Any, count: int | None, axis: int = 0) -> Any:
    index = (slice(None),) * axis + (slice(count),)
    return tree if count is None else jax.tree.map(lambda array: array[index], tree)


_cut = jax.jit(_leading, static_argnums=(1, 2))


def _wanted(buffers: Any, count: int | None, device: Any, alone: bool) -> Any:
    """What must travel to the host. A CPU's arrays are there already, so they need no cutting."""
    if count == 0:
        return {}
    return buffers if count is None or device.platform == "cpu" else _cut(buffers, count, 1 - alone)
