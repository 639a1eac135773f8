"""Designs that cannot show the answer: repeats, few levels, and one input at a time."""

import numpy as np

from .._analysis.folds import levels_of, takes_most_values
from .._inputs.repeats import value_labels
from .._inputs.runs import Runs
from .caveat import MORE_RUNS, Caveat, input_names, row_numbers, series

_FEW_LEVELS = 6
_AGREEING = 0.02
"""Repeats whose results differ by less than this share of their range add nothing new."""


def repeats(runs: Runs, labels: np.ndarray) -> list[Caveat]:
    """Points that are listed again with the same results. Those that differ measure the noise."""
    first = np.unique(labels, return_index=True)[1][labels]
    again = np.flatnonzero(first != np.arange(len(labels)))
    # Where every input is discrete, any design repeats itself.
    if len(again) == 0 or all(each.steps() is not None for each in runs.inputs.marginals):
        return []
    span = np.nanmax(runs.y, axis=0) - np.nanmin(runs.y, axis=0)
    differences = np.nan_to_num(np.abs(runs.y[again] - runs.y[first[again]]))
    exact = (runs.x[again] == runs.x[first[again]]).all(axis=1)
    agree = (differences <= np.where(exact, 1e-5, _AGREEING)[:, None] * span).all(axis=1)
    # A near pair or two is chance, and so are a few equal results among many that differ.
    if agree.mean() < 0.5 or not (exact[agree].any() or agree.sum() > max(2, 0.1 * len(labels))):
        return []
    message = (
        f"The {len(labels):,} runs hold only {labels.max() + 1:,} distinct points: the inputs and "
        f"results of an earlier run come again{'' if exact[agree].all() else ', or nearly so,'} in "
        f"{row_numbers(again[agree])}. Exact copies count once, and repeats are left out together "
        "when the fit is tested. Only new points can improve it."
    )
    return [Caveat("repeats", runs.names, message, "note")]


def few_levels(runs: Runs, points: int) -> list[Caveat]:
    counts = {j: level.max() + 1 for j, level in levels_of(runs.inputs, runs.x, points).items()}
    counts = {j: count for j, count in counts.items() if count <= _FEW_LEVELS}
    if not counts:
        return []
    least, most = min(counts.values()), max(counts.values())
    message = (
        f"The runs have only {least}{f' to {most}' * int(most > least)} levels of "
        f"{input_names(runs.inputs.names, counts)}. So few levels cannot show what lies between "
        f"them, and the intervals may be far too narrow. {MORE_RUNS} Declare an input that truly "
        "takes only these values as Empirical."
    )
    return [Caveat("levels", runs.names, message, "doubt")]


def one_at_a_time(runs: Runs, x: np.ndarray) -> list[Caveat]:
    """Pairs of inputs that never leave their usual values together, at the distinct points `x`."""
    labels = np.column_stack([value_labels(column) for column in x.T])
    counts = [np.bincount(column) for column in labels.T]
    # An input that never repeats a value has no usual one, and moves in every run.
    moved = labels != [count.argmax() if count.max() > 1 else -1 for count in counts]
    varied = np.flatnonzero(moved.any(axis=0))
    moved = moved[:, varied].astype(np.float32)
    # Two discrete inputs with rare values may well not meet.
    discrete = np.array(
        [takes_most_values(runs.inputs.marginals[j], x[:, j]) for j in varied], np.bool_
    )
    unseen = np.triu((moved.T @ moved == 0) & ~np.outer(discrete, discrete), k=1)
    together, continuous = np.sum(moved[:, ~discrete].sum(axis=1) > 1), np.sum(~discrete)
    if unseen.any() and moved.sum(axis=1).max() <= 1:
        cause = "No run varies two inputs together, so their interactions are unseen"
    elif unseen.any():
        names, pairs = runs.inputs.names, varied[np.argwhere(unseen)]
        which = series([f"{names[i]!r} with {names[j]!r}" for i, j in pairs])
        cause = f"No run varies these inputs together: {which}, so their interactions are unseen"
    elif together < min(continuous * (continuous - 1) / 2, len(x) / 4):
        cause = f"All runs but {together} vary one input at a time, so most interactions are unseen"
    else:
        return []
    message = (
        f"{cause}. The standard deviation and the Sobol indices may be far off, whatever the "
        f"leave-one-out error says. {MORE_RUNS}"
    )
    return [Caveat("axes", runs.names, message, "serious")]
