"""The outputs themselves: along an input, along a field, and against the runs."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._common.arguments import choice
from .._common.arrays import as_float_array, column_names, require_finite
from .._common.lookup import positions
from .._inputs.designs import input_means, input_ranges
from .._results.result import Result
from ._canvas import CROWD, NAMED_OUTPUTS, REFERENCE, banded, panel, panels, percent, plain
from ._choices import checked, largest, one_output, subject, total_shares

_CURVE_POINTS = 101
_EFFECTS = 12


def effects(
    posterior: Result,
    *,
    output: int | str | None = None,
    inputs: Sequence[int | str] | None = None,
    truth: Callable[[np.ndarray], Any] | None = None,
    level: float = 0.95,
    axes: Any = None,
) -> np.ndarray:
    """The output along each input, with the other inputs at their means. The band leaves out σ.

    Args:
        inputs: Names or numbers, one panel each. By default all, or of more than 12 those with
            the largest total Sobol indices.
        truth: A function to draw beside the fit, from (points, inputs) to (points[, outputs]).
    """
    chosen, laws = one_output(posterior, output), posterior.inputs
    shown = leading_inputs(chosen) if inputs is None else positions("inputs", inputs, laws.names)
    if truth is not None and not callable(truth):
        raise TypeError(f"truth must be a function of the points, got {type(truth).__name__}.")
    lower, upper = input_ranges(laws)[shown].T
    grids = np.linspace(lower, upper, _CURVE_POINTS, axis=1)
    points = np.tile(input_means(laws), (*grids.shape, 1))
    points[np.arange(len(shown)), :, shown] = grids
    points = points.reshape(grids.size, -1)
    fit = chosen.predict(points, level=level, noise=False)
    if truth is not None:
        exact = _column("truth(x)", truth(points), len(points), posterior, chosen)

    axes = panels(axes, len(shown), sharey=True)
    for place, (ax, j, grid) in enumerate(zip(axes, shown, grids, strict=True)):
        part = slice(place * _CURVE_POINTS, (place + 1) * _CURVE_POINTS)
        banded(ax, grid, fit.value[part], (fit.lower[part], fit.upper[part]), level)
        if truth is not None:
            ax.plot(grid, exact[part], label="truth", **REFERENCE)
        ax.set_xlabel(plain(laws.names[j]))
    axes[0].set_ylabel(subject(chosen))
    if truth is not None:
        axes[0].legend(fontsize="small")
    return axes


def leading_inputs(posterior: Result, count: int = _EFFECTS) -> np.ndarray:
    """The `count` inputs with most of one output's variance, in their own order."""
    inputs = len(posterior.inputs.names)
    if inputs <= count or not np.any(posterior.varies):
        return np.arange(min(inputs, count))
    return np.sort(largest(total_shares(posterior, aggregate=True).value, count))


def field(
    posterior: Result,
    coordinates: Any = None,
    *,
    quantity: str = "mean",
    reference: Any = None,
    level: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """The mean or standard deviation of every output, with a band.

    Args:
        coordinates: A position or time for each output; by default the emulator's grid, or else
            the output's number, from 0.
        quantity: "mean" or "std".
        reference: A value for each output, to draw beside the fit.
    """
    names, quantity = checked(posterior).output_names, choice("quantity", quantity, ("mean", "std"))
    x = np.arange(len(names), dtype=float)
    coordinates = getattr(posterior, "grid", None) if coordinates is None else coordinates
    if coordinates is not None:
        x = _by_output("coordinates", coordinates, len(names))
        require_finite("coordinates", x)
    if reference is not None:
        reference = _by_output("reference", reference, len(names))
    order = np.argsort(x, kind="stable")
    estimate = (posterior.mean if quantity == "mean" else posterior.std)(level=level)
    value, lower, upper = (
        np.ravel(part)[order] for part in (estimate.value, estimate.lower, estimate.upper)
    )

    ax, few = panel(ax), len(names) <= NAMED_OUTPUTS
    if len(names) == 1 or (few and coordinates is None):
        (points,) = ax.plot(x, value, "o", label="posterior mean")
        ax.vlines(x, lower, upper, color=points.get_color(), label=f"{percent(level)} interval")
        ax.set_xticks(x, [plain(name) for name in names], rotation=30, ha="right")
    else:
        banded(ax, x[order], value, (lower, upper), level)
        if coordinates is None:
            ax.set_xlabel("output number")
            ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        else:
            ax.set_xlabel(plain((column_names(coordinates) or ("coordinate",))[0]))
    if reference is not None:
        ax.plot(x[order], reference[order], label="reference", marker="x" * few, **REFERENCE)
    ax.set_ylabel("mean" if quantity == "mean" else "standard deviation")
    ax.legend()
    return ax


def predicted(
    posterior: Result,
    x: Any = None,
    y: Any = None,
    *,
    output: int | str | None = None,
    level: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Predicted against observed values. A perfect fit lies on the diagonal.

    By default each run is predicted from the others. With test runs `x` and `y`, each prediction
    has its interval. Without `output`, all outputs are drawn together.
    """
    chosen = checked(posterior) if output is None else one_output(posterior, output)
    if (x is None) != (y is None):
        raise ValueError("x and y must be given together; leave both out for leave-one-out.")
    if x is None:
        observed, value = chosen.y.ravel(), chosen.loo().predicted.ravel()
    else:
        fit = chosen.predict(x, level=level)
        observed, value = _column("y", y, len(fit.value), posterior, chosen), fit.value.ravel()

    ax, crowded = panel(ax, (4.6, 4.4)), len(value) > CROWD
    (points,) = ax.plot(
        observed, value, "o", markersize=1.5 if crowded else 4, alpha=0.6, rasterized=crowded
    )
    ylabel = "predicted from the other runs"
    if x is not None:
        ends = fit.lower.ravel(), fit.upper.ravel()
        ax.vlines(observed, *ends, color=points.get_color(), alpha=0.3, rasterized=crowded)
        ylabel = f"predicted, with {percent(level)} interval"
    limits = min(ax.get_xlim() + ax.get_ylim()), max(ax.get_xlim() + ax.get_ylim())
    ax.plot(limits, limits, **REFERENCE)
    ax.set(title=subject(chosen), xlabel="observed", ylabel=ylabel, xlim=limits, ylim=limits)
    return ax


def _by_output(argument: str, values: Any, outputs: int) -> np.ndarray:
    array = np.atleast_1d(as_float_array(argument, values))
    if array.shape != (outputs,):
        raise ValueError(
            f"{argument} must have one value for each output, {outputs:,}, got shape {array.shape}."
        )
    return array


def _column(
    argument: str, values: Any, points: int, posterior: Result, chosen: Result
) -> np.ndarray:
    """The values of the `chosen` outputs, flat, from those of just them or of all outputs."""
    array, names = as_float_array(argument, values), column_names(values) or ()
    if not set(chosen.output_names) <= set(names):
        whole = array.shape[1:] == (len(posterior.output_names),)
        names = posterior.output_names if whole else chosen.output_names
    if array.shape != (points, len(names)) and (array.shape, len(names)) != ((points,), 1):
        raise ValueError(
            f"{argument} must have {points:,} rows, one for each point, and a column for each "
            f"output, got shape {array.shape}."
        )
    return array.reshape(points, -1)[:, positions(argument, chosen.output_names, names)].ravel()
