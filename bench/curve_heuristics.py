"""What each heuristic of the curves' representation is worth, by switching it off.

Nothing is sampled. The columns of the chosen representation are predicted by the quick Gaussian
process that ranks representations, and the error is that of `bench.curves`, on its test runs. Each
heuristic is tried on one tuning field; --everywhere tries it on all of them.
"""

import math
from functools import cache
from unittest.mock import patch

import numpy as np

from bench import harness
from bench.curve_problems import FIELDS, relative_error
from bspce_jax._runtime.blas import single_threaded_blas
from bspce_jax._workflows.fields import (
    alignment,
    encoding,
    powers,
    registration,
    representation,
    selection,
    template,
    views,
)
from bspce_jax._workflows.fields.components import Components, filled
from bspce_jax._workflows.fields.kriging import Kriging

_REDUCED, _FIT, _COMPONENTS = alignment._reduced, Kriging.fit, Components.of


def _without(family):
    def reduced(x, view, found, tolerances):
        return () if found.family == family else _REDUCED(x, view, found, tolerances)

    return alignment, "_reduced", reduced


def _stay(x, curves, template, match, *_):
    return match


def _no_trend(x, match):
    return match.positions, np.zeros(len(x), bool)


# For each: the field, and the attribute to replace, with its owner and its replacement.
HEURISTICS = {
    "flexible warps with free ends": ("front", *_without("flexible")),
    "warps with pinned ends": ("front", *_without("pinned")),
    "stretches from the far end": ("front", *_without("stretch from the end")),
    "shift and stretch together": ("oscillator", *_without("affine")),
    "a knot at each of several features": ("peaks", template, "_MOST_FEATURES", 1),
    "restarts from the runs' trend": ("shock_tube", registration, "trend", _no_trend),
    "restarts of the landmarks too": ("peaks", alignment, "restart_from_trend", _stay),
    "aligning the sharp part alone": ("aerofoil", alignment, "sharp_part", lambda view: None),
    "even spacing of a graded grid": ("resonance", views, "_GRADED", math.inf),
    "imputing landmarks out of sight": ("front", alignment, "FEWEST_RUNS", math.inf),
    "imputing the shapes of runs that show no landmark": (
        "front",
        encoding,
        "_completed",
        lambda x, rows, shown, *_: filled(rows, shown),
    ),
    "weighing the common axis by the grid": (
        "fin",
        Components,
        "of",
        lambda rows, most, weights=1.0: _COMPONENTS(rows, most),
    ),
    "half powers": ("resonance", powers, "_HALF_STEPS", ()),
    "root and log scales": ("plume", selection, "_SKEWED", math.inf),
    "three finalists": ("front", selection, "_FINALISTS", 1),
    "a second encoding": ("front", selection, "_STACKING_GAIN", 0),
    "spare components": (
        "plume",
        representation,
        "_with_spare_components",
        lambda validated, runs: validated.encoding,
    ),
    "length scales from the previous component": (
        "front",
        Kriging,
        "fit",
        lambda x, y, like=None, **options: _FIT(x, y, **options),
    ),
}


def represented(runs):
    y = runs.y.reshape(len(runs.y), -1)
    return representation.represent(runs.x, y, runs.grid, one_unit=True, scales=True)


def error_of(found, runs):
    x, test_x = ((points - runs.x.mean(0)) / runs.x.std(0) for points in (runs.x, runs.test_x))
    with single_threaded_blas():
        models = [Kriging.fit(x, column) for column in found.columns.T]
    found, used = found.weighed(np.column_stack([model.left_out() for model in models]))
    columns = np.column_stack([models[column].at(test_x) for column in used])
    parts = np.split(columns, [found.encodings[0].decoder.width], axis=1)
    share, outputs = found.share or 1, np.arange(found.y.shape[1])
    predicted = sum(
        weight * one.decoder(part, outputs)
        for weight, one, part in zip((share, 1 - share), found.encodings, parts, strict=False)
    )
    return relative_error(predicted, runs.test_y.reshape(predicted.shape))


def _rows(options):
    tuning = {
        field.name: field.load(options.design, options.simulators)
        for field in FIELDS
        if not field.held_out and (options.simulators or not field.recorded)
    }

    @cache
    def usual(name):
        found = represented(tuning[name])
        return error_of(found, tuning[name]), found.columns.shape[1]

    for heuristic in options.only:
        telling, *switch = HEURISTICS[heuristic]
        for name in tuning if options.everywhere else [telling]:
            with patch.object(*switch):
                found = represented(tuning[name])
            error, columns = usual(name)
            row = {"heuristic": heuristic, "field": name}
            row["error without ÷ with"] = error_of(found, tuning[name]) / error
            row["columns with, without"] = f"{columns}, {found.columns.shape[1]}"
            yield "Heuristics", row


def main():
    flags = harness.parser(__doc__)
    harness.add_only_flag(flags, HEURISTICS)
    flags.add_argument("--design", type=int, default=0, help="the seed of the runs")
    flags.add_argument("--simulators", help="the folder of flyer-runs.csv and epidemic-runs.csv")
    flags.add_argument("--everywhere", action="store_true", help="on every tuning field")
    options = harness.parse(flags, only=["root and log scales"])
    harness.report("curve-heuristics", options, _rows(options))


if __name__ == "__main__":
    main()
