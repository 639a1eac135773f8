"""Inputs known by their raw moments, as far as the precision of those determines them."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np

from .polynomial import AbstractPolynomialInput

_TOLERANCE = 1e-4
"""The largest relative change in a coefficient that the moments' rounding may cause."""
_PROBES = 4


class MomentsInput(AbstractPolynomialInput):
    has_quantiles: ClassVar[bool] = False

    def from_score(self, score: Any) -> Any:
        raise ValueError("An input that is given by Moments has no quantiles.")

    def bulk(self) -> np.ndarray:
        if len(self.alpha) < 3:
            return self.from_germ(np.array([-2.0, 2.0]))
        # Gauss points lie within the support, whatever it is.
        return self.gauss_points(min(len(self.alpha), 5))[[0, -1]]

    def reach(self) -> np.ndarray:
        return self.mean + self.scale * np.sqrt(self.beta[1]) * np.array([-8, 8])

    def check_degree(self, name: str, degree: int) -> None:
        if degree > self.max_degree and not self.exhausted:
            raise ValueError(
                f"The raw_moments of input {name!r} determine its polynomials up to degree "
                f"{self.max_degree}, but degree={degree}. That needs the moments of a distribution "
                f"up to order {2 * degree}, and enough digits of each. Lower the degree, give more "
                "or exact moments (fractions.Fraction), centre the input, or use Empirical."
            )

    def describe(self) -> str:
        return f"given by its moments, with mean {self.mean:.6g}"


def moments_input(moments: Sequence[Fraction], rounding: Sequence[float]) -> MomentsInput:
    """The input with these moments, each known to the relative error in `rounding`.

    Extended precision removes the algorithm's own error. What remains is the error in the
    moments, whose effect is measured by running it again on perturbed copies.
    """
    import mpmath

    context = mpmath.MPContext()
    context.dps = 60 + 12 * len(moments)
    exact = [context.mpf(moment.numerator) / moment.denominator for moment in moments]
    errors = [context.mpf(error) + 1e10 * context.eps for error in rounding]
    alpha, beta = _chebyshev(exact)
    probes = [
        _chebyshev([m * (1 + e * s) for m, e, s in zip(exact, errors, signs, strict=True)])
        for signs in np.random.default_rng(0).uniform(-1, 1, (_PROBES, len(exact))).tolist()
    ]

    def doubt(which: int, k: int) -> Any:
        found = (alpha, beta)[which][k]
        return max(abs(p[which][k] - found) if k < len(p[which]) else math.inf for p in probes)

    if not doubt(1, 1) < _TOLERANCE * beta[1]:
        raise ValueError(
            f"raw_moments give a variance of {float(beta[1]):.3g}, which is not positive or is "
            "lost in their rounding. They must be E[x^k] for k = 0, 1, 2, ..., not central "
            "moments; if they are, centre the input or pass them as fractions.Fraction."
        )
    nodes, degree, exhausted = 1, 0, False
    for k in range(1, len(beta)):
        if not doubt(1, k) < _TOLERANCE * beta[k]:
            # A coefficient that is zero, and known to be, marks a law of k atoms.
            exhausted = abs(beta[k]) <= 100 * doubt(1, k) < _TOLERANCE * beta[k - 1]
            break
        degree = k
        if k == len(alpha) or not doubt(0, k) < _TOLERANCE * context.sqrt(beta[k]):
            break
        nodes = k + 1
    mean, scale = float(alpha[0]), float(context.sqrt(beta[1]))
    return MomentsInput(
        alpha=np.array([float((a - mean) / scale) for a in alpha[:nodes]]),
        beta=np.array([1.0] + [float(b / scale / scale) for b in beta[1 : degree + 1]]),
        mean=mean,
        shift=mean,
        scale=scale,
        exhausted=exhausted,
    )


def _chebyshev(moments: list[Any]) -> tuple[list[Any], list[Any]]:
    """Chebyshev's algorithm, up to and including the first beta that is not positive.

    Row k holds the inner products of the k-th monic polynomial with x^k, x^(k+1), ...
    """
    alpha, beta = [moments[1] / moments[0]], [moments[0]]
    previous, row = [0] * len(moments), moments
    while len(row) > 2:
        following = [
            row[i] - alpha[-1] * row[i - 1] - beta[-1] * previous[i] for i in range(2, len(row))
        ]
        previous, row = row, following
        beta.append(row[0] / previous[0])
        if beta[-1] <= 0 or len(row) == 1:
            break
        alpha.append(row[1] / row[0] - previous[1] / previous[0])
    return alpha, beta
