"""What is kept of one emulated output, and of each model in its mixture."""

from typing import NamedTuple

import numpy as np

from .._functions.base import AbstractFunction
from .._functions.process import Process


class Member(NamedTuple):
    """One of an output's models."""

    variables: str
    kind: str
    weight: float
    process: Process
    """On the transformed scale."""
    x: np.ndarray
    transformed: np.ndarray
    """The runs on that scale."""
    log_ratios: np.ndarray
    """(states, terms): each blend's prior variance over that of the noise."""


class Column(NamedTuple):
    surrogate: AbstractFunction
    predicted: np.ndarray
    """Each run, from the others."""
    log_density: np.ndarray
    members: tuple[Member, ...]
