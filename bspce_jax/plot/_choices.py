"""What a plot shows of a posterior: which output, inputs and terms."""

from typing import Any

import numpy as np

from .._fitting.scaling import scaling_of
from .._posterior.posterior import Posterior
from .._posterior.summary import term_label
from ._canvas import plain


def checked(posterior: Any) -> Posterior:
    if not isinstance(posterior, Posterior):
        raise TypeError(f"posterior must be the result of fit, got {type(posterior).__name__}.")
    return posterior


def one_output(posterior: Posterior, output: int | str | None) -> Posterior:
    """The posterior of `output`, which may be left out when there is only one."""
    names = checked(posterior).output_names
    if output is None and len(names) > 1:
        raise ValueError(
            f"This plot shows one output, and the posterior has {len(names):,}. "
            f"Choose by number or name, such as output={names[0]!r}."
        )
    if output is not None and np.ndim(output):
        raise TypeError(f"output must be one name or number, got {output!r}.")
    chosen = posterior[0 if output is None else output]
    if chosen.diagnostics.failed:
        raise ValueError(f"Sampling failed for output {chosen.output_names[0]!r}: nothing to plot.")
    return chosen


def varying(posterior: Posterior) -> np.ndarray:
    """The numbers of the outputs that have a variance to share out."""
    fit = posterior._fit
    return np.flatnonzero((scaling_of(fit.problem.data.y).scale > 0) & ~fit.digest.failed)


def with_variance(posterior: Posterior, output: int | str | None) -> Posterior:
    """The posterior of `output`, or of all outputs that vary."""
    if output is not None:
        posterior = one_output(posterior, output)
    outputs = varying(checked(posterior))
    if len(outputs) == 0:
        raise ValueError(
            "There is no variance to share out: the runs are constant, or sampling failed."
        )
    return posterior[outputs]


def subject(posterior: Posterior) -> str:
    """The output's name, or how many there are."""
    names = posterior.output_names
    return plain(names[0]) if len(names) == 1 else f"{len(names):,} outputs"


def label(posterior: Posterior, row: int) -> str:
    basis = posterior.basis
    return term_label(basis.indices[row], [plain(name) for name in basis.names])
