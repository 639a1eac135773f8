"""The report: its verdict and caveats, then one section after another."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from xml.etree.ElementTree import Element

import numpy as np

from .. import plot
from .._caveats.caveat import percentage
from .._common.atomic import atomic_write
from .._common.text import SHAPLEY_LEGEND, estimate_text, share_text
from .._results.above import Above
from .._results.posterior import Posterior
from .._results.result import Result
from .._results.summary import part_of
from ..plot._canvas import NAMED_OUTPUTS
from ..plot._choices import largest, total_shares
from . import figures
from .convergence import convergence
from .curves import curve, maps
from .distribution import distribution, exceedance
from .figures import half
from .inputs import interactions, laws, shapley
from .markup import document, note, row, table, tag
from .models import models
from .survey import DETAILED, Survey, survey_of

_INPUT_ROWS, _BARS = 100, 12
_CREDIT = (
    "Made by bspce_jax, which implements the Bayesian sparse polynomial chaos of Bürkner, "
    "Kröker, Oladyshkin and Nowak."
)


def write_report(
    result: Result,
    path: str | os.PathLike[str],
    reword: Callable[[str], str] = str,
    above: Above | None = None,
) -> None:
    """Write one HTML page, atomically. `reword` puts the caveats in the caller's terms."""
    names = result.output_names
    title = f"Uncertainty of {names[0] if len(names) == 1 else f'{len(names):,} outputs'}"
    # Opened first, so that a bad path is reported before the work is done.
    with atomic_write(path) as file:
        if above:
            above = above._replace(doubts=tuple(map(reword, above.doubts)))
        survey = survey_of(result)._replace(above=above)
        sections = (element for section in SECTIONS for element in section(survey))
        file.write(document(title, *_lead(result, reword), *sections, note(_CREDIT)))


def _lead(result: Result, reword: Callable[[str], str]) -> Iterator[Element]:
    yield note(f"{result.description}. Brackets, bars and bands are 95% intervals.")
    verdict = result.verdict
    caveats = tag("ul", *(tag("li", reword(caveat.message)) for caveat in result.caveats))
    yield tag("div", tag("p", verdict.sentence), caveats, class_=f"verdict {verdict.grade}")


def _moments(survey: Survey) -> Iterator[Element]:
    result = survey.result
    names, part = result.output_names, part_of(result, survey.listed)
    yield tag("h2", "Moments")
    yield note(
        "The mean and standard deviation over the inputs' distribution. The leave-one-out error is "
        "that of predicting each run from the others, as a share of the standard deviation."
    )
    if len(names) > NAMED_OUTPUTS:
        plots = {name: partial(plot.field, result, quantity=name) for name in ("mean", "std")}
        yield row(*(half(f"Each output's {name}", draw) for name, draw in plots.items()))
    mean, std, detailed = part.mean(), part.std(), survey.detailed
    errors = dict(zip(survey.checked, map(percentage, survey.errors), strict=True))
    moved = np.nanmax(part.y, axis=0) > np.nanmin(part.y, axis=0)
    failed = {name for c in result.caveats if c.kind == "failed" for name in c.outputs}

    def cells(at: int, output: int) -> list[str | Element]:
        name: str | Element = names[output]
        if output in detailed:
            name = tag("a", name, href=f"#output-{output}")
        if names[output] in failed:
            return [str(output), name, "", "", "sampling failed"]
        error = errors[output] if moved[at] and output in errors else "constant in all runs"
        return [str(output), name, estimate_text(mean, at), estimate_text(std, at), error]

    header = ["number", "output", "mean", "standard deviation", "leave-one-out error"]
    yield table(header, (cells(at, output) for at, output in enumerate(survey.listed)))
    if len(survey.listed) < len(names):
        yield note(f"The table has an even sample, {len(survey.listed)} of {len(names):,} outputs.")


def _overview(survey: Survey) -> Iterator[Element]:
    result = survey.result
    if len(survey.varying) <= DETAILED:
        return
    checked = part_of(result, survey.checked)
    totals = total_shares(checked).value
    yield tag("h2", "All outputs")
    if len(survey.varying) <= NAMED_OUTPUTS:
        shown = np.sort(largest(totals.max(axis=0), _INPUT_ROWS))
        rows = ([result.inputs.names[j], *(f"{t:.3f}" for t in totals[:, j])] for j in shown)
        yield note(
            f"Shapley effects. {SHAPLEY_LEGEND}"
            if result.dependent
            else "Total Sobol indices: each input's share of the variance, with its interactions."
        )
        yield table(["input", *checked.output_names], rows)
    else:
        yield from _sobol(checked)
        yield note("Each output counts by its variance, which makes sense when they share a unit.")
        yield row(figures.totals(survey, totals), figures.errors(survey))
    yield note(f"{DETAILED} outputs follow in detail, with the worst fit and the widest spread.")


def _outputs(survey: Survey) -> Iterator[Element]:
    for output in survey.detailed:
        yield from _details(survey, output)


def _details(survey: Survey, output: int) -> Iterator[Element]:
    result, above = survey.result[output], survey.above
    polynomial = isinstance(result, Posterior)
    yield tag("h2", f"Output {result.output_names[0]}", id=f"output-{output}")
    yield from distribution(result, above.threshold if above else None)
    # The overview has a field's interactions, and each point's would cost as much again.
    yield from _sobol(result, pairs=polynomial or len(survey.varying) <= NAMED_OUTPUTS)
    yield tag("h3", "Leave-one-out fit" + " and leading terms" * polynomial)
    error = percentage(float(result.loo().relative_rmse))
    yield note(
        f"The error is {error} of the standard deviation. A perfect fit lies on the diagonal."
    )
    plots = {"Predicted against observed": partial(plot.predicted, result)}
    if isinstance(result, Posterior):
        plots["The leading terms"] = partial(plot.ranked_shares, result, top=_BARS)
    yield row(*(half(name, draw, 3.4) for name, draw in plots.items()))
    yield tag("h3", "Effects")
    yield note("The output along each of its leading inputs, with the others at their means.")
    yield figures.effects(result)


def _sobol(result: Result, pairs: bool = True) -> Iterator[Element]:
    if result.dependent:
        yield from shapley(result)
        return
    indices = result.sobol(aggregate=True)
    order = largest(indices.total.value, _INPUT_ROWS)
    rows = [
        (indices.names[j], share_text(indices.first, j), share_text(indices.total, j))
        for j in order
    ]
    rest = len(indices.names) - len(order)
    yield tag("h3", "Sobol indices")
    yield note(
        "The share of the variance due to an input alone (first order), and with its interactions "
        "(total)." + f" The {rest:,} inputs with the smallest totals are left out." * (rest > 0)
    )
    height = max(2.0, 1.0 + 0.3 * min(_BARS, len(indices.names)))
    bars = half("Sobol indices", partial(plot.sobol, result, top=_BARS), height)
    yield row(bars, table(["input", "first order", "total"], rows))
    if pairs:
        yield from interactions(indices)


SECTIONS = (curve, maps, _moments, exceedance, laws, _overview, _outputs, models, convergence)
"""Each takes the survey, and yields nothing for a result that it does not apply to."""
