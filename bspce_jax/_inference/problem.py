"""Everything that decides a fit's draws."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from .._basis.basis import Basis, design_of
from .._inputs.runs import Runs
from .._models.priors.base import Prior
from .._models.priors.flat import Flat
from .._models.reduction import Reduction, reduce_design
from .samplers.base import Sampler

_FLAT_CONDITION = 1e7


@dataclass(frozen=True, eq=False)
class Problem:
    basis: Basis
    runs: Runs
    prior: Prior
    sampler: Sampler
    seed: int
    streams: np.ndarray
    """Each output's index in the first fit, which with the seed fixes its random numbers."""
    selected: np.ndarray | None = None
    """After selection, each output's rows of `basis.indices`, padded with -1."""
    counted: np.ndarray | None = None
    """If not all results count, (runs, outputs) flags of those that do; see `parts.py`."""

    @property
    def terms(self) -> int:
        """The non-constant terms that each output has room for."""
        return len(self.basis.indices) - 1 if self.selected is None else self.selected.shape[1]

    def components(self) -> sparse.csc_array | None:
        """The prior's components. Selected terms are their own: a blend would bring others back."""
        return self.prior.components(self.basis.indices[1:]) if self.selected is None else None

    def reduction(self) -> Reduction:
        return reduce_design(np.asfortranarray(design_of(self.basis, self.runs.x)[:, 1:]))

    def subset(self, outputs: np.ndarray, shape: tuple[int, ...]) -> "Problem":
        selected = None if self.selected is None else self.selected[outputs]
        runs = self.runs.subset(outputs, shape)
        counted = None if self.counted is None else self.counted[:, outputs]
        streams = self.streams[outputs]
        return replace(self, runs=runs, streams=streams, selected=selected, counted=counted)


def require_proper(problem: Problem, reduction: Reduction) -> None:
    """Refuse a problem that has no posterior worth the name."""
    if reduction.rank == 0:
        raise ValueError("x must hold at least two different points. Add runs.")
    if not isinstance(problem.prior, Flat) or problem.selected is not None:
        return
    rank = int((reduction.singular * _FLAT_CONDITION > reduction.singular[0]).sum())
    if rank < problem.terms:
        raise ValueError(
            f"With the Flat prior the posterior is improper: the {reduction.runs:,} runs determine "
            f"only {rank + 1:,} of the {problem.terms + 1:,} terms. Add runs, lower the degree, or "
            "use a shrinkage prior such as R2D2."
        )
