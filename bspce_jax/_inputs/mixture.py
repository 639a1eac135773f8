"""Mixtures of normal distributions, which can follow a cloud of points of any shape."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri, softmax

from .._common.namespace import namespace_of

_MOST_ENTRIES = 2**23
"""Points times dimensions times components, beyond which a fit tries no larger mixture."""
_ITERATIONS = 60
_FLOOR = 1e-6
"""The least variance in any direction, as a share of the cloud's own."""


@dataclass(frozen=True, eq=False)
class GaussianMixture:
    weights: np.ndarray
    means: np.ndarray
    """(components, dimensions)."""
    roots: np.ndarray
    """The lower Cholesky factor of each component's covariance."""

    @cached_property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What `log_density` needs: each component's log height, mean and whitening matrix."""
        volumes = np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        return np.log(self.weights) - volumes, self.means, np.linalg.inv(self.roots)

    def points(self, unit: np.ndarray) -> np.ndarray:
        """Points of the unit cube, mapped to points that follow the mixture."""
        # The first coordinate picks the component, and what is left of it is uniform again.
        edges = np.cumsum(self.weights) - self.weights
        picks = np.searchsorted(edges, unit[:, 0], side="right") - 1
        unit = np.column_stack([(unit[:, 0] - edges[picks]) / self.weights[picks], unit[:, 1:]])
        points = ndtri(unit.clip(2.0**-53, 1 - 2.0**-53))
        for pick in np.unique(picks):
            rows = picks == pick
            points[rows] = self.means[pick] + points[rows] @ self.roots[pick].T
        return points

    def correlation(self) -> np.ndarray:
        centred = self.means - self.weights @ self.means
        moments = self.roots @ self.roots.mT + centred[:, :, None] * centred[:, None]
        covariance = np.tensordot(self.weights, moments, 1)
        return covariance / np.sqrt(np.outer(np.diagonal(covariance), np.diagonal(covariance)))

    def given(self, known: np.ndarray, values: np.ndarray) -> "GaussianMixture":
        """The law of the other dimensions, when those flagged as `known` take these values."""
        count = len(values)
        order = np.argsort(~known, kind="stable")
        roots = np.linalg.cholesky(self.roots[:, order] @ self.roots[:, order].mT)
        white = np.linalg.solve(
            roots[:, :count, :count], (values - self.means[:, known])[..., None]
        )
        volumes = np.log(np.diagonal(roots, axis1=1, axis2=2)[:, :count]).sum(axis=1)
        weights = softmax(np.log(self.weights) - volumes - (white**2).sum(axis=(1, 2)) / 2)
        means = self.means[:, ~known] + (roots[:, count:, :count] @ white)[..., 0]
        return GaussianMixture(weights.clip(1e-300), means, roots[:, count:, count:])


def standard_normal(dimensions: int) -> GaussianMixture:
    return GaussianMixture(np.ones(1), np.zeros((1, dimensions)), np.eye(dimensions)[None])


def distances(arrays: Any, points: Any) -> Any:
    """The (components, points) squared distances, in each component's own standard deviations."""
    _, means, whitening = arrays
    return (((points - means[:, None]) @ whitening.mT) ** 2).sum(axis=-1)


def log_density(arrays: Any, points: Any) -> Any:
    """Up to a constant, at (points, dimensions)."""
    logs = arrays[0][:, None] - distances(arrays, points) / 2
    xp, top = namespace_of(logs), logs.max(axis=0)
    return top + xp.log(xp.exp(logs - top).sum(axis=0))


def fit_mixture(points: np.ndarray, most: int, rng: np.random.Generator) -> GaussianMixture:
    """The mixture of 1, 2, 4, ... components that best predicts a quarter of the points."""
    held, kept = np.split(rng.permutation(points), [len(points) // 4])
    most = min(most, len(kept) // (points.shape[1] + 8), _MOST_ENTRIES // points.size)
    best = mixture = _refined(kept, np.ones((1, len(kept))))
    failures, size = 0, 2
    # A symmetric cloud, such as a ring, may gain nothing from the first split.
    while size <= most and failures < 2:
        mixture, size = _refined(kept, _split(mixture, kept)), 2 * size
        gain = log_density(mixture.arrays, held) - log_density(best.arrays, held)
        if gain.mean() > gain.std() / np.sqrt(len(gain)):
            best, failures = mixture, 0
        else:
            failures += 1
    return _refined(points, _memberships(best, points))


def _memberships(mixture: GaussianMixture, points: np.ndarray) -> np.ndarray:
    return softmax(mixture.arrays[0][:, None] - distances(mixture.arrays, points) / 2, axis=0)


def _split(mixture: GaussianMixture, points: np.ndarray) -> np.ndarray:
    """Memberships with each component cut in two, across its least normal direction."""
    halves = []
    for member, mean, root, whitening in zip(
        _memberships(mixture, points), mixture.means, mixture.roots, mixture.arrays[2], strict=True
    ):
        white = (points - mean) @ whitening.T
        directions = np.vstack([np.linalg.svd(root)[2], root])
        along = white @ (directions / np.linalg.norm(directions, axis=1, keepdims=True)).T
        # Two clusters show as a low fourth moment, and a bend as a link with the other squares.
        share = member / member.sum()
        bend = (((share[:, None] * (along**2 - 1)).T @ white) ** 2).sum(axis=1)
        side = along[:, np.argmax(bend + (3 - share @ along**4).clip(0))] > 0
        halves += [member * side, member * ~side]
    return np.array(halves)


def _refined(points: np.ndarray, memberships: np.ndarray) -> GaussianMixture:
    """Expectation-maximisation, from the (components, points) shares that each has in each."""
    dimensions, previous = points.shape[1], -np.inf
    floor = np.diag(_FLOOR * points.var(axis=0) + 1e-30)
    for _ in range(_ITERATIONS):
        memberships = memberships[memberships.sum(axis=1) > 1]
        counts = memberships.sum(axis=1)
        means = memberships @ points / counts[:, None]
        centred = points - means[:, None]
        scatter = (memberships[..., None] * centred).mT @ centred
        # A few points' worth of the average shape keeps a small component from collapsing.
        borrowed = dimensions / 2 * scatter.sum(axis=0) / counts.sum()
        covariances = (scatter + borrowed) / (counts + dimensions / 2)[:, None, None]
        mixture = GaussianMixture(
            counts / counts.sum(), means, np.linalg.cholesky(covariances + floor)
        )
        logs = mixture.arrays[0][:, None] - distances(mixture.arrays, points) / 2
        memberships = softmax(logs, axis=0)
        fit = np.mean(logs.max(axis=0) - np.log(memberships.max(axis=0)))
        if len(counts) == 1 or abs(fit - previous) < 5e-4:
            break
        previous = fit
    return mixture
