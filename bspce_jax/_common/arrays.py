"""Users' arrays, lists and data frames as float64, with messages that name the faulty cell."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .limits import MAX_DESIGN_ENTRIES


def column_names(values: Any) -> tuple[str, ...] | None:
    """A data frame's column names, or a named series' name; None for anything else."""
    # A frame answers `.name` with its column of that name, so `columns` is asked first.
    if hasattr(values, "columns"):
        return tuple(str(column) for column in values.columns)
    name = getattr(values, "name", None)
    if getattr(values, "ndim", 1) == 1 and isinstance(name, str) and name:
        return (name,)
    return None


def cell(name: str, position: Sequence[int], columns: Sequence[str] | None = None) -> str:
    """An entry of an array in words, such as "x[3, 1] (row 3, column 1 'depth')"."""
    if len(position) == 0:
        return name
    entry = f"{name}[{', '.join(map(str, position))}]"
    if len(position) == 1:
        return f"{entry} (row {position[0]})"
    if len(position) > 2:
        return entry
    row, column = position
    label = f" {columns[column]!r}" if columns is not None else ""
    return f"{entry} (row {row}, column {column}{label})"


def as_float_array(name: str, values: Any) -> np.ndarray:
    """`values` as a new float64 array. NaN and infinity pass; see `require_finite`."""
    _require_size(name, values)
    columns = column_names(values)
    if np.ma.is_masked(values):
        position = np.argwhere(np.ma.getmaskarray(values))[0]
        raise ValueError(f"{cell(name, position)} is masked. Fill it in or drop that row.")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must be rectangular{_uneven_row(values)}.") from error
    if array.dtype.kind == "c":
        position = np.argwhere(array.imag != 0)[:1]
        place = cell(name, position[0], columns) if len(position) else name
        raise TypeError(f"{place} is complex. Pass real and imaginary parts as separate columns.")
    if array.dtype.kind in "OUS":
        # NumPy turns every number in a list into text when one entry is text.
        return _from_objects(name, np.asarray(values, dtype=object), columns)
    if array.dtype.kind in "Mm" or array.dtype.names:
        raise TypeError(f"{name} must hold plain numbers, got dtype {array.dtype}. Convert it.")
    return np.array(array, dtype=np.float64, order="C")


def require_finite(name: str, array: np.ndarray, column_names: Sequence[str] | None = None) -> None:
    """Refuse NaN and infinity, naming the first such entry."""
    faulty = ~np.isfinite(array)
    if faulty.any():
        position = tuple(map(int, np.unravel_index(faulty.argmax(), array.shape)))
        value = "NaN" if np.isnan(array[position]) else array[position]
        count = int(faulty.sum())
        others = f", the first of {count:,} entries that are not finite" if count > 1 else ""
        raise ValueError(
            f"{cell(name, position, column_names)} is {value}{others}. "
            "Every value must be finite: correct it or drop that row."
        )


def norm(values: np.ndarray) -> np.ndarray:
    """The Euclidean norm along the last axis, in whatever units."""
    squares = np.einsum("...i,...i", values, values)
    if np.all((squares > 1e-200) & (squares < 1e200)):
        return np.sqrt(squares)
    unit = np.maximum(values.max(), -values.min()) or 1.0
    scaled = values / unit
    return unit * np.sqrt(np.einsum("...i,...i", scaled, scaled))


def _require_size(name: str, values: Any) -> None:
    entries = 1
    while isinstance(values, list | tuple | range) and 0 < entries <= MAX_DESIGN_ENTRIES:
        entries *= len(values)
        first = values[0] if entries else None
        values = None if first is values else first
    for length in getattr(values, "shape", ()):
        entries *= int(length)
    if entries > MAX_DESIGN_ENTRIES:
        raise ValueError(
            f"{name} has {entries:,} entries; the limit is {MAX_DESIGN_ENTRIES:,}. "
            "Pass it in parts."
        )


def _uneven_row(values: Any) -> str:
    lengths = [len(row) if isinstance(row, list | tuple) else np.size(row) for row in values]
    for row, length in enumerate(lengths):
        if length != lengths[0]:
            return f", but row {row} has {length} entries and row 0 has {lengths[0]}"
    return ", with one number in each entry"


def _from_objects(name: str, objects: np.ndarray, columns: Sequence[str] | None) -> np.ndarray:
    if objects.ndim == 0:
        raise TypeError(
            f"{name} must be an array, a list or a data frame of numbers, "
            f"got {type(objects.item()).__name__}."
        )
    array = np.empty(objects.shape)
    for position, value in np.ndenumerate(objects):
        try:
            if isinstance(value, str | bytes | np.complexfloating):
                raise TypeError
            array[position] = float(value)
        except (TypeError, ValueError, OverflowError):
            raise ValueError(
                f"{cell(name, position, columns)} is {value!r:.40}, not a real number. "
                "Convert it or drop that row."
            ) from None
    return array
