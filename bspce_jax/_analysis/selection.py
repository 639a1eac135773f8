"""Which terms each output keeps."""

from collections.abc import Callable
from functools import partial

import jax
import numpy as np
import scipy.linalg
from jaxtyping import Array

from .._common.arguments import choice, integer
from .._common.arrays import norm
from .._common.warnings import warn
from .._functions.polynomial import Polynomial
from .._models.reduction import Reduction
from .._models.scaling import scaling_of
from .._runtime.machine import float64
from .._runtime.threads import in_parallel
from ..kernels.forward import forward_path
from ..kernels.lasso import lasso_path

_LARGEST_CHOSEN = 200
_BATCH_ENTRIES = 2**22
_FAINT = 1e-3
"""A column whose spread over the runs is below this is unobserved; over the inputs it is 1."""
_INFLATED = 1.1
_DISTINCT = 0.1
"""The least spread over the runs of any sum of kept terms whose spread over the inputs is 1."""


def choose_terms(
    polynomial: Polynomial,
    y: np.ndarray,
    reduction: Reduction,
    size: int | None,
    method: str,
    reference_error: Callable[[], np.ndarray],
) -> np.ndarray:
    """(outputs, size) rows of `basis.indices` in order of entry, padded with -1.

    `reference_error` gives the full model's relative leave-one-out RMSE for each output.
    """
    choice("method", method, ("projection", "forward", "sobol"))
    limit = reduction.rank if polynomial.selected is None else polynomial.selected.shape[1]
    length = min(limit, _LARGEST_CHOSEN) if size is None else integer("size", size, minimum=1)
    if length > limit:
        warn(f"size={length} is capped at {limit}, the most terms that this fit can tell apart.")
        length = limit

    scaling = scaling_of(y)
    mean = np.nan_to_num(polynomial.mean_on_basis()[:, 1:] / scaling.unit[:, None])
    candidates = mean != 0
    if method == "sobol":
        order = np.array(in_parallel(partial(_by_share, polynomial, length), range(len(mean))))
    else:
        order = _by_search(reduction, mean, candidates, length, method)
    order[~candidates.any(axis=1)] = -1
    if size is None:
        y, errors = scaling.standardise(y), reference_error()
        sizes = in_parallel(
            lambda n: _sufficient_size(reduction, order[n], y[:, n], errors[n]), range(len(mean))
        )
        order = np.where(np.arange(length) < np.array(sizes)[:, None], order, -1)
        order = order[:, : max(*sizes, 1)]
    return np.where(order >= 0, order + 1, -1)


def steadied(
    polynomial: Polynomial, y: np.ndarray, reduction: Reduction, selected: np.ndarray, method: str
) -> np.ndarray:
    """A search's `selected` terms, mended for the outputs whose variance they would inflate.

    On a grid, terms that nearly cancel at the runs need not cancel between them, and a refit gives
    them huge coefficients. Such terms go to the end of a longer search's order.
    """
    unit, size = scaling_of(y).unit, selected.shape[1]
    mean = np.nan_to_num(polynomial.mean_on_basis()[:, 1:] / unit[:, None])
    factor = reduction.factor / np.sqrt(reduction.runs)

    def inflates(output: int) -> bool:
        kept = selected[output][selected[output] > 0] - 1
        if len(kept) < 2:
            return False
        projected = np.linalg.lstsq(factor[:, kept], factor @ mean[output])[0]
        std = polynomial.exact_moments(np.array([output]))[..., 1].mean() / unit[output]
        return bool(np.linalg.norm(projected) > _INFLATED * std)

    outputs = np.flatnonzero(in_parallel(inflates, range(len(mean))))
    if len(outputs) == 0:
        return selected
    length = min(reduction.rank, polynomial.mean.shape[1] - 1, 3 * size)
    orders = _by_search(reduction, mean[outputs], mean[outputs] != 0, length, method)
    mended = selected.copy()
    mended[outputs] = in_parallel(partial(_distinct_first, factor, size), list(orders))
    return mended


def _distinct_first(factor: np.ndarray, size: int, order: np.ndarray) -> np.ndarray:
    """`size` rows of `basis.indices`: first the columns of `order` that the runs tell apart.

    The kept columns' Gram matrix less `_DISTINCT`² stays positive definite, which a growing
    Cholesky factor shows at little cost.
    """
    kept: list[int] = []
    lower = np.eye(size)
    for column in order[order >= 0].tolist():
        count, own = len(kept), factor[:, column]
        if count == size:
            break
        row = scipy.linalg.solve_triangular(
            lower[:count, :count], own @ factor[:, kept], lower=True
        )
        if (pivot := own @ own - _DISTINCT**2 - row @ row) > 0:
            lower[count, : count + 1] = np.append(row, np.sqrt(pivot))
            kept.append(column)
    columns = np.append(kept, order[~np.isin(order, kept)])[:size].astype(int)
    return np.where(columns >= 0, columns + 1, -1)


def _by_share(polynomial: Polynomial, length: int, output: int) -> np.ndarray:
    """Columns by the posterior mean of their share of the variance."""
    varying = polynomial.coefficients(output)[:, 1:]
    with np.errstate(invalid="ignore"):
        shares = ((varying / norm(varying)[:, None]) ** 2).mean(axis=0)
    return polynomial.rows(output)[1:][np.argsort(-shares, kind="stable")[:length]] - 1


def _by_search(
    reduction: Reduction, mean: np.ndarray, candidates: np.ndarray, length: int, method: str
) -> np.ndarray:
    """Columns in the order in which a search takes them to reproduce the posterior's mean fit."""
    factor = reduction.factor
    norms = np.linalg.norm(factor, axis=0)
    observed = norms > _FAINT * np.sqrt(reduction.runs)
    # Scaling up a column that is faint at the runs would promote a term that is large elsewhere.
    design = factor / np.maximum(norms, np.sqrt(reduction.runs))
    batch = int(np.clip(_BATCH_ENTRIES // (length * sum(factor.shape)), 1, len(mean)))
    orders = []
    with float64():
        for first in range(0, len(mean), batch):
            outputs = np.arange(first, first + batch) % len(mean)
            masks = candidates[outputs] & observed
            orders.append(_search(design, mean[outputs] @ factor.T, masks, length, method))
        return np.concatenate(orders)[: len(mean)].astype(int)


@partial(jax.jit, static_argnums=(3, 4))
def _search(design: Array, targets: Array, masks: Array, size: int, method: str) -> Array:
    def search(target: Array, mask: Array) -> Array:
        start = (
            lasso_path(design, target, size, mask=mask).order if method == "projection" else None
        )
        # A Lasso order with drops can hold dependent terms. Forward steps skip them and fill up.
        return forward_path(design, target, size, mask=mask, start=start).order

    return jax.vmap(search)(targets, masks)


def _sufficient_size(reduction: Reduction, order: np.ndarray, y: np.ndarray, error: float) -> int:
    """The fewest leading terms whose corrected leave-one-out error is at most the full model's.

    The correction (Chapelle, Vapnik and Bengio 2002) offsets the optimism of least squares on
    chosen terms. If no size does as well as the full model, the best size is taken.
    """
    runs, order = len(y), order[order >= 0]
    if len(order) <= 1:
        return len(order)
    directions, triangle = np.linalg.qr(reduction.factor[:, order])
    independent = np.abs(np.diag(triangle)) > 1e-8 * np.linalg.norm(triangle, axis=0)
    usable = max(1, min(int(np.argmin(np.append(independent, False))), runs - 2))
    if usable == 1:
        return 1
    directions = reduction.left @ directions[:, :usable]
    residuals = y[:, None] - np.cumsum(directions * (y @ directions), axis=1)
    free = np.maximum(1 - 1 / runs - np.cumsum(directions**2, axis=1), 1e-12)
    inverse = scipy.linalg.solve_triangular(triangle[:usable, :usable], np.eye(usable))
    trace = 1 / runs + np.cumsum((inverse**2).sum(axis=0))
    correction = runs / (runs - 2 - np.arange(usable)) * (1 + trace)
    errors = np.sqrt(((residuals / free) ** 2).mean(axis=0) * correction)
    return 1 + int(np.argmax(errors <= max(error, errors.min())))
