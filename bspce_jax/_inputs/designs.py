"""Points in the space of the inputs: quantiles and experimental designs."""

import math

import numpy as np

from .._common.arguments import choice, integer
from .._common.limits import MAX_DESIGN_ENTRIES, MAX_RUNS
from .space import Inputs

METHODS = ("sobol", "lhs", "random", "gauss")
_OTHER_DESIGNS = 'Use method="gauss", supply your own points, or describe the input by Empirical.'
_SOBOL_BITS = 30


def make_design(inputs: Inputs, runs: int, *, method: str, seed: int) -> np.ndarray:
    """What `Basis.design` returns."""
    runs, seed = checked_size(runs, len(inputs.names)), integer("seed", seed, minimum=0)
    if choice("method", method, METHODS) == "gauss":
        return _gauss_grid(inputs, runs)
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
    return all(kind.has_quantiles for kind in inputs.kinds)


def quantiles(inputs: Inputs, u: np.ndarray) -> np.ndarray:
    """The inputs at the (P, N) probabilities `u`."""
    require_quantiles(inputs, _OTHER_DESIGNS)
    u = np.asarray(u, dtype=np.float64)
    return np.column_stack([each.from_unit(u[:, j]) for j, each in enumerate(inputs.marginals)])


def input_means(inputs: Inputs) -> np.ndarray:
    """The (N,) means; the median of an input that is expanded through its CDF."""
    return np.array([each.centre() for each in inputs.marginals])


def input_ranges(inputs: Inputs) -> np.ndarray:
    """(N, 2) ranges for plots."""
    return np.array([each.bulk() for each in inputs.marginals])


def require_quantiles(
    inputs: Inputs,
    advice: str = "Describe it by Empirical or by a distribution.",
    purpose: str = "draw points from",
) -> None:
    for name, kind in zip(inputs.names, inputs.kinds, strict=True):
        if not kind.has_quantiles:
            raise ValueError(
                f"Input {name!r} is given by Moments, which has no quantiles to {purpose}. {advice}"
            )


def _gauss_grid(inputs: Inputs, runs: int) -> np.ndarray:
    """The grid with equally many points per input, or all that an input has if that is fewer."""
    available = np.array([each.most_gauss_points() for each in inputs.marginals])
    if not available.all():
        name = inputs.names[available.argmin()]
        raise ValueError(f'Input {name!r} has no Gauss points. Use method="sobol".')
    smaller = 1
    for level in range(1, available.max() + 1):
        counts = np.minimum(available, level).tolist()
        size = math.prod(counts)
        if size == runs:
            positions = np.arange(runs)
            grid = np.empty((runs, len(counts)))
            for j in reversed(range(len(counts))):
                positions, node = np.divmod(positions, counts[j])
                grid[:, j] = inputs.marginals[j].gauss_points(counts[j])[node]
            return grid
        if size > runs:
            break
        smaller = size
    nearest = f"sizes are {smaller:,} and {size:,}" if runs < size <= MAX_RUNS else None
    raise ValueError(
        f'runs must be the size of a tensor grid for method="gauss", got {runs:,}. The nearest '
        f'{nearest or f"size is {smaller:,}"}; method="sobol" takes any number of runs.'
    )
