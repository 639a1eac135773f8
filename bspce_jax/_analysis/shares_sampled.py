"""Shares of the variance of any surrogate, by swapping inputs between two sets of points.

With f_u the function at the first points, but with the inputs u taken from the second ones, the
estimators are Saltelli's for the share of u alone and Jansen's for its total share.
"""

from functools import partial
from itertools import combinations

import numpy as np

from .._functions.base import AbstractFunction
from .integration import Evaluator, Integral, Integrand, Pairs


class SampledShares:
    """Each method gives (draws, outputs, ...), or with `outputs=None` one row for them all."""

    def __init__(self, surrogate: AbstractFunction) -> None:
        self._surrogate, self._count = surrogate, len(surrogate.inputs.names)
        self._singles = self._of_sets(np.eye(self._count, dtype=bool))
        self._pairs = Integral(surrogate, Integrand(_interactions, 2 * self._count))
        self._groups: dict[bytes, Integral] = {}

    def first(self, outputs: np.ndarray | None) -> np.ndarray:
        return _alone(self._shares(self._singles, outputs))

    def total(self, outputs: np.ndarray | None) -> np.ndarray:
        return self._shares(self._singles, outputs)[..., 1::2]

    def second(self, outputs: np.ndarray | None) -> np.ndarray:
        shares = self._shares(self._pairs, outputs)
        upper = np.zeros((*shares.shape[:2], self._count, self._count))
        upper[..., *np.triu_indices(self._count, 1)] = shares
        upper[np.isnan(shares).any(axis=-1)] = np.nan
        return upper + upper.mT

    def terms(self, outputs: np.ndarray | None) -> np.ndarray:
        raise ValueError(
            "This result is not one polynomial, so it has no shares by term. Use first, total, "
            "second or group."
        )

    def group(self, outputs: np.ndarray | None, inside: np.ndarray, total: bool) -> np.ndarray:
        integral = self._groups.setdefault(inside.tobytes(), self._of_sets(inside[None]))
        shares = self._shares(integral, outputs)
        return shares[..., 1] if total else _alone(shares)[..., 0]

    def _of_sets(self, sets: np.ndarray) -> Integral:
        return Integral(self._surrogate, Integrand(partial(_alone_and_total, sets), len(sets)))

    def _shares(self, integral: Integral, outputs: np.ndarray | None) -> np.ndarray:
        return shares_from(self._surrogate, integral, outputs)


def shares_from(
    surrogate: AbstractFunction, integral: Integral, outputs: np.ndarray | None
) -> np.ndarray:
    """The integral's shares for some outputs, or for all of them weighed by their variance."""
    if outputs is not None:
        return integral(outputs)[..., 2:]
    parts, whole, unit = np.zeros(()), np.zeros(()), np.finfo(float).tiny
    for group in surrogate.groups():
        found = np.nan_to_num(integral(group))
        if (largest := found[..., 1].max()) > unit:
            shrink, unit = (unit / largest) ** 2, largest
            parts, whole = parts * shrink, whole * shrink
        variance = (found[..., 1:2] / unit) ** 2
        parts = parts + (variance * found[..., 2:]).sum(axis=1, keepdims=True)
        whole = whole + variance.sum(axis=1, keepdims=True)
    return parts / np.where(whole > 0, whole, np.nan)


def _alone(shares: np.ndarray) -> np.ndarray:
    """A set's own share cannot exceed its total one, which is the more accurate when small."""
    return np.minimum(shares[..., 0::2], shares[..., 1::2])


def _alone_and_total(
    sets: np.ndarray, f: Evaluator, a: np.ndarray, b: np.ndarray, at_a: np.ndarray, at_b: np.ndarray
) -> Pairs:
    for values in f([np.where(swapped, b, a) for swapped in sets]):
        change = values - at_a
        yield at_b, change
        yield change, change / 2


def _interactions(
    f: Evaluator, a: np.ndarray, b: np.ndarray, at_a: np.ndarray, at_b: np.ndarray
) -> Pairs:
    """Input i swapped into one set and j into the other leaves just those two in common."""
    singles = np.eye(a.shape[1], dtype=bool)
    into_a = [values - at_a for values in f([np.where(swapped, b, a) for swapped in singles])]
    into_b = [values - at_b for values in f([np.where(swapped, a, b) for swapped in singles])]
    for i, j in combinations(range(len(singles)), 2):
        yield into_a[i], into_b[j]
