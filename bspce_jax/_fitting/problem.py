"""Everything that decides a fit's draws, and the fit that results."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._basis.storage import to_arrays
from .._priors.base import Prior
from .._samplers.base import Sampler
from .checkpoint import fingerprint
from .data import Data
from .draws import Digest, Store
from .job import take


class Problem(NamedTuple):
    data: Data
    prior: Prior
    sampler: Sampler
    seed: int
    streams: np.ndarray
    """Each output's index in the first fit, which with the seed fixes its random numbers."""
    selected: np.ndarray | None = None
    """After selection, each output's rows of `basis.indices`, padded with -1."""

    @property
    def terms(self) -> int:
        """The non-constant terms that each output has room for."""
        return len(self.data.basis.indices) - 1 if self.selected is None else self.selected.shape[1]

    def components(self) -> sparse.csc_array | None:
        """The prior's components. Selected terms are their own: a blend would bring others back."""
        indices = self.data.basis.indices[1:]
        return self.prior.components(indices) if self.selected is None else None

    def identity(self) -> dict[str, Any]:
        """What a checkpoint must share with this problem, by the names its error uses."""
        selected = np.empty(0) if self.selected is None else self.selected
        return {
            "basis": fingerprint(to_arrays(self.data.basis)),
            "x": fingerprint({"x": self.data.x}),
            "y": fingerprint({"y": self.data.y, "streams": self.streams}),
            "prior": settings_of(self.prior),
            "sampler": settings_of(self.sampler),
            "seed": self.seed,
            "selection": fingerprint({"selected": selected}),
        }


def settings_of(choice: Prior | Sampler) -> dict[str, Any]:
    """A prior or sampler as JSON: its class, and the arguments that build it again."""
    values = {field.name: getattr(choice, field.name) for field in dataclasses.fields(choice)}
    given = {
        name: np.asarray(value).tolist() for name, value in values.items() if value is not None
    }
    return {"kind": type(choice).__name__, "arguments": given}


class Fit(NamedTuple):
    problem: Problem
    digest: Digest
    store: Store
    places: np.ndarray
    """Where the store keeps each output."""

    def read(self, field: str, output: int) -> np.ndarray:
        return self.store.read(field, int(self.places[output]))

    def subset(self, outputs: np.ndarray, *, single: bool) -> "Fit":
        """The same draws, seen as a fit of some outputs."""
        problem, data = self.problem, self.problem.data
        names = tuple(data.names[output] for output in outputs)
        problem = problem._replace(
            data=data._replace(y=data.y[:, outputs], names=names, single=single),
            streams=problem.streams[outputs],
            selected=take(problem.selected, outputs),
        )
        return Fit(problem, take(self.digest, outputs), self.store, self.places[outputs])
