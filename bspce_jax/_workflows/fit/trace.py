"""One output on its way through a fit: its target, then its draws, thinned, checked and scaled."""

from dataclasses import dataclass

import numpy as np

from ..._inference.convergence import rhat_and_ess
from ..._inference.draws import Arrays, Finished, Layout
from ..._inference.problem import Problem
from ..._models.reduction import Reduction
from ..._models.regression import Target
from ..._models.scaling import scaling_of, targets_of
from .readings import Readings

_TARGET_ESS = 400
_SCREENED, _GROUP = 12, 64
_COUNTS = ("diverging", "gradients")


@dataclass(eq=False, kw_only=True)
class Trace:
    layout: Layout
    stream: int
    """The output's index in the first fit, which with the seed fixes its random numbers."""
    target: Target
    columns: np.ndarray
    """Its terms' places among the non-constant ones, padded with -1."""
    centre: float
    scale: float
    thinning: int = 1
    rhat: float = np.nan
    ess: float = np.nan

    def __post_init__(self) -> None:
        self.records: Arrays = {}
        """(chain, draw, ...) arrays in standard units."""
        self._filled = 0
        self._suspects = np.array([0])

    @property
    def active(self) -> np.ndarray:
        return self.columns >= 0

    @property
    def varies(self) -> bool:
        """Whether it needs chains. Selection leaves a failed output no terms: it stays failed."""
        return bool(0 < self.scale < np.inf and self.active.any())

    def allocate(self) -> None:
        """Make room for the records, in the process that runs the chains."""
        self.discard()
        self.records = {name: np.zeros(*spec) for name, spec in self.layout.records().items()}

    def write(self, chain: int, first: int, records: Arrays) -> None:
        """Take a chain's records, from the phase's draw number `first` on."""
        first += self._filled
        for name, new in records.items():
            self.records[name][chain, first : first + len(new)] = new

    def discard(self) -> None:
        """Let the next phase write over all the draws."""
        self._filled, self.thinning = 0, 1

    def thin(self, thinning: int) -> int:
        """Space the draws about `thinning` steps apart. Returns how many that leaves to record."""
        draws = self.layout.draws
        self._filled = max(1, draws * self.thinning // thinning)
        self.thinning = thinning
        edges = np.arange(self._filled + 1) * draws // self._filled
        for name, array in self.records.items():
            if name in _COUNTS:
                array[:, : self._filled] = np.add.reduceat(array, edges[:-1], axis=1)
            else:
                array[:, : self._filled] = array[:, edges[1:] - 1]
        return draws - self._filled

    @property
    def failed(self) -> bool:
        return not all(np.isfinite(self.records[n][:, -1]).all() for n in ("coefficients", "noise"))

    @property
    def spread_ratio(self) -> float:
        """The largest variance of the function in half a chain, over the smallest.

        Ranks hide a few draws that are far off, though these can spoil a sharp posterior's mean.
        """
        halves = np.array_split(self.records["coefficients"], 2, axis=1)
        spreads = np.array([half.var(axis=1).sum(axis=1) for half in halves])
        return float(spreads.max() / max(spreads.min(), 1e-100))

    def converged(self, readings: Readings | None, *, last: bool) -> bool:
        """Whether to stop. Unless this is the `last` check, the first failure decides."""
        coefficients = self.records["coefficients"]
        if readings is not None:
            rhat, ess = rhat_and_ess(readings.of(coefficients, self.records["noise"]))
            self.rhat, self.ess = rhat.max(), ess.min()
            return bool(self.ess >= readings.ess and self.rhat <= 1 + 4 / readings.ess)
        wanted = min(_TARGET_ESS, self.layout.chains * self.layout.draws / 5)
        every = np.flatnonzero(np.append(True, self.active))
        # The slow quantities are σ and the largest terms.
        sizes = np.abs(coefficients[:, :: max(1, self.layout.draws // 20)]).mean(axis=(0, 1))
        screened = np.union1d(self._suspects, every[np.argsort(-sizes[every])[:_SCREENED]])
        others = np.setdiff1d(every, screened)
        groups = [screened, *(others[i : i + _GROUP] for i in range(0, len(others), _GROUP))]
        (self.rhat,), (self.ess,) = rhat_and_ess(self.records["noise"][..., None])
        for columns in [every] if last else groups:
            rhat, ess = rhat_and_ess(coefficients, columns)
            self.rhat, self.ess = np.append(rhat, self.rhat).max(), np.append(ess, self.ess).min()
            if self.ess < wanted or self.rhat > 1 + 4 / wanted:
                self._suspects = columns[np.append(np.argsort(-rhat)[:_SCREENED], ess.argmin())]
                return False
        return True

    def result(self, *, has_r2: bool) -> Finished:
        """The output in its own units. This uses the records up."""
        if not self.varies:
            return unsampled(self.layout, self.centre if self.scale == 0 else np.nan)
        fields, self.records = self.records, {}
        coefficients, noise = fields["coefficients"], fields["noise"]
        variance = coefficients.var(axis=(0, 1))
        with np.errstate(over="ignore", invalid="ignore"):
            coefficients *= self.scale
            coefficients[..., 0] += self.centre
            noise *= self.scale
            mean, mean_noise = coefficients.mean(axis=(0, 1)), noise.mean()
        if not np.isfinite(np.append(mean, mean_noise)).all():
            return unsampled(self.layout, np.nan)
        if not has_r2:
            fields["r2"][:] = np.nan
        log_ratios = fields["log_ratios"].reshape(-1, self.layout.terms)
        fields["log_ratios"] = log_ratios[self.layout.kept_draws]
        summary = {
            "mean": mean,
            "variance": variance,
            "noise": mean_noise,
            "rhat": self.rhat,
            "ess": self.ess,
            "divergences": int(fields["diverging"].sum()),
            "thinning": self.thinning,
            "failed": False,
        }
        return {name: np.asarray(value) for name, value in summary.items()}, fields


def traces_of(
    problem: Problem, reduction: Reduction, layout: Layout, outputs: np.ndarray
) -> list[Trace]:
    y, selected = problem.runs.y[:, outputs], problem.selected
    scaling, targets = scaling_of(y), targets_of(reduction, y, problem.prior)
    every = np.arange(layout.terms)
    return [
        Trace(
            layout=layout,
            stream=problem.streams[output],
            target=Target(*(array[place] for array in targets)),
            columns=every if selected is None else np.maximum(selected[output] - 1, -1),
            centre=scaling.centre[place],
            scale=scaling.scale[place],
        )
        for place, output in enumerate(outputs)
    ]


def unsampled(layout: Layout, value: float) -> Finished:
    """A constant output, whose draws are exact; or, with the value NaN, a failed one."""
    zero = 0 * value
    mean = np.append(value, np.full(layout.terms, zero))
    fill = {"coefficients": mean, "noise": zero, "r2": zero}
    fields: dict[str, np.ndarray] = {
        name: np.broadcast_to(np.asarray(fill.get(name, 0), dtype), shape)
        for name, (shape, dtype) in layout.fields().items()
    }
    summary = {
        "mean": mean,
        "variance": 0 * mean,
        "noise": zero,
        "rhat": 1 + zero,
        "ess": layout.chains * layout.draws + zero,
        "divergences": 0,
        "thinning": 0,
        "failed": np.isnan(value),
    }
    return {name: np.asarray(entry) for name, entry in summary.items()}, fields
