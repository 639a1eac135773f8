"""Integrals over the inputs by randomised quasi-Monte Carlo, for each of a surrogate's draws.

Draws differ little, so one of them, the reference, is integrated on many points, and the others'
differences from it on few. Both sets of points grow until their error, measured between
independent scramblings, is small beside the posterior's spread. Whatever error is left when the
budget ends goes into the draws, and so widens the intervals.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._functions.base import AbstractFunction

_SCRAMBLES = 4
_FIRST_POINTS = 128
_WELL_INSIDE = 0.2
"""An error of this share of the posterior's spread widens an interval by 2%."""
_NEGLIGIBLE = 1e-4
"""As a share of the variance, or of the output's standard deviation."""
_MOST_VALUES = 2**25
"""Draws times points times outputs, beyond which a set of points grows no further."""
_MOST_POINTS = 2**19
_FEW_OUTPUTS = 8
_SHARED_WORK = 32
"""Where outputs share their work, even a single one costs as much as about this many."""
_BLOCK_ENTRIES = 2**21
_JOINED_ENTRIES = 2**17

Evaluator = Callable[[Sequence[np.ndarray]], Iterator[np.ndarray]]
Pairs = Iterator[tuple[np.ndarray, np.ndarray]]


class Integrand(NamedTuple):
    """Parts of the variance, each the mean of a product of two arrays.

    `pairs(f, a, b)` yields them, given two independent sets of points. `f` evaluates the draws
    at each of a list of sets, `calls` in all. The values at `a` and `b` follow as arguments.
    """

    pairs: Callable[..., Pairs]
    calls: int
    scored: bool = False
    """Whether the points are the inputs' normal scores, whose conditional laws are known."""


class Integral:
    """Called with some outputs, it gives (typical draws, outputs, 2 + parts).

    The last axis holds the mean, the standard deviation, and each part's share of the variance.
    """

    def __init__(self, surrogate: AbstractFunction, integrand: Integrand | None = None) -> None:
        self._surrogate, self._linear = surrogate, surrogate.linear_parts()
        self._integrand = integrand or Integrand(lambda *_: iter(()), 0)
        self._known: dict[bytes, np.ndarray] = {}
        self._latent: tuple[_Averages, np.ndarray] | None = None
        self._lock = threading.Lock()

    def __call__(self, outputs: np.ndarray) -> np.ndarray:
        if self._linear is not None:
            return self._through_latent(outputs, *self._linear)
        if (sketch := self._surrogate.sketch()) is None:
            return self._directly(outputs)
        nodes, places = sketch
        with self._lock:
            found = self._directly(nodes)
        index = np.interp(places[outputs], places[nodes], np.arange(len(nodes)))
        left = np.minimum(index.astype(int), len(nodes) - 2)
        return found[:, left] + (index - left)[:, None] * (found[:, left + 1] - found[:, left])

    def _directly(self, outputs: np.ndarray) -> np.ndarray:
        if (key := outputs.tobytes()) not in self._known:
            averages = _Averages(self._surrogate, outputs, self._integrand, crossed=False)
            found = _statistics(_refined(averages, _statistics))
            self._known[key] = _in_units(found, averages.centre, averages.unit)
        return self._known[key]

    def _through_latent(
        self,
        outputs: np.ndarray,
        latent: AbstractFunction,
        offset: np.ndarray,
        loadings: np.ndarray,
    ) -> np.ndarray:
        with self._lock:
            if self._latent is None:
                averages = _Averages(latent, np.arange(latent.outputs), self._integrand, True)
                # A few outputs that vary much stand for all in judging the error.
                sizes = np.cumsum(np.abs(loadings).T @ averages.unit)
                picks = np.searchsorted(sizes, np.linspace(0, sizes[-1], _FEW_OUTPUTS + 2)[1:-1])
                probe = _normalised(averages.unit[:, None] * loadings[:, picks])[0]
                refined = _refined(averages, lambda sums: _statistics(_project(sums, probe)))
                self._latent = averages, refined
        averages, refined = self._latent
        weights, unit = _normalised(averages.unit[:, None] * loadings[:, outputs])
        centre = offset[outputs] + averages.centre @ loadings[:, outputs]
        return _in_units(_statistics(_project(refined, weights)), centre, unit)


class _Averages:
    """Means and central products of standardised outputs, on stretches of scrambled sequences.

    With `crossed`, products are between all pairs of outputs, and means lie on the diagonal.
    """

    def __init__(
        self, surrogate: AbstractFunction, outputs: np.ndarray, integrand: Integrand, crossed: bool
    ) -> None:
        self._surrogate, self._outputs = surrogate, outputs
        self._integrand, self._crossed = integrand, crossed
        self.draws, self.calls, self.width = (
            surrogate.typical_draws(),
            2 + integrand.calls,
            len(outputs),
        )
        cost = max(self.width, min(surrogate.together, _SHARED_WORK))
        self.budget = _MOST_VALUES * max(1, cost / _FEW_OUTPUTS) ** 0.5 / cost
        """Of draws times points."""
        self._sequences = _sequences(2 * len(surrogate.inputs.names))
        pilot = self._values(self._points(0, 0, 64)[0], self.draws)
        self.centre = np.median(pilot, axis=(0, 1))
        self.unit = np.median(np.abs(pilot - self.centre).max(axis=1), axis=0)
        self.unit = np.where(self.unit > 0, self.unit, np.maximum(np.abs(self.centre), 1e-150))
        distance = (((pilot - pilot.mean(axis=0)) / self.unit) ** 2).sum(axis=(1, 2))
        self.reference = int(np.nan_to_num(distance).argmin())

    def _points(self, scramble: int, start: int, stop: int) -> list[np.ndarray]:
        sequence = self._sequences[scramble].reset()
        unit = (sequence.fast_forward(start) if start else sequence).random(stop - start)
        halves = (unit[:, 0::2], unit[:, 1::2])
        law = self._surrogate.joint.scores if self._integrand.scored else self._surrogate
        return [law.points(half + 2.0**-31) for half in halves]

    def _values(self, points: np.ndarray, draws: np.ndarray) -> np.ndarray:
        x = self._surrogate.joint.values(points) if self._integrand.scored else points
        return self._surrogate.evaluate(x, draws, self._outputs)

    def sums(self, draws: np.ndarray, start: int, stop: int) -> np.ndarray:
        """(scrambles, draws, 2 + parts, outputs[, outputs]) sums over these points."""

        def f(sets: Sequence[np.ndarray]) -> Iterator[np.ndarray]:
            """Small sets go into one call, whose fixed cost would otherwise outweigh their work."""
            count = max(1, _JOINED_ENTRIES // (len(sets[0]) * len(draws) * self.width))
            for some in (sets[first : first + count] for first in range(0, len(sets), count)):
                values = self._values(np.concatenate(some), draws) - self.centre
                values /= self.unit
                yield from np.split(values, len(some), axis=1)

        def block(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            at_a, at_b = f([a, b])
            total = (at_a.sum(axis=1) + at_b.sum(axis=1)) / 2
            sums = [total[..., None] * np.eye(self.width) if self._crossed else total]
            sums.append((self._product(at_a, at_a) + self._product(at_b, at_b)) / 2)
            sums += [self._product(*pair) for pair in self._integrand.pairs(f, a, b, at_a, at_b)]
            return np.stack(sums, axis=1)

        size = int(np.clip(_BLOCK_ENTRIES // (len(draws) * self.width * self.calls), 16, 2**14))
        blocks = [slice(first, first + size) for first in range(0, stop - start, size)]
        sets = (self._points(scramble, start, stop) for scramble in range(_SCRAMBLES))
        return np.array([sum(block(a[rows], b[rows]) for rows in blocks) for a, b in sets])

    def _product(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return first.mT @ second if self._crossed else np.einsum("dpl,dpl->dl", first, second)

    def central(self, sums: np.ndarray, points: int) -> np.ndarray:
        averages = sums / points
        if not self._crossed:
            averages[:, :, 1] -= averages[:, :, 0] ** 2
            return averages
        mean = np.diagonal(averages[:, :, 0], axis1=-2, axis2=-1)
        averages[:, :, 1] -= mean[..., None] * mean[..., None, :]
        return averages


def _sequences(dimensions: int) -> list[Any]:
    from scipy.stats import qmc

    return [qmc.Sobol(dimensions, rng=np.random.default_rng(seed)) for seed in range(_SCRAMBLES)]


def _refined(averages: _Averages, finish: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The (draws, 2 + parts, ...) integrals, accurate in the statistics that `finish` makes."""
    own = slice(averages.reference, averages.reference + 1)
    draws = {"few": averages.draws, "many": averages.draws[own]}
    points = dict.fromkeys(draws, _FIRST_POINTS)
    sums = {"few": averages.sums(draws["few"], 0, _FIRST_POINTS)}
    sums["many"] = sums["few"][:, own].copy()
    while True:
        few, many = (averages.central(sums[name], points[name]) for name in draws)
        steps = few - few[:, own]
        best = finish(steps.mean(axis=0) + many.mean(axis=0))
        allowed = _WELL_INSIDE**2 * _pooled(best - best.mean(axis=0), best) + _NEGLIGIBLE**2
        scrambled = {"few": steps + many.mean(axis=0), "many": many}
        grew = False
        for name, integrals in scrambled.items():
            found = np.array([finish(one) for one in integrals])
            error = _pooled(np.concatenate(found - found.mean(axis=0)), best) / (_SCRAMBLES - 1)
            cost = 2 * points[name] * _SCRAMBLES * averages.calls
            affordable = min(_MOST_POINTS, averages.budget / len(draws[name]))
            if (error > allowed).any() and cost <= affordable:
                sums[name] += averages.sums(draws[name], points[name], 2 * points[name])
                points[name], grew = 2 * points[name], True
        if not grew:
            break
    if len(averages.draws) == 1:
        return many.mean(axis=0)
    # The scramblings' own scatter, in random combinations, stands for the reference's error.
    normal = np.random.default_rng(0).standard_normal((len(averages.draws), _SCRAMBLES))
    normal = (normal - normal.mean(axis=0)) / np.sqrt(_SCRAMBLES * (_SCRAMBLES - 1))
    doubt = np.tensordot(normal, many[:, 0] - many[:, 0].mean(axis=0), 1)
    return steps.mean(axis=0) + many.mean(axis=0) + doubt


def _pooled(deviations: np.ndarray, best: np.ndarray) -> np.ndarray:
    """Each statistic's mean square, over outputs that count by their variance."""
    variance = np.nan_to_num(best[..., 1] ** 2).mean(axis=0)
    weights = np.ones(best.shape[1:])
    weights[:, 2:] = variance[:, None]
    squares = np.nan_to_num(deviations**2).mean(axis=0)
    return (weights * squares).sum(axis=0) / max(variance.sum(), 1e-300)


def _statistics(integrals: np.ndarray) -> np.ndarray:
    """From (draws, 2 + parts, outputs) to (draws, outputs, 2 + parts)."""
    found = integrals.mT.copy()
    variance = found[..., 1:2].clip(0)
    found[..., 2:] = (found[..., 2:] / np.where(variance > 0, variance, np.nan)).clip(0, 1)
    found[..., 1:2] = np.sqrt(variance)
    return found


def _in_units(found: np.ndarray, centre: np.ndarray, unit: np.ndarray) -> np.ndarray:
    found[..., :2] *= unit[:, None]
    found[..., 0] += centre
    return found


def _normalised(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    unit = np.abs(weights).max(axis=0)
    return weights / np.where(unit > 0, unit, 1), unit


def _project(crossed: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The integrals of weighted sums of the latent outputs, from those of all their pairs."""
    pairs = (weights[:, None] * weights).reshape(-1, weights.shape[1])
    integrals = crossed.reshape(-1, len(pairs)) @ pairs
    integrals = integrals.reshape(*crossed.shape[:2], -1)
    integrals[:, 0] = np.diagonal(crossed[:, 0], axis1=-2, axis2=-1) @ weights
    return integrals
