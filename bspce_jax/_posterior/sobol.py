"""Sobol indices."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property

import numpy as np

from .._fitting.machine import require_memory
from .._fitting.scaling import scaling_of
from .._warnings import warn
from ..kernels.sobol import second_order_indices, sobol_indices
from .estimate import Estimate, checked_level
from .expansions import Expansions
from .lookup import positions


class Sobol:
    """Shares of the output's variance, each an `Estimate`.

    Attributes:
        first: ([outputs,] inputs): the share of each input alone.
        total: ([outputs,] inputs): the share of all terms that an input takes part in.
        second: ([outputs,] inputs, inputs): the share of each pair's interaction alone.
        terms: ([outputs,] terms): the share of each row of `basis.indices`.
        names: The inputs' names.
    """

    def __init__(self, expansions: Expansions, level: float, aggregate: bool) -> None:
        self._level, self.names = checked_level(level), expansions.data.basis.names
        data = expansions.data
        constant = np.flatnonzero(scaling_of(data.y).scale == 0)
        if len(constant) and (not aggregate or len(constant) == expansions.outputs):
            warn(f"Sobol indices are NaN for {data.listing(constant)}: the runs are constant.")
        self._expansions = _aggregated(expansions) if aggregate else expansions

    def _estimate(self, pick: Callable[[int, np.ndarray, np.ndarray], np.ndarray]) -> Estimate:
        expansions = self._expansions

        def quantity(output: int) -> np.ndarray:
            indices = expansions.data.basis.indices[expansions.rows(output)]
            return np.asarray(pick(output, expansions.coefficients(output), indices))

        return expansions.estimate(quantity, self._level)

    @cached_property
    def first(self) -> Estimate:
        return self._estimate(lambda _, *expansion: sobol_indices(*expansion).first)

    @cached_property
    def total(self) -> Estimate:
        return self._estimate(lambda _, *expansion: sobol_indices(*expansion).total)

    @cached_property
    def second(self) -> Estimate:
        require_memory(
            32 * self._expansions.draws * len(self.names) ** 2,
            f"The second-order indices of {len(self.names):,} inputs",
            "Use .terms, or .group for the pairs of interest.",
        )
        return self._estimate(lambda _, *expansion: second_order_indices(*expansion))

    @cached_property
    def terms(self) -> Estimate:
        def shares(output: int, coefficients: np.ndarray, indices: np.ndarray) -> np.ndarray:
            own = np.asarray(sobol_indices(coefficients, indices).terms)
            return self._expansions.on_basis(output, own)

        return self._estimate(shares)

    def group(self, inputs: Sequence[int | str], *, total: bool = False) -> Estimate:
        """The share of the terms in these inputs alone, interactions among them included.

        Args:
            inputs: Names, or positions counted from 0.
            total: Count every term in which one of them takes part instead.
        """
        inside = np.zeros(len(self.names), bool)
        inside[positions("inputs", inputs, self.names)] = True

        def share(_: int, coefficients: np.ndarray, indices: np.ndarray) -> np.ndarray:
            # Seen as one input, the group has a first-order and a total index.
            merged = np.stack([indices[:, inside].sum(axis=1), indices[:, ~inside].sum(axis=1)], 1)
            found = sobol_indices(coefficients, merged)
            return np.asarray(found.total if total else found.first)[:, 0]

        return self._estimate(share)

    def __repr__(self) -> str:
        return f"Sobol(inputs={self.names}, first={self.first!r}, total={self.total!r})"


def _aggregated(expansions: Expansions) -> Expansions:
    """One expansion whose squared coefficients are the sums of those of all outputs."""
    data = expansions.data
    failed = np.isnan(expansions.mean[:, 0])
    if failed.any():
        warn(f"The aggregated indices leave out the failed {data.listing(np.flatnonzero(failed))}.")
    unit = np.abs(expansions.mean[~failed, 1:]).max(initial=0) or 1.0

    @cache
    def read(field: str, _: int) -> np.ndarray:
        squares = np.zeros((expansions.draws, len(data.basis.indices)))
        for output in np.flatnonzero(~failed).tolist():
            # Padding adds its zeros to the constant's column.
            varying = expansions.coefficients(output)[:, 1:] / unit
            kept = slice(1, None) if expansions.selected is None else expansions.rows(output)[1:]
            squares[:, kept] += varying**2
        return np.sqrt(squares)

    mean = np.zeros((1, len(data.basis.indices)))
    return Expansions(data._replace(single=True), expansions.shape, read, mean)
