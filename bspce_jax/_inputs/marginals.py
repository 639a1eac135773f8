"""The distributions of single inputs."""

import math
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import Any

import equinox as eqx
import numpy as np
from scipy.special import ndtr

from .._common.arguments import integer, real
from .._common.arrays import as_float_array, cell, require_finite
from .kinds.base import MASSES, SCORES, AbstractInput
from .kinds.discrete import discrete_input
from .kinds.moments import MomentsInput, moments_input
from .kinds.normal import lognormal_input, normal_input
from .kinds.uniform import uniform_input
from .recurrences import NUMERICAL_SIZE

MAX_DEGREE = 1_000
MAX_SAMPLES = 10_000_000
MAX_MOMENTS = 2 * NUMERICAL_SIZE
_ORTHONORMAL = 0.1
"""Loose, since the rule that checks features misses far tails and blurs steps."""


class Uniform(eqx.Module):
    """The uniform distribution between `lower` and `upper`, expanded in Legendre polynomials.

    >>> bp.Basis([bp.Uniform(1, 3)], degree=1).design(1, method="gauss")
    array([[2.]])
    """

    lower: float
    upper: float

    def __init__(self, lower: float, upper: float) -> None:
        self.lower = real("lower", lower)
        self.upper = real("upper", upper)
        if not self.lower < self.upper:
            raise ValueError(
                f"lower must be below upper, got lower={self.lower} and upper={self.upper}. "
                "Leave an input that does not vary out of the basis."
            )


class Normal(eqx.Module):
    """The normal distribution, expanded in Hermite polynomials.

    >>> bp.Basis([bp.Normal(10, 2)], degree=1).design(2, method="gauss").ravel()
    array([ 8., 12.])
    """

    mean: float
    std: float

    def __init__(self, mean: float, std: float) -> None:
        self.mean = real("mean", mean)
        self.std = real("std", std, above=0)


class LogNormal(eqx.Module):
    """The lognormal distribution, expanded in Hermite polynomials of log x.

    `mean` and `std` are those of the variable itself, not of its logarithm.

    >>> x = bp.Basis([bp.LogNormal(20, 5)], degree=1).design(4096)
    >>> print(x.mean().round(1), x.std().round(1))
    20.0 5.0
    """

    mean: float
    std: float

    def __init__(self, mean: float, std: float) -> None:
        self.mean = real("mean", mean, above=0)
        self.std = real("std", std, above=0)
        real("std / mean", self.std / self.mean, above=1e-12, below=1e12)


class Empirical(eqx.Module):
    """The distribution of one input's `samples`, for data-driven polynomial chaos.

    `weights` are non-negative and need not sum to one. With k distinct samples the input's
    degree is at most k - 1. Designs draw from the samples; no support is declared.

    >>> bp.Basis([bp.Empirical([1, 2, 2, 5])], degree=10).degree
    2
    """

    samples: np.ndarray
    weights: np.ndarray | None

    def __init__(self, samples: Any, weights: Any = None) -> None:
        self.samples = _vector("samples", samples, MAX_SAMPLES)
        self.weights = None if weights is None else _weights(weights, len(self.samples))


class Moments(eqx.Module):
    """An input known by its raw moments E[x^k], k = 0, 1, 2, ...

    Degree d needs the moments up to order 2d. Floats are taken to be right to their last
    digit, which determines only so many polynomials; integers and `fractions.Fraction` are
    exact. There is no support and there are no quantiles, so the only design is "gauss".

    >>> bp.Basis([bp.Moments([1, 0, 1, 0])], degree=1).design(2, method="gauss").ravel()
    array([-1.,  1.])
    """

    raw_moments: np.ndarray
    _input: MomentsInput = eqx.field(repr=False)

    def __init__(self, raw_moments: Any) -> None:
        self.raw_moments = _vector("raw_moments", raw_moments, MAX_MOMENTS)
        if len(self.raw_moments) < 3:
            raise ValueError(
                f"raw_moments needs at least the orders 0, 1 and 2, got {len(self.raw_moments)}."
            )
        if abs(self.raw_moments[0] - 1) > 1e-6:
            raise ValueError(
                f"raw_moments must start with the moment of order 0, which is 1, "
                f"got {self.raw_moments[0]:g}. Put a 1 in front, or divide by the total mass."
            )
        # A list is read entry by entry, since an array would round its exact numbers.
        entries = raw_moments if isinstance(raw_moments, list | tuple) else np.ravel(raw_moments)
        moments, rounding = zip(*map(_with_rounding, entries), strict=True)
        self._input = moments_input(moments, rounding)


def input_of(marginal: Any, size: int, argument: str) -> AbstractInput:
    """The input that a marginal declares, with `size` coefficients if these have a closed form."""
    match marginal:
        case AbstractInput():
            return _checked(marginal, argument)
        case Uniform():
            return uniform_input(size, marginal.lower, marginal.upper)
        case Normal():
            return normal_input(size, marginal.mean, marginal.std)
        case LogNormal():
            variance = math.log1p((marginal.std / marginal.mean) ** 2)
            return lognormal_input(
                size, math.log(marginal.mean) - variance / 2, math.sqrt(variance)
            )
        case Empirical(samples=samples, weights=weights):
            return discrete_input(samples, np.ones(len(samples)) if weights is None else weights)
        case Moments():
            return marginal._input
    # Importing scipy.stats is slow, and the package's own marginals do not need it.
    from .scipy_inputs import scipy_input

    return scipy_input(marginal, size, argument)


def _checked(marginal: AbstractInput, argument: str) -> AbstractInput:
    """A user's own kind, whose first features must be what a basis takes them for."""
    most = integer(f"{argument}.max_degree", marginal.max_degree, minimum=1, maximum=MAX_DEGREE)
    x = marginal.from_unit(ndtr(SCORES))
    shape, first = np.shape(marginal.features(x, most)), np.asarray(marginal.features(x, 1))
    if shape != (len(SCORES), most + 1) or first.shape != (len(SCORES), 2):
        raise ValueError(f"{argument}.features(x, degree) must have shape (*x.shape, degree + 1).")
    if not np.allclose(first.T * MASSES @ first, np.eye(2), atol=_ORTHONORMAL) or first[0, 0] != 1:
        raise ValueError(
            f"{argument}.features must be orthonormal under the distribution of its from_unit: "
            "first the constant 1, then functions with zero mean and unit variance."
        )
    return marginal


def _vector(name: str, values: Any, limit: int) -> np.ndarray:
    sized = hasattr(values, "__len__") and getattr(values, "ndim", 1) != 0
    if sized and len(values) > limit:
        raise ValueError(f"{name} has {len(values):,} values; pass at most {limit:,}.")
    array = as_float_array(name, values)
    if array.shape[1:] == (1,):
        array = array[:, 0]
    if array.ndim != 1 or array.size == 0:
        raise ValueError(
            f"{name} must be a non-empty list of numbers for one input, got shape {array.shape}. "
            "Give each input a marginal of its own."
        )
    require_finite(name, array)
    return array


def _weights(values: Any, samples: int) -> np.ndarray:
    weights = _vector("weights", values, MAX_SAMPLES)
    if len(weights) != samples:
        raise ValueError(f"weights must have one value per sample, {samples}, got {len(weights)}.")
    if weights.min() < 0:
        place = cell("weights", [int(weights.argmin())])
        raise ValueError(f"{place} is {weights.min():g}; weights must not be negative.")
    if weights.max() == 0:
        raise ValueError("weights are all zero; at least one must be positive.")
    return weights


def _with_rounding(value: Any) -> tuple[Fraction, float]:
    """A number as an exact fraction, and the relative error that its type implies."""
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator)), 0.0
    if isinstance(value, Decimal):
        return Fraction(value), 10.0 ** -max(len(value.as_tuple().digits) - 1, 16)
    if hasattr(value, "man_exp"):
        mantissa, exponent = abs(value).man_exp
        size = int(mantissa) * Fraction(2) ** int(exponent)
        return size if value > 0 else -size, float(value.context.eps)
    number = np.asarray(value)
    number = number if number.dtype.kind == "f" else number.astype(float)
    return Fraction(*number.ravel()[0].as_integer_ratio()), float(np.finfo(number.dtype).eps)
