"""The report's parts on the inputs: their laws, their interactions, and their Shapley effects."""

from collections.abc import Iterator
from itertools import combinations
from xml.etree.ElementTree import Element

import numpy as np

from .. import plot
from .._analysis.estimate import Estimate
from .._analysis.outputs import estimate_from
from .._analysis.sobol import Sobol
from .._common.text import SHAPLEY_LEGEND, share_text
from .._inputs.kinds.base import span_text
from .._results.result import Result
from .figures import image
from .markup import note, row, table, tag
from .survey import Survey

_ROWS, _PAIRS, _BARS = 100, 5, 12
_ALL_PAIRS = 20
"""With more inputs, only the pairs among a few that interact most are worked out."""
_WEAK = 0.005


def laws(survey: Survey) -> Iterator[Element]:
    result, x = survey.result, survey.result.x
    inputs, count = result.inputs, len(result.inputs.names)

    def cells(j: int) -> list[str]:
        marginal, middle, ends = inputs.marginals[j], "", ""
        if marginal.has_quantiles:
            low, median, high = marginal.from_unit(np.array([0.025, 0.5, 0.975]))
            middle, ends = span_text(low, high, median), span_text(low, high)
        run = span_text(x[:, j].min(), x[:, j].max())
        return [inputs.names[j], marginal.describe(), middle, ends, run]

    yield tag("h2", "Inputs")
    yield note(
        "Every result on this page holds for these distributions, with inputs that "
        + ("depend on each other." if result.dependent else "vary independently.")
        + f" The table has the first {_ROWS} of {count:,} inputs." * (count > _ROWS)
    )
    header = ["input", "distribution", "median", "central 95%", "range of the runs"]
    yield table(header, map(cells, range(min(count, _ROWS))))
    if result.dependent and count > 1:
        matrix, names = result.correlation, inputs.names
        pairs = sorted(combinations(range(count), 2), key=lambda pair: -abs(matrix[pair]))
        rows = [
            (f"{names[i]} and {names[j]}", f"{matrix[i, j]:.2f}")
            for i, j in pairs[: 2 * _PAIRS]
            if abs(matrix[i, j]) >= _WEAK
        ]
        yield table(["most correlated inputs", "correlation of their normal scores"], rows)


def interactions(sobol: Sobol) -> Iterator[Element]:
    """From aggregated indices."""
    names, shared = sobol.names, sobol.total.value - sobol.first.value
    leading = [j for j in np.argsort(-shared, kind="stable") if shared[j] > _WEAK]
    pairs = [tuple(sorted(pair)) for pair in combinations(leading[: _PAIRS + 1], 2)]
    if len(names) <= _ALL_PAIRS:
        pairs = list(combinations(sorted(leading), 2))
    found = {pair: _interaction(sobol, *pair) for pair in pairs}
    strongest = sorted(found, key=lambda pair: -found[pair].value)[:_PAIRS]
    rows = [
        (f"{names[i]} and {names[j]}", share_text(found[i, j], ()))
        for i, j in strongest
        if found[i, j].value > _WEAK
    ]
    if rows:
        yield table(["strongest interactions", "share of the variance"], rows)
    elif len(names) > 1:
        yield note(f"No pair of inputs has an interaction above {_WEAK:.1%} of the variance.")


def _interaction(sobol: Sobol, i: int, j: int) -> Estimate:
    if len(sobol.names) <= _ALL_PAIRS:
        return estimate_from(sobol.second.draws[..., i, j], 0.95)
    alone = sobol.first.draws[..., [i, j]].sum(axis=-1)
    return estimate_from((sobol.group([int(i), int(j)]).draws - alone).clip(0), 0.95)


def shapley(result: Result) -> Iterator[Element]:
    effects, names = result.shapley(aggregate=True), result.inputs.names
    order = np.argsort(-effects.value, kind="stable")[:_ROWS]
    figure = image(
        "Shapley effects",
        (4.9, max(2.0, 1.0 + 0.25 * min(_BARS, len(names)))),
        lambda figure: plot.shapley(result, top=_BARS, ax=figure.subplots()),
    )
    yield tag("h3", "Shapley effects")
    yield note(SHAPLEY_LEGEND)
    yield row(
        figure, table(["input", "share"], [(names[j], share_text(effects, j)) for j in order])
    )
