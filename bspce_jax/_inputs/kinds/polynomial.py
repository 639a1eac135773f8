"""Inputs whose features are orthonormal polynomials, which are evaluated for all at once."""

from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import equinox as eqx
import numpy as np
from scipy.special import ndtr, ndtri

from ..._common.namespace import namespace_of
from ..._common.warnings import warn
from ...kernels.polynomials import polynomial_table
from ..curves import along, inverse
from ..recurrences import gauss_nodes
from .base import SCORE_LIMIT, AbstractInput

_CURVE_NODES = 21
"""The most Gauss-Hermite nodes that lie within a table of normal scores."""


class AbstractPolynomialInput(AbstractInput):
    """An input whose features are the polynomials of a standardised variable, the germ.

    The germ is (t - shift) / scale, where t is x itself, log(x - lower) if `logarithmic`, or
    `curve` at x if there is one.
    """

    alpha: np.ndarray
    beta: np.ndarray
    """Recurrence coefficients: n of `alpha` give n Gauss nodes, n of `beta` degree n - 1."""
    mean: float
    """The median for a heavy tail, whose mean need not exist."""
    shift: float = 0.0
    scale: float = 1.0
    lower: float = -np.inf
    upper: float = np.inf
    curve: np.ndarray | None = None
    exhausted: bool = eqx.field(default=False, static=True)
    """Whether the recurrence ends because the distribution has no further polynomials."""
    logarithmic: ClassVar[bool] = False

    # Equinox makes a pytree of every bound method, which would cost more than most of them do.
    __getattribute__ = object.__getattribute__

    @property
    def max_degree(self) -> int:
        return len(self.beta) - 1

    def from_unit(self, u: Any) -> Any:
        scores = ndtri(np.clip(u, ndtr(-SCORE_LIMIT), ndtr(SCORE_LIMIT)))
        return np.clip(self.from_score(scores), self.lower, self.upper)

    def features(self, x: Any, degree: int) -> Any:
        return stacked([self]).features(x[..., None], degree)[..., 0, :]

    def from_germ(self, germ: Any) -> Any:
        t = self.shift + self.scale * germ
        return t if self.curve is None else inverse(self.curve, t)

    def support(self) -> tuple[float, float]:
        return self.lower, self.upper

    def centre(self) -> float:
        return self.mean

    def most_gauss_points(self) -> int:
        return len(self.alpha) if self.curve is None else min(len(self.alpha), _CURVE_NODES)

    def gauss_points(self, count: int) -> np.ndarray:
        return self.from_germ(gauss_nodes(self.alpha, self.beta, count)).clip(*self.support())

    def check_degree(self, name: str, degree: int) -> None:
        if degree > self.max_degree and not self.exhausted:
            warn(
                f"The polynomials of input {name!r} can be computed reliably only up to degree "
                f"{self.max_degree}, so its degree is capped there. If its values have far "
                "outliers, use their logarithm as the input."
            )


class Polynomials(NamedTuple):
    """The fields of several `AbstractPolynomialInput`, with a row for each."""

    alpha: np.ndarray
    beta: np.ndarray
    max_degree: np.ndarray
    max_nodes: np.ndarray
    mean: np.ndarray
    shift: np.ndarray
    scale: np.ndarray
    support: np.ndarray
    logarithmic: np.ndarray
    curves: dict[int, np.ndarray]

    def features(self, x: Any, degree: int) -> Any:
        """From (..., N) to (..., N, degree + 1)."""
        size = degree + 1
        return polynomial_table(self._germs(x), self.alpha[:, :size], self.beta[:, :size])

    def embed(self, x: Any) -> Any:
        """The polynomials of degree one, which need no loop."""
        germs = self._germs(x)
        norm = namespace_of(self.beta).sqrt(self.beta[:, 1])
        return (germs - _like(germs, self.alpha[:, 0])) / _like(germs, norm)

    def numbers(self, rows: Any) -> dict[str, Any]:
        """The fields that are one number an input, for one of the rows or for several."""
        numbers = {name: getattr(self, name)[rows] for name in ("mean", "shift", "scale")}
        return numbers | {"lower": self.support[rows, 0], "upper": self.support[rows, 1]}

    def fields(self, row: int) -> dict[str, Any]:
        """All fields of one input. The lengths of its recurrence must not be traced."""
        alpha, beta = self.alpha[row, : self.max_nodes[row]], self.beta[row]
        beta = beta[: self.max_degree[row] + 1]
        return self.numbers(row) | {"alpha": alpha, "beta": beta, "curve": self.curves.get(row)}

    def _germs(self, x: Any) -> Any:
        xp = namespace_of(x)
        if self.curves:
            columns = [x[..., j] for j in range(x.shape[-1])]
            for j, curve in self.curves.items():
                columns[j] = along(xp.asarray(curve, dtype=x.dtype), columns[j])
            x = xp.stack(columns, axis=-1)
        logarithmic = xp.broadcast_to(self.logarithmic, x.shape)
        # The logarithm sees only positive numbers, or its NaN would leak into gradients.
        excess = xp.where(logarithmic, x - _like(x, self.support[:, 0]), 1)
        undefined = excess <= 0
        x = xp.where(logarithmic, xp.log(xp.where(undefined, 1, excess)), x)
        return xp.where(undefined, -SCORE_LIMIT, (x - _like(x, self.shift)) / _like(x, self.scale))


def stacked(inputs: Sequence[AbstractPolynomialInput]) -> Polynomials:
    """Short recurrences are padded with harmless coefficients that no term uses."""
    width = max(max(len(each.alpha), len(each.beta)) for each in inputs)
    alpha, beta = np.zeros((len(inputs), width)), np.ones((len(inputs), width))
    for row, each in enumerate(inputs):
        alpha[row, : len(each.alpha)] = each.alpha
        beta[row, : len(each.beta)] = each.beta
    return Polynomials(
        alpha=alpha,
        beta=beta,
        max_degree=np.array([each.max_degree for each in inputs]),
        max_nodes=np.array([len(each.alpha) for each in inputs]),
        mean=np.array([each.mean for each in inputs], dtype=float),
        shift=np.array([each.shift for each in inputs], dtype=float),
        scale=np.array([each.scale for each in inputs], dtype=float),
        support=np.array([(each.lower, each.upper) for each in inputs], dtype=float),
        logarithmic=np.array([each.logarithmic for each in inputs]),
        curves={row: each.curve for row, each in enumerate(inputs) if each.curve is not None},
    )


def _like(x: Any, values: Any) -> Any:
    """One value an input, in the shape and precision of `x`."""
    xp = namespace_of(x)
    return xp.broadcast_to(xp.asarray(values, dtype=x.dtype), x.shape)
