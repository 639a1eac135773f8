"""The space of all inputs."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import jax
import numpy as np

from .._common.namespace import assigned, namespace_of
from .kinds.base import SCORE_LIMIT, AbstractInput
from .kinds.normal import NormalInput
from .kinds.polynomial import AbstractPolynomialInput, Polynomials, stacked

_SHARED = {each.name for each in dataclasses.fields(AbstractPolynomialInput)}


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Inputs:
    """A pytree whose leaves and traced programs do not grow with inputs of the same kind.

    `features`, `embed` and `from_scores` give NumPy for NumPy, and can be traced in their
    argument and in the inputs themselves. All else is for the host.
    """

    polynomials: Polynomials
    """A row for each input. One with features of its own has a stand-in there."""
    particulars: dict[int, dict[str, Any]]
    """The fields that some inputs have beyond those rows, such as a table."""
    others: dict[int, AbstractInput]
    """The inputs with features of their own."""
    kinds: tuple[Any, ...] = field(metadata={"static": True})
    other_degrees: tuple[int, ...] = field(metadata={"static": True})
    """The `max_degree` of the `others`, which must be known while tracing."""
    names: tuple[str, ...] = field(metadata={"static": True})
    named: bool = field(metadata={"static": True})
    """Whether the names were given, in which case data frames are matched by them."""

    @cached_property
    def marginals(self) -> tuple[AbstractInput, ...]:
        """Each input by itself. Loaded or unflattened inputs build them again from their rows."""
        return tuple(
            self.others[j]
            if j in self.others
            else kind(**self.polynomials.fields(j), **self.particulars.get(j, {}))
            for j, kind in enumerate(self.kinds)
        )

    @property
    def max_degree(self) -> np.ndarray:
        return self.polynomials.max_degree

    @property
    def support(self) -> np.ndarray:
        """(N, 2) bounds."""
        return self.polynomials.support

    @property
    def open_below(self) -> np.ndarray:
        """Flags of the inputs that cannot take their lower bound itself."""
        return self.polynomials.logarithmic

    def features(self, x: Any, degree: int) -> Any:
        """Each input's features, from (..., N) to (..., N, degree + 1)."""
        x = self._alike(x)
        table = self.polynomials.features(x, degree)
        for (j, other), most in zip(self.others.items(), self.other_degrees, strict=True):
            own = other.features(x[..., j], min(degree, most))
            table = assigned(table, (..., j, slice(own.shape[-1])), own)
        return table

    def embed(self, x: Any) -> Any:
        """(..., N) points in the coordinates of a covariance: zero mean and unit variance."""
        x = self._alike(x)
        points = self.polynomials.embed(x)
        for j, other in self.others.items():
            points = assigned(points, (..., j), other.embed(x[..., j]))
        return points

    def from_scores(self, scores: Any) -> Any:
        """The inputs at (..., N) normal scores, without steps, for samplers that need slopes."""
        groups: dict[Any, list[int]] = {}
        for j, kind in enumerate(self.kinds):
            groups.setdefault(j if j in self.particulars or j in self.others else kind, []).append(
                j
            )
        parts, scores = [], self._alike(scores)
        for columns in groups.values():
            j, rows = columns[0], np.array(columns)
            if j in self.others:
                group = self.others[j]
            else:
                # One input with arrays for numbers stands for all of its kind.
                fields = self.polynomials.numbers(rows) | self.particulars.get(j, {})
                group = self.kinds[j](alpha=None, beta=None, **fields)
            parts.append(group.from_score(scores[..., rows] if len(groups) > 1 else scores))
        if len(parts) == 1:
            return parts[0]
        order = np.argsort(np.concatenate(list(groups.values())))
        return namespace_of(*parts).concatenate(parts, axis=-1)[..., order]

    def scores_of(self, point: np.ndarray) -> np.ndarray:
        """The scores at which `from_scores` gives one point, or comes nearest to it."""
        grid = np.linspace(-SCORE_LIMIT, SCORE_LIMIT, 1601)
        curves = self.from_scores(np.repeat(grid[:, None], len(point), axis=1)).T
        scores = []
        for value, curve in zip(point, curves, strict=True):
            # Of the flat ends of a curve, only the innermost score counts.
            rising = np.flatnonzero(np.diff(curve) > 0)
            part = slice(rising[0], rising[-1] + 2) if len(rising) else slice(800, 801)
            scores.append(np.interp(value, curve[part], grid[part]))
        return np.array(scores)

    def outline(self) -> str:
        """For the `repr` of what holds these inputs."""
        names = self.names if len(self.names) <= 6 else (*self.names[:3], "...", self.names[-1])
        return f"inputs={len(self.names)} [{', '.join(names)}]"

    def _alike(self, x: Any) -> Any:
        """`x` as floats, and as a JAX array if the inputs' own numbers are."""
        xp = namespace_of(x, self.polynomials.shift)
        return np.asarray(x, np.float64) if xp is np else xp.asarray(x)


def space_of(marginals: Sequence[AbstractInput], names: tuple[str, ...], *, named: bool) -> Inputs:
    rows, particulars, others = [], {}, {}
    for j, marginal in enumerate(marginals):
        if not isinstance(marginal, AbstractPolynomialInput):
            others[j], marginal = marginal, _stand_in(marginal)
        elif own := [
            each.name for each in dataclasses.fields(marginal) if each.name not in _SHARED
        ]:
            particulars[j] = {name: getattr(marginal, name) for name in own}
        rows.append(marginal)
    degrees = tuple(int(other.max_degree) for other in others.values())
    kinds = tuple(map(type, marginals))
    inputs = Inputs(stacked(rows), particulars, others, kinds, degrees, names, named)
    vars(inputs)["marginals"] = tuple(marginals)
    return inputs


def _stand_in(other: AbstractInput) -> AbstractPolynomialInput:
    """A row with the input's degree, centre and support, whose germ is zero everywhere."""
    size = other.max_degree + 1
    return NormalInput(np.zeros(size), np.ones(size), other.centre(), 0, np.inf, *other.support())
