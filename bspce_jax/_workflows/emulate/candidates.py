"""The models that are tried for one output, and the bases that all outputs share."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._basis.basis import Basis, assemble, design_of
from ..._basis.budget import default_indices
from ..._basis.indices import build_indices, q_norm
from ..._functions.links import Link
from ..._functions.process import standardised
from ..._inputs.law import Inputs
from ..._models.priors.blends import blends_of
from ..._models.priors.decay import DecayR2D2
from ..._models.scaling import scaling_of
from .maps import mapped_inputs
from .model import Data

POLYNOMIAL, WITH_RESIDUAL, ADDITIVE = "polynomial", "with residual", "additive with residual"

_ADDITIVE_TERMS, _ADDITIVE_DEGREE = 60, 12
_BALANCE = {POLYNOMIAL: 0.0, WITH_RESIDUAL: -2.0, ADDITIVE: 0.5}


class Terms(NamedTuple):
    basis: Basis
    blends: sparse.csc_array
    features: np.ndarray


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
        return Terms(assemble(rows, law), blends_of(rows[1:]), DecayR2D2().law(rows[1:]).features)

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
    x: np.ndarray
    y: np.ndarray

    @property
    def terms(self) -> Terms:
        return self.space.additive if self.kind == ADDITIVE else self.space.full

    @property
    def plain(self) -> bool:
        """Whether this is the model of `fit`."""
        return self.kind == POLYNOMIAL and self.link is None and not self.space.name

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

    @cached_property
    def data(self) -> Data:
        basis, blends, features = self.terms
        return Data(
            design=design_of(basis, self.x)[:, 1:] @ blends,
            features=features,
            real_terms=np.ones(features.shape[1]),
            u=standardised(basis, self.x),
            real_inputs=np.ones(self.x.shape[1]),
            z=(self.transformed - self.scaling[0]) / self.scaling[1],
            has_residual=np.float64(self.kind != POLYNOMIAL),
            balance=np.float64(_BALANCE[self.kind]),
        )
