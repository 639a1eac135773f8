"""Which transforms of an output are worth a try."""

from typing import Any

import numpy as np

from ..._caveats.caveat import row_numbers
from ..._common.arguments import real
from ..._functions.links import BoxCox, Link, Logit
from ..._functions.transformed import Bounds
from .maps import skewness

Transform = str | float | None
"""Checked: "auto", "logit", None or a power."""

_LARGEST_POWER = 4
_SKEWED = 0.75
_WIDE = 1.5
"""Below this ratio of largest to smallest, one power is as good as another."""


def checked_transform(transform: Any) -> Transform:
    if transform is None or (isinstance(transform, str) and transform in ("auto", "logit")):
        return transform
    if isinstance(transform, str) and transform != "log":
        raise ValueError(
            f"transform must be 'auto', None, 'log', 'logit' or a power, got {transform!r}."
        )
    power = 0.0 if isinstance(transform, str) else real("transform", transform)
    if abs(power) > _LARGEST_POWER:
        raise ValueError(f"transform must be a power from -4 to 4, got {power:g}.")
    return None if power == 1 else power


def checked_bounds(bounds: Any) -> Bounds:
    if bounds is None:
        return None, None
    if isinstance(bounds, str) or not hasattr(bounds, "__len__") or len(bounds) != 2:
        raise TypeError(f"bounds must be (lower, upper), either may be None, got {bounds!r:.60}.")
    lower, upper = (
        None if end is None or np.array_equal(end, open_end) else real(f"bounds[{place}]", end)
        for place, (end, open_end) in enumerate(zip(bounds, (-np.inf, np.inf), strict=True))
    )
    if lower is not None and upper is not None and not lower < upper:
        raise ValueError(f"bounds must be (lower, upper) with lower below upper, got {bounds!r}.")
    return lower, upper


def require_admissible(y: np.ndarray, name: str, transform: Transform, bounds: Bounds) -> None:
    """Refuse a column of runs that the bounds or the transform rule out."""

    def refuse(outside: np.ndarray, rule: str) -> None:
        if outside.any():
            row = int(outside.argmax())
            where = row_numbers(np.array([row]))
            raise ValueError(f"Output {name!r} is {y[row]:g} in {where}, {rule}")

    lower, upper = bounds
    mend = "Widen the bounds, or mend the run."
    if lower is not None:
        refuse(y < lower, f"below its lower bound {lower:g}. {mend}")
    if upper is not None:
        refuse(y > upper, f"above its upper bound {upper:g}. {mend}")
    other = "Use transform='auto', which also tries shifted transforms."
    if transform == "logit":
        lower, upper = _unit_interval(bounds)
        rule = f"but the logit needs values strictly between the bounds {lower:g} and {upper:g}."
        refuse((y <= lower) | (y >= upper), f"{rule} {other}")
    elif isinstance(transform, float):
        what = "the logarithm" if transform == 0 else f"the power {transform:g}"
        needs = "values of zero or more" if transform > 0 else "positive values"
        refuse((y < 0) | ((y == 0) & (transform <= 0)), f"but {what} needs {needs}. {other}")


def links_for(y: np.ndarray, transform: Transform, bounds: Bounds) -> list[Link | None]:
    """The links to try on runs that vary. None stands for y itself, and comes first."""
    if transform == "logit":
        return [Logit(*_unit_interval(bounds))]
    if transform != "auto":
        return [None if transform is None else _power(y, float(transform), 0.0, 1)]
    (lower, upper), least, most = bounds, float(y.min()), float(y.max())
    links: list[Link | None] = [None]
    floors = [(0.0, 1)] * (least >= 0) + [(0.0, -1)] * (most <= 0)
    floors += [(end, side) for end, side in ((lower, 1), (upper, -1)) if end]
    for origin, side in floors:
        near, far = sorted((abs(least - origin), abs(most - origin)))
        powers = [0.0] * (near > 0) + [0.5, -1.0][: 1 + (near > 0)] * (far > _WIDE * near)
        links += [_power(y, power, origin, side) for power in powers]

    # A skewed output may have a floor of its own, which is not zero.
    if abs(skew := skewness(y)) > _SKEWED:
        side, end = (1, least) if skew > 0 else (-1, most)
        gap = max(abs(float(np.median(y)) - end) / 2, 0.01 * (most - least))
        if not any(side == other and 0 < abs(end - at) < 4 * gap for at, other in floors):
            links.append(_power(y, 0.0, end - side * gap, side))

    if lower is not None and upper is not None:
        margin = 0.0 if lower < least and most < upper else 0.01 * (upper - lower)
        links.append(Logit(lower - margin, upper + margin))
    elif least > 0 and 0.7 < most < 1:
        links.append(Logit(0.0, 1.0))
    with np.errstate(all="ignore"):
        return [link for link in links if link is None or _resolves(link.forward(y))]


def guarded(link: Link | None, y: np.ndarray, left_out: np.ndarray) -> Link | None:
    """The link with a ceiling that lies the further above the runs, the better they are predicted.

    A model that is exact on the log scale may reach 100 times the largest run, and a poor one
    little more than that run. `left_out` holds transformed predictions of the runs.
    """
    if not isinstance(link, BoxCox):
        return link
    w = (y - link.origin) / link.unit
    missed = (left_out - link.forward(y)) * np.maximum(w, np.median(w[w > 0])) ** -link.power
    relative = max(float(np.sqrt(np.mean(missed**2))), 1e-3)
    return link._replace(ceiling=float(w.max() * np.exp(np.clip(0.2 / relative, 0.2, np.log(100)))))


def _resolves(t: np.ndarray) -> bool:
    return bool(np.isfinite(t).all() and 0 < np.ptp(t) < 1e30)


def _power(y: np.ndarray, power: float, origin: float, side: int) -> BoxCox:
    distance = np.abs(y - origin)
    unit = float(np.median(distance[distance > 0])) if power and distance.any() else 1.0
    return BoxCox(power, origin, side * unit, 100 * float(distance.max()) / unit or 1.0)


def _unit_interval(bounds: Bounds) -> tuple[float, float]:
    return 0.0 if bounds[0] is None else bounds[0], 1.0 if bounds[1] is None else bounds[1]
