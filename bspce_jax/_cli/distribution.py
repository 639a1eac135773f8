"""The outputs' quantiles, and `--above`, for the commands that fit."""

import warnings
from typing import Any

import numpy as np

from .._analysis.estimate import Estimate
from .._caveats.caveat import evenly
from .._common.text import probability_text, table_text
from .._common.warnings import BspceWarning
from .._inputs.designs import has_quantiles
from .._results.above import Above
from .._results.result import Result
from .._results.summary import part_of

_PROBABILITIES = (0.05, 0.5, 0.95)
_AT_A_TIME, _PRINTED = 4096, 12


def entries(flat: Result, above: Above | None) -> list[dict[str, Any]]:
    """What the JSON has on the distribution of each output."""
    count, found = len(flat.output_names), []
    for outputs in np.split(np.arange(count), range(_AT_A_TIME, count, _AT_A_TIME)):
        found += [{"quantiles": entry} for entry in _quantiles(part_of(flat, outputs))]
    for output, entry in enumerate(found if above else ()):
        entry["exceedance"] = interval(above.chance, output)  # type: ignore[union-attr]
    return found


def _quantiles(part: Result) -> list[Any]:
    if not has_quantiles(part.inputs):
        return [None] * len(part.output_names)
    # Nobody asked for these by name, so they add no warning to those of the fit.
    with warnings.catch_warnings(action="ignore", category=BspceWarning):
        found = part.quantile(_PROBABILITIES)
    return [
        {str(p): interval(found, place, output) for place, p in enumerate(_PROBABILITIES)}
        for output in range(len(part.output_names))
    ]


def interval(estimate: Estimate, *at: int) -> dict[str, float]:
    return {"value": estimate.value[at], "lower": estimate.lower[at], "upper": estimate.upper[at]}


def above_text(result: Result, above: Above) -> str:
    names, value = result.output_names, above.chance.value
    shown = np.arange(len(names))
    if len(names) > _PRINTED:
        shown = np.union1d(evenly(shown, _PRINTED - 1), np.nan_to_num(value).argmax())
    rows = [(names[output], probability_text(above.chance, output)) for output in shown.tolist()]
    rest = f"\n  {len(shown)} of {len(names):,} outputs shown, with the likeliest; --json has all."
    header = ("output", f"probability above {above.threshold:g}")
    return table_text([header, *rows]) + rest * (len(shown) < len(names))
