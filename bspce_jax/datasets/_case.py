"""A test function together with its inputs and its exact answers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class Case:
    """A case study. Call it, or its `function`, on (T, N) points.

    Attributes:
        name: What the case is called.
        marginals: The distribution of each input, by name, ready for `Basis`.
        sobol_first: The exact first-order Sobol indices, (N,), or None without a closed form.
        sobol_total: The exact total Sobol indices, likewise.
    """

    name: str
    marginals: dict[str, Any] = field(repr=False)
    _evaluate: Callable[[np.ndarray], np.ndarray] = field(repr=False)
    _find_moments: Callable[[], tuple[Any, Any]] = field(repr=False)
    sobol_first: np.ndarray | None = field(default=None, repr=False)
    sobol_total: np.ndarray | None = field(default=None, repr=False)

    def function(self, x: ArrayLike) -> np.ndarray:
        """The outputs, (T[, L]), at the points `x`, (T, N)."""
        names = list(self.marginals)
        if set(names) <= set(getattr(x, "columns", ())):
            x = x[names]  # type: ignore[index, call-overload]
        points = finite_array("x", x)
        if points.ndim == 1 and len(names) == 1:
            points = points[:, None]
        if points.ndim != 2 or points.shape[1] != len(names):
            hint = "; transpose it" if points.ndim == 2 and len(points) == len(names) else ""
            raise ValueError(f"x must have shape (points, {len(names)}), got {points.shape}{hint}.")
        return self._evaluate(points)

    __call__ = function

    @cached_property
    def _moments(self) -> tuple[Any, Any]:
        return self._find_moments()

    @property
    def mean(self) -> Any:
        """The exact mean of the output: a number, or (L,)."""
        return self._moments[0]

    @property
    def std(self) -> Any:
        """The exact standard deviation of the output: a number, or (L,)."""
        return self._moments[1]


def finite_array(name: str, value: ArrayLike) -> np.ndarray:
    """A float64 copy of `value`, which must hold finite real numbers."""
    try:
        array = np.asarray(value).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be an array of real numbers.") from None
    bad = np.argwhere(~np.isfinite(np.atleast_1d(array)))
    if len(bad):
        raise ValueError(f"{name}{bad[0].tolist()} is NaN or infinite; remove or replace it.")
    return array
