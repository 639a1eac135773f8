"""The table and the picture that `bspce co2 --out` writes."""

import textwrap
from io import StringIO
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import bspce_jax as bp

if TYPE_CHECKING:
    from ..datasets import CO2Data, CO2Scores

TABLE, FIGURE = "locations.csv", "moments.png"
_TITLES = {"expansion": "A polynomial for each radius", "emulator": "The emulator of whole curves"}


class Scored(NamedTuple):
    result: Any
    scores: "CO2Scores"


def write_table(folder: Path, fits: dict[str, Scored], data: "CO2Data") -> None:
    """Beside the expansion's columns, the emulator's have its name in front."""
    from .._common.atomic import atomic_write
    from .._io.tables import write_csv

    columns = {"radius": data.radii}
    for place, (method, (result, scores)) in enumerate(fits.items()):
        mean, std = result.mean(), result.std()
        own = {
            "mean": scores.mean_by_location,
            "mean_lower": mean.lower,
            "mean_upper": mean.upper,
            "mean_reference": data.mean,
            "sd": scores.std_by_location,
            "sd_lower": std.lower,
            "sd_upper": std.upper,
            "sd_reference": data.std,
            "rmse": scores.rmse_by_location,
            "rmse_of_mean": scores.rmse_of_mean_by_location,
        }
        if method == "expansion":
            own |= {"ess": result.diagnostics.ess, "rhat": result.diagnostics.rhat}
        if place:
            own = {f"{method}_{name}": own[name] for name in own if "reference" not in name}
        columns |= own
    text = StringIO()
    write_csv(text, list(columns), zip(*columns.values(), strict=True))
    folder.mkdir(parents=True, exist_ok=True)
    with atomic_write(folder / TABLE) as file:
        file.write(text.getvalue().encode())


def write_figure(folder: Path, fits: dict[str, Scored], data: "CO2Data") -> None:
    # A figure made without pyplot needs no display.
    from matplotlib.figure import Figure

    from .._common.atomic import atomic_write

    compared = len(fits) > 1
    figure = Figure(figsize=(10, 8.2 if compared else 4), layout="constrained")
    figure.suptitle(f"CO2 saturation from {len(data.x):,} runs: {data.source}")
    rows = figure.subplots(len(fits), 2, squeeze=False, sharey="col")
    for axes, (method, (result, scores)) in zip(rows, fits.items(), strict=True):
        errors = {"mean": scores.mean_error, "std": scores.sd_error}
        for ax, (quantity, error) in zip(axes, errors.items(), strict=True):
            reference = getattr(data, quantity)
            bp.plot.field(result, data.radii, quantity=quantity, reference=reference, ax=ax)
            ax.set_xlabel("radius (m)")
            if compared:
                ax.set_title(f"{_TITLES[method]}: error {error:.2g}", fontsize="medium")
    if compared:
        figure.supxlabel(textwrap.fill(_caption(data), 135), x=0.02, ha="left", fontsize=9.5)
    folder.mkdir(parents=True, exist_ok=True)
    with atomic_write(folder / FIGURE) as file:
        figure.savefig(file, format="png", dpi=150)


def _caption(data: "CO2Data") -> str:
    reached, beyond = data.radii[data.y.max(axis=0) > 1e-6], ""
    if len(reached) and reached.max() < data.radii.max():
        beyond = f", and beyond {reached.max():.0f} m, which no run's front reached, it sees only 0"
    return (
        "Each run is a front, with CO2 behind it and none ahead. Top: the paper's method fits "
        f"every radius alone. There it sees a jump as the front passes, which polynomials blur"
        f"{beyond}. "
        "Bottom: the emulator lines the fronts up, and predicts the front's position and the shape "
        "behind it, which are smooth in the inputs. So it can also place a front where no run had "
        "one. Both use the same runs. An error is the distance from the reference over all radii, "
        "divided by their number."
    )
