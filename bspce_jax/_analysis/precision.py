"""The runs' joint precision at given prior variances, from which any of them can be left out.

With the coefficients integrated out, the runs are Gaussian with precision P/σ². The residuals of
a set F from all other runs are then P_FF⁻¹ (P y)_F, with covariance σ² P_FF⁻¹.
"""

import numpy as np
from scipy.linalg import blas, lapack

from .._models.reduction import Reduction


class Precision:
    """P for one draw. Inside the design's span it is U K⁻¹ Uᵀ, and outside it the identity.

    Along the vector of ones it is `level`, which the intercept's prior sets.
    """

    def __init__(
        self, reduction: Reduction, factor: np.ndarray, log_ratios: np.ndarray, level: float
    ) -> None:
        self._left, self._level, self._runs = reduction.left, level, reduction.runs
        self._spanned = reduction.rank == reduction.runs - 1
        scaled = factor * np.exp(log_ratios.astype(float) / 2)
        self._root = root_of(scaled) if reduction.rank else np.empty((0, 0))

    def _whiten(self, rows: np.ndarray) -> np.ndarray:
        if rows.size == 0:
            return rows
        flat = rows.reshape(-1, rows.shape[-1])
        return blas.dtrsm(1, self._root, flat.T, lower=1).T.reshape(rows.shape)

    def parts(
        self, folds: np.ndarray, y: np.ndarray, projection: np.ndarray, intercept: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """P_FF and (P y)_F for each of the (folds, size) rows. `projection` is Uᵀ y."""
        left = self._left[folds]
        white = self._whiten(left)
        block = _gram(white) + self._level / self._runs
        if not self._spanned:
            outside = np.eye(folds.shape[1]) - 1 / self._runs - _gram(left)
            block += outside.clip(0) if folds.shape[1] == 1 else outside
        return block, self._pull(white, left, y[folds], projection, intercept)

    def _pull(
        self,
        white: np.ndarray,
        left: np.ndarray,
        y: np.ndarray,
        projection: np.ndarray,
        intercept: float,
    ) -> np.ndarray:
        pull = white @ self._whiten(projection) - self._level * intercept
        return pull if self._spanned else pull + y - left @ projection

    def residuals(
        self, rows: np.ndarray, y: np.ndarray, projection: np.ndarray, intercept: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """For one fold of any size: its residuals, and their variances over σ²."""
        left, rank = self._left[rows], self._left.shape[1]
        if len(rows) <= rank + 1:
            (block,), (pull,) = self.parts(rows[None], y, projection, intercept)
            inverse = inverted(block)
            return inverse @ pull, np.diag(inverse)
        # P_FF = I − V B Vᵀ with V = [U_F, 1], which Woodbury's identity inverts at the size of B.
        wide, middle = np.column_stack([left, np.ones(len(rows))]), np.eye(rank + 1)
        middle[:rank, :rank] -= _gram(self._whiten(np.eye(rank)))
        middle[rank, rank] = (1 - self._level) / self._runs
        inner = np.linalg.solve((1 + 1e-14) * np.eye(rank + 1) - middle @ (wide.T @ wide), middle)
        pull, bent = (
            self._pull(self._whiten(left), left, y[rows], projection, intercept),
            wide @ inner,
        )
        return pull + bent @ (pull @ wide), 1 + np.abs((bent * wide).sum(axis=1))


def _gram(rows: np.ndarray) -> np.ndarray:
    if rows.ndim == 3 and rows.shape[1] == 1:
        return np.einsum("fik,fik->fi", rows, rows)[..., None]
    return rows @ rows.mT


def inverted(blocks: np.ndarray) -> np.ndarray:
    """The inverses of symmetric blocks, which rounding may have left barely indefinite."""
    if blocks.shape[-1] == 1:
        return 1 / blocks
    values, vectors = np.linalg.eigh(blocks)
    return (vectors / np.maximum(values, 1e-15 * values[..., -1:])[..., None, :]) @ vectors.mT


def root_of(scaled: np.ndarray) -> np.ndarray:
    """The lower triangle L with L Lᵀ = K = I + scaled scaledᵀ."""
    matrix = blas.dsyrk(1, scaled.T, trans=1, lower=1)
    matrix.flat[:: len(scaled) + 1] += 1
    lower, failed = lapack.dpotrf(matrix, lower=1, overwrite_a=1)
    if failed:
        # Without noise the identity can be lost to rounding in K, but not in its factor.
        return np.asarray(np.linalg.qr(np.vstack([scaled.T, np.eye(len(scaled))]), mode="r")).T
    return lower
