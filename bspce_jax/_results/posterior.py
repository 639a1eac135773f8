"""The result of a fit."""

import os
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from .._analysis.loo import LeaveOneOut
from .._basis.basis import Basis
from .._caveats.accuracy import Errors, errors_of
from .._caveats.caveat import Caveat, evenly
from .._caveats.polynomial import advice_for, expected_errors, polynomial_caveats
from .._caveats.sampling import sampling_caveats
from .._functions.polynomial import Polynomial
from .._inference.draws import Draws
from .._inference.parts import counting_once
from .._inference.problem import Problem
from .._inference.samplers.base import Sampler
from .._io.storage.checkpoint import holds
from .._models.priors.base import Prior
from .._models.reduction import Reduction
from .._workflows.fit.in_parts import sample_parts
from .._workflows.fit.sampling import sample
from .arviz import to_arviz
from .details import polynomial_details
from .pieces import Pieces
from .result import Result
from .warned import warned

_TESTED, _SUSPECTED = 8, 4
"""Leave-one-out costs a factorisation a draw, so caveats and verdict test only so many outputs."""


class Diagnostics(NamedTuple):
    """Convergence, by output. A constant output's draws are exact: R-hat 1, and full ESS.

    All but `failed` are NaN for the `posterior` of an emulator's model, which has no record.

    Attributes:
        rhat: The largest rank-normalised split R-hat over σ, the mean, the standard deviation,
            the Sobol indices and some predictions. Under a sampler without an `ess`, it is over σ
            and all coefficients.
        ess: Their smallest bulk effective sample size.
        divergences: The divergent trajectories after warm-up.
        thinning: The steps taken for each draw; 0 for an output that needed no sampling.
        failed: Whether sampling broke down, which leaves all of that output's results NaN.
    """

    rhat: np.ndarray
    ess: np.ndarray
    divergences: np.ndarray
    thinning: np.ndarray
    failed: np.ndarray


class Posterior(Result):
    """Posterior draws of an expansion for each output. `fit`, `select` and `load` return one.

    >>> basis = bp.Basis([bp.Uniform(-1, 1)] * 2, degree=2)
    >>> x = basis.design(20)
    >>> posterior = bp.fit(basis, x, 3 + x[:, 0])
    >>> posterior.coefficients.shape  # chains, draws, terms
    (4, 250, 6)
    """

    _surrogate: Polynomial

    def __init__(self, problem: Problem, draws: Draws, reduction: Reduction | None = None) -> None:
        if draws.summary["mean"].shape != (len(problem.runs.names), problem.terms + 1):
            raise ValueError("the draws and the problem do not match")
        polynomial = Polynomial(problem.basis, draws, problem.selected)
        super().__init__(polynomial, problem.runs, problem.seed)
        self._problem, self._draws = problem, draws
        self._pieces = Pieces(problem, draws, reduction)

    def _parts(self) -> dict[str, Any]:
        return {"problem": self._problem, "draws": self._draws}

    def __reduce__(self) -> tuple[Any, ...]:
        return Posterior, (self._problem, self._draws)

    @property
    def _reduction(self) -> Reduction:
        return self._pieces.reduction()

    def _field(self, field: str) -> np.ndarray:
        return self._by_output(self._draws.stack(field), 2)

    @property
    def basis(self) -> Basis:
        return self._problem.basis

    @property
    def prior(self) -> Prior:
        return self._problem.prior

    @property
    def sampler(self) -> Sampler | None:
        """None for the `posterior` of an emulator's model, which no sampler of `fit` drew."""
        return self._problem.sampler if "acceptance" in self._draws.fields else None

    @cached_property
    def coefficients(self) -> np.ndarray:
        """(chain, draw, [output,] term), on `basis.indices`, in the units of y."""
        return self._by_output(self._surrogate.stacked(), 2)

    @property
    def diverging(self) -> np.ndarray:
        """(chain, draw[, output]): whether a trajectory broke down on the way to each draw."""
        if self.sampler is None:
            return np.full(self.noise.shape, np.nan)
        return self._field("diverging") > 0

    @cached_property
    def noise(self) -> np.ndarray:
        """σ, (chain, draw[, output]), in the units of y."""
        return self._field("noise")

    @cached_property
    def r2(self) -> np.ndarray:
        """The prior's R² = τ²/(1+τ²), (chain, draw[, output]); NaN under `Flat`."""
        return self._field("r2")

    @property
    def diagnostics(self) -> Diagnostics:
        summary = self._draws.summary
        if self.sampler is None:
            summary = summary | dict.fromkeys(("divergences", "thinning"), np.nan * summary["rhat"])
        return Diagnostics(*(self._by_output(summary[f]) for f in Diagnostics._fields))

    @property
    def selected(self) -> np.ndarray | None:
        """After `select`: ([output,] size) rows of `basis.indices` by entry, padded with -1."""
        selected = self._problem.selected
        return None if selected is None else self._by_output(selected)

    def _subset(self, outputs: np.ndarray, shape: tuple[int, ...]) -> "Posterior":
        problem = self._problem.subset(outputs, shape)
        part = Posterior(problem, self._draws.subset(outputs))
        part._pieces = self._pieces.subset(outputs, problem, part._draws)
        return part

    @cached_property
    def _loo(self) -> LeaveOneOut:
        tested = self._pieces.tested(np.arange(self._surrogate.outputs))
        parts = [np.array(part) for part in zip(*(one.result for one in tested), strict=True)]
        if self.sampler is None:
            parts[2][:] = np.nan  # an emulator keeps too few states to fit the weights' tail
        return LeaveOneOut(*(self._by_output(part, part.ndim - 1) for part in parts))

    def loo(self) -> LeaveOneOut:
        """How well each run is predicted from the others, without a refit.

        Repeats of a point are left out together, and so is each level of a grid. After `select`
        the errors are optimistic, since every run had a say in the choice of terms.
        """
        return self._loo

    def select(
        self,
        size: int | None = None,
        *,
        method: str = "projection",
        progress: bool | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        executor: Any = None,
    ) -> "Posterior":
        """Keep `size` non-constant terms for each output, and refit them with the same prior.

        Args:
            size: By default, for each output the fewest terms whose corrected leave-one-out
                error is no larger than the full model's.
            method: "projection" takes the order of a Lasso path towards the posterior's mean
                fit, "forward" that of greedy least squares, and "sobol" the largest shares of
                the variance.
            progress, checkpoint, executor: As for `fit`; the folder must be another one.
        """
        problem = replace(self._problem, selected=self._pieces.chosen(size, method, checkpoint))
        execution = {"progress": progress, "checkpoint": checkpoint, "executor": executor}
        return sampled(problem, self._pieces.factorised, **execution)

    def to_arviz(self) -> Any:
        """The draws, sampler statistics, pointwise log-likelihood and runs, for ArviZ."""
        return to_arviz(self._surrogate, self._runs)

    @property
    def description(self) -> str:
        terms, selected = f"{len(self.basis.indices):,} terms", self._problem.selected
        if selected is not None:
            sizes = (selected >= 0).sum(axis=1)
            terms = f"{'up to ' * bool(np.ptp(sizes))}{sizes.max()} of {terms}"
        prior = type(self.prior).__name__
        return f"{super().description}, {terms} up to degree {self.basis.degree}, {prior} prior"

    @cached_property
    def _errors(self) -> Errors:
        """Of many outputs, an even sample and those that the posterior itself doubts most."""
        outputs = even = np.flatnonzero(self.varies)
        if len(outputs) > _TESTED + _SUSPECTED:
            expected = expected_errors(self._problem, self._draws)[outputs]
            even = evenly(outputs, _TESTED + 2)[1:-1]
            outputs = np.union1d(even, outputs[np.argsort(-expected)[:_SUSPECTED]])
        values = np.array([one.result.relative_rmse for one in self._pieces.tested(outputs)])
        return errors_of(outputs, values, np.isin(outputs, even))

    def _own_caveats(self, found: list[Caveat]) -> list[Caveat]:
        may_grow = all(c.severity != "serious" and c.kind != "levels" for c in found)
        own = polynomial_caveats(self._problem, self._draws, self._pieces.collapsed(), may_grow)
        return sampling_caveats(self._runs, self._draws) + own

    def _advice(self) -> str:
        return advice_for(self._problem)

    def _remark(self) -> str:
        optimism = "That is optimistic, since every run had a say in the choice of terms."
        return optimism * (self._problem.selected is not None)

    def _details(self) -> list[str]:
        return polynomial_details(self._surrogate, self._runs, self._shares, self.sampler)

    def __repr__(self) -> str:
        runs, outputs = self._runs.y.shape
        return f"Posterior({self.basis!r}, runs={runs}, outputs={outputs})"


def posterior_of(
    problem: Problem, reduction: Reduction | None = None, **execution: Any
) -> Posterior:
    """Sample a problem in silence. Gaps and copies among its runs do not count."""
    # The first release counted copies, and its checkpoints go on doing so.
    if problem.selected is None and problem.counted is None:
        once = counting_once(problem)
        problem = problem if once is problem or holds(execution["checkpoint"], problem) else once
    if problem.counted is None:
        return Posterior(problem, *sample(problem, reduction, **execution))
    return Posterior(problem, sample_parts(problem, **execution))


def sampled(problem: Problem, reduction: Reduction | None = None, **execution: Any) -> Posterior:
    """Sample a problem, and warn of what is doubtful. `execution` is passed on to `sample`."""
    make = partial(posterior_of, problem, reduction, **execution)
    return warned(problem.runs, make, again=problem.selected is not None)
