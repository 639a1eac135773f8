"""The result of `emulate`."""

from functools import cached_property
from typing import Any

import numpy as np

from .._analysis.loo import LeaveOneOut
from .._common.text import table_text
from .._functions.base import AbstractFunction
from .._inputs.runs import Runs
from .._models.scaling import scaling_of
from .members import Member
from .models import EmulatorModel, choice_text
from .result import Result

_SHOWN = 8


class Emulator(Result):
    """An average of models for each output, which answers in the units of y.

    `emulate` and `load` return one. It has the methods of a `Posterior`, but no coefficients.

    >>> x = np.linspace(1, 3, 12)
    >>> emulator = bp.emulate([bp.Uniform(1, 3)], x, np.exp(2 * x))
    >>> emulator.models[0].description.startswith("log y")
    True
    """

    def __init__(
        self,
        surrogate: AbstractFunction,
        runs: Runs,
        seed: int,
        predicted: np.ndarray,
        elpd: np.ndarray,
        parts: dict[str, tuple[Member, ...]],
    ) -> None:
        """`predicted` has the left-out runs. `parts` goes by output, or by shared component."""
        if predicted.shape != runs.y.shape or surrogate.outputs != len(runs.names):
            raise ValueError("the surrogate and the runs do not match")
        super().__init__(surrogate, runs, seed)
        self._predicted, self._elpd, self._models = predicted, elpd, parts

    def _parts(self) -> dict[str, Any]:
        own = {"predicted": self._predicted, "elpd": self._elpd, "parts": self._models}
        return super()._parts() | own

    def _subset(self, outputs: np.ndarray, shape: tuple[int, ...]) -> "Emulator":
        runs, parts = self._runs.subset(outputs, shape), self._models
        if tuple(parts) == self.output_names:
            parts = {name: parts[name] for name in runs.names}
        predicted, elpd = self._predicted[:, outputs], self._elpd[outputs]
        return Emulator(self._surrogate.subset(outputs), runs, self._seed, predicted, elpd, parts)

    @cached_property
    def models(self) -> tuple[EmulatorModel, ...]:
        """Its parts, each with an `output`, a `description`, a `weight` and a `posterior`."""
        named = self._models.items()
        return tuple(EmulatorModel(name, one) for name, members in named for one in members)

    @property
    def grid(self) -> np.ndarray | None:
        """The times or positions of a curve's points, as given to `emulate`."""
        return None if self._runs.grid is None else self._runs.grid.copy()

    @property
    def alignment(self) -> np.ndarray | None:
        """If curves were aligned, (runs, points): where each value lies in the average run."""
        return None

    @property
    def choices(self) -> dict[str, str]:
        """By output or component, a line like "log y; polynomial 70%, with residual 30%"."""
        return {name: choice_text(parts) for name, parts in self._models.items()}

    @property
    def description(self) -> str:
        choices = list(self.choices.values())
        return super().description + (f"; {choices[0]}" if len(choices) == 1 else "")

    def _details(self) -> list[str]:
        rows = list(self.choices.items())
        if len(rows) < 2:
            return []
        rest = f"\n  and {len(rows) - _SHOWN:,} more in choices" * (len(rows) > _SHOWN)
        return [table_text([("models of", "what was chosen"), *rows[:_SHOWN]]) + rest]

    def loo(self) -> LeaveOneOut:
        """How well each run is predicted from the others. Repeated runs are left out together.

        Each model's variances are learned again without the run, so no importance sampling is
        involved, and `pareto_k` is NaN.
        """
        y = self._runs.y
        error = np.sqrt(np.nanmean(((self._predicted - y) / scaling_of(y).unit) ** 2, axis=0))
        parts = (self._elpd, error, np.full(y.shape, np.nan).T, self._predicted.T)
        return LeaveOneOut(*(self._by_output(part, part.ndim - 1) for part in parts))

    def __repr__(self) -> str:
        (runs, outputs), inputs = self._runs.y.shape, len(self.inputs.names)
        return f"Emulator(inputs={inputs}, runs={runs}, outputs={outputs})"
