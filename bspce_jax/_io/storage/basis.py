"""A basis as plain named arrays. Saved models depend on these names and meanings."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from ..._basis.basis import Basis, assemble
from ..._inputs.kinds.discrete import DiscreteInput
from ..._inputs.kinds.moments import MomentsInput
from ..._inputs.kinds.normal import LogNormalInput, NormalInput
from ..._inputs.kinds.polynomial import Polynomials
from ..._inputs.kinds.tabulated import TabulatedInput
from ..._inputs.kinds.uniform import UniformInput
from ..._inputs.space import Inputs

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
_KINDS = {
    MomentsInput: (0, False),
    UniformInput: (1, False),
    NormalInput: (2, False),
    LogNormalInput: (2, True),
    TabulatedInput: (3, False),
    DiscreteInput: (4, False),
}
"""Each kind's entries in "quantiles" and "logarithmic"."""
_TABLE_ROWS = {TabulatedInput: 3, DiscreteInput: 2}


def to_arrays(basis: Basis) -> dict[str, np.ndarray]:
    """Arrays of numbers and text from which `from_arrays` rebuilds the basis bit for bit."""
    return {"indices": np.asarray(basis.indices), **inputs_to_arrays(basis._inputs)}


def inputs_to_arrays(inputs: Inputs) -> dict[str, np.ndarray]:
    for name, kind in zip(inputs.names, inputs.kinds, strict=True):
        if kind not in _KINDS:
            raise TypeError(
                f"Input {name!r} is of the kind {kind.__name__}, and a model file or checkpoint "
                "holds only the built-in marginals. Use one of those, or pickle the result."
            )
    rows = inputs.polynomials._asdict() | {"quantiles": [_KINDS[kind][0] for kind in inputs.kinds]}
    return {
        "names": np.array(inputs.names),
        "named": np.array(inputs.named),
        **{name: np.asarray(rows[name]) for name in _PER_INPUT},
        **{f"quantile_table_{j}": own["table"] for j, own in inputs.particulars.items()},
        **{f"score_curve_{j}": curve for j, curve in inputs.polynomials.curves.items()},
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
    _require("support", fields["support"].shape[1] == 2)
    _require("beta", fields["beta"].shape == fields["alpha"].shape)
    _require("max_degree", fields["max_degree"].max() < fields["beta"].shape[1])
    codes = list(zip(fields.pop("quantiles").tolist(), fields["logarithmic"].tolist(), strict=True))
    by_code = {code: kind for kind, code in _KINDS.items()}
    _require("quantiles", set(codes) <= set(by_code))
    kinds = tuple(by_code[code] for code in codes)
    tables = {
        j: {"table": read(f"quantile_table_{j}", np.floating, 2, _TABLE_ROWS[kind])}
        for j, kind in enumerate(kinds)
        if kind in _TABLE_ROWS
    }
    curves = {
        j: read(f"score_curve_{j}", np.floating, 2, 3)
        for j in range(len(names))
        if f"score_curve_{j}" in arrays
    }
    named = bool(read("named", np.bool_, 0))
    return Inputs(Polynomials(**fields, curves=curves), tables, {}, kinds, (), names, named)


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
