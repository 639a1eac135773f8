"""The inputs that fit some measurements."""

import os
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._analysis.distribution import paired
from .._analysis.estimate import Estimate
from .._analysis.outputs import estimate_from
from .._caveats.caveat import Caveat, in_order
from .._functions.base import AbstractFunction
from .._inference.convergence import rhat_and_ess
from .._inputs.designs import unit_design
from .._inputs.runs import Runs
from .._runtime.machine import require_memory
from .._workflows.calibrate.doubts import doubts
from .._workflows.calibrate.measurements import Measurements
from .._workflows.calibrate.solve import Solution
from .arviz import from_groups
from .calibration_summary import summarise

_PREDICTED = 250
"""Draws of each chain."""


class CalibrationDiagnostics(NamedTuple):
    """Convergence. A fixed input has R-hat 1 and the full effective sample size.

    Attributes:
        rhat: For each input; near 1 when the chains agree.
        ess: For each input, how many independent draws its draws are worth.
        divergences: The steps that broke down after warm-up.
    """

    rhat: np.ndarray
    ess: np.ndarray
    divergences: int


class Calibration:
    """Draws of the inputs that fit the measurements. `calibrate` returns one.

    Attributes:
        names: The inputs' names.
        output_names: Those of the surrogate's outputs.
        grid: The outputs' times or positions, if they are a curve.
        observed: The (repeats, measurements) values that were used, with NaN in the gaps.
        positions: Where each measurement lies: on the `grid`, or else its output's number.
        fixed: The inputs that were held, with their values.

    >>> basis = bp.Basis({"rate": bp.Uniform(0, 2)}, degree=2)
    >>> x = basis.design(12)
    >>> calibration = bp.fit(basis, x, x[:, 0] ** 2, prior=bp.Flat()).calibrate(2.25, noise=0.01)
    >>> calibration.inputs.value.round(1)
    array([1.5])
    """

    def __init__(
        self,
        surrogate: AbstractFunction,
        runs: Runs,
        grid: np.ndarray | None,
        measurements: Measurements,
        solution: Solution,
    ) -> None:
        self._surrogate, self._runs, self._measurements = surrogate, runs, measurements
        self._solution, known = solution, solution.problem.knowns.values
        self.names, self.output_names, self.grid = surrogate.inputs.names, runs.names, grid
        self.observed = measurements.values
        self.positions = measurements.of(np.arange(surrogate.outputs) if grid is None else grid)
        self.fixed = {self.names[j]: float(known[j]) for j in np.flatnonzero(np.isfinite(known))}

    @cached_property
    def inputs(self) -> Estimate:
        """The inputs, (inputs,), with 95% intervals and their `draws`."""
        return estimate_from(self._solution.x, 0.95)

    @cached_property
    def noise(self) -> Estimate:
        """The standard deviation of each measurement's noise, as given or as learned."""
        factor = self._solution.problem.knowns.noise(self._solution.points)
        return estimate_from(factor[..., None] * self._solution.noise_unit, 0.95)

    @cached_property
    def prior(self) -> Estimate:
        """The inputs before the measurements, to compare with `inputs`."""
        unit = unit_design(4096, len(self.names), method="sobol", seed=0)
        return estimate_from(self._surrogate.points(unit)[None], 0.95)

    def predict(self, *, level: float = 0.95) -> Estimate:
        """All outputs at the calibrated inputs, measured or not.

        The interval holds the uncertainty of the inputs and of the surrogate, but not the
        measurements' noise.
        """
        return estimate_from(self._predicted, level)

    @cached_property
    def _predicted(self) -> np.ndarray:
        surrogate, x, rng = self._surrogate, self._solution.x, np.random.default_rng(0)
        x = x[:, np.arange(_PREDICTED) * x.shape[1] // _PREDICTED]
        count = len(x) * _PREDICTED
        require_memory(24 * count * surrogate.outputs, "This prediction", "Use predict instead.")

        def observe(points: np.ndarray, draws: np.ndarray, outputs: np.ndarray) -> np.ndarray:
            return surrogate.observe(points, draws, outputs, rng.standard_normal((len(points), 1)))

        draws = rng.choice(surrogate.typical_draws(128), count)
        values = paired(observe, surrogate, x.reshape(count, -1), draws)
        return values.reshape(len(x), _PREDICTED, *self._runs.shape)

    @cached_property
    def diagnostics(self) -> CalibrationDiagnostics:
        points, selector = self._solution.points, self._solution.problem.knowns.selector
        rhat, ess = (measure @ selector for measure in rhat_and_ess(points))
        free, size = selector.any(axis=0), points[..., 0].size
        divergences = int(self._solution.diverging.sum())
        return CalibrationDiagnostics(
            np.where(free, rhat, 1), np.where(free, ess, size), divergences
        )

    @cached_property
    def caveats(self) -> tuple[Caveat, ...]:
        """What is doubtful: "misfit", "modes", "unconverged", "divergent" or "noise"."""
        measured = tuple(self.output_names[output] for output in self._measurements.left)
        return in_order(doubts(self._surrogate, self._solution, *self.diagnostics[:2], measured))

    def to_arviz(self) -> Any:
        """The draws of the "inputs" and of a learned "noise", and the measurements, for ArviZ."""
        draws = {"inputs": self.inputs.draws}
        if self._measurements.noise is None:
            noise = self.noise.draws
            draws["noise"] = noise if np.ptp(self._solution.noise_unit) else noise[..., 0]
        groups = {
            "posterior": draws,
            "sample_stats": {"diverging": self._solution.diverging},
            "observed_data": {"observed": self.observed.copy()},
        }
        dims = {"inputs": ["input"], "observed": ["repeat", "measurement"]}
        if "noise" in draws and draws["noise"].ndim == 3:
            dims["noise"] = ["measurement"]
        return from_groups(groups, {"input": list(self.names)}, dims)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one HTML page with the caveats, the inputs, their pairs and the fit."""
        from .._report.calibration import write_calibration

        write_calibration(self, path)

    def __str__(self) -> str:
        return summarise(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def __repr__(self) -> str:
        return f"Calibration(inputs={self.names}, measurements={np.isfinite(self.observed).sum()})"
