"""Principal components of whole fields, and of aligned curves of which runs show only a part."""

from dataclasses import dataclass

import numpy as np

from .kriging import FEWEST_RUNS

_FILL_RANK, _FILL_BLOCKS = 12, 60  # Both only bound the cost of filling in.
_RIDGES = 10.0 ** np.arange(-8, 2)


@dataclass(frozen=True)
class Components:
    """Rows as `mean + scores @ shapes`; the scores have unit variance, the largest shape first."""

    mean: np.ndarray
    scores: np.ndarray
    shapes: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray, most: int, weights: np.ndarray | float = 1.0) -> "Components":
        """The components that matter most when each column's square counts by its weight."""
        mean = np.where(np.ptp(rows, axis=0) > 0, rows.mean(axis=0), rows[0])
        centred = rows - mean
        scores = _leading(centred * np.sqrt(weights), most)[0] * np.sqrt(len(rows))
        # The decomposition's signs are arbitrary; these do not depend on the columns' order.
        scores *= np.where(np.sum(scores**3, axis=0) < 0, -1, 1)
        return cls(mean, scores, scores.T @ centred / len(rows))


def _leading(rows: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The left singular vectors and values that are not rounding errors, up to `most`."""
    wide = rows.shape[1] >= len(rows)
    squares, vectors = np.linalg.eigh(rows @ rows.T if wide else rows.T @ rows)
    kept = np.flatnonzero(squares > 1e-13 * max(squares[-1], 1e-290))[::-1][:most]
    sizes = np.sqrt(squares[kept])
    return (vectors[:, kept] if wide else rows @ vectors[:, kept] / sizes), sizes


def filled(rows: np.ndarray, shown: np.ndarray) -> np.ndarray:
    """`rows` with what is not `shown` continued as the runs that do show it suggest.

    From the part that most runs show outwards, each stretch is regressed on what is known so far.
    """
    rows, counts = rows.copy(), shown.sum(axis=0)
    if shown.all():
        return rows
    core = np.flatnonzero(counts == counts.max())
    core = np.split(core, np.flatnonzero(np.diff(core) > 1) + 1)[0]
    rows[:, core] = np.where(
        shown[:, core], rows[:, core], rows[:, core].mean(0, where=shown[:, core])
    )
    width = max(1, (rows.shape[1] - len(core)) // _FILL_BLOCKS)
    after, before = np.arange(core[-1] + 1, rows.shape[1]), np.arange(core[0])[::-1]
    blocks = [
        (side[first : first + width], side[first] - step)
        for side, step in ((after, 1), (before, -1))
        for first in range(0, len(side), width)
    ]
    known = rows[:, core] - rows[:, core].mean(axis=0)
    for block, edge in sorted(blocks, key=lambda pair: max(pair[1] - core[-1], core[0] - pair[1])):
        vectors, sizes = _leading(known, _FILL_RANK)
        known, whole = vectors * sizes, np.asarray(shown[:, block].all(axis=1))
        rises = rows[:, block] - rows[:, [edge]]
        guess = rows[:, [edge]] + (_ridge(known, rises, whole) if whole.any() else 0)
        # A run whose window ends within the block goes on from its own last value.
        last = np.maximum.accumulate(np.where(shown[:, block], np.arange(len(block)), -1), axis=1)
        gap = np.take_along_axis(rows[:, block] - guess, last.clip(0), axis=1)
        rows[:, block] = guess + np.where(last >= 0, gap, 0)
        known = np.hstack([known, rows[:, block] - rows[:, block].mean(axis=0)])
    return rows


def _ridge(features: np.ndarray, targets: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Every row's prediction from the `known` rows, at the penalty that cross-validates best."""
    mean, features = targets[known].mean(axis=0), features - features[known].mean(axis=0)
    if known.sum() < FEWEST_RUNS or not features[known].any():
        return mean
    left, sizes, right = np.linalg.svd(features[known], full_matrices=False)
    centred = targets[known] - mean
    projected, penalties = left.T @ centred, _RIDGES[:, None] * sizes[0] ** 2
    kept = sizes**2 / (sizes**2 + penalties)
    residuals = centred - (left * kept[:, None]) @ projected
    free = 1 - 1 / known.sum() - kept @ (left**2).T
    best = np.argmin(np.sum((residuals / np.maximum(free, 1e-12)[..., None]) ** 2, axis=(1, 2)))
    return mean + features @ right.T @ ((sizes / (sizes**2 + penalties[best]))[:, None] * projected)
