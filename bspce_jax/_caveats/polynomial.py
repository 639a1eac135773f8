"""What can be wrong with one expansion under one prior."""

import numpy as np

from .._basis.edge import edge_terms
from .._inference.draws import Draws
from .._inference.problem import Problem
from .._models.priors.decay import DecayR2D2
from .._models.reduction import Reduction
from .._models.scaling import scaling_of
from .accuracy import EXACT, MORE_OR_NOISE
from .caveat import Caveat, about

_EDGE_SHARE = 0.1


def polynomial_caveats(
    problem: Problem, draws: Draws, collapsed: np.ndarray, may_grow: bool
) -> list[Caveat]:
    """`may_grow` is false where other caveats show that a higher degree would not help."""
    if problem.selected is not None:
        return []
    runs = problem.runs
    found = about(
        runs,
        collapsed,
        "collapse",
        "serious",
        "The fit explains nearly nothing of {}, although ridge regression explains much. "
        "Use the default prior, or one with a higher mean or a smaller noise_scale.",
    )
    return found + about(
        runs,
        _leaning_on_edge(problem, draws) if may_grow else np.empty(0, int),
        "edge",
        "note",
        "The fit of {} leans on the edge of the basis, so terms beyond it probably matter. "
        "Raise the degree.",
    )


def advice_for(problem: Problem) -> str:
    """What mends a poor fit."""
    if not isinstance(problem.prior, DecayR2D2) and problem.terms > len(problem.runs.x):
        return (
            f"This prior spreads itself over {problem.terms + 1:,} terms, too many for "
            f"{len(problem.runs.x):,} runs. Use the default prior, or a lower degree."
        )
    return f"Try emulate, which also fits skewed responses and moving fronts. {MORE_OR_NOISE}"


def expected_errors(problem: Problem, draws: Draws) -> np.ndarray:
    """The error at a new run that the posterior itself expects, over each output's spread."""
    summary, unit = draws.summary, scaling_of(problem.runs.y).unit
    return np.sqrt((summary["noise"] / unit) ** 2 + summary["variance"].sum(axis=1))


def collapsed_outputs(problem: Problem, draws: Draws, reduction: Reduction) -> np.ndarray:
    """Outputs in the all-zero mode, which R-hat does not notice when every chain is there."""
    runs, scaling = reduction.runs, scaling_of(problem.runs.y)
    fitted = (draws.summary["mean"][:, 1:] / scaling.unit[:, None]) @ reduction.factor.T
    suspects = np.flatnonzero(((fitted**2).sum(axis=1) < 0.05 * (runs - 1)) & (scaling.scale > 0))
    if len(suspects) == 0:
        return suspects
    y = scaling.standardise(problem.runs.y)[:, suspects]
    best = np.full(len(suspects), np.inf)
    # Leave-one-out errors of ridge regressions that favour low degrees to varying extents.
    for damping in (1, 0.3):
        weights = damping ** problem.basis.indices[1:].sum(axis=1)
        values, vectors = np.linalg.eigh((reduction.factor * weights) @ reduction.factor.T)
        left = reduction.left @ vectors
        for penalty in values[-1] * np.logspace(-6, 0, 7):
            kept = values.clip(0) / (values.clip(0) + penalty)
            residual = y - left @ (kept[:, None] * (left.T @ y))
            free = 1 - 1 / runs - left**2 @ kept
            best = np.minimum(best, ((residual / free[:, None]) ** 2).mean(axis=0))
    # Among so many regressions, a handful of runs fits one by chance.
    return suspects[best < min(0.5, runs / 50)]


def _leaning_on_edge(problem: Problem, draws: Draws) -> np.ndarray:
    """Outputs with an inexact fit and a large, well-determined part in the basis's last terms."""
    summary, runs = draws.summary, problem.runs
    unit = scaling_of(runs.y).unit
    squares = (summary["mean"][:, 1:] / unit[:, None]) ** 2
    certain = np.where(squares > 9 * summary["variance"][:, 1:], squares, 0)
    on_edge = certain[:, edge_terms(problem.basis)[1:]].sum(axis=1)
    inexact = expected_errors(problem, draws) > EXACT
    return np.flatnonzero(inexact & (on_edge > _EDGE_SHARE * squares.sum(axis=1)))
