"""Problems that cannot be fitted, and fits that deserve a warning."""

import numpy as np

from .._basis.edge import edge_terms
from .._priors.flat import Flat
from .._warnings import warn
from .problem import Fit, Problem
from .reduction import Reduction
from .scaling import Scaling, scaling_of

RHAT_LIMIT = 1.05
ESS_LIMIT = 100
_DIVERGENT_SHARE = 0.01
_FLAT_CONDITION = 1e7
_EDGE_SHARE = 0.1
_EXACT = 0.01
"""A fit with a smaller relative error needs no further terms."""


def require_proper(problem: Problem, reduction: Reduction) -> None:
    """Refuse a problem that has no posterior worth the name."""
    if reduction.rank == 0:
        raise ValueError("x must hold at least two different points. Add runs.")
    if not isinstance(problem.prior, Flat) or problem.selected is not None:
        return
    rank = int((reduction.singular * _FLAT_CONDITION > reduction.singular[0]).sum())
    if rank < problem.terms:
        raise ValueError(
            f"With the Flat prior the posterior is improper: the {reduction.runs:,} runs determine "
            f"only {rank + 1:,} of the {problem.terms + 1:,} terms. Add runs, lower the degree, or "
            "use a shrinkage prior such as R2D2."
        )


def doubts(fit: Fit) -> list[tuple[np.ndarray, str]]:
    """Sets of outputs whose sampling is in doubt, each with a sentence that has {} for names."""
    digest, layout = fit.digest, fit.store.layout
    total = layout.chains * layout.draws
    sampled = digest.thinning > 0
    found = [
        (digest.failed, "Sampling failed numerically for {}, so the results there are NaN."),
        (
            sampled & ((digest.rhat > RHAT_LIMIT) | (digest.ess < ESS_LIMIT)),
            f"The chains did not converge for {{}}: R-hat is above {RHAT_LIMIT} or ESS below "
            f"{ESS_LIMIT}. Give the sampler more draws or a higher max_thinning.",
        ),
        (
            digest.divergences > _DIVERGENT_SHARE * total * digest.thinning,
            f"Over {_DIVERGENT_SHARE:.0%} of the steps diverged for {{}}. "
            "Give the sampler more warmup.",
        ),
    ]
    return [(np.flatnonzero(mask), text) for mask, text in found if mask.any()]


def warn_about(fit: Fit, reduction: Reduction) -> None:
    data = fit.problem.data
    found = doubts(fit)
    if fit.problem.selected is None:
        scaling = scaling_of(data.y)
        found += [
            (
                np.flatnonzero(scaling.scale == 0),
                "The runs are constant for {}. "
                "Zero-width intervals there say only that no run varied.",
            ),
            (
                _collapsed(fit, reduction, scaling),
                "The fit explains nearly nothing of {}, although ridge regression explains much. "
                "Use a prior with a higher mean or a smaller noise_scale.",
            ),
            (
                leaning_on_edge(fit),
                "The fit of {} leans on the edge of the basis, so terms beyond it probably matter. "
                "Raise the degree.",
            ),
        ]
    for outputs, text in found:
        if len(outputs):
            warn(text.format(data.listing(outputs)))


def _collapsed(fit: Fit, reduction: Reduction, scaling: Scaling) -> np.ndarray:
    """Outputs in the all-zero mode, which R-hat does not notice when every chain is there."""
    runs = reduction.runs
    fitted = (fit.digest.mean[:, 1:] / scaling.unit[:, None]) @ reduction.factor.T
    suspects = np.flatnonzero(((fitted**2).sum(axis=1) < 0.05 * (runs - 1)) & (scaling.scale > 0))
    if len(suspects) == 0:
        return suspects
    y = scaling.standardise(fit.problem.data.y)[:, suspects]
    best = np.full(len(suspects), np.inf)
    # Leave-one-out errors of ridge regressions that favour low degrees to varying extents.
    for damping in (1, 0.3):
        weights = damping ** fit.problem.data.basis.indices[1:].sum(axis=1)
        values, vectors = np.linalg.eigh((reduction.factor * weights) @ reduction.factor.T)
        left = reduction.left @ vectors
        for penalty in values[-1] * np.logspace(-6, 0, 7):
            kept = values.clip(0) / (values.clip(0) + penalty)
            residual = y - left @ (kept[:, None] * (left.T @ y))
            free = 1 - 1 / runs - left**2 @ kept
            best = np.minimum(best, ((residual / free[:, None]) ** 2).mean(axis=0))
    # Among so many regressions, a handful of runs fits one by chance.
    return suspects[best < min(0.5, runs / 50)]


def leaning_on_edge(fit: Fit) -> np.ndarray:
    """Outputs with an inexact fit and a large, well-determined part in the basis's last terms."""
    digest, data = fit.digest, fit.problem.data
    if fit.problem.selected is not None:
        return np.empty(0, int)
    unit = scaling_of(data.y).unit
    squares = (digest.mean[:, 1:] / unit[:, None]) ** 2
    certain = np.where(squares > 9 * digest.variance[:, 1:], squares, 0)
    on_edge = certain[:, edge_terms(data.basis)[1:]].sum(axis=1)
    inexact = (digest.noise / unit) ** 2 + digest.variance.sum(axis=1) > _EXACT**2
    return np.flatnonzero(inexact & (on_edge > _EDGE_SHARE * squares.sum(axis=1)))
