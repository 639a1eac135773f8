"""Polynomials whose coefficients are in memory."""

from typing import Any

import jax
import numpy as np

from .._basis.basis import Basis, design_of, evaluate
from .._inputs.space import Inputs
from .._runtime.tiles import in_blocks
from .base import AbstractFunction

DESIGN_ENTRIES = 2**21


def terms_of(basis: Basis, x: Any) -> Any:
    """The (points, terms) design matrix, in the namespace of `x`."""
    return evaluate(basis, x) if isinstance(x, jax.Array) else design_of(basis, x)


def expanded(basis: Basis, coefficients: Any, x: Any) -> Any:
    """The (polynomials, points) values of (polynomials, terms) `coefficients`."""

    def block(x: Any) -> Any:
        return coefficients.astype(x.dtype, copy=False) @ terms_of(basis, x).T

    return in_blocks(block, DESIGN_ENTRIES // coefficients.shape[1], x, axis=1)


class Expansion(AbstractFunction):
    basis: Basis
    coefficients: np.ndarray
    """(draws, outputs, terms)."""

    @property
    def inputs(self) -> Inputs:
        return self.basis._inputs

    @property
    def outputs(self) -> int:
        return self.coefficients.shape[1]

    @property
    def shape(self) -> tuple[int, int]:
        return 1, len(self.coefficients)

    def __call__(self, x: Any, draws: np.ndarray, outputs: np.ndarray) -> Any:
        chosen = self.coefficients[draws[:, None], outputs]
        values = expanded(self.basis, chosen.reshape(-1, chosen.shape[2]), x)
        return values.reshape(len(draws), len(outputs), x.shape[0]).mT
