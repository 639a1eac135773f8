"""Runs that do not look like the distribution that was declared for an input."""

import numpy as np
from scipy.special import betainc, ndtr

from .._analysis.folds import MOST_LEVELS, takes_most_values
from .._inputs.kinds.base import AbstractInput
from .._inputs.repeats import value_labels
from .._inputs.runs import Runs
from .caveat import MORE_RUNS, Caveat, input_names, series

_FALSE_ALARMS = 1e-3
"""The chance that a random design fails one of these tests at any of its inputs."""
_COVERED = 0.75
_DISTANCE = 0.35
"""Between distribution functions. Even runs over ±4σ of a normal input stay below it."""
_TAIL = 1e-3
_PROBABILITIES = ndtr(np.linspace(-5, 5, 801))


def against_marginals(runs: Runs, x: np.ndarray) -> list[Caveat]:
    """Compare each column of the distinct points `x` with its input's distribution."""
    marginals, names = runs.inputs.marginals, runs.inputs.names
    kinds = np.array([_fault(each, x[:, j], len(names)) for j, each in enumerate(marginals)])
    if len(x) == 1 or not any(kinds):
        return []
    found = []

    def compared(j: int) -> str:
        lower, upper = marginals[j].bulk()
        return (
            f"{names[j]!r} runs from {x[:, j].min():.4g} to {x[:, j].max():.4g} with a median of "
            f"{np.median(x[:, j]):.4g}, and is declared from about {lower:.4g} to "
            f"{upper:.4g} with a mean of {marginals[j].centre():.4g}"
        )

    if len(fixed := np.flatnonzero(kinds == "fixed")):
        values = series([f"{x[0, j]:.6g}" for j in fixed])
        found.append((
            "fixed",
            f"The runs never varied {input_names(names, fixed)}, which stayed at {values}. The "
            "effect of such an input is unknown, so the moments, the Sobol indices and predictions "
            "elsewhere may be far off. Leave it out of the inputs, or vary it in new runs.",
        ))  # fmt: skip
    if len(narrow := np.flatnonzero(kinds == "narrow")):
        found.append((
            "narrow",
            f"The runs cover only part of the distribution of {input_names(names, narrow)}: "
            f"{compared(narrow[0])}. The moments and Sobol indices rest on extrapolation. Declare "
            f"the range that was run, or widen the runs. {MORE_RUNS}",
        ))  # fmt: skip
    if len(unlike := np.flatnonzero(kinds == "distribution")):
        hints = dict.fromkeys(filter(None, (marginals[j].hint for j in unlike)))
        found.append((
            "distribution",
            f"The runs do not look like the declared distribution of {input_names(names, unlike)}: "
            f"{compared(unlike[0])}. The moments and Sobol indices are for the declared one. Check "
            "its parameters, the units and the order of the columns."
            + "".join(f" {hint}" for hint in hints),
        ))  # fmt: skip
    return [Caveat(kind, runs.names, message, "serious") for kind, message in found]


def _fault(marginal: AbstractInput, column: np.ndarray, inputs: int) -> str:
    """The kind of caveat that an input's values deserve, or ""."""
    count, values = len(column), value_labels(column).max() + 1
    if values == 1:
        return "fixed" if marginal.max_degree > 0 else ""
    if not marginal.has_quantiles:
        # Then only gross departures from the mean and standard deviation show.
        scores = marginal.embed(column)
        if np.abs(scores).min() > 4:
            return "distribution"
        return "narrow" if count >= 8 and np.ptp(scores) < 0.5 else ""
    below, up_to = _probabilities(marginal, np.sort(column))
    covered, limit = up_to[-1] - below[0], _FALSE_ALARMS / inputs
    if np.mean((up_to < _TAIL) | (below > 1 - _TAIL)) > 0.5 and covered < 0.9:
        return "distribution"
    if values <= min(MOST_LEVELS, count / 2) and not takes_most_values(marginal, column):
        # The levels of a grid are not meant to be a sample. Two Gauss points span 58%.
        return "narrow" if covered < (0.3 if values == 2 else 0.55) else ""
    # The probability between the ends of a random sample follows a Beta(n - 1, 2) law.
    if covered < _COVERED and betainc(count - 1, 2, covered) < limit:
        return "narrow"
    steps = np.arange(count + 1) / count
    distance = max((steps[1:] - up_to).max(), (below - steps[:-1]).max())
    # The bound of Dvoretzky, Kiefer and Wolfowitz on the Kolmogorov distance.
    unlikely = 2 * np.exp(-2 * count * distance**2) < limit
    # A discrete input's values are often run equally often, whatever their probabilities.
    balanced = values <= MOST_LEVELS and covered > 0.99
    return "distribution" if distance > _DISTANCE and unlikely and not balanced else ""


def _probabilities(marginal: AbstractInput, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The probability that the input is below each value, and that it is at most that value."""
    if (steps := marginal.steps()) is None:
        both = np.interp(values, marginal.from_unit(_PROBABILITIES), _PROBABILITIES)
        return both, both
    cumulative, atoms = steps
    cumulative, slack = np.append(0, cumulative), 1e-5 * np.abs(values)
    return (
        cumulative[np.searchsorted(atoms, values - slack, "left")],
        cumulative[np.searchsorted(atoms, values + slack, "right")],
    )
