"""A formula at any number of NumPy points, in pieces that stay in the cache."""

from collections.abc import Callable
from functools import partial
from typing import Any

import equinox as eqx
import jax
import numpy as np

from .._common.namespace import namespace_of
from .machine import float64

_TILE = (64, 512)
"""Centres and points. The work on so many outweighs the 0.2 ms that a call of a program costs."""
_KEEPS_TO_NUMPY: dict[Any, bool] = {}


def in_blocks(function: Callable[..., Any], size: int, *arrays: Any, axis: int = 0) -> Any:
    """`function` of `size` rows of the `arrays` at a time, joined along `axis`.

    JAX arrays go in whole: their length may be symbolic, and the compiler does its own tiling.
    """
    size = max(size, 1)
    if namespace_of(*arrays) is not np or len(arrays[0]) <= size:
        return function(*arrays)
    starts = range(0, len(arrays[0]), size)
    return np.concatenate([function(*(a[at : at + size] for a in arrays)) for at in starts], axis)


def for_numpy(function: Callable[..., Any], parts: Any, *points: np.ndarray) -> Callable[..., Any]:
    """`function(parts, *points)` made fit for NumPy points, given an example of its arguments.

    Its result has an axis for each of the one or two sets of points. If it keeps to the namespace
    of its arguments, it is returned as it is, and nothing is compiled. Otherwise it is compiled
    for one tile, which serves any number of points.
    """
    if (key := (function, jax.tree.structure(parts))) not in _KEEPS_TO_NUMPY:

        def probe() -> None:
            _KEEPS_TO_NUMPY[key] = isinstance(function(parts, *points), np.ndarray)

        # While tracing, whatever `jax.numpy` touches becomes a tracer, and is not computed.
        with jax.enable_x64(True):
            jax.eval_shape(probe)
    return function if _KEEPS_TO_NUMPY[key] else partial(_on_tiles, eqx.filter_jit(function))


def _on_tiles(program: Callable[..., Any], parts: Any, *points: np.ndarray) -> np.ndarray:
    sizes, counts = _TILE[-len(points) :], [len(one) for one in points]
    tiles = [
        np.resize(one, (-(-len(one) // size), size, one.shape[1]))
        for one, size in zip(points, sizes, strict=True)
    ]

    def nested(*chosen: np.ndarray) -> Any:
        if len(chosen) == len(tiles):
            return program(parts, *chosen)
        return [nested(*chosen, tile) for tile in tiles[len(chosen)]]

    with float64():
        return np.block(jax.device_get(nested()))[tuple(map(slice, counts))]
