"""One doubt about a result, and the words that doubts share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from .._common.warnings import warn
from .._inputs.runs import Runs

Severity = Literal["serious", "doubt", "note"]
_ORDER = ("serious", "doubt", "note")
_SHOWN = 5

MORE_RUNS = "Add runs from basis.design, which varies all inputs together over their distributions."


@dataclass(frozen=True)
class Caveat:
    """Something doubtful about a result.

    Attributes:
        kind: A stable word, such as "outlier" or "levels".
        outputs: The names of the outputs that it concerns; all of them for a fault of the design.
        message: The cause and the way out.
        severity: "serious" if the results may be wrong whatever their intervals say, "doubt" if
            they are provisional, and "note" if they stand.
    """

    kind: str
    outputs: tuple[str, ...] = field(repr=False)
    message: str
    severity: Severity = "doubt"

    def __str__(self) -> str:
        return self.message


def about(
    runs: Runs, outputs: np.ndarray, kind: str, severity: Severity, message: str
) -> list[Caveat]:
    """A caveat if there are any such `outputs`. The first {} in `message` takes their names."""
    if len(outputs) == 0:
        return []
    names = tuple(runs.names[output] for output in outputs)
    return [Caveat(kind, names, message.replace("{}", runs.listing(outputs), 1), severity)]


def in_order(caveats: Iterable[Caveat]) -> tuple[Caveat, ...]:
    """The gravest first."""
    return tuple(sorted(caveats, key=lambda caveat: _ORDER.index(caveat.severity)))


def warn_of(caveats: Iterable[Caveat]) -> None:
    for caveat in caveats:
        warn(caveat.message)


def series(items: Sequence[str]) -> str:
    """The first few items, as in "a, b and c"."""
    if len(items) > _SHOWN + 1:
        items = [*items[:_SHOWN], f"{len(items) - _SHOWN:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def input_names(names: Sequence[str], chosen: Iterable[int]) -> str:
    quoted = [repr(names[j]) for j in chosen]
    return f"input{'s' * (len(quoted) > 1)} {series(quoted)}"


def row_numbers(rows: np.ndarray) -> str:
    """The command line finds this phrase, and puts the file's lines in its place."""
    return f"row{'s' * (len(rows) > 1)} {series([str(row) for row in rows])} (counting from 0)"


def percentage(share: float) -> str:
    if 0 < share < 1e-5:
        return "<0.001%"
    return f"{100 * share:.{2 if share < 0.0995 else 3}g}%" if share < 9.99 else f"{share:,.0%}"


def evenly(items: np.ndarray, most: int) -> np.ndarray:
    """At most `most` of the items, evenly spread, with both ends."""
    if len(items) <= most:
        return items
    return items[np.linspace(0, len(items) - 1, most).round().astype(int)]
