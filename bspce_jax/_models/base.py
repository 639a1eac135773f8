"""What every model offers the samplers, and its named parameters as one vector."""

import math
from abc import abstractmethod
from typing import Any

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Scalar

from .._common.namespace import namespace_of

_START_SPREAD = 0.1
"""Chains start near the prior's centre, and off it only so as to break its symmetries."""


class AbstractModel(eqx.Module):
    """A log density over named parameters, which range over all real numbers.

    The samplers do best if they are about standard normal under the prior. `data` is any pytree.
    Arrays in the model or the data may change without a new compilation.
    """

    @abstractmethod
    def shapes(self) -> Any:
        """A pytree, such as a dict, with the shape of each parameter as a tuple."""

    @abstractmethod
    def log_density(self, params: Any, data: Any) -> Scalar:
        """The log posterior, up to a constant."""

    def init(self, normal: Any) -> Any:
        """Where a chain starts, given standard normal numbers in the shapes of the parameters."""
        return jax.tree.map(lambda one: _START_SPREAD * one, normal)


def filled(shapes: Any, fill: Any) -> Any:
    """Parameters that are `fill(shape)` each."""
    return jax.tree.map(fill, shapes, is_leaf=_is_shape)


def flattened(params: Any) -> Any:
    leaves = jax.tree.leaves(params)
    return namespace_of(*leaves).concatenate([leaf.ravel() for leaf in leaves])


def named(model: AbstractModel, vector: Any) -> Any:
    """The inverse of `flattened`, along the last axis."""
    shapes, structure = jax.tree.flatten(model.shapes(), is_leaf=_is_shape)
    ends = np.cumsum([math.prod(shape) for shape in shapes])
    parts = zip(namespace_of(vector).split(vector, ends[:-1], axis=-1), shapes, strict=True)
    leaves = [part.reshape(vector.shape[:-1] + shape) for part, shape in parts]
    return jax.tree.unflatten(structure, leaves)


def padded(array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Extended with zeros, so that problems of many sizes share a compiled program."""
    whole = np.zeros(shape)
    whole[tuple(map(slice, np.shape(array)))] = array
    return whole


def _is_shape(node: Any) -> bool:
    return type(node) is tuple
