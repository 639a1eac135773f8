"""The built-in CO2 model: radial Buckley–Leverett flow, solved along its characteristics.

It stands in for the benchmark of Köppel et al. (2017), doi:10.5281/zenodo.933827. With f the
fractional flow, saturation S has travelled to r² = (2Q/p) f′(S). It is the maximum nearer the
well than that, and zero beyond the front, where f(S)/S is largest.
"""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats
from scipy.interpolate import PchipInterpolator

from .._common.arguments import integer
from .._common.limits import MAX_DESIGN_ENTRIES, MAX_OUTPUTS
from ._case import Case, finite_array

INPUTS = ("injection_rate", "permeability_degree", "porosity")
_RATE_SHAPE, _DEGREE_SHAPE, _POROSITY_SHAPE = (4.0, 2.0), (1.25, 1.25), (2.4, 8.9)
_POROSITY_OFFSET, _POROSITY_SLOPE = 0.1, 0.2
_MAX_SATURATION = 0.8
_MAX_RADIUS = 250.0
_BLOCK = 2**15
"""Array entries worked on at once: few enough to stay in the processor's cache."""


def co2_model(radii: int | ArrayLike = 250) -> Case:
    """The CO2 saturation after 100 days of injection, one output per radius.

    Args:
        radii: Distances from the well in metres, or how many to space evenly from 0 to 250 m.
    """
    grid = radial_grid(radii)
    laws = (
        stats.beta(*_RATE_SHAPE),
        stats.beta(*_DEGREE_SHAPE),
        stats.beta(
            *_POROSITY_SHAPE, loc=-_POROSITY_OFFSET / _POROSITY_SLOPE, scale=1 / _POROSITY_SLOPE
        ),
    )
    marginals = dict(zip(INPUTS, laws, strict=True))
    return Case(
        "built-in CO2 model", marginals, partial(_saturation, grid), partial(_moments, grid)
    )


def radial_grid(radii: int | ArrayLike) -> np.ndarray:
    """The radii in metres, from a count or from the radii themselves."""
    if np.ndim(radii) == 0:
        return np.linspace(0, _MAX_RADIUS, integer("radii", radii, minimum=1, maximum=MAX_OUTPUTS))
    grid = finite_array("radii", radii)
    if grid.ndim != 1 or not 1 <= grid.size <= MAX_OUTPUTS:
        raise ValueError(f"radii must list 1 to {MAX_OUTPUTS:,} numbers, got shape {grid.shape}.")
    if grid.min() < 0:
        raise ValueError(f"radii must not be negative, got radii[{grid.argmin()}] = {grid.min()}.")
    return grid


def _volume(rate: ArrayLike) -> np.ndarray:
    """2Q, twice the injected volume."""
    return 2 * 556.8 * (0.492 + np.asarray(rate))


def _flow(saturation: ArrayLike, degree: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The fractional flow f, its slope f′, and the derivative of log f′."""
    gas = np.asarray(saturation)
    brine = 1 - gas
    gas_power, brine_power = 2.24 + 2.6 * degree, 1.96 + 1.77 * degree
    odds = 0.222 * np.exp(brine_power * np.log(brine) - gas_power * np.log(gas))
    flow = 1 / (1 + odds)
    gas_rate, brine_rate = gas_power / gas, brine_power / brine
    rate = gas_rate + brine_rate
    bend = (1 - 2 * flow) * rate + (brine_rate / brine - gas_rate / gas) / rate
    return flow, odds * flow**2 * rate, bend


def _front(degree: np.ndarray) -> np.ndarray:
    """The saturation at the front, where f′(S) = f(S)/S, by bisection."""
    front, step = np.full_like(degree, _MAX_SATURATION / 2), _MAX_SATURATION / 4
    while step > np.finfo(float).eps:
        flow, slope, _ = _flow(front, degree)
        front += np.where(slope * front > flow, step, -step)
        step /= 2
    return front


def _saturation(radii: np.ndarray, x: np.ndarray) -> np.ndarray:
    if len(x) * len(radii) > MAX_DESIGN_ENTRIES:
        raise ValueError(
            f"{len(x):,} points at {len(radii):,} radii are over the limit of "
            f"{MAX_DESIGN_ENTRIES:,} values; use fewer of either."
        )
    porosity = _POROSITY_OFFSET + _POROSITY_SLOPE * x[:, 2]
    fractions = np.column_stack([x[:, :2], porosity])
    outside = np.argwhere((fractions < 0) | (fractions > 1))
    if len(outside):
        row, column = outside[0]
        raise ValueError(
            f"x[{row}, {column}] = {x[row, column]:g} is outside the support of {INPUTS[column]}; "
            "draw the points from the case's marginals."
        )
    degree, squeeze = x[:, 1], porosity / _volume(x[:, 0])
    front = _front(degree)
    fastest, slowest = _flow(front, degree)[1], _flow(_MAX_SATURATION, degree)[1]

    result = np.empty((len(x), len(radii)))
    rows = max(1, _BLOCK // len(radii))
    for start in range(0, len(x), rows):
        block = slice(start, start + rows)
        slope = squeeze[block, None] * radii**2
        behind = slope <= fastest[block, None]
        result[block] = _MAX_SATURATION * behind
        wave = behind & (slope > slowest[block, None])
        run = start + wave.nonzero()[0]
        share = np.log(slope[wave] / slowest[run]) / np.log(fastest[run] / slowest[run])
        guess = _MAX_SATURATION + share * (front[run] - _MAX_SATURATION)
        result[block][wave] = _invert_slope(slope[wave], degree[run], guess)
    return result


def _invert_slope(slope: np.ndarray, degree: np.ndarray, saturation: np.ndarray) -> np.ndarray:
    """Newton's method on log f′, which is so nearly linear that four steps reach rounding error."""
    for _ in range(4):
        _, reached, bend = _flow(saturation, degree)
        saturation = saturation - np.log(reached / slope) / bend
    return saturation


def _beta_rule(shape: tuple[float, float], size: int) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = special.roots_jacobi(size, shape[1] - 1, shape[0] - 1)
    return (nodes + 1) / 2, weights / weights.sum()


def _moments(radii: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mean and standard deviation from the distribution function of the saturation.

    The saturation jumps at the front, which defeats quadrature over the inputs. The chance that it
    is below s is smooth: it is the chance that p/2Q exceeds f′(max(s, front))/r².
    """
    rate, rate_weights = _beta_rule(_RATE_SHAPE, 32)
    squeeze = np.linspace(0, 1, 4001) ** 2 / _volume(0.0)
    tail = stats.beta.sf(squeeze[:, None] * _volume(rate), *_POROSITY_SHAPE) @ rate_weights
    exceeds = PchipInterpolator(squeeze, tail)

    degree, degree_weights = _beta_rule(_DEGREE_SHAPE, 24)
    front = _front(degree)
    nodes, weights = _beta_rule((1.0, 1.0), 48)
    # The shortfall from the maximum keeps its digits near the well, where it is tiny. One node
    # at the midpoint covers the saturations below the front, over which the chance is constant.
    span = _MAX_SATURATION - front
    levels = np.vstack([front / 2, front + nodes[:, None] * span])
    widths = (np.vstack([front, weights[:, None] * span]) * degree_weights).ravel()
    slope = _flow(np.maximum(levels, front), degree)[1].ravel()
    powers = np.column_stack([widths, 2 * (_MAX_SATURATION - levels.ravel()) * widths])

    areas = np.maximum(radii[:, None] ** 2, np.finfo(float).eps)
    blocks = np.array_split(areas, 1 + len(radii) * len(slope) // _BLOCK)
    shortfall, square = np.vstack(
        [exceeds(np.minimum(slope / area, squeeze[-1])) @ powers for area in blocks]
    ).T
    return _MAX_SATURATION - shortfall, np.sqrt(np.maximum(square - shortfall**2, 0))
