"""Screen every transform and map with a cheap model, and sample those that promise most."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._functions.links import Link
from ..._functions.transformed import Bounds
from ..._inference.chains import Phase, Records, sampled, stream_of
from ..._inference.driver import Course
from ..._models.base import filled, flattened
from ..._runtime.batches import Lane
from .candidates import ADDITIVE, POLYNOMIAL, WITH_RESIDUAL, Candidate, Space
from .design import LEARNING_RUNS, Design, Tested
from .validation import LeftOut, left_out_of
from .weights import LEAST_WEIGHT, error_of, log_weight, screening_loss

POSITIONS, _TESTED_POSITIONS = 16, 3
_CLIMB, _HELD_IN_CLIMBS = Phase(warmup=96), ("local_scale",)
"""Freed, the terms' own scales would explain any runs at once."""
_SHORT_CLIMB, _QUIET = Phase(warmup=16), Phase(warmup=128)
"""For a large basis. A whole climb would settle for noise, and miss sparse terms."""
_HELD_AT_FIRST = ("noise_level",)
"""During those two, so that the function has to explain the runs."""
_SCREENING = Phase(warmup=32, draws=3, thinning=16)
_WARMING, _SAMPLING = Phase(warmup=48, draws=3, thinning=16), Phase(draws=POSITIONS, thinning=16)
_HOPELESS = 8.0
"""A deficit in log weight after the warm-up: about five times the leader's error."""
_NEARLY_EXACT = 0.02
"""Below this error there is no noise to speak of, and a longer search can gain whole digits."""
_FOLDS, _REFITTING = 5, Phase(draws=5, thinning=8)
"""A chain's first two draws without a fold are dropped, while it forgets those runs."""
_ADDITIVE_FINALISTS = 3
_RISING, _EXTENSIONS = 6.0, 3
"""A chain whose log-likelihood gained this much during its draws is still warming up."""
_FIND_LEAD, _FIND_SHARE = 16.0, 0.99
"""A lead in log-likelihood that no chance explains, by a model that is all but a polynomial."""


class Finalist(NamedTuple):
    candidate: Candidate
    positions: np.ndarray
    left_out: LeftOut


class _Walk(NamedTuple):
    """A candidate's chain, with the records of its last phase."""

    candidate: Candidate
    chain: Lane
    records: Records = {}

    @property
    def likelihoods(self) -> np.ndarray:
        return self.records["log_density"] + (self.records["position"] ** 2).sum(axis=1) / 2

    @property
    def rising(self) -> bool:
        found = self.likelihoods
        return found[len(found) // 2 :].mean() - found[: -(-len(found) // 4)].mean() > _RISING

    def with_state(self, **changes: Any) -> "_Walk":
        return self._replace(chain=self.chain._replace(state=self.chain.state._replace(**changes)))

    def tuned(self, *held: str, optimising: bool = False, adapting: bool = True) -> "_Walk":
        """Ready for a phase in which the parameters of these names are `held`."""
        model = self.chain.common.density.model
        free = filled(model.shapes(), np.ones)
        free["expansion"]["local_scale"] = model.expansion.real_terms
        for part in (free, free["expansion"]):
            part |= {name: 0 * part[name] for name in held if name in part}
        options = {"optimising": np.bool_(optimising), "adapting": np.float64(adapting)}
        return self.with_state(
            kernel=self.chain.state.kernel._replace(free=flattened(free), **options)
        )


class Search:
    """The course of one output. All outputs make the same requests, if need be for no chains."""

    def __init__(self, design: Design, bounds: Bounds, random: np.random.Generator) -> None:
        self._design, self._bounds, self._random = design, bounds, random
        self.ranks = itertools.count()
        groups = [design.groups[place] for place in random.permutation(len(design.groups))]
        self._folds = [np.concatenate(groups[n::_FOLDS]) for n in range(min(_FOLDS, len(groups)))]

    def finalists(
        self,
        y: np.ndarray,
        spaces: Sequence[Space],
        links: Sequence[Link | None],
        cheap: bool,
        report: Callable[[float], None],
    ) -> Course[list[Finalist]]:
        """Only one goes on if the output is `cheap`. `report` is told the share that is done."""
        tried = [Candidate(ADDITIVE, space, link, y) for link in links for space in spaces]
        ranked = yield from self._screened(tried)
        report(0.15)
        best, plain = ranked[0].candidate, tried[0]
        kept = [
            w for at, w in enumerate(ranked) if at < _ADDITIVE_FINALISTS or w.candidate is plain
        ]
        # The plain polynomial is always there, so that little can be lost against `fit`. Where
        # there was little to screen, it gets a second chain.
        fresh = [replace(best, kind=WITH_RESIDUAL), replace(best, kind=POLYNOMIAL)]
        fresh += [replace(plain, kind=POLYNOMIAL)] * (1 + (len(kept) < _ADDITIVE_FINALISTS))
        if cheap:
            kept, fresh = kept[:1], []
        walks = kept + (yield from self._quietly_begun(fresh))
        report(0.3)
        walks = yield from self._with_finds_shared((yield from self._sampled(walks)))
        report(0.7)
        return (yield from self._raced(walks))

    def _run(self, walks: list[_Walk], phase: Phase) -> Course[list[_Walk]]:
        found = yield from sampled([walk.chain for walk in walks], phase, rank=next(self.ranks))
        return list(map(_Walk, [walk.candidate for walk in walks], *found))

    def _climbed(
        self, candidates: list[Candidate], phase: Phase, *held: str
    ) -> Course[list[_Walk]]:
        walks = [_Walk(one, self._design.chain(one, self._random)) for one in candidates]
        walks = [walk.tuned(*_HELD_IN_CLIMBS, *held, optimising=True) for walk in walks]
        return (yield from self._run(walks, phase))

    def _quietly_begun(self, candidates: list[Candidate]) -> Course[list[_Walk]]:
        walks = yield from self._climbed(candidates, _SHORT_CLIMB, *_HELD_AT_FIRST)
        return (yield from self._run([walk.tuned(*_HELD_AT_FIRST) for walk in walks], _QUIET))

    def _screened(self, candidates: list[Candidate]) -> Course[list[_Walk]]:
        """From best to worst."""
        walks = yield from self._climbed(candidates, _CLIMB)
        walks = yield from self._run([walk.tuned() for walk in walks], _SCREENING)
        losses = yield from self._scored(walks, screening_loss)
        return [walks[place] for place in np.argsort(losses, kind="stable")]

    def _sampled(self, walks: list[_Walk]) -> Course[list[_Walk]]:
        """After the warm-up, effort goes to the leader's variables, and to chains that rise."""
        walks = yield from self._warmed(walks)
        hopes = yield from self._scored(walks, log_weight)
        leader = walks[int(np.argmax(hopes))]
        variables, (error,) = (
            leader.candidate.variables,
            (yield from self._scored([leader], error_of)),
        )
        walks = [
            walk
            for walk, hope in zip(walks, hopes, strict=True)
            if hope > max(hopes) - _HOPELESS or walk.rising or walk.candidate.variables == variables
        ]
        return (yield from self._settled(walks, variables if error < _NEARLY_EXACT else None))

    def _warmed(self, walks: list[_Walk]) -> Course[list[_Walk]]:
        return self._run([walk.tuned() for walk in walks], _WARMING)

    def _settled(self, walks: list[_Walk], favoured: str | None = None) -> Course[list[_Walk]]:
        """Chains go on while they rise, and those in the `favoured` variables at least once."""
        walks = yield from self._run(walks, _SAMPLING)
        for _ in range(_EXTENSIONS):
            going = {
                n: w for n, w in enumerate(walks) if w.rising or w.candidate.variables == favoured
            }
            longer, favoured = (yield from self._run(list(going.values()), _SAMPLING)), None
            walks = _replaced(walks, dict(zip(going, longer, strict=True)))
        return walks

    def _with_finds_shared(self, walks: list[_Walk]) -> Course[list[_Walk]]:
        """A sparse polynomial is hard to find. Chains that missed one start again from the find."""
        likelihoods, leaders = [walk.likelihoods[-1] for walk in walks], {}
        kinds = [(walk.candidate.terms, walk.candidate.link) for walk in walks]
        for place, kind in enumerate(kinds):
            alike = [other for other in range(len(walks)) if kinds[other] == kind]
            best = max(alike, key=likelihoods.__getitem__)
            if likelihoods[best] > likelihoods[place] + _FIND_LEAD:
                leaders[place] = walks[best]
        tested = yield from self._left_out(list(leaders.values()))
        starts = {
            place: walks[place].with_state(kernel=leader.chain.state.kernel)
            for (place, leader), found in zip(leaders.items(), tested, strict=True)
            if found.polynomial[-1] > _FIND_SHARE
        }
        again = yield from self._settled((yield from self._warmed(list(starts.values()))))
        return _replaced(walks, dict(zip(starts, again, strict=True)))

    def _raced(self, walks: list[_Walk]) -> Course[list[Finalist]]:
        """Validate the likeliest winner, and then those that could still earn a weight beside it.

        Leaving a run out of the fit alone flatters a model, which makes that a cheap upper bound.
        """
        hopes = yield from self._scored(walks, log_weight)
        first, *others = np.argsort(hopes)[::-1]
        (leader,) = yield from self._validated([walks[first]])
        least = log_weight(leader.candidate, leader.left_out) + np.log(LEAST_WEIGHT)
        return [
            leader,
            *(yield from self._validated([walks[n] for n in others if hopes[n] > least])),
        ]

    def _scored(self, walks: list[_Walk], score: Callable[..., float]) -> Course[list[float]]:
        pairs = zip(walks, (yield from self._left_out(walks)), strict=True)
        return [
            score(w.candidate, left_out_of(w.candidate, t.standard, self._bounds)) for w, t in pairs
        ]

    def _validated(self, walks: list[_Walk]) -> Course[list[Finalist]]:
        """Each chain goes on without a fold of the runs, which it then predicts one at a time."""
        folds = self._folds

        def fork(walk: _Walk, rows: np.ndarray) -> _Walk:
            walk = walk.tuned(adapting=False).with_state(stream=stream_of(self._random))
            return walk._replace(
                chain=walk.chain._replace(own=self._design.without(walk.candidate, rows))
            )

        forks = yield from self._run([fork(w, rows) for w in walks for rows in folds], _REFITTING)
        tested, finalists = iter((yield from self._left_out(forks))), []
        order = np.concatenate(folds).argsort()
        for candidate, _, records in walks:
            standard = np.concatenate([next(tested).standard[..., rows] for rows in folds], axis=-1)
            left_out = left_out_of(candidate, standard[..., order], self._bounds)
            finalists.append(Finalist(candidate, records["position"], left_out))
        return finalists

    def _left_out(self, walks: list[_Walk]) -> Course[list[Tested]]:
        # With many runs a test is dear, and the positions differ little.
        count = _TESTED_POSITIONS if len(self._design.x) <= LEARNING_RUNS else 1
        pairs = [(walk.candidate, walk.records["position"][-count:]) for walk in walks]
        return self._design.left_out(pairs, next(self.ranks))


def _replaced(walks: list[_Walk], new: dict[int, _Walk]) -> list[_Walk]:
    return [new.get(place, walk) for place, walk in enumerate(walks)]
