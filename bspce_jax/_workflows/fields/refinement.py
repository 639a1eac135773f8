"""Each run's warp to a fraction of a grid cell, by damped Gauss–Newton steps."""

from typing import NamedTuple

import numpy as np

from .template import Template
from .warps import Warps, in_order

_STEPS, _TOLERANCE = 10, 1e-3
_GAIN_PENALTY, _TOGETHER = 2e-3, 0.9
"""Decides the gain of a feature that a run does not show: mostly as the others', a little as 1."""
_FIRST_DAMPING, _DAMPING_AFTER_FAILURE = 1e-3, 0.1
"""Marquardt's: next to none at first, and at once enough to shorten a step that failed."""


class Match(NamedTuple):
    """How each run fits the warped template.

    Attributes:
        positions: Of the template's knots, (T, K).
        cost: The mean squared misfit with its penalties, (T,).
        information: Half the misfit's curvature in the positions, (T, K, K).
    """

    positions: np.ndarray
    cost: np.ndarray
    information: np.ndarray

    def where(self, chosen: np.ndarray, other: "Match") -> "Match":
        """The rows of `other` where `chosen`, and its own elsewhere."""
        return Match(*(_rows(chosen, new, old) for new, old in zip(other, self, strict=True)))


def _rows(chosen: np.ndarray, new: np.ndarray, old: np.ndarray) -> np.ndarray:
    return np.where(chosen.reshape(-1, *[1] * (new.ndim - 1)), new, old)


def refine(
    curves: np.ndarray, template: Template, start: Warps, moves: np.ndarray, stiffness: float
) -> Match:
    """The best warps near `start` that differ from it by a combination of the rows of `moves`.

    `stiffness` is the price of a warp's bending, in units of the mean squared misfit.
    """
    knots = start.knots
    gaps = np.diff(knots)
    slopes = np.diff(np.eye(len(knots)), axis=0) / gaps[:, None]
    uneven = slopes - gaps @ slopes / gaps.sum()
    bending = stiffness * uneven.T @ (gaps[:, None] * uneven)

    def evaluate(positions: np.ndarray) -> tuple[Match, np.ndarray]:
        cost, pull, information = _linearise(curves, template, Warps(knots, positions))
        bent = positions @ bending
        return Match(positions, cost + np.sum(bent * positions, axis=1), information), pull - bent

    best, pull = evaluate(start.positions)
    damping = np.full(len(curves), _FIRST_DAMPING)
    for _ in range(_STEPS):
        curvature = moves @ (best.information + bending) @ moves.T
        diagonal = np.einsum("tii->ti", curvature)
        diagonal = diagonal + 1e-3 * diagonal.mean() + 1e-12
        curvature += (damping[:, None] * diagonal)[:, :, None] * np.eye(len(moves))
        step = np.linalg.solve(curvature, (pull @ moves.T)[..., None])[..., 0] @ moves
        trial, trial_pull = evaluate(in_order(best.positions + step, knots))
        gain = best.cost - trial.cost
        best, pull = best.where(gain > 0, trial), _rows(gain > 0, trial_pull, pull)
        damping = np.where(gain > 0, damping / 4, np.maximum(8 * damping, _DAMPING_AFTER_FAILURE))
        if np.all(np.abs(gain) < _TOLERANCE * best.cost):
            break
    return best


def _linearise(
    curves: np.ndarray, template: Template, warps: Warps
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The misfit at the best gains and offset, and half its downhill gradient and curvature."""
    (runs, points), axis, knots = curves.shape, template.axis, warps.knots
    common = warps.to_common(np.linspace(0, 1, points))
    index = (common - axis[0]) / (axis[1] - axis[0])
    cell = index.astype(int).clip(0, len(axis) - 2)
    rises = np.diff(template.parts, axis=0)[cell]
    design = template.parts[cell] + (index - cell).clip(0, 1)[..., None] * rises
    design -= design.mean(axis=1, keepdims=True)

    sizes = _GAIN_PENALTY * template.parts[-1] ** 2 + 1e-12
    penalty = np.diag(sizes) - _TOGETHER * np.outer(sizes, sizes) / sizes.sum()
    gram = design.mT @ design / points + penalty
    centred = curves - curves.mean(axis=1, keepdims=True)
    gains = np.linalg.solve(gram, design.mT @ centred[..., None] / points + penalty.sum(1)[:, None])
    misfit = centred - (design @ gains)[..., 0]
    cost = np.mean(misfit**2, axis=1) + ((gains - 1).mT @ penalty @ (gains - 1))[:, 0, 0]

    piece = np.searchsorted(knots[1:-1], common)
    share = (common - knots[piece]) / np.diff(knots)[piece]
    stretch = np.take_along_axis(np.diff(warps.positions) / np.diff(knots), piece, axis=1)
    inside = (index >= 0) & (index <= len(axis) - 1)
    slope = -(rises @ gains)[..., 0] * inside / ((axis[1] - axis[0]) * stretch)
    jacobian = np.zeros((runs, points, len(knots)))
    np.put_along_axis(jacobian, piece[..., None], (slope * (1 - share))[..., None], axis=2)
    np.put_along_axis(jacobian, piece[..., None] + 1, (slope * share)[..., None], axis=2)
    mean, shared = jacobian.mean(axis=1, keepdims=True), design.mT @ jacobian / points
    information = jacobian.mT @ jacobian / points - mean.mT @ mean
    information -= shared.mT @ np.linalg.solve(gram, shared)
    return cost, (misfit[:, None] @ jacobian)[:, 0] / points, information
