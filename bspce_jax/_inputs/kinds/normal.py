"""Inputs whose germ is standard normal, with Hermite polynomials of x or of its logarithm."""

from typing import Any, ClassVar

import numpy as np

from ..._common.namespace import namespace_of
from ..recurrences import hermite
from .base import PLOTTED_TAIL
from .polynomial import AbstractPolynomialInput


class NormalInput(AbstractPolynomialInput):
    def from_score(self, score: Any) -> Any:
        return self.from_germ(score)

    def describe(self) -> str:
        return f"normal, mean {self.mean:.6g} and standard deviation {self.scale:.6g}"


class LogNormalInput(NormalInput):
    logarithmic: ClassVar[bool] = True
    hint: ClassVar[str] = (
        "LogNormal's arguments are the mean and standard deviation of the variable itself, "
        "not of its logarithm."
    )

    def from_germ(self, germ: Any) -> Any:
        logarithm = self.shift + self.scale * germ
        return self.lower + namespace_of(logarithm).exp(logarithm)

    def bulk(self) -> np.ndarray:
        """The lower bound has no logarithm, so plots stop short of it."""
        return self.from_unit(np.array([PLOTTED_TAIL, 1 - PLOTTED_TAIL]))

    def describe(self) -> str:
        std = np.sqrt(np.expm1(self.scale**2)) * (self.mean - self.lower)
        return f"lognormal, mean {self.mean:.6g} and standard deviation {std:.6g}"


def normal_input(size: int, mean: float, std: float) -> NormalInput:
    return NormalInput(*hermite(size), mean=mean, shift=mean, scale=std)


def lognormal_input(size: int, log_mean: float, log_std: float, lower: float = 0) -> NormalInput:
    mean = lower + np.exp(log_mean + log_std**2 / 2)
    return LogNormalInput(*hermite(size), mean=mean, shift=log_mean, scale=log_std, lower=lower)
