"""Shares of the variance from an orthonormal expansion: sums of squared coefficients."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._functions.base import AbstractFunction
from .._functions.polynomial import spread
from ..kernels.sobol import second_order_indices, sobol_indices


class ExactShares:
    """Each method gives (draws, outputs, ...), or with `outputs=None` one row for them all."""

    def __init__(self, surrogate: AbstractFunction, indices: np.ndarray) -> None:
        self._surrogate, self._indices = surrogate, indices

    def first(self, outputs: np.ndarray | None) -> np.ndarray:
        return self._each(outputs, lambda c, rows: sobol_indices(c, self._indices[rows]).first)

    def total(self, outputs: np.ndarray | None) -> np.ndarray:
        return self._each(outputs, lambda c, rows: sobol_indices(c, self._indices[rows]).total)

    def second(self, outputs: np.ndarray | None) -> np.ndarray:
        return self._each(outputs, lambda c, rows: second_order_indices(c, self._indices[rows]))

    def terms(self, outputs: np.ndarray | None) -> np.ndarray:
        def shares(coefficients: np.ndarray, rows: np.ndarray) -> np.ndarray:
            own = np.asarray(sobol_indices(coefficients, self._indices[rows]).terms)
            return spread(own, rows, len(self._indices))

        return self._each(outputs, shares)

    def group(self, outputs: np.ndarray | None, inside: np.ndarray, total: bool) -> np.ndarray:
        # Seen as one input, the group has a first-order and a total index.
        merged = np.stack([self._indices[:, part].sum(axis=1) for part in (inside, ~inside)], 1)

        def share(coefficients: np.ndarray, rows: np.ndarray) -> np.ndarray:
            found = sobol_indices(coefficients, merged[rows])
            return np.asarray(found.total if total else found.first)[:, 0]

        return self._each(outputs, share)

    def shapley(self, outputs: np.ndarray | None) -> np.ndarray:
        """The inputs of a term split its share evenly."""
        present = self._indices > 0
        split = present / np.maximum(present.sum(axis=1, keepdims=True), 1)

        def shares(coefficients: np.ndarray, rows: np.ndarray) -> np.ndarray:
            return np.asarray(sobol_indices(coefficients, self._indices[rows]).terms) @ split[rows]

        return self._each(outputs, shares)

    def _each(self, outputs: np.ndarray | None, shares: Callable[..., object]) -> np.ndarray:
        parts = [self._pooled] if outputs is None else map(self._surrogate.expansion, outputs)
        return np.stack([np.asarray(shares(*part)) for part in parts], axis=1)

    @cached_property
    def _pooled(self) -> tuple[np.ndarray, np.ndarray]:
        """One expansion whose squared coefficients are the sums of those of all outputs."""
        surrogate, unit = self._surrogate, np.finfo(float).tiny
        squares = np.zeros((surrogate.size, len(self._indices)))
        for output in np.flatnonzero(~surrogate.failed & ~surrogate.constant).tolist():
            coefficients, rows = surrogate.expansion(output)
            largest = np.abs(coefficients[:, 1:]).max()
            if largest > unit:
                squares, unit = squares * (unit / largest) ** 2, largest
            coefficients = coefficients / unit
            coefficients[:, 0] = 0
            squares += spread(coefficients**2, rows, len(self._indices))
        return np.sqrt(squares), np.arange(len(self._indices))
