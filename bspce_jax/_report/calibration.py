"""A calibration as one page."""

import os
from collections.abc import Callable, Iterator
from xml.etree.ElementTree import Element

from .. import plot
from .._common.atomic import atomic_write
from .._results import calibration_summary as summary
from .._results.calibration import Calibration
from ..plot._calibration import paired_inputs
from .figures import image
from .markup import document, note, table, tag


def write_calibration(
    calibration: Calibration, path: str | os.PathLike[str], reword: Callable[[str], str] = str
) -> None:
    with atomic_write(path) as file:
        content = (*_lead(calibration, reword), *_inputs(calibration), *_fit(calibration))
        file.write(document(summary.heading(calibration), *content))


def _lead(calibration: Calibration, reword: Callable[[str], str]) -> Iterator[Element]:
    caveats = calibration.caveats
    grade, sentence = "good", "Plausible inputs reproduce the measurements."
    if any(caveat.severity == "serious" for caveat in caveats):
        grade, sentence = "poor", "Do not rely on these inputs."
    elif caveats:
        grade, sentence = "fair", "Read these inputs with care."
    items = tag("ul", *(tag("li", reword(caveat.message)) for caveat in caveats))
    yield tag("div", tag("p", sentence), items, class_=f"verdict {grade}")


def _inputs(calibration: Calibration) -> Iterator[Element]:
    yield tag("h2", "Inputs")
    yield note(summary.LEGEND)
    yield table(summary.HEADER, summary.rows(calibration))
    count, free = len(paired_inputs(calibration)), len(calibration.names) - len(calibration.fixed)
    side = min(10.0, 2.0 + 2.0 * count)
    yield note(
        f"These are the {count} inputs that narrowed most. " * (count < free)
        + "A slanted cloud means that the measurements fix only a combination of two inputs."
        * (count > 1)
    )
    yield image(
        "The inputs before and after calibration",
        (side, 0.8 * side),
        lambda figure: plot.calibrated_inputs(calibration, axes=figure.subplots(count, count)),
    )


def _fit(calibration: Calibration) -> Iterator[Element]:
    yield tag("h2", "The fit to the measurements")
    yield note(
        f"{summary.noise_text(calibration)} The interval holds the uncertainty of the inputs and "
        "of the surrogate."
    )
    yield image(
        "The calibrated outputs and the measurements",
        (8.0, 3.8),
        lambda figure: plot.calibrated_outputs(calibration, ax=figure.subplots()),
    )
