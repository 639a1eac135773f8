"""Sobol indices."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from .._common.lookup import positions
from .._common.warnings import warn
from .._functions.base import AbstractFunction
from .._inputs.runs import Runs
from .._runtime.machine import require_memory
from .estimate import Estimate, checked_level
from .outputs import estimate_of
from .shares_exact import ExactShares
from .shares_sampled import SampledShares

Shares = ExactShares | SampledShares


def shares_of(surrogate: AbstractFunction) -> Shares:
    indices = surrogate.indices
    return SampledShares(surrogate) if indices is None else ExactShares(surrogate, indices)


class Sobol:
    """Shares of the output's variance, each an `Estimate`.

    Attributes:
        first: ([outputs,] inputs): the share of each input alone.
        total: ([outputs,] inputs): the share of all terms that an input takes part in.
        second: ([outputs,] inputs, inputs): the share of each pair's interaction alone.
        terms: ([outputs,] terms): for a polynomial, the share of each row of `basis.indices`.
        names: The inputs' names.
    """

    def __init__(
        self, surrogate: AbstractFunction, runs: Runs, shares: Shares, level: float, aggregate: bool
    ) -> None:
        if surrogate.joint.dependent:
            raise ValueError(
                "Sobol indices need independent inputs, and these are Dependent. Use shapley(), "
                "which also shares out what the inputs have in common."
            )
        self._level, self.names = checked_level(level), surrogate.inputs.names
        self._surrogate, self._shares = surrogate, shares
        self._shape = None if aggregate else runs.shape
        constant, failed = np.flatnonzero(surrogate.constant), np.flatnonzero(surrogate.failed)
        if len(constant) and (not aggregate or len(constant) == surrogate.outputs):
            warn(f"Sobol indices are NaN for {runs.listing(constant)}: the runs are constant.")
        if aggregate and len(failed):
            warn(f"The aggregated indices leave out the failed {runs.listing(failed)}.")

    def _estimate(self, quantity: Callable[[np.ndarray | None], np.ndarray]) -> Estimate:
        chains, level = self._surrogate.shape[0], self._level
        if self._shape is None:
            one = [np.zeros(1, int)]
            return estimate_of(lambda _: quantity(None), one, chains=chains, shape=(), level=level)
        groups = self._surrogate.groups()
        return estimate_of(quantity, groups, chains=chains, shape=self._shape, level=level)

    @cached_property
    def first(self) -> Estimate:
        return self._estimate(self._shares.first)

    @cached_property
    def total(self) -> Estimate:
        return self._estimate(self._shares.total)

    @cached_property
    def second(self) -> Estimate:
        surrogate = self._surrogate
        require_memory(
            32 * surrogate.size * min(surrogate.together, surrogate.outputs) * len(self.names) ** 2,
            f"The second-order indices of {len(self.names):,} inputs",
            "Use .terms, or .group for the pairs of interest.",
        )
        return self._estimate(self._shares.second)

    @cached_property
    def terms(self) -> Estimate:
        return self._estimate(self._shares.terms)

    def group(self, inputs: Sequence[int | str], *, total: bool = False) -> Estimate:
        """The share of the terms in these inputs alone, interactions among them included.

        Args:
            inputs: Names, or positions counted from 0.
            total: Count every term in which one of them takes part instead.
        """
        inside = np.zeros(len(self.names), bool)
        inside[positions("inputs", inputs, self.names)] = True
        return self._estimate(lambda outputs: self._shares.group(outputs, inside, total))

    def __repr__(self) -> str:
        return f"Sobol(inputs={self.names}, first={self.first!r}, total={self.total!r})"
