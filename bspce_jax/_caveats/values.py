"""Results that are not results: markers of failed runs, gross outliers, gaps and constants."""

import re
from collections import defaultdict

import numpy as np

from .._inputs.runs import Runs
from .._models.scaling import scaling_of
from .._runtime.blas import single_threaded_blas
from .caveat import Caveat, about, evenly, row_numbers, series
from .strays import Stray, strays_of

_EXAMINED = 32
"""Outputs that are looked at closely, of those that a quick look at all of them finds odd."""
_FIELD = 13
"""From this many outputs on, they are likely to be one quantity along a curve or over a map."""
_BLOCK_ENTRIES = 2**20
_ROUNDED = 1e-6
_NINES = [sign * (10.0**digits - 1) for digits in range(3, 8) for sign in (-1, 1)]


def constants(runs: Runs) -> list[Caveat]:
    message = (
        "The runs are constant for {}. Zero-width intervals there say only that no run varied."
    )
    return about(runs, np.flatnonzero(scaling_of(runs.y).scale == 0), "constant", "note", message)


def gaps(runs: Runs) -> list[Caveat]:
    missing = np.isnan(runs.y)
    if not missing.any():
        return []
    message = (
        f"Results are missing for {{}} in {row_numbers(np.flatnonzero(missing.any(axis=1)))}. Each "
        f"output is fitted on the runs that it has, {(~missing).sum(axis=0).min():,} of "
        f"{len(missing):,} at the least. If the runs fail in one region of the inputs, the fit "
        "extrapolates there."
    )
    return about(runs, np.flatnonzero(missing.any(axis=0)), "gaps", "note", message)


@single_threaded_blas()
def markers_and_outliers(runs: Runs) -> list[Caveat]:
    x, y = runs.x, runs.y
    blocks = np.array_split(y, -(-y.size // _BLOCK_ENTRIES), axis=1)
    with np.errstate(all="ignore"):
        odd = np.flatnonzero(np.concatenate([_odd(block) for block in blocks if block.size]))
        strays = [(n, s) for n in evenly(odd, _EXAMINED) for s in strays_of(x, y[:, n])]
        strays = [(n, stray) for n, stray in strays if _alone_among_outputs(y, n, stray)]

    marked: dict[float, np.ndarray] = defaultdict(lambda: np.zeros(y.shape, bool))
    for value in (
        {stray.value for _, stray in strays if stray.marker} | _in_every_output(y) | _nines(y)
    ):
        marked[value] = y == value
        if abs(value) <= 1:
            # So ordinary a number can be a true result of other outputs, or of other runs.
            flagged = [n for n, stray in strays if stray.value == value]
            rows = marked[value][:, flagged].any(axis=1) if flagged else marked[value].all(axis=1)
            marked[value] &= np.reshape(rows, (-1, 1))
    found = [_marker(runs, value, where) for value, where in sorted(marked.items())]
    outliers = [(n, stray) for n, stray in strays if stray.value not in marked]
    return [caveat for part in [*found, _outliers(runs, outliers)] for caveat in part]


def _odd(y: np.ndarray) -> np.ndarray:
    """Flags of the outputs that have a wide gap among their values, or an end that looks chosen."""
    if len(y) < 6:
        return np.zeros(y.shape[1], bool)
    ordered = np.sort(y, axis=0)
    steps = np.nan_to_num(np.diff(ordered, axis=0))
    shared = np.where(ordered[0] == ordered[1], 0.15, 0.3)
    wide = steps.max(axis=0) > np.maximum(shared * steps.sum(axis=0), _ROUNDED * np.abs(ordered[0]))
    return wide | ((ordered[0] < 0) & (ordered[0] == np.round(ordered[0])))


def _nines(y: np.ndarray) -> set[float]:
    """Numbers such as -9999, even among the true results, if no other whole number is near."""
    whole = np.unique(y[(np.abs(y) > 800) & (y == np.round(y))])
    present = np.intersect1d(whole, _NINES)
    return {float(value) for value in present if np.sum(np.abs(whole / value - 1) < 0.1) == 1}


def _alone_among_outputs(y: np.ndarray, output: int, stray: Stray) -> bool:
    """Whether the other outputs leave a stray value unexplained."""
    if stray.value == 0:
        # A response can rest at zero, but a run that gave nothing at all has likely failed.
        return bool(np.all(np.nan_to_num(y[stray.rows]) == 0) or not stray.marker) and (
            y.shape[1] < _FIELD or not np.nan_to_num(y[stray.rows]).any()
        )
    if y.shape[1] < _FIELD:
        return True
    # Where a front has passed in all runs but one, that run's value is common elsewhere.
    some = evenly(np.arange(y.shape[1]), 1000)
    others = np.delete(y[:, np.union1d(some, output)], stray.rows, axis=0)
    lowest, highest = np.nanmin(others), np.nanmax(others)
    margin = 0.5 * (highest - lowest)
    if stray.marker:
        return not lowest <= stray.value <= highest or abs(stray.value) > 1
    if not lowest - margin <= stray.value <= highest + margin:
        return True
    own, others = y[stray.rows[0], some], np.delete(y[:, some], stray.rows, axis=0)
    lower, upper = np.nanmin(others, axis=0), np.nanmax(others, axis=0)
    return bool(np.mean(np.maximum(own - upper, lower - own) > upper - lower) > 0.5)


def _in_every_output(y: np.ndarray) -> set[float]:
    """Numbers such as -1 that fill whole runs, even if they lie among the true results."""
    whole = (y == y[:, :1]).all(axis=1)
    if y.shape[1] < 2 or np.count_nonzero(~whole) < max(5, len(y) / 3):
        return set()
    found = set()
    for value in np.unique(y[whole, 0]):
        # A true floor or ceiling is also met by some outputs of other runs, or bounds them all.
        others = y[~whole]
        inside = np.nanmin(others) < value < np.nanmax(others)
        if value < 0 and value == round(value) and inside and not (others == value).any():
            found.add(float(value))
    return found


def _marker(runs: Runs, value: float, where: np.ndarray) -> list[Caveat]:
    rows, text = np.flatnonzero(where.any(axis=1)), re.sub(r"\.0$", "", repr(value))
    message = (
        f"The value {text} of {{}} in {row_numbers(rows)} looks like the marker of a failed run, "
        f"and was fitted as a result in {len(rows):,} of {len(where):,} runs. If it is one, leave "
        f'those runs out, or put NaN there and pass missing="skip"; the command line has '
        f"--failed-value {text}."
    )
    return about(runs, np.flatnonzero(where.any(axis=0)), "marker", "serious", message)


def _outliers(runs: Runs, strays: list[tuple[int, Stray]]) -> list[Caveat]:
    if not strays:
        return []
    output = strays[0][0]
    own = [stray for n, stray in strays if n == output]
    others = np.delete(runs.y[:, output], np.concatenate([stray.rows for stray in own]))
    rows = np.unique(np.concatenate([stray.rows for _, stray in strays]))
    message = (
        f"The results of {{}} in {row_numbers(rows)} lie far from all others: "
        f"{runs.names[output]!r} is {series([f'{stray.value:.6g}' for stray in own])} there, and "
        f"from {np.nanmin(others):.4g} to {np.nanmax(others):.4g} elsewhere. One such value bends "
        "the whole fit. Check for a crash or a slip of units, and correct the run or leave it out."
    )
    return about(runs, np.unique([n for n, _ in strays]), "outlier", "serious", message)
