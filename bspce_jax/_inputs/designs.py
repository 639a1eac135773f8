"""Points in the space of the inputs: quantiles and experimental designs."""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from .._common.arguments import choice, integer
from .._common.limits import MAX_DESIGN_ENTRIES, MAX_RUNS
from .curves import along, inverse
from .law import SCORE_LIMIT, Inputs, Quantiles
from .recurrences import gauss_nodes

METHODS = ("sobol", "lhs", "random", "gauss")
_OTHER_DESIGNS = 'Use method="gauss", supply your own points, or describe the input by Empirical.'
_PLOTTED_TAIL = 0.005
_SOBOL_BITS = 30
_SCORED_NODES = 21
"""The most Gauss-Hermite nodes that lie within a table of normal scores."""


def make_design(inputs: Inputs, runs: int, *, method: str, seed: int) -> np.ndarray:
    """What `Basis.design` returns."""
    runs, seed = checked_size(runs, len(inputs.names)), integer("seed", seed, minimum=0)
    if choice("method", method, METHODS) == "gauss":
        return _gauss_grid(inputs, runs)
    require_quantiles(inputs, _OTHER_DESIGNS)
    return quantiles(inputs, unit_design(runs, len(inputs.names), method=method, seed=seed))


def checked_size(runs: int, count: int) -> int:
    """The number of `runs` of a design for `count` inputs."""
    runs = integer("runs", runs, minimum=1, maximum=MAX_RUNS)
    if runs * count > MAX_DESIGN_ENTRIES:
        raise ValueError(
            f"runs must be at most {MAX_DESIGN_ENTRIES // count:,} with {count} inputs, "
            f"got {runs:,}."
        )
    return runs


def unit_design(runs: int, inputs: int, *, method: str, seed: int) -> np.ndarray:
    """A "sobol", "lhs" or "random" design in the unit cube."""
    from scipy.stats import qmc

    rng = np.random.default_rng(seed)
    if method == "random":
        return rng.random((runs, inputs))
    if method == "lhs":
        return qmc.LatinHypercube(inputs, rng=rng).random(runs)
    # SciPy asks for a power of two only in the first draw. The points move to the middle of
    # their cells so that none lies on the boundary.
    sequence = qmc.Sobol(inputs, bits=_SOBOL_BITS, rng=rng)
    return np.vstack([sequence.random(1), sequence.random(runs - 1)]) + 0.5 ** (_SOBOL_BITS + 1)


def has_quantiles(inputs: Inputs) -> bool:
    """Whether points can be drawn from the inputs, which `Moments` does not allow."""
    return bool(np.all(inputs.quantiles != Quantiles.NONE))


def quantiles(inputs: Inputs, u: np.ndarray) -> np.ndarray:
    """The inputs at the (P, N) probabilities `u`."""
    require_quantiles(inputs, _OTHER_DESIGNS)
    u = np.asarray(u, dtype=np.float64)
    return np.column_stack([quantile_of(inputs, j, u[:, j]) for j in range(len(inputs.names))])


def input_means(inputs: Inputs) -> np.ndarray:
    """The (N,) means; the median of an input that is expanded through its CDF."""
    return np.array(inputs.mean)


def input_ranges(inputs: Inputs) -> np.ndarray:
    """(N, 2) ranges for plots: the support, or on an unbounded side all but the last 0.5%."""
    return np.array([_range(inputs, j) for j in range(len(inputs.names))])


def _range(inputs: Inputs, j: int) -> np.ndarray:
    if inputs.quantiles[j] == Quantiles.NONE:
        if inputs.max_nodes[j] < 3:
            return inputs.mean[j] + inputs.scale[j] * np.array([-2.0, 2.0])
        # Gauss points lie within the support, whatever it is.
        return _gauss_points(inputs, j, min(inputs.max_nodes[j], 5))[[0, -1]]
    bulk = quantile_of(inputs, j, np.array([_PLOTTED_TAIL, 1 - _PLOTTED_TAIL]))
    if bulk[0] == bulk[1]:
        bulk = quantile_of(inputs, j, np.array([0.0, 1.0]))
    near = np.abs(inputs.support[j] - bulk) <= bulk[1] - bulk[0]
    return np.where(near & ~inputs.logarithmic[j], inputs.support[j], bulk)


def require_quantiles(
    inputs: Inputs, advice: str = "Describe it by Empirical or by a distribution."
) -> None:
    if not has_quantiles(inputs):
        name = inputs.names[np.argmax(inputs.quantiles == Quantiles.NONE)]
        raise ValueError(
            f"Input {name!r} is given by Moments, which has no quantiles to draw points from. "
            + advice
        )


def quantile_of(inputs: Inputs, j: int, u: np.ndarray) -> np.ndarray:
    """One input at the probabilities `u`."""
    if inputs.quantiles[j] == Quantiles.UNIFORM:
        return _from_germ(inputs, j, 2 * u - 1)
    if inputs.quantiles[j] == Quantiles.STEPS:
        levels, atoms = inputs.quantile_tables[j]
        return atoms[np.searchsorted(levels[:-1], u)]
    scores = ndtri(np.clip(u, ndtr(-SCORE_LIMIT), ndtr(SCORE_LIMIT)))
    if inputs.quantiles[j] == Quantiles.NORMAL:
        return _from_germ(inputs, j, scores)
    return np.clip(along(inputs.quantile_tables[j], scores), *inputs.support[j])


def _from_germ(inputs: Inputs, j: int, germ: np.ndarray) -> np.ndarray:
    x = inputs.shift[j] + inputs.scale[j] * germ
    if inputs.logarithmic[j]:
        x = inputs.support[j, 0] + np.exp(x)
    if j in inputs.score_curves:
        x = inverse(inputs.score_curves[j], x)
    return np.clip(x, *inputs.support[j])


def _gauss_points(inputs: Inputs, j: int, count: int) -> np.ndarray:
    if inputs.quantiles[j] == Quantiles.STEPS:
        atoms = inputs.quantile_tables[j][1]
        if count == len(atoms):
            return atoms
    return _from_germ(inputs, j, gauss_nodes(inputs.alpha[j], inputs.beta[j], count))


def _gauss_grid(inputs: Inputs, runs: int) -> np.ndarray:
    """The grid with equally many points per input, or all that an input has if that is fewer."""
    available = np.array(inputs.max_nodes)
    for j in inputs.score_curves:
        available[j] = min(available[j], _SCORED_NODES)
    smaller = 1
    for level in range(1, available.max() + 1):
        counts = np.minimum(available, level).tolist()
        size = math.prod(counts)
        if size == runs:
            positions = np.arange(runs)
            grid = np.empty((runs, len(counts)))
            for j in reversed(range(len(counts))):
                positions, node = np.divmod(positions, counts[j])
                grid[:, j] = _gauss_points(inputs, j, counts[j])[node]
            return grid
        if size > runs:
            break
        smaller = size
    nearest = f"sizes are {smaller:,} and {size:,}" if runs < size <= MAX_RUNS else None
    raise ValueError(
        f'runs must be the size of a tensor grid for method="gauss", got {runs:,}. The nearest '
        f'{nearest or f"size is {smaller:,}"}; method="sobol" takes any number of runs.'
    )
