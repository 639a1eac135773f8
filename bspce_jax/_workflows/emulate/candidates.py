"""The models that are tried for one output, and the bases that all outputs share."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._basis.basis import Basis, assemble
from ..._basis.budget import default_indices
from ..._basis.indices import build_indices, q_norm
from ..._functions.links import Link
from ..._inputs.space import Inputs
from ..._models.priors.blends import blends_of
from ..._models.scaling import scaling_of
from .maps import mapped_inputs

POLYNOMIAL, WITH_RESIDUAL, ADDITIVE = "polynomial", "with residual", "additive with residual"

BALANCE = {POLYNOMIAL: -np.inf, WITH_RESIDUAL: -2.0, ADDITIVE: 0.5}
"""The prior mean of log(residual / polynomial variance), which is larger without interactions."""
_ADDITIVE_TERMS, _ADDITIVE_DEGREE = 60, 12
"""So few terms cost less than the residual does."""


@dataclass(frozen=True, eq=False)
class Terms:
    basis: Basis
    blends: sparse.csc_array


class Space(NamedTuple):
    """The bases under one map of the inputs."""

    name: str
    full: Terms
    additive: Terms
    """Without interactions, which are then left to the residual. Its chains cost far less."""


def spaces_of(inputs: Inputs, indices: np.ndarray | None = None) -> list[Space]:
    """One for each map, the declared inputs first. `indices` replaces the default terms."""

    def terms(law: Inputs, rows: np.ndarray) -> Terms:
        rows = rows[np.all(rows <= law.max_degree, axis=1)]
        return Terms(assemble(rows, law), blends_of(rows[1:]))

    if indices is None:
        indices = default_indices(inputs.max_degree, q=1.0, max_interaction=None)
    degree = int(np.clip(_ADDITIVE_TERMS // len(inputs.names), 2, _ADDITIVE_DEGREE))
    additive = build_indices(q_norm(degree, 1, inputs.max_degree, 1))
    laws = mapped_inputs(inputs).items()
    return [Space(name, terms(law, indices), terms(law, additive)) for name, law in laws]


@dataclass(frozen=True, eq=False)
class Candidate:
    kind: str
    space: Space
    link: Link | None
    y: np.ndarray

    @property
    def terms(self) -> Terms:
        return self.space.additive if self.kind == ADDITIVE else self.space.full

    @property
    def variables(self) -> str:
        """Such as "log y, log x"."""
        output = "y" if self.link is None else str(self.link)
        return f"{output}, {self.space.name}" if self.space.name else output

    @cached_property
    def transformed(self) -> np.ndarray:
        return self.y if self.link is None else self.link.forward(self.y)

    @cached_property
    def scaling(self) -> tuple[float, float]:
        """The mean and the standard deviation of the transformed runs."""
        scaling = scaling_of(self.transformed[:, None])
        return float(scaling.centre[0]), float(scaling.unit[0])

    @property
    def z(self) -> np.ndarray:
        return (self.transformed - self.scaling[0]) / self.scaling[1]
