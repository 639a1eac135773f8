"""One output, from its runs to the mixture of its best models."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ..._basis.basis import assemble
from ..._functions.mixture import Mixture
from ..._functions.process import Process, standardised
from ..._functions.transformed import Bounds, Transformed, restored
from ..._inputs.designs import quantiles
from ..._inputs.law import Inputs
from ..._inputs.repeats import together
from ..._results.members import Column, Member
from .candidates import POLYNOMIAL, Space
from .conditioning import Conditioned
from .search import POSITIONS, Finalist, Search
from .transforms import Transform, links_for
from .weights import apportioned, weights_of

DRAWS = 512
_STATES = 20
"""About so many positions in all go into an output's draws. A prediction costs in proportion."""
_FEWEST_EXTRA, _MOST_EXTRA, _PROBES = 32, 96, 128


Part = Member


class Settings(NamedTuple):
    """What all outputs share."""

    inputs: Inputs
    spaces: Sequence[Space]
    x: np.ndarray
    transform: Transform
    bounds: Bounds
    seed: int


class Order(NamedTuple):
    """One output to emulate."""

    y: np.ndarray
    """NaN in the runs that do not count."""
    stream: int
    """With the seed, fixes the random numbers."""
    light: bool
    """Whether the output matters so little that a few cheap models will do."""


def emulate_column(settings: Settings, order: Order, report: Callable[[float], None]) -> Column:
    rows = np.flatnonzero(~np.isnan(order.y))
    x, y = settings.x[rows], order.y[rows]
    if np.ptp(y / 2) <= 2 * np.spacing(np.abs(y).max()):
        return _constant(settings, order.y, y[0])
    rng = np.random.default_rng([settings.seed, order.stream])
    links = links_for(y, settings.transform, settings.bounds)
    search = Search(together(settings.inputs, x), settings.bounds, rng, order.light)
    finalists = search.finalists(x, y, settings.spaces, links, report)

    predicted = np.array([finalist.left_out.predicted for finalist in finalists])
    counts = 4 * apportioned(weights_of(finalists, y), DRAWS // 4)
    chosen = [place for place in np.argsort(-counts, kind="stable") if counts[place]]
    weights, left_out = counts[chosen] / DRAWS, [finalists[place].left_out for place in chosen]
    parts = tuple(_part(finalists[place], counts[place], settings.inputs, rng) for place in chosen)
    members = (
        Transformed(part.process, one.link) for part, one in zip(parts, left_out, strict=True)
    )
    surrogate = Transformed(Mixture(settings.inputs, tuple(members)), None, settings.bounds)
    densities = [one.log_density() for one in left_out]
    log_density = logsumexp(densities, axis=0, b=weights[:, None])
    average = order.y.copy()
    average[rows] = restored(weights @ predicted[chosen], None, settings.bounds)
    return Column(surrogate, average, log_density, parts)


def _part(finalist: Finalist, draws: int, inputs: Inputs, rng: np.random.Generator) -> Part:
    from ..._io.storage.model_2 import process_of

    candidate = finalist.candidate
    (basis, blends, _), (centre, unit) = candidate.terms, candidate.scaling
    # A plain polynomial's draws cost the same however many positions they come from.
    plain = candidate.kind == POLYNOMIAL
    states = min(POSITIONS if plain else -(-_STATES * draws // DRAWS), POSITIONS, draws // 4)
    counts = 4 * np.diff(np.linspace(0, draws // 4, states + 1).round().astype(int))
    extra = 0 if plain else int(np.clip(len(candidate.y), _FEWEST_EXTRA, _MOST_EXTRA))
    functions, variances, centres = [], [], []
    for state, count in enumerate(counts):
        given = Conditioned(finalist.positions[-1 - state * POSITIONS // states], candidate.data)
        points = quantiles(inputs, rng.random((extra + _PROBES, len(inputs.names))))
        points = standardised(basis, points)
        functions.append(given.draw(count, points[:extra], points[extra:], rng))
        variances.append(given.variances)
        centres.append(np.vstack([candidate.data.u, points[:extra]]))
    intercepts, weighted, weights, scatter = map(np.concatenate, zip(*functions, strict=True))
    process = process_of(
        basis,
        np.column_stack([centre + unit * intercepts, unit * (blends @ weighted.T).T]),
        unit * scatter,
        np.repeat(np.arange(states), counts),
        residuals=() if plain else tuple(one.residual._asdict() for one in variances),
        centres=None if plain else np.array(centres),
        weights=None if plain else unit * weights,
    )
    ratios = np.log([one.terms / (one.noise + 2e-12) for one in variances]).astype(np.float32)
    return Part(
        candidate.variables,
        candidate.kind,
        draws / DRAWS,
        process,
        candidate.x,
        candidate.transformed,
        ratios,
    )


def _constant(settings: Settings, y: np.ndarray, value: float) -> Column:
    basis = assemble(np.zeros((1, settings.x.shape[1]), int), settings.inputs)
    process = Process(basis, np.full((DRAWS, 1), value), np.zeros(DRAWS), np.zeros(DRAWS, int))
    return Column(process, y, np.full(len(y), np.nan), ())
