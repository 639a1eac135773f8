"""What a plot shows of a posterior: which output, inputs and terms."""

from typing import Any, TypeVar

import numpy as np

from .._analysis.estimate import Estimate
from .._common.text import term_label
from .._results.posterior import Posterior
from .._results.result import Result
from ._canvas import plain

R = TypeVar("R", bound=Result)


def checked(posterior: R) -> R:
    if not isinstance(posterior, Result):
        raise TypeError(
            f"posterior must be the result of fit or emulate, got {type(posterior).__name__}."
        )
    return posterior


def polynomial(posterior: Any) -> Posterior:
    """For the plots that show terms and chains, which only `fit` has."""
    if not isinstance(checked(posterior), Posterior):
        raise TypeError(
            "This plot shows the terms of one polynomial, so it needs the result of fit, got "
            f"{type(posterior).__name__}."
        )
    return posterior


def one_output(posterior: R, output: int | str | None) -> R:
    """The posterior of `output`, which may be left out when there is only one."""
    names = checked(posterior).output_names
    if output is None and len(names) > 1:
        raise ValueError(
            f"This plot shows one output, and the posterior has {len(names):,}. "
            f"Choose by number or name, such as output={names[0]!r}."
        )
    if output is not None and np.ndim(output):
        raise TypeError(f"output must be one name or number, got {output!r}.")
    alone = output is None and posterior.y.ndim == 1
    chosen = posterior if alone else posterior[0 if output is None else output]
    if not chosen.varies and np.isnan(chosen.mean().value):
        raise ValueError(f"Sampling failed for output {chosen.output_names[0]!r}: nothing to plot.")
    return chosen


def with_variance(posterior: R, output: int | str | None) -> R:
    """The posterior of `output`, or of all outputs that vary."""
    if output is not None:
        posterior = one_output(posterior, output)
    outputs = np.flatnonzero(checked(posterior).varies)
    if len(outputs) == 0:
        raise ValueError(
            "There is no variance to share out: the runs are constant, or sampling failed."
        )
    # The same object keeps the integrals that it has worked out.
    return posterior if len(outputs) == len(posterior.output_names) else posterior[outputs]


def total_shares(result: Result, *, level: float = 0.95, aggregate: bool = False) -> Estimate:
    """Total Sobol indices, or Shapley effects for dependent inputs, which have no such indices."""
    if result.dependent:
        return result.shapley(level=level, aggregate=aggregate)
    return result.sobol(level=level, aggregate=aggregate).total


def total_share_name(result: Result) -> str:
    return "Shapley effect" if result.dependent else "total Sobol index"


def largest(values: np.ndarray, count: int | None = None) -> np.ndarray:
    """The places of the `count` largest values, largest first."""
    return np.argsort(-values, kind="stable")[:count]


def leading_in_field(std: np.ndarray, shares: np.ndarray, count: int) -> np.ndarray:
    """The inputs with most of a field's variance, in their own order, from each point's shares."""
    return np.sort(largest(std**2 @ np.nan_to_num(shares), count))


def subject(posterior: Result) -> str:
    """The output's name, or how many there are."""
    names = posterior.output_names
    return plain(names[0]) if len(names) == 1 else f"{len(names):,} outputs"


def label(posterior: Posterior, row: int) -> str:
    basis = posterior.basis
    return term_label(basis.indices[row], [plain(name) for name in basis.names])
