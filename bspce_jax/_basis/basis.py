"""The orthonormal polynomial basis."""

from collections.abc import Mapping, Sequence
from typing import Any

import equinox as eqx
import jax
import numpy as np

from .._common.arguments import integer, real
from .._common.limits import MAX_DESIGN_ENTRIES, MAX_TERMS
from .._inputs.declared import inputs_of
from .._inputs.designs import make_design
from .._inputs.marginals import MAX_DEGREE
from .._inputs.points import read_points
from .._inputs.space import Inputs
from .budget import default_indices
from .evaluation import terms_at, traced_terms_at
from .indices import Truncation, build_indices, count_indices, q_norm


class Basis(eqx.Module):
    """Products of polynomials that are orthonormal under independent inputs.

    Args:
        marginals: One distribution per input, as a list or as a dict from name to
            distribution: `Uniform`, `Normal`, `LogNormal`, `Empirical`, `Moments`, a frozen
            `scipy.stats` distribution, or an `extend.AbstractInput`. A SALib problem dict does too.
        degree: The largest total degree. None picks the terms by a budget.
        q: Keeps the terms whose degrees have a q-norm of at most `degree`. Values below 1
            drop interactions of high degree first.
        max_interaction: The most inputs that one term may depend on.

    Attributes:
        indices: The (M, N) degrees of each term: the constant first, then by total degree.
        names: The dict's keys, or "x1" to "xN".
        named: Whether the names were given, in which case data frames are matched by them.
        degree: The largest total degree among the terms.

    >>> basis = bp.Basis({"load": bp.Normal(10, 1), "length": bp.Uniform(1, 2)}, degree=3)
    >>> basis(basis.design(25)).shape
    (25, 10)
    """

    indices: np.ndarray
    _inputs: Inputs
    names: tuple[str, ...] = eqx.field(static=True)
    named: bool = eqx.field(static=True)
    degree: int = eqx.field(static=True)
    _interaction: int = eqx.field(static=True)

    def __init__(
        self,
        marginals: Sequence[Any] | Mapping[str, Any],
        degree: int | None = None,
        *,
        q: float = 1.0,
        max_interaction: int | None = None,
    ) -> None:
        if degree is not None:
            degree = integer("degree", degree, minimum=0, maximum=MAX_DEGREE)
        q = real("q", q, above=0)
        if q > 1:
            raise ValueError(f"q must be above 0 and at most 1, got {q:g}.")
        if max_interaction is not None:
            max_interaction = integer("max_interaction", max_interaction, minimum=1)

        inputs = inputs_of(marginals, degree)
        if degree is None:
            indices = default_indices(inputs.max_degree, q=q, max_interaction=max_interaction)
        else:
            truncation = q_norm(degree, q, inputs.max_degree, max_interaction)
            _require_few_terms(truncation, degree)
            for name, marginal in zip(inputs.names, inputs.marginals, strict=True):
                marginal.check_degree(name, degree)
            indices = build_indices(truncation)
        _fill(self, indices, inputs)

    def __call__(self, x: Any) -> Any:
        """The (T, M) design matrix at the (T, N) points `x`, as float64 NumPy.

        Points outside a marginal's support give a warning. Under `jit`, `vmap` or `grad` this
        is an unchecked JAX function from (..., N) to (..., M) in the dtype of `x`.
        """
        if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves((self.indices, x))):
            return evaluate(self, x)
        points = read_points(self._inputs, x, outside="warn")
        require_design_size(self, len(points))
        return design_of(self, points)

    def design(self, runs: int, *, method: str = "sobol", seed: int = 0) -> np.ndarray:
        """(runs, N) points at which to run the simulator.

        Args:
            runs: The number of points.
            method: "sobol" is a scrambled Sobol sequence, so a longer design with the same
                seed starts with the shorter one. "lhs" is a Latin hypercube and "random" is
                independent draws. "gauss" is the tensor grid of Gauss points, and `runs` must
                be the size of one.
            seed: Fixes the random choices.
        """
        return make_design(self._inputs, runs, method=method, seed=seed)

    def __repr__(self) -> str:
        return f"Basis({self._inputs.outline()}, degree={self.degree}, terms={len(self.indices)})"


def design_of(basis: Basis, x: np.ndarray) -> np.ndarray:
    """The (T, M) float64 design matrix at the (T, N) points `x`, unchecked."""
    return terms_at(basis._inputs, np.asarray(basis.indices), x, basis._interaction)


def evaluate(basis: Basis, x: Any) -> jax.Array:
    """The terms at `x`, from (..., N) to (..., M): pure JAX, in the dtype of `x`."""
    return traced_terms_at(basis._inputs, basis.indices, x, basis.degree, basis._interaction)


def require_design_size(basis: Basis, runs: int, *, argument: str = "x") -> None:
    """Refuse a design matrix that would pass the size limit."""
    terms = len(basis.indices)
    if runs * terms > MAX_DESIGN_ENTRIES:
        raise ValueError(
            f"{argument} has {runs:,} rows, which with {terms:,} terms makes {runs * terms:,} "
            f"entries; the limit is {MAX_DESIGN_ENTRIES:,}. Use at most "
            f"{MAX_DESIGN_ENTRIES // terms:,} rows at a time, or a smaller basis."
        )


def assemble(indices: np.ndarray, inputs: Inputs) -> Basis:
    """A basis from its numbers, without marginals."""
    basis = object.__new__(Basis)
    _fill(basis, indices, inputs)
    return basis


def _fill(basis: Basis, indices: np.ndarray, inputs: Inputs) -> None:
    fields = {
        "indices": indices,
        "_inputs": inputs,
        "names": inputs.names,
        "named": inputs.named,
        "degree": int(indices.sum(axis=1).max()),
        "_interaction": int(np.count_nonzero(indices, axis=1).max()),
    }
    for field, value in fields.items():
        object.__setattr__(basis, field, value)


def _require_few_terms(truncation: Truncation, degree: int) -> None:
    terms, exact = count_indices(truncation)
    if terms > MAX_TERMS:
        count = f"{terms:,}" if exact else f"at least {min(terms, 10**18):,}"
        raise ValueError(
            f"degree={degree} with {len(truncation.caps)} inputs gives {count} terms; the limit "
            f"is {MAX_TERMS:,}. Lower the degree, lower q (such as q=0.5), limit max_interaction "
            "(such as max_interaction=1), or leave degree=None."
        )
