"""The result of a fit."""

import os
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._fitting.draws import allocate
from .._fitting.problem import Fit
from .._fitting.reduction import Reduction
from .._fitting.run import run
from .._priors.base import Prior
from .expansions import Expansions
from .loo import LeaveOneOut, leave_one_out
from .lookup import positions
from .selection import choose_terms
from .storage import read_fit, write_fit
from .suggestion import suggest
from .summary import summarise
from .surrogate import Surrogate


class Diagnostics(NamedTuple):
    """Convergence, by output. A constant output's draws are exact: R-hat 1, and full ESS.

    Attributes:
        rhat: The largest rank-normalised split R-hat over the coefficients and σ.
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


class Posterior(Surrogate):
    """Posterior draws of an expansion for each output. `fit`, `select` and `load` return one."""

    def __init__(self, fit: Fit, reduction: Reduction | None = None) -> None:
        problem, layout = fit.problem, fit.store.layout
        shape = (layout.chains, layout.draws)
        super().__init__(
            Expansions(problem.data, shape, fit.read, fit.digest.mean, problem.selected)
        )
        self._fit, self._factorised = fit, reduction

    def __reduce__(self) -> tuple[Any, ...]:
        return Posterior, (self._fit,)

    @property
    def _reduction(self) -> Reduction:
        if self._factorised is None:
            self._factorised = self._fit.problem.data.reduction()
        return self._factorised

    def _by_output(self, array: np.ndarray, axis: int = 0) -> np.ndarray:
        """A read-only view with its first axis, of outputs, moved to `axis` or dropped."""
        view = np.moveaxis(array, 0, axis)
        view.flags.writeable = False
        return view[(slice(None),) * axis + (0,)] if self._fit.problem.data.single else view

    def _field(self, field: str) -> np.ndarray:
        return self._by_output(self._fit.store.stack(field, self._fit.places), 2)

    @property
    def prior(self) -> Prior:
        return self._fit.problem.prior

    @property
    def x(self) -> np.ndarray:
        """The runs' inputs, (runs, inputs)."""
        return self._fit.problem.data.x.copy()

    @property
    def y(self) -> np.ndarray:
        """The runs' results, (runs[, outputs])."""
        return self._by_output(self._fit.problem.data.y.T, 1)

    @cached_property
    def coefficients(self) -> np.ndarray:
        """(chain, draw, [output,] term), on `basis.indices`, in the units of y."""
        expansions = self._expansions
        if expansions.selected is None:
            return self._field("coefficients")
        shape = (expansions.outputs, *expansions.shape, len(self.basis.indices))
        spread = allocate(shape, np.float64, self._fit.store.folder)
        for output in range(expansions.outputs):
            spread[output] = expansions.on_basis(output, expansions.read("coefficients", output))
        return self._by_output(spread, 2)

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
        digest = self._fit.digest
        return Diagnostics(*(self._by_output(getattr(digest, f)) for f in Diagnostics._fields))

    @property
    def selected(self) -> np.ndarray | None:
        """After `select`: ([output,] size) rows of `basis.indices` by entry, padded with -1."""
        selected = self._fit.problem.selected
        return None if selected is None else self._by_output(selected)

    def __getitem__(self, outputs: Any) -> "Posterior":
        """One output, by number or name; or several, by a list, a slice or a mask."""
        everything = np.arange(self._expansions.outputs)
        if isinstance(outputs, slice):
            outputs = everything[outputs]
        elif np.ndim(outputs) == 1 and np.asarray(outputs).dtype == bool:
            if len(outputs) != len(everything):
                raise ValueError(
                    f"outputs is a mask of {len(outputs):,} entries; it needs one for each of the "
                    f"{len(everything):,} outputs."
                )
            outputs = np.flatnonzero(outputs)
        chosen = positions("outputs", outputs, self.output_names)
        single = np.ndim(outputs) == 0 and len(chosen) == 1
        return Posterior(self._fit.subset(chosen, single=single), self._factorised)

    @cached_property
    def _loo(self) -> LeaveOneOut:
        reduction = self._reduction
        results = self._expansions.map(lambda n: leave_one_out(self._fit, reduction, n))
        parts = [np.array(part) for part in zip(*results, strict=True)]
        return LeaveOneOut(*(self._by_output(part, part.ndim - 1) for part in parts))

    def loo(self) -> LeaveOneOut:
        """Leave-one-out errors, by Pareto-smoothed importance sampling; no refit is needed.

        After `select` they are optimistic, since every run had a say in the choice of terms.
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
        reduction = self._reduction
        selected = choose_terms(
            self._expansions, reduction, size, method, lambda: np.ravel(self._loo.relative_rmse)
        )
        problem = self._fit.problem._replace(selected=selected)
        return Posterior(
            *run(problem, reduction, progress=progress, checkpoint=checkpoint, executor=executor)
        )

    def suggest(self, runs: int, *, candidates: Any = None) -> np.ndarray:
        """The (runs, inputs) points that most reduce the surrogate's posterior variance.

        The variance is integrated over the inputs and summed over the outputs. Points are taken
        greedily from `candidates`, by default 4,096 Sobol points.
        """
        return suggest(self._fit, self._expansions, runs, candidates)

    def to_arviz(self) -> Any:
        """The draws, sampler statistics, pointwise log-likelihood and runs, for ArviZ."""
        from .arviz import to_arviz

        return to_arviz(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write everything to one file, atomically. `load` reads it."""
        write_fit(self._fit, path)

    def __str__(self) -> str:
        return summarise(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def __repr__(self) -> str:
        runs, outputs = self._fit.problem.data.y.shape
        return f"Posterior({self.basis!r}, runs={runs}, outputs={outputs})"


def load(path: str | os.PathLike[str]) -> Posterior:
    """Read a posterior that `Posterior.save` wrote."""
    return Posterior(read_fit(path))
