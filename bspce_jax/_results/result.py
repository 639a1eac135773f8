"""Posterior draws of any surrogate, with the runs that it was fitted to."""

import os
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._analysis.loo import LeaveOneOut
from .._analysis.suggestion import suggest
from .._caveats.accuracy import (
    FAIR,
    MORE_OR_NOISE,
    Errors,
    beyond_the_runs,
    culprit,
    errors_of,
    poor_fit,
)
from .._caveats.caveat import Caveat, in_order
from .._caveats.runs import run_caveats
from .._caveats.verdict import Verdict, verdict_of
from .._common.kinds import stored
from .._common.lookup import positions
from .._functions.base import Surrogate
from .._functions.subset import Subset
from .._inputs.runs import Runs
from .._io.storage.model import write_model
from .questions import Questions
from .summary import summarise


@stored("result")
class Result(Questions):
    """What every fitted result has, whatever its surrogate."""

    def __init__(self, surrogate: Surrogate, runs: Runs, seed: int = 0) -> None:
        super().__init__(surrogate, runs)
        self._seed = seed

    def _parts(self) -> dict[str, Any]:
        return {"surrogate": self._surrogate, "runs": self._runs, "seed": self._seed}

    def _subset(self, outputs: np.ndarray, shape: tuple[int, ...]) -> Any:
        """The same kind of result, for some outputs."""
        part = Subset(self._surrogate, outputs)
        return Result(part, self._runs.subset(outputs, shape), self._seed)

    def _by_output(self, array: np.ndarray, axis: int = 0) -> np.ndarray:
        """A read-only view with its first axis, of outputs, moved to `axis` and shaped."""
        view = np.moveaxis(array, 0, axis)
        view.flags.writeable = False
        return self._runs.shaped(view, axis)

    @property
    def x(self) -> np.ndarray:
        """The runs' inputs, (runs, inputs)."""
        return self._runs.x.copy()

    @property
    def y(self) -> np.ndarray:
        """The runs' results, (runs[, outputs])."""
        return self._by_output(self._runs.y.T, 1)

    @property
    def varies(self) -> np.ndarray:
        """For each output, whether it has a variance: it is not constant, and did not fail."""
        return self._by_output(~self._surrogate.constant & ~self._surrogate.failed)

    def __getitem__(self, outputs: Any) -> Self:
        """One output, by number or name; or several, by a list, a slice or a mask."""
        everything = np.arange(self._surrogate.outputs)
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
        return self._subset(chosen, () if single else (len(chosen),))

    def loo(self) -> LeaveOneOut:
        """How well each run is predicted from the others."""
        raise ValueError("This surrogate has no leave-one-out predictions. Test it on new runs.")

    @property
    def description(self) -> str:
        """What was fitted, in a line."""
        runs, inputs = self._runs.x.shape
        return f"{runs:,} runs, {inputs:,} input{'s' * (inputs > 1)}"

    @cached_property
    def caveats(self) -> tuple[Caveat, ...]:
        """What is doubtful, gravest first. Each has a `kind`, its `outputs` and a `message`."""
        varying = int(np.sum(self.varies))
        found = self._run_caveats + beyond_the_runs(self._surrogate, self._runs, self._errors)
        # A fault that is known already is the thing to mend, whatever else might improve a fit.
        mend = any(caveat.severity == "serious" or caveat.kind == "levels" for caveat in found)
        advice = "See to the other caveats first." if mend else self._advice()
        if not mend and np.any(self._errors.values > FAIR):
            worst = self[int(self._errors.outputs[self._errors.values.argmax()])]
            advice = culprit(worst.y, worst.loo().predicted) + advice
        found += poor_fit(self._runs, self._errors, varying, advice)
        return in_order(found + self._own_caveats(found))

    @property
    def verdict(self) -> Verdict:
        """How far to trust the result: a `grade`, and a `sentence` on what it is good for."""
        runs, varying = len(self._runs.x), int(np.sum(self.varies))
        remark = self._remark()
        return verdict_of(self.caveats, self._errors, runs=runs, varying=varying, remark=remark)

    @cached_property
    def _run_caveats(self) -> list[Caveat]:
        return run_caveats(self._runs, independent=not self.dependent)

    @cached_property
    def _errors(self) -> Errors:
        """The errors that the verdict rests on. A kind whose `loo` is costly takes a sample."""
        outputs = np.flatnonzero(self.varies)
        if type(self).loo is Result.loo:
            return errors_of(outputs[:0], np.empty(0))
        return errors_of(outputs, np.ravel(self.loo().relative_rmse)[outputs])

    def _own_caveats(self, found: list[Caveat]) -> list[Caveat]:
        """The caveats of this kind of result, beyond those `found` for any kind."""
        return []

    def _advice(self) -> str:
        """What mends a poor fit of this kind."""
        return MORE_OR_NOISE

    def _remark(self) -> str:
        """A sentence that qualifies the error in the verdict."""
        return ""

    def _details(self) -> list[str]:
        """Paragraphs with which this kind of result ends its printed summary."""
        return []

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one HTML page with the verdict, caveats, moments, indices and figures.

        It holds no script and loads nothing.
        """
        # The page is built on results and on Matplotlib, so it is loaded only when asked for.
        from .._report import write_report

        write_report(self, path)

    def __str__(self) -> str:
        return summarise(self, self._details())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def suggest(self, runs: int, *, candidates: Any = None, threshold: Any = None) -> np.ndarray:
        """The (runs, inputs) points that most reduce the surrogate's posterior variance.

        The variance is integrated over the inputs and summed over the outputs. Points are taken
        greedily from `candidates`, by default 4,096 Sobol points. With a `threshold`, the variance
        counts only where the output may lie on either side of it, which sharpens `exceedance`.
        """
        return suggest(self._surrogate, self._runs, runs, candidates, self._seed, threshold)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write everything to one file, atomically. `load` reads it."""
        write_model(self, path)
