"""A posterior in ArviZ's layout, for ArviZ 0.23 and 1.x."""

from typing import Any

import numpy as np

from .._analysis.outputs import gather
from .._basis.basis import Basis
from .._common.text import term_label
from .._functions.polynomial import Polynomial
from .._inputs.runs import Runs
from .._runtime.machine import require_memory


def to_arviz(polynomial: Polynomial, runs: Runs) -> Any:
    """An `InferenceData` under ArviZ 0.23, and an xarray `DataTree` under ArviZ 1.x."""
    _arviz()
    _require_room(polynomial, runs)
    output = ["output"] * len(runs.shape)

    def shaped(array: np.ndarray) -> np.ndarray:
        view = runs.shaped(np.moveaxis(array, 0, 2), 2)
        view.flags.writeable = False
        return view

    def field(name: str) -> np.ndarray:
        return shaped(polynomial.draws.stack(name))

    draws = {"coefficients": shaped(polynomial.stacked()), "noise": field("noise")}
    if not np.isnan(polynomial.draws.stack("r2")[~polynomial.constant & ~polynomial.failed]).all():
        draws["r2"] = field("r2")
    groups: dict[str, Any] = {
        "posterior": draws,
        "log_likelihood": {"y": _log_likelihood(polynomial, runs)},
        "observed_data": {"y": runs.shaped(runs.y.copy(), 1)},
        "constant_data": {"x": runs.x.copy()},
    }
    statistics = {}
    # An emulator's model has no record of its sampling.
    if "acceptance" in polynomial.draws.fields:
        diverging = field("diverging") > 0
        statistics = {"acceptance": field("acceptance"), "gradients": field("gradients")}
        if output:
            statistics["output_diverging"] = diverging
        # ArviZ's plots need `diverging` to have no axes but the chain and the draw.
        overall = diverging.any(axis=2) if output else diverging
        groups["sample_stats"] = statistics | {"diverging": overall}
    dims = dict.fromkeys(("noise", "r2", *statistics), output)
    dims |= {"coefficients": [*output, "term"], "y": ["run", *output], "x": ["run", "input"]}
    coords = {
        "term": _term_labels(polynomial.basis),
        "input": list(polynomial.basis.names),
        "output": list(runs.names),
        "run": np.arange(len(runs.x)),
    }
    return from_groups(groups, coords, dims)


def _arviz() -> Any:
    try:
        import arviz
    except ImportError as error:
        raise ImportError("to_arviz needs ArviZ. Install it with: pip install arviz") from error
    return arviz


def from_groups(groups: dict[str, Any], coords: dict[str, Any], dims: dict[str, Any]) -> Any:
    arviz = _arviz()
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(**groups, coords=coords, dims=dims)
    return arviz.from_dict(groups, coords=coords, dims=dims, sample_dims=["chain", "draw"])


def _require_room(polynomial: Polynomial, runs: Runs) -> None:
    # After selection the coefficients are spread over the whole basis, on disk if checkpointed.
    spread = polynomial.selected is not None and polynomial.draws.folder is None
    per_draw = len(runs.x) + spread * len(polynomial.basis.indices)
    # Two outputs' worth is working space.
    require_memory(
        8 * polynomial.size * per_draw * (polynomial.outputs + 2),
        "The draws and pointwise log-likelihood",
        "Convert some outputs with posterior[outputs].to_arviz(), or fit fewer draws.",
    )


def _log_likelihood(polynomial: Polynomial, runs: Runs) -> np.ndarray:
    """(chain, draw, run[, output]). Gaps, and a constant output's runs, have probability 1."""
    everyone, shape = np.arange(polynomial.size), (*polynomial.shape, len(runs.x), 1)

    def one(output: np.ndarray) -> np.ndarray:
        noise = polynomial.noise_std(everyone, output)[:, None]
        if not noise.any():
            return np.zeros(shape)
        scores = (runs.y[:, output] - polynomial.evaluate(runs.x, everyone, output)) / noise
        density = -(scores**2 + np.log(2 * np.pi)) / 2 - np.log(noise)
        return np.where(np.isnan(runs.y[:, output]), 0, density).reshape(shape)

    return gather(one, polynomial.groups(), 3, runs.shape)


def _term_labels(basis: Basis) -> list[str]:
    labels = [term_label(degrees, basis.names) for degrees in basis.indices]
    if len(set(labels)) == len(labels):
        return labels
    # Inputs named "a", "b" and "a b" would give two terms one label.
    quoted = [repr(name) for name in basis.names]
    return [term_label(degrees, quoted) for degrees in basis.indices]
