"""One output, from its runs to the mixture of its best models."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from ..._basis.basis import assemble
from ..._functions.mixture import Mixture
from ..._functions.process import Process
from ..._functions.transformed import Bounds, Transformed, restored
from ..._inference.driver import Course
from ..._inference.outputs import Report
from ..._inputs.space import Inputs
from ..._models.gaussian_process import JITTER
from ..._models.pathwise import Paths
from ..._results.members import Column, Member
from ..._runtime.batches import stacked
from .candidates import POLYNOMIAL, Candidate, Space
from .design import PATHS, Design
from .parts import Parts
from .search import POSITIONS, Search
from .transforms import Transform, links_for
from .weights import apportioned, log_weight

DRAWS = 512
_STATES = 20
"""About so many positions in all go into an output's draws. A prediction costs in proportion."""


class Settings(NamedTuple):
    """What all outputs share."""

    inputs: Inputs
    spaces: Sequence[Space]
    x: np.ndarray
    transform: Transform
    bounds: Bounds
    parts: Parts
    seed: int

    def courses(self, items: list["OutputTask"], report: Report) -> list[Course[Column]]:
        designs: dict[bytes, Design] = {}
        done = np.zeros(len(items))

        def course(place: int, task: OutputTask) -> Course[Column]:
            def tell(share: float) -> None:
                done[place] = share
                report(len(items), done.sum(), len(items))

            column = yield from emulate_column(self, designs[_pattern(task)], task, tell)
            tell(1)
            return column

        for pattern, task in {_pattern(task): task for task in items}.items():
            x = self.x[~np.isnan(task.y)]
            designs[pattern] = Design(self.inputs, self.spaces, x, self.parts, self.seed)
        return [course(*item) for item in enumerate(items)]


class OutputTask(NamedTuple):
    """One output to emulate."""

    y: np.ndarray
    """NaN in the runs that do not count."""
    stream: int
    """With the seed, fixes the random numbers."""
    cheap: bool
    """Whether the output matters so little that one cheap model will do."""


def _pattern(task: OutputTask) -> bytes:
    return np.isnan(task.y).tobytes()


def emulate_column(
    settings: Settings, design: Design, task: OutputTask, report: Callable[[float], None]
) -> Course[Column]:
    rows = np.flatnonzero(~np.isnan(task.y))
    y = task.y[rows]
    if np.ptp(y / 2) <= 2 * np.spacing(np.abs(y).max()):
        return _constant(settings, task.y, y[0])
    # Trailing zeros change no seed, so without the 2 this would be the stream of a random design.
    random = np.random.default_rng([settings.seed, task.stream, 2])
    links, search = (
        links_for(y, settings.transform, settings.bounds),
        Search(design, settings.bounds, random),
    )
    finalists = yield from search.finalists(y, settings.spaces, links, task.cheap, report)

    weights = softmax([log_weight(one.candidate, one.left_out) for one in finalists])
    counts = 4 * apportioned(weights, DRAWS // 4)
    chosen = [place for place in np.argsort(-counts, kind="stable") if counts[place]]
    finalists, counts = [finalists[place] for place in chosen], counts[chosen]
    shares = [_shares(one.candidate, count) for one, count in zip(finalists, counts, strict=True)]
    states = [
        (one.candidate, one.positions[-1 - state * POSITIONS // len(own)])
        for one, own in zip(finalists, shares, strict=True)
        for state in range(len(own))
    ]
    drawn = iter((yield from design.paths(states, random, next(search.ranks))))
    members = tuple(
        _member(one.candidate, design, own, [next(drawn) for _ in own])
        for one, own in zip(finalists, shares, strict=True)
    )
    weights, left_out = counts / DRAWS, [one.left_out for one in finalists]
    pairs = zip(members, left_out, strict=True)
    each = tuple(Transformed(member.process, one.link) for member, one in pairs)
    surrogate = Transformed(Mixture(settings.inputs, each), None, settings.bounds)
    densities = [one.log_density() for one in left_out]
    log_density = logsumexp(densities, axis=0, b=weights[:, None])
    average = task.y.copy()
    average[rows] = restored(weights @ [one.predicted for one in left_out], None, settings.bounds)
    return Column(surrogate, average, log_density, members)


def _shares(candidate: Candidate, draws: int) -> np.ndarray:
    """How many of a model's draws come from each of some positions of its chain."""
    # A plain polynomial's draws cost the same however many positions they come from.
    wanted = POSITIONS if candidate.kind == POLYNOMIAL else -(-_STATES * draws // DRAWS)
    states = min(wanted, POSITIONS, draws // 4)
    return 4 * np.diff(np.linspace(0, draws // 4, states + 1).round().astype(int))


def _member(
    candidate: Candidate, design: Design, counts: np.ndarray, drawn: list[tuple[Paths, np.ndarray]]
) -> Member:
    """The first `counts` draws at each of some positions, on the transformed scale."""
    terms, (centre, unit), (paths, centres) = (
        candidate.terms,
        candidate.scaling,
        zip(*drawn, strict=True),
    )
    paths = stacked(paths)
    variances, size, kept = (
        paths.variances,
        terms.blends.shape[0],
        np.arange(PATHS) < counts[:, None],
    )
    coefficients = paths.blends[kept, :size] @ terms.blends.T
    residual: dict[str, Any] = {
        "covariance": design.parts.covariance,
        "params": variances.covariance_params,
        "centres": np.array(centres),
        "weights": unit * paths.weights[kept],
    }
    process = Process(
        terms.basis,
        np.column_stack([centre + unit * paths.intercepts[kept], unit * coefficients]),
        unit * paths.noise_std[kept],
        np.repeat(np.arange(len(counts)), counts),
        noise=design.parts.noise,
        noise_params=variances.noise_params,
        width=centres[0].shape[1],
        **({} if candidate.kind == POLYNOMIAL else residual),
    )
    ratios = np.log(variances.terms[:, :size] / (variances.noise[:, None] + 2 * JITTER))
    described = candidate.variables, candidate.kind, int(counts.sum()) / DRAWS
    return Member(*described, process, design.x, candidate.transformed, ratios.astype(np.float32))


def _constant(settings: Settings, y: np.ndarray, value: float) -> Column:
    basis = assemble(np.zeros((1, settings.x.shape[1]), int), settings.inputs)
    process = Process(basis, np.full((DRAWS, 1), value), np.zeros(DRAWS), np.zeros(DRAWS, int))
    return Column(process, y, np.full(len(y), np.nan), ())
