"""Inputs from `scipy.stats` distributions."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from . import recurrences
from .kinds.base import AbstractInput
from .kinds.discrete import DiscreteInput, discrete_input
from .kinds.normal import lognormal_input, normal_input
from .kinds.tabulated import (
    Density,
    TabulatedInput,
    continuous_input,
    quantile_curve,
)
from .kinds.uniform import uniform_input
from .lattices import lattice_input

_FAMILIES = (stats.rv_continuous, stats.rv_discrete)


def scipy_input(marginal: Any, size: int, argument: str) -> AbstractInput:
    """From a frozen distribution or a random variable of SciPy's newer interface."""
    if isinstance(marginal, _FAMILIES):
        if marginal.numargs or marginal is getattr(stats, marginal.name, None):
            raise TypeError(
                f"{argument} is the family {marginal.name}, not a distribution. "
                f"Call it with its parameters, as in scipy.stats.{marginal.name}(...)."
            )
        marginal = marginal.freeze()
    frozen = isinstance(getattr(marginal, "dist", None), _FAMILIES)
    if not frozen and (isinstance(marginal, type) or not hasattr(marginal, "iccdf")):
        raise TypeError(
            f"{argument} must be Uniform(...), Normal(...), LogNormal(...), Empirical(...), "
            f"Moments(...) or a frozen scipy.stats distribution of one variable, "
            f"got {marginal!r:.60}."
        )
    # Probing the far tails makes SciPy warn; what it returns there is checked instead.
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        lower, upper = marginal.support()
        if np.ndim(lower) or np.ndim(upper):
            raise ValueError(f"{argument} has arrays as parameters. Give one marginal per input.")
        if not lower <= upper or lower == np.inf or upper == -np.inf:
            raise ValueError(f"{argument} has invalid parameters: its support is undefined.")
        try:
            return _frozen_input(marginal, size) if frozen else _variable_input(marginal, size)
        except ValueError as error:
            raise ValueError(
                f"{argument} cannot be expanded: {error}. "
                "Use a simpler continuous distribution, or Empirical with samples of this one."
            ) from error


def _variable_input(variable: Any, size: int) -> AbstractInput:
    support = _support(variable)
    if any(kind.__name__ == "DiscreteDistribution" for kind in type(variable).__mro__):
        return lattice_input(variable.pmf, variable.median, support)
    density = Density(
        variable.pdf, variable.cdf, variable.ccdf, variable.icdf, variable.iccdf, support
    )
    return continuous_input(density, size)


def _frozen_input(frozen: Any, size: int) -> AbstractInput:
    family = frozen.dist
    shapes = (family.shapes or "").replace(",", " ").split()
    given = dict(zip([*shapes, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    loc, scale = float(given.get("loc", 0)), float(given.get("scale", 1))
    parameters = [given[shape] for shape in shapes]
    # A user's own family may carry the name of one of SciPy's.
    known = type(family) is type(vars(stats).get(family.name))
    name = frozen.dist.name if known else None
    if name == "uniform":
        return uniform_input(size, loc, loc + scale)
    if name == "norm":
        return normal_input(size, loc, scale)
    if name == "lognorm":
        return lognormal_input(size, np.log(scale), float(parameters[0]), loc)
    # The standard form keeps its digits however far from zero `loc` is.
    return _moved(_standard_input(family.freeze(*parameters), name, size), loc, scale)


def _standard_input(frozen: Any, name: str | None, size: int) -> DiscreteInput | TabulatedInput:
    lower, upper = support = _support(frozen)
    if hasattr(frozen.dist, "xk"):
        listed = discrete_input(frozen.dist.xk.astype(float), frozen.dist.pk)
        return replace(listed, lower=lower, upper=upper)
    if isinstance(frozen.dist, stats.rv_discrete):
        return lattice_input(frozen.pmf, frozen.median, support)
    density = Density(frozen.pdf, frozen.cdf, frozen.sf, frozen.ppf, frozen.isf, support)
    match name, [float(np.ravel(parameter)[0]) for parameter in frozen.args]:
        case "beta", [a, b]:
            recurrence, shift, scale = recurrences.jacobi(size, a, b), 0.5, 0.5
        case "arcsine", _:
            recurrence, shift, scale = recurrences.jacobi(size, 0.5, 0.5), 0.5, 0.5
        case (("gamma" | "erlang"), [shape]):
            recurrence, shift, scale = recurrences.laguerre(size, shape), 0.0, 1.0
        case "expon", _:
            recurrence, shift, scale = recurrences.laguerre(size, 1.0), 0.0, 1.0
        case "chi2", [freedom]:
            recurrence, shift, scale = recurrences.laguerre(size, freedom / 2), 0.0, 2.0
        case _:
            return continuous_input(density, size)
    mean, table = shift + scale * recurrence[0][0], quantile_curve(density)
    return TabulatedInput(*recurrence, mean, shift, scale, lower, upper, table=table)


def _support(distribution: Any) -> tuple[float, float]:
    lower, upper = distribution.support()
    return float(lower), float(upper)


def _moved(old: DiscreteInput | TabulatedInput, loc: float, scale: float) -> AbstractInput:
    """The input loc + scale * x."""
    table = old.table.copy()
    table[1:] *= scale
    table[1] += loc
    moved = {name: loc + scale * getattr(old, name) for name in ("mean", "lower", "upper")}
    if old.curve is None:
        moved |= {"shift": loc + scale * old.shift, "scale": scale * old.scale}
    else:
        knots, scores, slopes = old.curve
        knots, distinct = np.unique(loc + scale * knots, return_index=True)
        moved["curve"] = np.stack([knots, scores[distinct], slopes[distinct] / scale])
    return replace(old, table=table, **moved)
