"""Some outputs' runs as the engine takes them: padded models, chains, and their conditioning."""

import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import lax

from ..._inference.chains import Common, Density, State, key_of, only, stream_of
from ..._inference.driver import Course, mapped
from ..._inference.samplers.diagonal import GHMC
from ..._inputs.designs import quantiles
from ..._inputs.repeats import together
from ..._inputs.space import Inputs
from ..._models.base import filled, named, padded
from ..._models.gaussian_process import GaussianProcess
from ..._models.observations import FEW_TERMS, Observations
from ..._models.pathwise import Paths, draw_paths
from ..._runtime.batches import Lane
from .candidates import BALANCE, Candidate, Space, Terms
from .parts import Parts

LEARNING_RUNS = 320
"""Chains see at most so many runs, since a step costs their cube. The functions fit them all."""
PATHS = 32
"""The draws of the function at one position of a chain."""
_RUNS, _INPUTS, _TERMS = 16, 12, 256
"""Sizes are rounded up to multiples of these, so that most problems share a few programs."""
_CHEAP_TERMS = 768
"""Up to so many, an additive basis is padded like the full one, which saves compiling twice."""
_CHEAP_RUNS = 128
"""Up to so many, conditioning takes less time than its program would take to optimise."""
_MOST_EXTRA, _PROBES = 96, 128
"""Points besides the runs at which a draw of the residual is free, and at which that is checked."""
_SELECTION = 2.5
"""Draws are widened by this over the runs: a model that wins among several has had luck."""


class Tested(NamedTuple):
    standard: np.ndarray
    """(positions, 2, runs): each run's mean and standard deviation, given the others."""
    polynomial: np.ndarray
    """(positions,): the expansion's share of the variance."""


class _Exact(NamedTuple):
    """What lanes that condition on all runs have in common."""

    density: Density
    groups: np.ndarray | None


class Design:
    """The points `x`. Outputs that have results at the same ones share it, and so their batches."""

    def __init__(
        self, inputs: Inputs, spaces: Sequence[Space], x: np.ndarray, parts: Parts, seed: int
    ) -> None:
        self.inputs, self.x, self.parts, self.groups = inputs, x, parts, together(inputs, x)
        order = np.random.default_rng([seed, 1]).permutation(len(self.groups))
        self._learning = np.concatenate([self.groups[place] for place in order])[:LEARNING_RUNS]
        self._runs, most = _padded_runs(len(x)), max(_padded_terms(one.full) for one in spaces)
        self._shared_terms = most if most <= _CHEAP_TERMS else 0
        self._brief = self._runs <= _CHEAP_RUNS
        self._labels = np.arange(self._runs)
        for rows in self.groups:
            self._labels[rows] = rows[0]
        self._known: dict[tuple[Terms, bool], Any] = {}
        self._lock = threading.Lock()

    def chain(self, candidate: Candidate, random: np.random.Generator) -> Lane:
        common = self._common(candidate.terms, exact=False)
        model = common.density.model
        state = common.kernel.init(filled(model.shapes(), random.standard_normal), model, None)
        return Lane(common, self._own(candidate, self._learning), State(stream_of(random), state))

    def without(self, candidate: Candidate, rows: np.ndarray) -> Density:
        """What a chain owns, if it is not to see these runs."""
        return self._own(candidate, self._learning, ~np.isin(self._learning, rows))

    def left_out(
        self, pairs: Sequence[tuple[Candidate, np.ndarray]], rank: int
    ) -> Course[list[Tested]]:
        """For each candidate at some positions of its chain."""
        found = yield from mapped(
            _left_out, [self._exact(*pair) for pair in pairs], rank=rank, brief=self._brief
        )
        return [
            Tested(_finite(np.stack(one, axis=1)[..., : len(self.x)]), share)
            for one, share in found
        ]

    def paths(
        self, pairs: Sequence[tuple[Candidate, np.ndarray]], random: np.random.Generator, rank: int
    ) -> Course[list[tuple[Paths, np.ndarray]]]:
        """For each candidate at one position: draws of its function, and their centres."""
        extra, lanes, centres = min(self._runs, _MOST_EXTRA), [], []
        for candidate, position in pairs:
            u = self._common(candidate.terms, exact=True).density.data.u
            points = quantiles(self.inputs, random.random((extra + _PROBES, self.x.shape[1])))
            points = padded(candidate.terms.basis._inputs.embed(points), (len(points), u.shape[1]))
            widening = np.float64(1 + _SELECTION / len(self.x))
            options = stream_of(random), points[:extra], points[extra:], widening
            lanes.append(self._exact(candidate, position, *options))
            centres.append(np.vstack([u[: len(self.x)], points[:extra]]))
        found = yield from mapped(_paths, lanes, rank=rank, brief=self._brief)
        real = np.r_[: len(self.x), self._runs : self._runs + extra]
        found = [one._replace(weights=_finite(one.weights[:, real])) for one in found]
        return list(zip(found, centres, strict=True))

    def _common(self, terms: Terms, *, exact: bool) -> Any:
        """For chains, or for `exact` conditioning on all runs."""
        with self._lock:
            if (terms, exact) not in self._known:
                x, basis = self.x if exact else self.x[self._learning], terms.basis
                room = (
                    max(_padded_terms(terms), self._shared_terms),
                    _up(x.shape[1], _INPUTS),
                )
                model = GaussianProcess(basis, *self.parts, balance=None, room=room)
                density = Density(
                    model, Observations(basis, x, None, room=(_padded_runs(len(x)), *room))
                )
                groups = self._labels if len(self.groups) < len(self.x) else None
                self._known[terms, exact] = (
                    _Exact(density, groups) if exact else Common(GHMC(), density)
                )
            return self._known[terms, exact]

    def _own(self, candidate: Candidate, rows: Any, seen: Any = 1.0) -> Density:
        z = candidate.z[rows]
        z, seen = (padded(one, (_padded_runs(len(z)),)) for one in (z, seen * np.ones(len(z))))
        balance = np.float64(BALANCE[candidate.kind])
        return Density(only(GaussianProcess, balance=balance), only(Observations, z=z, seen=seen))

    def _exact(self, candidate: Candidate, positions: np.ndarray, *options: Any) -> Lane:
        own = self._own(candidate, slice(None)), positions, *options
        return Lane(self._common(candidate.terms, exact=True), own)


def _left_out(common: _Exact, own: tuple[Density, jax.Array]) -> Any:
    model, data = common.density.completed(own[0])

    def at(position: jax.Array) -> Any:
        params = named(model, position)
        return model.left_out(params, data, common.groups), model.variances(params).terms.sum()

    return lax.map(at, own[1])


def _paths(common: _Exact, own: tuple[Any, ...]) -> Paths:
    density, position, stream, extra, probes, widening = own
    model, data = common.density.completed(density)
    params = named(model, position)
    return draw_paths(key_of(stream), model, params, data, extra, probes, PATHS, widening)


def _finite(array: np.ndarray) -> np.ndarray:
    if not np.isfinite(array).all():
        raise FloatingPointError("A model's covariance or noise is not finite at the runs.")
    return array


def _padded_runs(runs: int) -> int:
    return max(_up(runs, _RUNS), 2 * _RUNS)


def _padded_terms(terms: Terms) -> int:
    count = terms.blends.shape[0]
    return _up(count, FEW_TERMS if count <= 2 * FEW_TERMS else _TERMS)


def _up(size: int, multiple: int) -> int:
    return -(-size // multiple) * multiple
