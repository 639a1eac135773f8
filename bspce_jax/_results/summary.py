"""Any result in a screenful of text: the verdict and caveats first, then the numbers."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from .._analysis.estimate import Estimate
from .._analysis.sobol import Sobol
from .._caveats.caveat import evenly, percentage
from .._common.text import (
    SHAPLEY_LEGEND,
    estimate_text,
    paragraph,
    printable,
    share_text,
    table_text,
)

if TYPE_CHECKING:
    from .result import Result

_INPUTS = 20
_OUTPUTS = 8
_IN_FULL = 3
"""Up to so many outputs each get a table of indices with their intervals."""
_AGGREGATED = 300
_ERROR = "The leave-one-out error is that of predicting each run from the others."
_BLIND = {"axes", "fixed", "narrow", "dependent"}
"""Designs that leave much of the inputs' space without a run, and so without a test."""
_LEGEND = (
    "A Sobol index is the share of the variance that is due to an input alone (first order), or "
    "with its interactions (total)."
)


R = TypeVar("R", bound="Result")


def part_of(result: R, outputs: np.ndarray) -> R:
    """Some outputs along one axis. The whole is itself, and keeps the integrals that it has."""
    whole = np.shape(result.varies) == (len(outputs),)
    return result if whole else result[outputs]


def summarise(result: "Result", details: Sequence[str]) -> str:
    """`details` are paragraphs for the end."""
    names = result.output_names
    what = f"{len(names):,} outputs" if len(names) > 1 else printable(names[0])
    heading = f"{type(result).__name__} of {what}: {printable(result.description)}"
    trust = [paragraph(caveat.message, "  - ") for caveat in result.caveats]
    varying, shown = np.flatnonzero(result.varies), np.arange(len(names))
    if len(names) > _OUTPUTS:
        shown = evenly(varying if len(varying) else shown, _OUTPUTS)
    part = part_of(result, shown)
    moments = _moments(part, any(caveat.kind in _BLIND for caveat in result.caveats))
    if len(shown) < len(names):
        moments += f"\n  {len(shown)} of {len(names):,} outputs shown; result[output] has any one."
    parts = [heading, "\n".join([paragraph(result.verdict.sentence), *trust]), moments]
    if len(varying):
        parts += _indices(part_of(part, np.flatnonzero(part.varies)))
        parts += _aggregated(result, varying) if len(shown) < len(names) else []
    shares = SHAPLEY_LEGEND if result.dependent else _LEGEND
    legend = paragraph("Brackets are 95% intervals. " + f"{_ERROR} {shares}" * bool(len(varying)))
    return "\n\n".join([*parts, *details, legend])


def _moments(part: "Result", blind: bool) -> str:
    mean, std = part.mean(), part.std()
    try:
        errors = [
            f"{percentage(error)} of the std{', near the runs only' * blind}" if varies else "-"
            for error, varies in zip(part.loo().relative_rmse, part.varies, strict=True)
        ]
    except ValueError:
        errors = ["unknown"] * len(part.output_names)
    header = ("output", "mean", "std", "leave-one-out error")
    rows = [
        (name, estimate_text(mean, at), estimate_text(std, at), errors[at])
        for at, name in enumerate(part.output_names)
    ]
    if len(rows) == 1:
        return table_text(list(zip(header, rows[0], strict=True))[1:])
    return table_text([header, *rows])


def _indices(part: "Result") -> list[str]:
    """By output, since an input that rules a small output vanishes in a sum over outputs."""
    if part.dependent:
        return [_shapley(part, part.shapley(), "Shapley effects", part.output_names)]
    sobol, names = part.sobol(), part.output_names
    if len(names) <= _IN_FULL:
        return [_in_full(sobol, f"Sobol indices of {name}", at) for at, name in enumerate(names)]
    totals = sobol.total.value
    shown, rest = _leading(totals.max(axis=0))
    rows = [(sobol.names[j], *(f"{total:.3f}" for total in totals[:, j])) for j in shown]
    return [table_text([("total Sobol indices", *names), *rows]) + rest]


def _aggregated(result: "Result", varying: np.ndarray) -> list[str]:
    some = evenly(varying, _AGGREGATED)
    which = "all outputs" if len(some) == len(varying) else f"{len(some)} evenly spread outputs"
    if result.dependent:
        effects = part_of(result, some).shapley(aggregate=True)
        return [_shapley(result, effects, "Shapley effects", [f"{which} by variance"])]
    sobol = part_of(result, some).sobol(aggregate=True)
    return [_in_full(sobol, f"Sobol indices, {which} by variance")]


def _in_full(sobol: Sobol, title: str, *at: int) -> str:
    shown, rest = _leading(sobol.total.value[at])
    rows = [
        (sobol.names[j], share_text(sobol.first, (*at, j)), share_text(sobol.total, (*at, j)))
        for j in shown
    ]
    return table_text([(title, "first order", "total"), *rows]) + rest


def _shapley(result: "Result", effects: Estimate, title: str, columns: Sequence[str]) -> str:
    values, names = np.atleast_2d(effects.value), result.inputs.names
    shown, rest = _leading(values.max(axis=0))

    def cell(at: int, j: int) -> str:
        if len(columns) > _IN_FULL:
            return f"{values[at, j]:.3f}"
        return share_text(effects, (at, j) if effects.value.ndim > 1 else j)

    rows = [(names[j], *(cell(at, j) for at in range(len(columns)))) for j in shown]
    return table_text([(title, *columns), *rows]) + rest


def _leading(totals: np.ndarray) -> tuple[np.ndarray, str]:
    """The inputs to show, in their own order, and a line about the others."""
    shown = np.sort(np.argsort(-totals, kind="stable")[:_INPUTS])
    rest = len(totals) - len(shown)
    return shown, f"\n  and {rest} inputs with smaller total indices" * (rest > 0)
