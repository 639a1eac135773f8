"""Inputs that depend on each other."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from .._common.arguments import choice, integer
from .._common.arrays import as_float_array, column_names, require_finite
from .._common.limits import MAX_INPUTS, MAX_RUNS
from .cloud import Cloud
from .correlation import correlation_root
from .declared import inputs_of, plain
from .designs import METHODS, checked_size, require_quantiles, unit_design
from .joint import JointLaw
from .marginals import Empirical
from .mixture import GaussianMixture, fit_mixture

_KEPT_SAMPLES = 10_000
_COMPONENTS = 64


class Dependent:
    """The joint law of inputs that depend on each other. `emulate` takes it as its inputs.

    Args:
        marginals: Each input's own distribution, as a list or dict like that of a `Basis`.
        correlation: The (inputs, inputs) correlations of their normal scores, which makes this a
            Gaussian copula. For normal inputs these are the inputs' own correlations. A data
            frame is matched by name.

    Attributes:
        marginals: The list or dict of distributions.
        names: The dict's keys, or "x1" to "xN".
        correlation: That of the normal scores.

    >>> inputs = bp.Dependent([bp.Normal(0, 1), bp.Uniform(0, 1)], [[1, 0.8], [0.8, 1]])
    >>> inputs.design(16).shape
    (16, 2)
    """

    def __init__(self, marginals: Sequence[Any] | Mapping[str, Any], correlation: Any) -> None:
        self.marginals = plain(marginals)
        inputs = inputs_of(self.marginals)
        require_quantiles(inputs)
        root = correlation_root(correlation, inputs.names, inputs.named)
        self._law = JointLaw(
            inputs, GaussianMixture(np.ones(1), np.zeros((1, len(root))), root[None])
        )

    @classmethod
    def from_samples(cls, samples: Any) -> "Dependent":
        """The joint law of an (n, inputs) array or data frame, whatever its shape.

        The cloud may be curved or in pieces, and its inputs may be ordered or have a fixed sum.
        The law ends where the samples end. Of more than 10,000, a random 10,000 give the
        dependence.

        >>> ordered = np.sort(np.random.default_rng(0).random((200, 2)), axis=1)
        >>> x = bp.Dependent.from_samples(ordered).design(50)
        >>> bool((x[:, 0] <= x[:, 1]).all())
        True
        """
        names, values = _read_samples(samples)
        self, rng = object.__new__(cls), np.random.default_rng(0)
        marginals = [Empirical(column) for column in values.T]
        self.marginals = marginals if names is None else dict(zip(names, marginals, strict=True))
        kept = rng.permutation(values)[:_KEPT_SAMPLES]
        # Ties are broken at random, and separately for each input, so that they imply no link.
        ranks = [np.lexsort((rng.random(len(kept)), column)).argsort() for column in kept.T]
        scores = ndtri((np.column_stack(ranks) + 0.5) / len(kept))
        copula = fit_mixture(scores / scores.std(axis=0), _COMPONENTS, rng)
        self._law = JointLaw(inputs_of(self.marginals), copula, Cloud(kept))
        return self

    @property
    def names(self) -> tuple[str, ...]:
        return self._law.inputs.names

    @property
    def correlation(self) -> np.ndarray:
        return self._law.scores.correlation()

    def design(self, runs: int, *, method: str = "sobol", seed: int = 0) -> np.ndarray:
        """(runs, inputs) points that follow the joint law, at which to run the simulator.

        `method` is "sobol", "lhs" or "random", as for `Basis.design`. A law from samples gives
        some of those samples, and points between neighbours where one would repeat.
        """
        method = choice("method", method, [name for name in METHODS if name != "gauss"])
        runs, seed = checked_size(runs, len(self.names)), integer("seed", seed, minimum=0)
        return self._law.runnable(unit_design(runs, len(self.names), method=method, seed=seed))

    def __repr__(self) -> str:
        source = "a Gaussian copula" if self._law.cloud is None else "from samples"
        return f"Dependent({self._law.inputs.outline()}, {source})"


def _read_samples(samples: Any) -> tuple[tuple[str, ...] | None, np.ndarray]:
    shape: tuple[int, ...] = getattr(samples, "shape", ())
    if len(shape) == 2 and shape[0] > MAX_RUNS:
        raise ValueError(f"samples has {shape[0]:,} rows; the limit is {MAX_RUNS:,}. Pass fewer.")
    names, values = column_names(samples), as_float_array("samples", samples)
    if values.ndim != 2 or not values.size:
        raise ValueError(f"samples must have shape (samples, inputs), got {values.shape}.")
    count, inputs = values.shape
    if count < (needed := max(10, 2 * inputs)):
        hint = "It looks transposed: pass samples.T." if inputs > count else "Pass more."
        raise ValueError(
            f"samples has {count:,} rows, and the joint law of {inputs:,} inputs needs at least "
            f"{needed:,}. {hint}"
        )
    if inputs > MAX_INPUTS:
        raise ValueError(f"samples has {inputs:,} inputs; the limit is {MAX_INPUTS:,}.")
    require_finite("samples", values, names)
    if names is not None and len(set(names)) < inputs:
        twice = next(name for name in names if names.count(name) > 1)
        raise ValueError(f"samples has several columns named {twice!r}. Rename them.")
    for j in np.flatnonzero(np.ptp(values, axis=0) == 0):
        raise ValueError(
            f"Column {repr(names[j]) if names else j} of samples is {values[0, j]:g} throughout. "
            "Leave an input that does not vary out."
        )
    # A frame made from a bare array numbers its columns, which names nothing.
    return None if names == tuple(map(str, range(inputs))) else names, values
