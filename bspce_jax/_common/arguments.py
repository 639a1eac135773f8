"""Checks of scalar arguments, with messages that name the argument."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np


def _scalar(name: str, value: Any, kinds: str, expected: str) -> Any:
    if np.isscalar(value) or getattr(value, "shape", None) == ():
        array = np.asarray(value)
        if array.dtype.kind in kinds or type(value) is int:
            return array.item()
    raise TypeError(f"{name} must be {expected}, got {value!r}.")


def integer(name: str, value: Any, *, minimum: int, maximum: int | None = None) -> int:
    """`value` as an integer within the closed bounds."""
    number = _scalar(name, value, "iu", "a whole number")
    if number < minimum:
        raise ValueError(f"{name} must be at least {minimum:,}, got {number:,}.")
    if maximum is not None and number > maximum:
        raise ValueError(f"{name} must be at most {maximum:,}, got {number:,}.")
    return number


def real(name: str, value: Any, *, above: float = -math.inf, below: float = math.inf) -> float:
    """`value` as a finite float strictly between the bounds."""
    number = float(_scalar(name, value, "iuf", "a number"))
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, got {number}.")
    if not above < number < below:
        bounds = [f"above {above:g}"] * (above > -math.inf)
        bounds += [f"below {below:g}"] * (below < math.inf)
        raise ValueError(f"{name} must be {' and '.join(bounds)}, got {number:g}.")
    return number


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """`value` if it is one of `options`."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, got {value!r}.")
    return value
