"""The report's sections for a curve and for a map."""

from collections.abc import Iterator
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from matplotlib.figure import Figure

from .. import plot
from ..plot._canvas import plain
from ..plot._choices import leading_in_field, total_shares
from .figures import FULL, half, image
from .markup import note, row, tag
from .survey import Survey

_MAP_SIDE, _MAPPED_INPUTS = 60, 4


def curve(survey: Survey) -> Iterator[Element]:
    result: Any = survey.result
    if getattr(result, "grid", None) is None or len(survey.varying) < 2:
        return
    yield tag("h2", "The curve")
    yield note(
        "Left: the mean over the inputs' distribution, and the band in which 90% of the outcomes "
        "lie at each point. Right: the share of the variance at each point that an input has a "
        "part in, left blank where the curve hardly varies."
    )
    yield row(
        half("The mean and its spread", partial(plot.spread, result), 3.2),
        half("Sobol indices", partial(plot.sobol_curves, result), 3.2),
    )
    if result.alignment is not None:
        yield tag("h3", "Alignment")
        yield note(
            "Features move along the grid from run to run. The emulator lines them up, and "
            "predicts their positions apart from their shapes. A feature that is still blurred on "
            "the right was not lined up."
        )
        yield image(
            "The runs before and after alignment",
            (FULL, 3.2),
            lambda figure: plot.alignment(result, axes=figure.subplots(1, 2, sharey=True)),
        )
    yield tag("h3", "Runs that were left out")
    yield note("Four runs, each predicted from the others: the best, the worst and two between.")
    yield image(
        "Left-out runs and their predictions",
        (FULL, 2.6),
        lambda figure: plot.left_out(result, axes=figure.subplots(1, 4, sharey=True)),
    )


def maps(survey: Survey) -> Iterator[Element]:
    """A map as it is, and of a volume the middle slice."""
    result, shape = survey.result, np.shape(survey.result.varies)
    if len(shape) < 2 or not len(survey.varying):
        return
    numbers = np.arange(len(result.output_names)).reshape(shape)
    numbers = numbers[tuple(size // 2 for size in shape[:-2])]
    numbers = numbers[tuple(slice(None, None, -(-size // _MAP_SIDE)) for size in shape[-2:])]
    varies = np.ravel(result.varies)[numbers]
    if not varies.any():
        return
    part = result[numbers[varies]]
    std, totals = part.std().value, total_shares(part).value
    shown = leading_in_field(std, totals, _MAPPED_INPUTS)

    def draw(figure: Figure, layers: dict[str, tuple[np.ndarray, Any]], **limits: Any) -> None:
        axes = figure.subplots(1, len(layers), squeeze=False)[0]
        for ax, (title, (values, elsewhere)) in zip(axes, layers.items(), strict=True):
            picture = np.array(np.broadcast_to(elsewhere, numbers.shape), float)
            picture[varies] = values
            extent = (-0.5, shape[-1] - 0.5, shape[-2] - 0.5, -0.5)
            drawn = ax.imshow(picture, extent=extent, aspect="auto", **limits)
            ax.set(title=title, xlabel="column", ylabel="row")
            ax.locator_params(integer=True)
            if not limits or ax is axes[-1]:
                figure.colorbar(drawn, ax=ax)

    unvaried = np.nanmax(result.y, axis=0).ravel()[numbers]
    moments = {"mean": (part.mean().value, unvaried), "standard deviation": (std, 0)}
    indices = {plain(result.inputs.names[j]): (totals[:, j], np.nan) for j in shown}
    yield tag("h2", "The map" if len(shape) == 2 else "The middle slice")
    yield image("The mean and standard deviation", (FULL, 3.6), lambda f: draw(f, moments))
    title = "Shapley effects" if result.dependent else "Total Sobol indices"
    yield note(f"{title}: the share of each point's variance that an input has a part in.")
    yield image(title, (FULL, 2.6), lambda f: draw(f, indices, vmin=0, vmax=1))
