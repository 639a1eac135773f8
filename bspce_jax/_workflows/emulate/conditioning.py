"""What follows exactly from one position of a chain: left-out runs, and draws of the function."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from .model import FREEDOM, JITTER, Data, covariance, variances_at

_MOST_INFLATION = 3.0
_SELECTION = 2.5
"""The model that wins among several has had luck, the more so the fewer the runs."""


class Functions(NamedTuple):
    """Draws of the standardised function, one a row."""

    intercepts: np.ndarray
    blends: np.ndarray
    weights: np.ndarray
    """Of the residual's covariances with the runs, and then with the extra centres."""
    scatter: np.ndarray


class Conditioned:
    """The Gaussian model at one position, given all runs."""

    def __init__(self, position: np.ndarray, data: Data) -> None:
        self.data, self.variances = data, variances_at(position, data)
        signal, noise = covariance(self.variances, data)
        lower, extra = _factor(signal + np.diag(noise))
        self._noise = noise + extra
        self._root = linalg.lapack.dtrtri(lower, lower=1)[0]
        white = self._root @ data.z
        self._weights, self._squares = white @ self._root, white @ white + FREEDOM

    def left_out(self, groups: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The mean and standard deviation of each group's runs given the others, in a row."""
        rows, count = np.concatenate(groups), len(self._weights) + FREEDOM
        variance = 1 / (self._root[:, rows] ** 2).sum(axis=0)
        missed = self._weights[rows] * variance
        explained, sizes, first = missed * self._weights[rows], np.ones(len(rows)), 0
        for group in groups:
            own, first = slice(first, first + len(group)), first + len(group)
            if len(group) > 1:
                # The factor's columns keep the digits that the precision matrix would lose.
                triangle = np.linalg.qr(self._root[:, group], mode="r")
                inverse = linalg.lapack.dtrtri(triangle, lower=0)[0]
                missed[own] = inverse @ (self._weights[group] @ inverse)
                variance[own], sizes[own] = (inverse**2).sum(axis=1), len(group)
                explained[own] = missed[own] @ self._weights[group]
        scale = np.maximum(self._squares - explained, FREEDOM) / np.maximum(count - sizes - 2, 1)
        return self.data.z[rows] - missed, np.sqrt(scale * variance)

    def draw(
        self, count: int, extra: np.ndarray, probes: np.ndarray, rng: np.random.Generator
    ) -> Functions:
        """Draws by Matheron's rule: one from the prior, less the fit to its own imagined runs.

        They come in fours, (a, b, −a, −b) about the mean, so every other one averages to it too.
        """
        data, half = self.data, count // 2
        intercepts = rng.standard_normal(half)
        blends = rng.standard_normal((half, data.design.shape[1])) * np.sqrt(self.variances.terms)
        imagined = np.sqrt(self._noise) * rng.standard_normal((half, len(data.z)))
        imagined += intercepts[:, None] + blends @ data.design.T
        weights = np.zeros((half, len(data.z) + len(extra)))
        if data.has_residual:
            weights, at_runs = self._prior_residuals(half, extra, probes, rng)
            imagined += at_runs
        scale = np.sqrt(self._squares / rng.chisquare(len(data.z) + FREEDOM, half))
        scale *= 1 + _SELECTION / len(data.z)
        pairs = np.arange(half).reshape(-1, 2)
        order, signs = np.hstack([pairs, pairs]).ravel(), np.tile([1, 1, -1, -1], half // 2)
        factor = (signs * scale[order])[:, None]
        fitted = self._weights - factor * (imagined @ self._root.T @ self._root)[order]
        weights = factor * weights[order]
        weights[:, : len(data.z)] += fitted
        return Functions(
            factor[:, 0] * intercepts[order] + fitted.sum(axis=1),
            factor * blends[order] + fitted @ data.design * self.variances.terms,
            weights,
            scale[order] * np.sqrt(self.variances.noise + 2 * JITTER),
        )

    def _prior_residuals(
        self, count: int, extra: np.ndarray, probes: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The weights of prior draws that are exact at the runs, and their values there.

        The extra centres carry what the runs leave open. They cannot carry all of it, so their
        part is enlarged until the variance at the probes is right on average.
        """
        residual, runs = self.variances.residual, len(self.data.z)
        centres = np.vstack([self.data.u, extra])
        matrix = residual.between(centres, centres)
        lower, _ = _factor(matrix + JITTER * np.diag(np.diag(matrix)))
        carried = linalg.solve_triangular(lower, residual.between(centres, probes), lower=True) ** 2
        whole = residual.variances.sum() * (residual.amplitude(probes) ** 2).sum()
        needed = max(whole - carried[:runs].sum(), 0) / max(carried[runs:].sum(), 1e-300)
        normal = rng.standard_normal((len(centres), count))
        normal[runs:] *= np.clip(np.sqrt(needed), 1, _MOST_INFLATION)
        weights = linalg.solve_triangular(lower, normal, lower=True, trans="T").T
        return weights, weights @ matrix[:, :runs]


def _factor(matrix: np.ndarray) -> tuple[np.ndarray, float]:
    """The Cholesky factor, and what rounding made it necessary to add to the diagonal."""
    for extra in np.append(0, np.diag(matrix).max() * 10.0 ** np.arange(-13, 1)):
        lower, failed = linalg.lapack.dpotrf(matrix + extra * np.eye(len(matrix)), lower=1)
        if not failed:
            return lower, extra
    raise FloatingPointError("A covariance matrix is not finite.")
