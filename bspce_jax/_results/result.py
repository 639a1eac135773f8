"""Posterior draws of any surrogate, with the runs that it was fitted to."""

import os
import warnings
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import jax
import numpy as np

from .._analysis import distribution
from .._analysis.estimate import Estimate
from .._analysis.loo import LeaveOneOut
from .._analysis.moments import Moments
from .._analysis.prediction import predict
from .._analysis.shapley import Shapley
from .._analysis.sobol import Shares, Sobol, shares_of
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
from .._caveats.caveat import Caveat, in_order, warn_of
from .._caveats.runs import run_caveats
from .._caveats.verdict import Verdict, verdict_of
from .._common.arguments import integer
from .._common.lookup import positions
from .._functions.base import AbstractFunction
from .._inputs.designs import require_quantiles
from .._inputs.runs import Runs
from .._inputs.space import Inputs
from .._io.storage.model import write_model
from .summary import summarise

if TYPE_CHECKING:
    from .calibration import Calibration


class Result:
    """What every fitted result has, whatever its surrogate. Answers carry its uncertainty."""

    def __init__(self, surrogate: AbstractFunction, runs: Runs, seed: int = 0) -> None:
        self._surrogate, self._runs, self._seed = surrogate, runs, seed

    def _parts(self) -> dict[str, Any]:
        """The arguments that build it again."""
        return {"surrogate": self._surrogate, "runs": self._runs, "seed": self._seed}

    def _subset(self, outputs: np.ndarray, shape: tuple[int, ...]) -> Any:
        """The same kind of result, for some outputs."""
        part = self._surrogate.subset(outputs)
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

    @property
    def inputs(self) -> Inputs:
        """The inputs, with their `names`."""
        return self._surrogate.inputs

    @property
    def output_names(self) -> tuple[str, ...]:
        """The columns of a data frame y; else "y", or "y1", "y2" and so on."""
        return self._runs.names

    @cached_property
    def _moments(self) -> Moments:
        return Moments(self._surrogate, self._runs.shape)

    @cached_property
    def _shares(self) -> Shares:
        return shares_of(self._surrogate)

    def mean(self, *, level: float = 0.95) -> Estimate:
        """The output's mean over the inputs' distribution."""
        return self._moments.mean(level)

    def std(self, *, level: float = 0.95) -> Estimate:
        """The output's standard deviation over the inputs' distribution, without the noise σ."""
        return self._moments.std(level)

    def predict(self, x: Any, *, level: float = 0.95, noise: bool = True) -> Estimate:
        """The output at the points `x`, shaped (points[, outputs]).

        The interval is for a new run; `noise=False` leaves σ out of it.
        """
        return predict(self._surrogate, self._runs, x, level, noise)

    def sobol(self, *, level: float = 0.95, aggregate: bool = False) -> Sobol:
        """Sobol indices. `aggregate=True` weighs the outputs by their variance into one set."""
        return Sobol(self._surrogate, self._runs, self._shares, level, aggregate)

    def function(self) -> Callable[[Any], jax.Array]:
        """The mean surrogate as a pure JAX function of (..., inputs), in its argument's dtype.

        It is a pytree: it can be pickled, passed to a compiled function, and exported.
        """
        return self._surrogate.traced_mean(self._runs.shape)

    def functions(self, draws: int) -> Callable[[Any], jax.Array]:
        """So many evenly spaced posterior draws, without noise, as one function like `function()`.

        It takes (..., inputs) to (draws, ...[, outputs]).
        """
        size = self._surrogate.size
        count = integer("draws", draws, minimum=1, maximum=size)
        return self._surrogate.traced(np.arange(count) * size // count, self._runs.shape)

    @property
    def dependent(self) -> bool:
        """Whether the inputs were declared `Dependent`."""
        return self._surrogate.joint.dependent

    @property
    def correlation(self) -> np.ndarray:
        """The (inputs, inputs) correlations of the inputs' normal scores, as in `Dependent`."""
        return self._surrogate.joint.scores.correlation()

    def quantile(self, p: Any, *, level: float = 0.95) -> Estimate:
        """The values that the noise-free output stays below with probability `p`, over the inputs.

        Shaped ([len(p),] [outputs]). It warns if they lie beyond the results of all runs.
        """
        return distribution.quantile(self._surrogate, self._runs, p, level)

    def exceedance(self, threshold: Any, *, level: float = 0.95) -> Estimate:
        """The probability that the noise-free output is above one `threshold`, or above its own.

        Probabilities down to 1e-9 are found, and so are those as near to 1. It warns if no run
        lies on the far side of the threshold.
        """
        return distribution.exceedance(self._surrogate, self._runs, threshold, level)

    def sample(self, size: int, *, seed: int = 0) -> np.ndarray:
        """(size[, outputs]) noise-free outputs at random inputs, each from a random draw."""
        return distribution.sample(self._surrogate, self._runs, size, seed)

    @cached_property
    def _shapley(self) -> Shapley:
        return Shapley(self._surrogate, self._runs)

    def shapley(self, *, level: float = 0.95, aggregate: bool = False) -> Estimate:
        """([outputs,] inputs) shares of the variance that sum to 1, also for dependent inputs.

        `aggregate=True` weighs the outputs by their variance into one set.
        """
        return self._shapley.estimate(level, aggregate)

    def calibrate(
        self,
        observed: Any,
        *,
        noise: Any = None,
        outputs: Any = None,
        fixed: Mapping[Any, float] | None = None,
        seed: int = 0,
    ) -> "Calibration":
        """Which inputs fit the measurements, given the inputs' law and the surrogate's errors.

        Args:
            observed: ([repeats,] [outputs]) measurements, NaN where there is none. A dict or
                data frame is matched to the outputs by name.
            noise: The standard deviation of one measurement: one number, or one for each
                output. None learns it.
            outputs: Which outputs the columns of `observed` are, by name or whole number. For
                a curve, floats are positions, which may lie between those of its grid.
            fixed: Inputs whose values are known, by name or number.
        """
        from .._workflows.calibrate.measurements import read_fixed, read_measurements
        from .._workflows.calibrate.solve import solve
        from .calibration import Calibration

        surrogate, runs, grid = self._surrogate, self._runs, getattr(self, "grid", None)
        require_quantiles(self.inputs)
        measurements = read_measurements(runs, grid, observed, noise, outputs)
        known, seed = read_fixed(self.inputs, fixed), integer("seed", seed, minimum=0)
        used = np.union1d(measurements.left, measurements.right)
        if len(failed := used[surrogate.failed[used]]):
            raise ValueError(f"Sampling failed for {runs.listing(failed)}. Put NaN in its place.")
        if surrogate.constant[used].all():
            raise ValueError(
                f"The runs are constant for {runs.listing(used)}, so measuring there says nothing "
                "of the inputs."
            )
        residuals = self._residuals() if len(used) > 1 else np.ones_like(runs.y)
        curve = grid is not None or len(runs.shape) > 1
        solution = solve(surrogate, runs, residuals, measurements, known, curve=curve, seed=seed)
        calibration = Calibration(surrogate, runs, grid, measurements, solution)
        warn_of(calibration.caveats)
        return calibration

    def _residuals(self) -> np.ndarray:
        """The (runs, outputs) errors at the runs, each predicted from the others if possible."""
        y = self._runs.y
        try:
            return y - self.loo().predicted.reshape(y.shape)
        except ValueError:
            return y - self._surrogate.mean_at(self._runs.x)

    @property
    def numpyro_model(self) -> Callable[..., jax.Array]:
        """A NumPyro model that samples the inputs and returns the outputs, for your own likelihood.

        It records "inputs", and each input by its name. It also samples the surrogate's error,
        unless it is called with `uncertain=False`.
        """
        # NumPyro is slow to import, and only this needs it.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "IProgress not found")  # of a bar that is not used
            from .._workflows.calibrate.model import model_of

        return model_of(self._surrogate, self._runs.shape)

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

    def __getstate__(self) -> dict[str, Any]:
        """Cached integrals hold locks, which cannot be copied or sent to another process."""
        cached = ("_moments", "_shares", "_shapley")
        return {key: item for key, item in vars(self).items() if key not in cached}
