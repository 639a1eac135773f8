"""Figures as images inside the page. None passes through pyplot."""

import base64
import io
import math
import warnings
from collections.abc import Callable
from typing import Any
from xml.etree.ElementTree import Element

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import plot
from .._results.result import Result
from ..plot._canvas import name_entries
from ..plot._choices import largest, total_share_name
from ..plot._outputs import leading_inputs
from .markup import tag
from .survey import Survey

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": "medium",
    "axes.spines.top": False,
    "axes.spines.right": False,
    # The browser sets the text, so names in any script show.
    "svg.fonttype": "none",
    "svg.hashsalt": "bspce",
}
HALF, FULL = 4.9, 10.0
"""Widths, in inches."""
_LINES, _EFFECTS, _COLUMNS = 6, 8, 4


def image(description: str, size: tuple[float, float], draw: Callable[[Figure], Any]) -> Element:
    """What `draw` puts on a figure of `size` inches, whatever the user's Matplotlib settings."""
    buffer = io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=size, layout="constrained")
        draw(figure)
        figure.savefig(buffer, format="svg", dpi=130, metadata={"Date": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"
    return tag("img", src=source, alt=description)


def half(description: str, draw: Callable[..., Any], height: float = 3.0) -> Element:
    """What `draw(ax=...)` puts on one panel, half as wide as the page."""
    return image(description, (HALF, height), lambda figure: draw(ax=figure.subplots()))


def effects(posterior: Result) -> Element:
    inputs = leading_inputs(posterior, _EFFECTS).tolist()
    columns = min(len(inputs), _COLUMNS)
    rows = math.ceil(len(inputs) / columns)

    def draw(figure: Figure) -> None:
        axes = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
        plot.effects(posterior, inputs=inputs, axes=axes)
        for spare in axes[len(inputs) :]:
            spare.remove()

    return image("The output along each input", (min(FULL, HALF * columns), 2.3 * rows), draw)


def errors(survey: Survey) -> Element:
    def draw(ax: Axes) -> None:
        ax.plot(survey.checked, 100 * survey.errors, ".")
        ax.set(xlabel="output number", ylabel="leave-one-out error, % of std", ylim=(0, None))

    return half("Each output's leave-one-out error", draw)


def totals(survey: Survey, indices: np.ndarray) -> Element:
    """The (checked outputs, inputs) total Sobol `indices` of the inputs that matter most."""
    name = total_share_name(survey.result)

    def draw(ax: Axes) -> None:
        shown = largest(indices.mean(axis=0), _LINES)
        lines = ax.plot(survey.checked, indices[:, shown], ".", markersize=4)
        legend = ax.figure.legend(lines, ["input"] * len(shown), loc="outside right upper")
        name_entries(legend, (survey.result.inputs.names[j] for j in shown))
        ax.set(xlabel="output number", ylabel=name, ylim=(0, 1.02))

    return half(f"Each output's {name} by input", draw)
