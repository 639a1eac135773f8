"""What users ask next: how likely an output is, which inputs matter, and which fit measurements."""

import warnings
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from .._analysis import distribution
from .._analysis.estimate import Estimate
from .._analysis.shapley import Shapley
from .._common.arguments import integer
from .._inputs.designs import require_quantiles
from .answers import Answers

if TYPE_CHECKING:
    from .calibration import Calibration


class Questions(Answers):
    """Each answer carries the surrogate's own uncertainty."""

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
        # NumPyro is slow to import, and only this needs it.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "IProgress not found")  # of a bar that is not used
            from .._workflows.calibrate.solve import solve
        from .._caveats.caveat import warn_of
        from .._workflows.calibrate.measurements import read_fixed, read_measurements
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
            return y - self.loo().predicted.reshape(y.shape)  # type: ignore[attr-defined]
        except ValueError:
            return y - self._surrogate.mean_at(self._runs.x)

    @property
    def numpyro_model(self) -> Callable[..., jax.Array]:
        """A NumPyro model that samples the inputs and returns the outputs, for your own likelihood.

        It records "inputs", and each input by its name. It also samples the surrogate's error,
        unless it is called with `uncertain=False`.
        """
        from .._workflows.calibrate.model import model_of

        return model_of(self._surrogate, self._runs.shape)
