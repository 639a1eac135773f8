"""Marginals from SALib's problem dict, in which the meaning of `bounds` depends on `dists`."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .._common.arguments import real
from .marginals import LogNormal, Normal, Uniform


def is_problem(marginals: Any) -> bool:
    """Whether this is a problem dict. An input named "bounds" has a marginal, never a list."""
    return isinstance(marginals, Mapping) and any(
        _is_list(marginals.get(key)) for key in ("names", "bounds")
    )


def problem_marginals(problem: Mapping[str, Any]) -> dict[str, Any] | list[Any]:
    """The marginals that SALib would sample from, by name if the problem has names."""
    if not _is_list(problem.get("bounds")):
        raise ValueError(
            'marginals looks like a SALib problem, which needs "bounds": a [lower, upper] for '
            "each input."
        )
    bounds = list(problem["bounds"])
    names, dists = (_per_input(problem, key, len(bounds)) for key in ("names", "dists"))
    if problem.get("num_vars", len(bounds)) != len(bounds):
        raise ValueError(
            f'marginals["num_vars"] is {problem["num_vars"]!r}, but there are {len(bounds)} '
            "bounds; give one for each input."
        )
    marginals = []
    for place, numbers in enumerate(bounds):
        try:
            marginals.append(marginal_of(dists[place] if dists else "unif", numbers))
        except (ValueError, TypeError) as error:
            which = f" ({names[place]!r})" if names else ""
            raise type(error)(f'marginals["bounds"][{place}]{which}: {error}') from None
    if not names:
        return marginals
    if repeated := [name for place, name in enumerate(names) if name in names[:place]]:
        raise ValueError(f'marginals["names"] has {repeated[0]!r} twice; rename one of them.')
    return dict(zip(names, marginals, strict=True))


def marginal_of(dist: Any, bounds: Any) -> Any:
    """The marginal of one input, from its entries in `dists` and `bounds`."""
    if not isinstance(dist, str) or dist not in _DISTS:
        raise ValueError(f"the distribution {dist!r} is none of SALib's: {', '.join(_DISTS)}.")
    make, *forms = _DISTS[dist]
    for form in forms:
        if _is_list(bounds) and len(bounds) == len(form.split()):
            pairs = zip(form.split(), bounds, strict=True)
            return make(**{key: real(key, value) for key, value in pairs})
    wanted = " or ".join(f"[{', '.join(form.split())}]" for form in forms)
    raise ValueError(f"{dist} takes {wanted}, got {bounds!r}.")


def _is_list(value: Any) -> bool:
    listlike = isinstance(value, Sequence) and not isinstance(value, str)
    return listlike or (hasattr(value, "__array__") and np.ndim(value) > 0)


def _per_input(problem: Mapping[str, Any], key: str, count: int) -> list[Any]:
    values = problem.get(key)
    if values is None:
        return []
    if not _is_list(values) or len(values) != count:
        raise ValueError(f'marginals["{key}"] must list one for each of the {count} bounds.')
    return [str(value) if isinstance(value, str) else value for value in values]


def _scipy(family: str, *shapes: float, **placement: float) -> Any:
    from scipy import stats  # Slow to import, and most problems are uniform.

    return getattr(stats, family)(*shapes, **placement)


def _log_uniform(lower: float, upper: float) -> Any:
    return _scipy("loguniform", real("lower", lower, above=0), real("upper", upper, above=lower))


def _log_normal(log_mean: float, log_std: float) -> LogNormal:
    variance = real("log_std", log_std, above=0, below=7) ** 2
    mean = math.exp(real("log_mean", log_mean, above=-300, below=300) + variance / 2)
    return LogNormal(mean, mean * math.sqrt(math.expm1(variance)))


def _triangular(upper: float, peak: float, lower: float = 0) -> Any:
    if not 0 <= peak <= 1:
        raise ValueError(f"peak is a share of the range, from 0 to 1, got {peak:g}.")
    return _scipy("triang", peak, loc=lower, scale=real("upper", upper, above=lower) - lower)


def _truncated_normal(lower: float, upper: float, mean: float, std: float) -> Any:
    ends = lower, real("upper", upper, above=lower)
    std = real("std", std, above=0)
    return _scipy("truncnorm", *((end - mean) / std for end in ends), loc=mean, scale=std)


def _weibull(shape: float, scale: float, location: float = 0) -> Any:
    shape, scale = real("shape", shape, above=0), real("scale", scale, above=0)
    return _scipy("weibull_min", shape, loc=location, scale=scale)


_DISTS: dict[str, tuple[Callable[..., Any], *tuple[str, ...]]] = {
    "unif": (Uniform, "lower upper"),
    "logunif": (_log_uniform, "lower upper"),
    "norm": (Normal, "mean std"),
    "lognorm": (_log_normal, "log_mean log_std"),
    "triang": (_triangular, "lower upper peak", "upper peak"),
    "truncnorm": (_truncated_normal, "lower upper mean std"),
    "weibull": (_weibull, "shape scale", "shape scale location"),
}
