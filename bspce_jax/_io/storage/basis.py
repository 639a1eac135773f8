"""A basis as plain named arrays. Saved models depend on these names and meanings."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from ..._basis.basis import Basis, assemble
from ..._inputs.law import Inputs, Quantiles

_PER_INPUT = {
    "alpha": (np.floating, 2),
    "beta": (np.floating, 2),
    "max_degree": (np.integer, 1),
    "max_nodes": (np.integer, 1),
    "mean": (np.floating, 1),
    "quantiles": (np.integer, 1),
    "shift": (np.floating, 1),
    "scale": (np.floating, 1),
    "support": (np.floating, 2),
    "logarithmic": (np.bool_, 1),
}
"""The arrays with one row per input, with their type and number of axes."""


def to_arrays(basis: Basis) -> dict[str, np.ndarray]:
    """Arrays of numbers and text from which `from_arrays` rebuilds the basis bit for bit."""
    return {"indices": np.asarray(basis.indices), **inputs_to_arrays(basis._inputs)}


def inputs_to_arrays(inputs: Inputs) -> dict[str, np.ndarray]:
    return {
        "names": np.array(inputs.names),
        "named": np.array(inputs.named),
        **{name: np.asarray(getattr(inputs, name)) for name in _PER_INPUT},
        **{f"quantile_table_{j}": table for j, table in inputs.quantile_tables.items()},
        **{f"score_curve_{j}": curve for j, curve in inputs.score_curves.items()},
    }


def from_arrays(arrays: Mapping[str, np.ndarray]) -> Basis:
    """The basis that `to_arrays` took apart. Missing or misshapen arrays are a ValueError."""
    inputs, indices = inputs_from_arrays(arrays), _read(arrays, "indices", np.integer, 2)
    _require("indices", indices.shape[1] == len(inputs.names))
    _require("indices", ((indices >= 0) & (indices <= inputs.max_degree)).all())
    return assemble(indices, inputs)


def inputs_from_arrays(arrays: Mapping[str, np.ndarray]) -> Inputs:
    read = partial(_read, arrays)
    names = tuple(read("names", np.str_, 1).tolist())
    fields = {name: read(name, *form, len(names)) for name, form in _PER_INPUT.items()}
    table_rows = {Quantiles.SMOOTH: 3, Quantiles.STEPS: 2}
    inputs = Inputs(
        **fields,
        quantile_tables={
            j: read(f"quantile_table_{j}", np.floating, 2, table_rows[kind])
            for j, kind in enumerate(fields["quantiles"].tolist())
            if kind in table_rows
        },
        score_curves={
            j: read(f"score_curve_{j}", np.floating, 2, 3)
            for j in range(len(names))
            if f"score_curve_{j}" in arrays
        },
        names=names,
        named=bool(read("named", np.bool_, 0)),
    )
    _require("support", inputs.support.shape[1] == 2)
    _require("beta", inputs.beta.shape == inputs.alpha.shape)
    _require("max_degree", inputs.max_degree.max() < inputs.beta.shape[1])
    return inputs


def _read(
    arrays: Mapping[str, np.ndarray], name: str, kind: type, axes: int, rows: int | None = None
) -> np.ndarray:
    _require(name, name in arrays)
    array = np.array(arrays[name])
    _require(name, np.issubdtype(array.dtype, kind) and array.ndim == axes and array.size > 0)
    _require(name, rows is None or len(array) == rows)
    return array


def _require(name: str, condition: bool | np.bool_) -> None:
    if not condition:
        raise ValueError(f"The stored basis is damaged: its array {name!r} is missing or invalid.")
