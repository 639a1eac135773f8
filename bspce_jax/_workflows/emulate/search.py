"""Screen every transform and map with a cheap model, and sample those that promise most."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from ..._functions.links import Link
from ..._functions.transformed import Bounds
from ..._runtime.threads import in_parallel
from .candidates import ADDITIVE, POLYNOMIAL, WITH_RESIDUAL, Candidate, Space
from .chains import Chain, Leg, follow, start
from .conditioning import Conditioned
from .model import variances_at
from .validation import LeftOut, left_out_of

LEARNING_RUNS = 320
"""Chains see at most so many runs, since a step costs their cube. The functions fit them all."""
POSITIONS = 16
_CLIMB, _QUIET, _WARM_UP, _THINNING = 96, 128, 96, 24
_FOLDS, _FORGETTING, _FOLD_POSITIONS, _FOLD_THINNING = 5, 24, 3, 10
_ADDITIVE_FINALISTS = 3
_RISING = 8.0
"""A chain whose log-likelihood gained this much during its last half is still warming up."""


class Finalist(NamedTuple):
    candidate: Candidate
    positions: list[np.ndarray]
    left_out: LeftOut
    """Of every run."""


class Search:
    """For one output. `groups` are the sets of runs that leave together."""

    def __init__(
        self, groups: Sequence[np.ndarray], bounds: Bounds, rng: np.random.Generator, light: bool
    ) -> None:
        self._bounds, self._rng, self._light = bounds, rng, light
        self._groups = [groups[place] for place in rng.permutation(len(groups))]
        self._order = np.concatenate(self._groups)
        self._learning = self._order[:LEARNING_RUNS]
        self._all = np.ones(len(self._learning))

    def finalists(
        self,
        x: np.ndarray,
        y: np.ndarray,
        spaces: Sequence[Space],
        links: Sequence[Link | None],
        report: Callable[[float], None],
    ) -> list[Finalist]:
        """`report` is told the share of the work that is done."""
        tried = [Candidate(ADDITIVE, space, link, x, y) for link, space in product(links, spaces)]
        chains, ranking = self._screened(tried)
        report(0.15)
        best, plain = tried[ranking[0]], tried[0]
        kept = ranking[:_ADDITIVE_FINALISTS]
        if 0 not in kept:
            kept = [*kept, 0]
        # The plain polynomial is always there, so that little can be lost against `fit`.
        fresh = [replace(best, kind=WITH_RESIDUAL), replace(best, kind=POLYNOMIAL)]
        fresh += [replace(plain, kind=POLYNOMIAL)]
        fresh += [replace(plain, kind=POLYNOMIAL)] * (len(kept) < _ADDITIVE_FINALISTS)
        if self._light:
            kept, fresh = ranking[:1], []
        candidates = [tried[place] for place in kept] + fresh
        chains = [chains[place] for place in kept] + self._begun(fresh, quiet=True)
        report(0.3)
        paths = self._with_finds_shared(candidates, self._sampled(chains))
        report(0.7)
        left_out = self._validated(candidates, [path[-1] for path in paths])
        positions = [[chain.position for chain in path] for path in paths]
        return list(map(Finalist, candidates, positions, left_out))

    def _begun(self, candidates: Sequence[Candidate], *, quiet: bool) -> list[Chain]:
        """A large basis starts `quiet`: a climb would settle for noise, and miss sparse terms."""

        def begin(candidate: Candidate) -> Chain:
            data, rows = candidate.data, self._learning
            data = data._replace(design=data.design[rows], u=data.u[rows], z=data.z[rows])
            return start(data, len(data.real_terms), self._rng.spawn(1)[0])

        legs = [Leg(_CLIMB // 6 if quiet else _CLIMB, self._all, climbing=True, quiet=quiet)]
        legs += [Leg(_QUIET, self._all, adapting=1, quiet=True)] * quiet
        return [path[-1] for path in follow(list(map(begin, candidates)), legs)]

    def _screened(self, candidates: list[Candidate]) -> tuple[list[Chain], list[int]]:
        """The chains, and the candidates from best to worst."""
        paths = follow(self._begun(candidates, quiet=False), [Leg(16, self._all, adapting=1)] * 5)

        def scores(place: int) -> tuple[float, float]:
            candidate = candidates[place]
            found = [self._left_out(candidate, chain, self._groups) for chain in paths[place][2:]]
            left_out = left_out_of(candidate, self._order, np.array(found), self._bounds)
            missed = (left_out.predicted - candidate.y[self._order]) / np.ptp(candidate.y)
            return np.log(np.mean(missed**2) + 1e-20) / 2, -left_out.log_density().mean()

        # Both are logarithms of a typical error. The first is what counts, and the second, which
        # a few large runs cannot sway, is the steadier.
        losses = np.sum(in_parallel(scores, range(len(candidates))), axis=1)
        return [path[-1] for path in paths], np.argsort(losses, kind="stable").tolist()

    def _sampled(self, chains: list[Chain]) -> list[list[Chain]]:
        chains = [path[-1] for path in follow(chains, [Leg(_WARM_UP, self._all, adapting=1)])]
        legs = [Leg(_THINNING, self._all, adapting=1 / (2 + done)) for done in range(POSITIONS)]
        paths = follow(chains, legs)
        for _ in range(2):
            rising = [place for place, path in enumerate(paths) if _gain(path) > _RISING]
            for place, path in zip(
                rising, follow([paths[place][-1] for place in rising], legs), strict=True
            ):
                paths[place] = path
        return paths

    def _with_finds_shared(
        self, candidates: list[Candidate], paths: list[list[Chain]]
    ) -> list[list[Chain]]:
        """A sparse polynomial is hard to find. Chains that missed one start again from the find."""
        likelihoods = [_likelihood(path[-1]) for path in paths]
        starts = {}
        for place, one in enumerate(candidates):
            alike = [
                other
                for other, two in enumerate(candidates)
                if two.terms is one.terms and two.link == one.link
            ]
            best = max(alike, key=likelihoods.__getitem__)
            found = variances_at(paths[best][-1].position, candidates[best].data)
            if likelihoods[best] > likelihoods[place] + 2 * _RISING and found.terms.sum() > 0.99:
                starts[place] = paths[place][-1]._replace(state=paths[best][-1].state)
        again = dict(zip(starts, self._sampled(list(starts.values())), strict=True))
        return [again.get(place, path) for place, path in enumerate(paths)]

    def _validated(self, candidates: list[Candidate], chains: list[Chain]) -> list[LeftOut]:
        """Each chain goes on without a fold of the runs, which it then predicts one at a time.

        Leaving a run out of the fit alone would flatter: it has had its say in the variances.
        """
        count = min(_FOLDS, len(self._groups))
        folds = [self._groups[fold::count] for fold in range(count)]
        found = [np.empty((_FOLD_POSITIONS, 2, len(self._order))) for _ in chains]
        for groups in folds:
            rows = np.concatenate(groups)
            seen = 1.0 - np.isin(self._learning, rows)
            legs = [Leg(_FORGETTING, seen), *[Leg(_FOLD_THINNING, seen)] * _FOLD_POSITIONS]
            for candidate, path, own in zip(candidates, follow(chains, legs), found, strict=True):
                own[:, :, rows] = [self._left_out(candidate, chain, groups) for chain in path[1:]]
        rows = np.arange(len(self._order))
        pairs = zip(candidates, found, strict=True)
        return [left_out_of(candidate, rows, own, self._bounds) for candidate, own in pairs]

    @staticmethod
    def _left_out(candidate: Candidate, chain: Chain, groups: Sequence[np.ndarray]) -> np.ndarray:
        return np.array(Conditioned(chain.position, candidate.data).left_out(groups))


def _likelihood(chain: Chain) -> float:
    return float(chain.state.value + np.sum(chain.state.position**2) / 2)


def _gain(path: list[Chain]) -> float:
    likelihood = list(map(_likelihood, path))
    return float(np.mean(likelihood[len(path) // 2 :]) - np.mean(likelihood[: len(path) // 4]))
