"""The report's parts on the outputs' distributions."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np
from matplotlib.figure import Figure

from .._common.text import estimate_text, probability_text
from .._inputs.designs import has_quantiles
from .._results.result import Result
from ..plot._canvas import BAND, CROWD, NAMED_OUTPUTS, REFERENCE
from ..plot._distribution import PROBABILITIES, draw_density, draw_exceedance, fine_quantiles
from .figures import FULL, image
from .markup import note, row, table, tag
from .survey import Survey

_LISTED = (0.01, 0.05, 0.5, 0.95, 0.99)


def exceedance(survey: Survey) -> Iterator[Element]:
    if survey.above is None:
        return
    result, (threshold, chance, doubts) = survey.result, survey.above
    names, grid = result.output_names, getattr(result, "grid", None)
    yield tag("h2", f"The probability of exceeding {threshold:g}")
    yield from map(note, doubts)

    def draw(figure: Figure) -> None:
        ax, x = figure.subplots(), np.arange(len(names)) if grid is None else grid
        ax.plot(x, chance.value)
        ax.fill_between(x, chance.lower, chance.upper, rasterized=len(x) > CROWD, **BAND)
        ax.set_xlabel("output number" if grid is None else "position on the grid")
        ax.set(ylabel=f"probability above {threshold:g}", ylim=(0, None))

    rows = ((names[output], probability_text(chance, output)) for output in survey.listed)
    many = len(names) > NAMED_OUTPUTS
    figures = [image("Each output's probability", (5.5, 3.2), draw)] if many else []
    yield row(*figures, table(["output", "probability"], rows))


def distribution(result: Result, threshold: float | None) -> Iterator[Element]:
    """Of one output."""
    if not has_quantiles(result.inputs):
        return
    quantiles = fine_quantiles(result)
    places = [int(np.abs(PROBABILITIES - p).argmin()) for p in _LISTED]
    outside = (quantiles.value < np.nanmin(result.y)) | (quantiles.value > np.nanmax(result.y))

    def draw(figure: Figure) -> None:
        left, right = figure.subplots(1, 2)
        draw_density(left, result, quantiles)
        draw_exceedance(right, result, quantiles)
        for ax in (left, right) if threshold is not None else ():
            limits = ax.get_xlim()
            ax.axvline(threshold, **REFERENCE)
            ax.set_xlim(limits)

    yield tag("h3", "Distribution")
    yield note(
        "How the noise-free output is distributed over the inputs. Ticks along the bottom are the "
        "runs."
        + " A quantile with * lies beyond every run, so it rests on extrapolation."
        * bool(outside[places].any())
    )
    yield image("The output's density, and its probability of exceeding a value", (FULL, 2.9), draw)
    header = [f"{p:.0%}{' *' * bool(outside[at])}" for p, at in zip(_LISTED, places, strict=True)]
    cells = [estimate_text(quantiles, at) for at in places]
    yield table(["quantile", "value"], zip(header, cells, strict=True))
