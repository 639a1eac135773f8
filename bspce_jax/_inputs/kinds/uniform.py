"""Uniform inputs, with Legendre polynomials."""

from typing import Any

from ..._common.namespace import namespace_of, special_of
from ..recurrences import jacobi
from .base import span_text
from .polynomial import AbstractPolynomialInput


class UniformInput(AbstractPolynomialInput):
    def from_unit(self, u: Any) -> Any:
        return namespace_of(u).clip(self.from_germ(2 * u - 1), self.lower, self.upper)

    def from_score(self, score: Any) -> Any:
        return self.from_germ(special_of(score).erf(score * 0.5**0.5))

    def describe(self) -> str:
        return f"uniform from {span_text(self.lower, self.upper)}"


def uniform_input(size: int, lower: float, upper: float) -> UniformInput:
    """With `size` coefficients."""
    middle, half = lower / 2 + upper / 2, upper / 2 - lower / 2
    return UniformInput(*jacobi(size, 1.0, 1.0), middle, middle, half, lower, upper)
