"""Axes to draw on, and users' names as they appear there."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.legend import Legend

from .._common.text import printable

MAX_PANELS = 100
BAND: dict[str, Any] = {"alpha": 0.25, "linewidth": 0}
REFERENCE: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1}
NAMED_OUTPUTS = 12
"""Up to so many outputs are shown by name, and more along an axis."""
CROWD = 1_000
"""More points than this are drawn as pixels, which keeps a vector file small."""
_LONGEST = 32


def plain(name: str) -> str:
    """A name that Matplotlib draws as it stands, shortened in the middle if it is long."""
    name = printable(name)
    if len(name) > _LONGEST:
        name = f"{name[: _LONGEST // 2]}…{name[-_LONGEST // 2 + 1 :]}"
    return name.replace("$", r"\$")


def percent(level: float) -> str:
    return f"{100 * level:g}%"


def banded(ax: Axes, x: Any, value: Any, band: Any, level: float) -> None:
    """The posterior mean as a line, in the (lower, upper) ends of its interval."""
    (line,) = ax.plot(x, value, label="posterior mean")
    name = f"{percent(level)} interval"
    ax.fill_between(x, *band, color=line.get_color(), label=name, rasterized=len(x) > CROWD, **BAND)


def name_entries(legend: Legend, names: Iterable[str]) -> None:
    """Names are set afterwards, because a legend skips labels that start with an underscore."""
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(plain(name))


def panel(ax: Axes | None, size: tuple[float, float] = (6.4, 4.0)) -> Axes:
    """`ax`, or the axes of a new figure."""
    if ax is None:
        return panels(None, 1, size=size)[0]
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one Matplotlib Axes, got {type(ax).__name__}.")
    return ax


def panels(
    axes: Any,
    count: int,
    *,
    columns: int = 3,
    size: tuple[float, float] = (3.2, 2.6),
    sharey: bool = False,
) -> np.ndarray:
    """The first `count` of `axes`, or those of a new figure with panels of this size, flat."""
    if count > MAX_PANELS:
        raise ValueError(
            f"This plot needs {count:,} panels; the limit is {MAX_PANELS}. Ask for fewer."
        )
    if axes is None:
        # Callers that bring their own axes never load pyplot, with its backend and global state.
        from matplotlib import pyplot

        columns = min(columns, count)
        rows = math.ceil(count / columns)
        figure = pyplot.figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
        axes = figure.subplots(rows, columns, sharey=sharey, squeeze=False).ravel()
        for spare in axes[count:]:
            spare.remove()
    axes = np.asarray(axes, object).ravel()
    if not all(isinstance(ax, Axes) for ax in axes):
        raise TypeError("axes must hold Matplotlib Axes, as pyplot.subplots returns them.")
    if len(axes) < count:
        raise ValueError(f"axes must hold {count} Axes for this plot, got {len(axes)}.")
    return axes[:count]
