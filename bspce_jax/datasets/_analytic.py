"""Test functions whose moments and Sobol indices have closed forms."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._common.limits import MAX_INPUTS
from .._inputs.marginals import Uniform
from ._case import Case, finite_array


def ishigami() -> Case:
    """sin x1 + 7 sin² x2 + 0.1 x3⁴ sin x1, with three inputs uniform on (−π, π)."""
    a, b = 7.0, 0.1

    def evaluate(x: np.ndarray) -> np.ndarray:
        return np.sin(x[:, 0]) * (1 + b * x[:, 2] ** 4) + a * np.sin(x[:, 1]) ** 2

    alone = np.array([(1 + b * math.pi**4 / 5) ** 2 / 2, a**2 / 8, 0.0])
    interaction = 8 * b**2 * math.pi**8 / 225
    variance = alone.sum() + interaction
    return Case(
        "Ishigami",
        _uniform_inputs(3, -math.pi, math.pi),
        evaluate,
        lambda: (a / 2, math.sqrt(variance)),
        sobol_first=alone / variance,
        sobol_total=(alone + interaction * np.array([1, 0, 1])) / variance,
    )


def sobol_g(a: ArrayLike = (1, 2, 5, 10, 20, 50, 100, 500)) -> Case:
    """The product of (abs(4xᵢ − 2) + aᵢ) / (1 + aᵢ), with an input uniform on (0, 1) per aᵢ ≥ 0."""
    offsets = finite_array("a", a)
    if offsets.ndim != 1 or not 1 <= offsets.size <= MAX_INPUTS:
        raise ValueError(f"a must list 1 to {MAX_INPUTS:,} numbers, got shape {offsets.shape}.")
    if offsets.min() < 0:
        raise ValueError(f"a must not be negative, got a[{offsets.argmin()}] = {offsets.min():g}.")

    def evaluate(x: np.ndarray) -> np.ndarray:
        return np.prod((np.abs(4 * x - 2) + offsets) / (1 + offsets), axis=1)

    alone = (1 + offsets) ** -2 / 3
    variance = math.expm1(np.log1p(alone).sum())
    return Case(
        "Sobol g",
        _uniform_inputs(offsets.size, 0.0, 1.0),
        evaluate,
        lambda: (1.0, math.sqrt(variance)),
        sobol_first=alone / variance,
        sobol_total=alone / (1 + alone) * (1 + variance) / variance,
    )


def signum() -> Case:
    """The sign of one input uniform on (−1, 1), with sign(0) = 0."""
    return Case(
        "signum",
        _uniform_inputs(1, -1.0, 1.0),
        lambda x: np.sign(x[:, 0]),
        lambda: (0.0, 1.0),
        sobol_first=np.ones(1),
        sobol_total=np.ones(1),
    )


def _uniform_inputs(count: int, lower: float, upper: float) -> dict[str, Uniform]:
    return {f"x{i + 1}": Uniform(lower, upper) for i in range(count)}
