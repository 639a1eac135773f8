"""Names and numbers as users read them."""

import textwrap
from collections.abc import Sequence

import numpy as np

from .._analysis.estimate import Estimate

SHAPLEY_LEGEND = (
    "A Shapley effect is an input's share of the variance. What inputs have in common, through "
    "dependence or interaction, is split evenly among them, so the shares sum to 1."
)


def printable(name: str) -> str:
    """A user's name on one line, with no terminal control characters."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in name)


def table_text(rows: Sequence[Sequence[str]]) -> str:
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def paragraph(text: str, bullet: str = "") -> str:
    """Text wrapped for a terminal. Options such as --failed-value stay whole."""
    return textwrap.fill(
        printable(text),
        100,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_long_words=False,
        break_on_hyphens=False,
    )


def term_label(degrees: np.ndarray, names: Sequence[str]) -> str:
    """A term by its inputs and their degrees, such as "x1 x3^2"."""
    pairs = zip(names, degrees.tolist(), strict=True)
    factors = [name + f"^{degree}" * (degree > 1) for name, degree in pairs if degree]
    return " ".join(factors) or "1"


def interval_text(value: float, lower: float, upper: float) -> str:
    """With enough digits to tell the ends apart."""
    digits = 4
    if upper > lower and value:
        digits = int(np.clip(2 + np.ceil(np.log10(abs(value) / (upper - lower))), 4, 15))
    return f"{value:.{digits}g} [{lower:.{digits}g}, {upper:.{digits}g}]"


def estimate_text(estimate: Estimate, at: int | tuple[()] = ()) -> str:
    parts = (estimate.value, estimate.lower, estimate.upper)
    return interval_text(*(float(part[at]) for part in parts))


def probability_text(estimate: Estimate, at: int) -> str:
    parts = [float(part[at]) for part in (estimate.value, estimate.lower, estimate.upper)]
    # Near 1, the digits that matter come after the nines.
    digits = 3 + int(-np.log10(1 - parts[0])) if 0 < parts[0] < 1 else 3
    return "{:.{digits}g} [{:.{digits}g}, {:.{digits}g}]".format(*parts, digits=digits)


def share_text(estimate: Estimate, at: int | tuple[int, ...]) -> str:
    return f"{estimate.value[at]:.3f} [{estimate.lower[at]:.3f}, {estimate.upper[at]:.3f}]"
