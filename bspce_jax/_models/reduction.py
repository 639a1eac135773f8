"""One factorisation of the design, through which every output enters."""

from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy import sparse

from ..kernels.gaussian import System
from .priors.base import Law
from .priors.flat import FlatLaw
from .regression import Regression

_RANK_STEP = 16
_GRAM_FROM = 0.7
"""From this ratio of rank to terms on, the terms x terms form takes fewer operations."""
_TABLE_BYTES = 24 * 2**20
"""Beyond the last-level cache, reading the table costs more than it saves."""
_TABLE_WIDTH = 8
"""Narrower batches do not reuse the table enough."""


class Reduction(NamedTuple):
    """The thin SVD of the centred non-constant columns, cut at their numerical rank."""

    left: np.ndarray
    singular: np.ndarray
    right: np.ndarray
    column_means: np.ndarray
    runs: int
    room: int = 0
    """Pad as for so many runs, if that is more."""

    @property
    def rank(self) -> int:
        return len(self.singular)

    @property
    def factor(self) -> np.ndarray:
        return self.singular[:, None] * self.right

    @property
    def rows(self) -> int:
        """The rank, padded to one of a few sizes so that new data reuse a compilation."""
        full = min(max(self.runs, self.room) - 1, self.right.shape[1])
        step = max(_RANK_STEP, full // 8)
        return full - (full - self.rank) // step * step


def reduce_design(columns: np.ndarray) -> Reduction:
    """Factorise the (runs, terms) non-constant columns, which are overwritten."""
    means = columns.mean(axis=0)
    columns -= means
    return _factorise(columns, means, len(columns))


def restrict(reduction: Reduction, terms: np.ndarray) -> Reduction:
    """The reduction of some columns. Its `left` maps into the rows of the given one's factor."""
    columns = reduction.singular[:, None] * reduction.right[:, terms]
    return _factorise(columns, reduction.column_means[terms], reduction.runs)


def _factorise(columns: np.ndarray, means: np.ndarray, runs: int) -> Reduction:
    left, singular, right = scipy.linalg.svd(columns, full_matrices=False, overwrite_a=True)
    # Centring leaves rounding noise on the scale of the uncentred columns.
    size = max(singular.max(initial=0), np.sqrt(runs) * np.abs(means).max(initial=0))
    rank = min(int((singular > np.finfo(float).eps * max(runs, len(means)) * size).sum()), runs - 1)
    return Reduction(left[:, :rank], singular[:rank], right[:rank], means, runs)


def pad(array: np.ndarray, size: int, axis: int = 0) -> np.ndarray:
    """`array` extended with zeros to `size` along one axis."""
    widths = [(0, 0)] * array.ndim
    widths[axis] = (0, size - array.shape[axis])
    return np.pad(array, widths)


def by_component(reduction: Reduction, components: sparse.csc_array | None) -> Reduction:
    """The same rows with a column for each component. `right` is then no longer orthonormal."""
    if components is None:
        return reduction
    right = np.ascontiguousarray(reduction.right @ components)
    return reduction._replace(right=right, column_means=reduction.column_means @ components)


def model_of(
    reduction: Reduction,
    law: Law,
    width: int,
    *,
    rows: int | None = None,
    components: sparse.csc_array | None = None,
) -> Regression:
    """The samplers' model, in the form that is cheapest for batches of `width`."""
    rows, reduction = rows or reduction.rows, by_component(reduction, components)
    factor = pad(reduction.factor, rows)
    rows, terms = factor.shape
    system = System(factor, np.ascontiguousarray(factor.T))
    if rows >= _GRAM_FROM * terms or isinstance(law, FlatLaw):
        system = system._replace(gram=factor.T @ factor)
    elif width >= _TABLE_WIDTH and 4 * terms * rows**2 <= _TABLE_BYTES:
        first, second = np.tril_indices(rows)
        system = system._replace(table=factor[first] * factor[second])
    return Regression(
        system,
        pad(reduction.right / reduction.singular[:, None], rows),
        reduction.column_means,
        np.ones(terms, bool),
        np.asarray(float(reduction.rank)),
        np.asarray(float(reduction.runs)),
        law,
    )
