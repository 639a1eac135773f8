"""The library's entry point."""

import os
from typing import Any

import numpy as np

from ..._basis.basis import Basis
from ..._basis.runs import runs_for
from ..._common.arguments import choice, integer
from ..._inference.problem import Problem
from ..._inference.samplers.base import Sampler
from ..._inference.samplers.gibbs import Gibbs
from ..._inference.samplers.nuts import NUTS
from ..._io.storage.checkpoint import stored_sampler
from ..._models.priors.base import Prior
from ..._models.priors.decay import DecayR2D2
from ..._models.priors.r2d2 import R2D2
from ..._results.posterior import Posterior, sampled

_GIBBS_CONCENTRATION = 0.2
"""Below this, Gibbs moves the smallest shares too slowly."""
_DECAY_SAMPLER = Gibbs(warmup=100, draws=250, ess=100)
"""At this ESS, the Monte Carlo error of a result is a tenth of its posterior standard deviation."""
_CONJUGATE_SAMPLER = Gibbs(warmup=100)
"""Conjugate sweeps have only one stride to tune."""


def fit(
    basis: Basis,
    x: Any,
    y: Any,
    *,
    prior: Prior | None = None,
    sampler: Sampler | None = None,
    missing: str = "error",
    seed: int = 0,
    progress: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    executor: Any = None,
) -> Posterior:
    """Sample the posterior of a polynomial chaos expansion for every output.

    Args:
        basis: The polynomials.
        x: The (runs, inputs) points. A data frame's columns are matched to a named basis.
        y: The (runs,) or (runs, outputs) results. A data frame's columns name the outputs.
        prior: `DecayR2D2()` by default, or `R2D2` or `Flat`.
        sampler: `Gibbs` or `NUTS`; by default the fastest that is sound for the prior, or
            the one that began the checkpoint.
        missing: "error" refuses NaN in y. "skip" fits each output on the runs that it has.
        seed: With an output's index, fixes its random numbers.
        progress: Whether to show a bar; by default on a terminal and in a notebook.
        checkpoint: A folder that keeps the draws. The same call resumes from it.
        executor: A `concurrent.futures` executor or a Dask client that runs the chunks.

    >>> basis = bp.Basis([bp.Uniform(-1, 1)] * 2, degree=2)
    >>> x = basis.design(20)
    >>> posterior = bp.fit(basis, x, x[:, 0] + 2 * x[:, 1])
    >>> posterior.sobol().first.value.round(2)
    array([0.2, 0.8])
    """
    prior = DecayR2D2() if prior is None else prior
    if not isinstance(prior, Prior):
        raise TypeError(f"prior must be DecayR2D2(...), R2D2(...) or Flat(...), got {prior!r}.")
    if sampler is None:
        sampler = stored_sampler(checkpoint) or _fastest_sound_sampler(prior)
    if not isinstance(sampler, Sampler):
        raise TypeError(f"sampler must be Gibbs(...) or NUTS(...), got {sampler!r}.")
    seed = integer("seed", seed, minimum=0)
    runs = runs_for(basis, x, y, missing=choice("missing", missing, ("error", "skip")))
    if len(basis.indices) == 1:
        raise ValueError("basis has only the constant term. Give it a degree of 1 or more.")
    if np.all(runs.x == runs.x[0]):
        raise ValueError("x must hold at least two different points. Add runs.")
    problem = Problem(basis, runs, prior, sampler, seed, np.arange(len(runs.names)))
    return sampled(problem, progress=progress, checkpoint=checkpoint, executor=executor)


def _fastest_sound_sampler(prior: Prior) -> Sampler:
    if isinstance(prior, R2D2):
        return NUTS() if np.min(prior.concentration) < _GIBBS_CONCENTRATION else _CONJUGATE_SAMPLER
    return _DECAY_SAMPLER if isinstance(prior, DecayR2D2) else Gibbs()
