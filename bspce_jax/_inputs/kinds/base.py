"""What the package asks of one input."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar

import equinox as eqx
import numpy as np
from scipy.special import ndtr

from ..._common.namespace import special_of

SCORE_LIMIT = 8.0
"""Tables reach this normal score on each side, a tail probability of 6e-16."""
SCORES = np.linspace(-4.75, 4.75, 951)
MASSES = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()
"""With `SCORES`, a rule for averages over any input that has quantiles."""
PLOTTED_TAIL = 0.005
_NEVER = 1e-7


class AbstractInput(eqx.Module):
    """One input: its distribution, and features that are orthonormal under it.

    A subclass gives `max_degree`, `from_unit` and `features`, and is then a marginal like any
    other. Its methods get NumPy arrays on the host and JAX arrays under tracing, and
    `x.__array_namespace__()` is the module that suits either.

    Attributes:
        max_degree: The number of features besides the constant.
    """

    if TYPE_CHECKING:
        # Type checkers would take an abstract attribute for the first field.
        max_degree = property(int)
    else:
        max_degree: eqx.AbstractVar[int]
    has_quantiles: ClassVar[bool] = True
    hint: ClassVar[str] = ""
    """A common slip in declaring this kind, for when the runs do not look like it."""

    @abstractmethod
    def from_unit(self, u: Any) -> Any:
        """The quantiles at the probabilities `u`."""

    @abstractmethod
    def features(self, x: Any, degree: int) -> Any:
        """(..., degree + 1) orthonormal functions of `x`: the constant 1, then ever finer ones."""

    def from_score(self, score: Any) -> Any:
        """The value with the quantile of a standard normal `score`. Calibration needs its slope."""
        return self.from_unit(special_of(score).ndtr(score))

    def embed(self, x: Any) -> Any:
        """The coordinate that a covariance sees, with zero mean and unit variance."""
        return self.features(x, 1)[..., 1]

    def support(self) -> tuple[float, float]:
        """The bounds outside which a point is refused."""
        return -np.inf, np.inf

    def steps(self) -> np.ndarray | None:
        """If the input is discrete, two rows: the cumulative probabilities and the values."""
        return None

    def centre(self) -> float:
        """The mean, or the median where the mean need not exist."""
        return float(np.sum(MASSES * self.from_unit(ndtr(SCORES))))

    def bulk(self) -> np.ndarray:
        """The range for plots: the support, or on an unbounded side all but the last 0.5%."""
        bulk = self.from_unit(np.array([PLOTTED_TAIL, 1 - PLOTTED_TAIL]))
        if bulk[0] == bulk[1]:
            bulk = self.from_unit(np.array([0.0, 1.0]))
        return np.where(np.abs(self.support() - bulk) <= bulk[1] - bulk[0], self.support(), bulk)

    def reach(self) -> np.ndarray:
        """The ends of what the input can be expected to take, in however large a sample."""
        steps = self.steps()
        return (
            self.from_unit(np.array([_NEVER, 1 - _NEVER])) if steps is None else steps[1, [0, -1]]
        )

    def most_gauss_points(self) -> int:
        return 0

    def gauss_points(self, count: int) -> np.ndarray:
        """The nodes of the Gauss rule, for a `count` of up to `most_gauss_points()`."""
        raise NotImplementedError

    def check_degree(self, name: str, degree: int) -> None:
        """Warn or raise if it is a loss that a basis of this `degree` stops at `max_degree`."""

    def describe(self) -> str:
        """A few words for a report."""
        return type(self).__name__


def span_text(low: float, high: float, only: float | None = None) -> str:
    """A range, or `only` one value in it, with enough digits to tell the ends apart."""
    digits = int(np.clip(3 + np.log10(max(abs(low), abs(high), 1e-300) / (high - low or 1)), 4, 15))
    return f"{low:.{digits}g} to {high:.{digits}g}" if only is None else f"{only:.{digits}g}"
