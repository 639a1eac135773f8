"""Model format 2: a tree of objects, such as surrogates that wrap other surrogates.

The manifest lists the objects, each after those that it holds, and the result last. An object
that several others hold is stored once. Its arrays lie in a folder named by its number.
"""

import dataclasses
import zipfile
from typing import Any

import numpy as np

from ... import _functions
from ..._basis.basis import Basis
from ..._common.kinds import KINDS
from ..._inference.draws import Draws, Layout
from ..._inference.samplers.base import Sampler
from ..._inputs.law import Inputs
from ..._models.priors.base import Prior
from .archive import read_array, read_draws, read_folder, write_arrays
from .basis import from_arrays, inputs_from_arrays, inputs_to_arrays, to_arrays
from .settings import from_settings, import_all, settings_of


def write(archive: zipfile.ZipFile, result: Any) -> dict[str, Any]:
    """Write the arrays, and return the rest of the manifest."""
    writer = _Writer(archive)
    writer.encode(result)
    return {"objects": writer.entries}


def read(archive: zipfile.ZipFile, manifest: dict[str, Any]) -> Any:
    import_all(_functions)
    objects: list[Any] = []

    def decode(value: Any) -> Any:
        match value:
            case list():
                return tuple(map(decode, value))
            case {"object": number}:
                return objects[number]
            case {"dict": items}:
                return {key: decode(item) for key, item in items.items()}
        return value

    for entry in manifest["objects"]:
        folder, kind = str(len(objects)), entry["kind"]
        if kind in KINDS:
            objects.append(KINDS[kind](**decode(entry["parts"])))
        else:
            objects.append(_read_leaf(archive, folder, entry))
    return objects[-1]


def _read_leaf(archive: zipfile.ZipFile, folder: str, entry: dict[str, Any]) -> Any:
    match entry["kind"]:
        case "array":
            return read_array(archive, f"{folder}/values").copy()
        case "basis":
            return from_arrays(read_folder(archive, folder))
        case "inputs":
            return inputs_from_arrays(read_folder(archive, folder))
        case "settings":
            return from_settings(entry["settings"])
        case "draws":
            summary, layout = read_folder(archive, f"{folder}-summary"), Layout(**entry["layout"])
            return read_draws(archive, f"{folder}/", layout, summary, entry["fields"])
    raise ValueError(f"it holds a {entry['kind']!r}, which may need a newer bspce_jax")


class _Writer:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.entries: list[dict[str, Any]] = []
        self._archive, self._kinds = archive, {cls: kind for kind, cls in KINDS.items()}
        # Holding each object keeps its id from being used again.
        self._seen: dict[int, tuple[int, Any]] = {}

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if type(value) in (tuple, list):
            return [self.encode(item) for item in value]
        if isinstance(value, dict):
            return {"dict": {key: self.encode(item) for key, item in value.items()}}
        if id(value) not in self._seen:
            entry = self._branch(value) if type(value) in self._kinds else self._leaf(value)
            self._seen[id(value)] = len(self.entries), value
            self.entries.append(entry)
        return {"object": self._seen[id(value)][0]}

    def _branch(self, value: Any) -> dict[str, Any]:
        if hasattr(value, "_parts"):
            parts = value._parts()
        elif hasattr(value, "_asdict"):
            parts = value._asdict()
        else:
            fields = [field.name for field in dataclasses.fields(value) if field.init]
            parts = {name: getattr(value, name) for name in fields}
        return {"kind": self._kinds[type(value)], "parts": self.encode(parts)}

    def _leaf(self, value: Any) -> dict[str, Any]:
        archive, folder = self._archive, str(len(self.entries))
        match value:
            case np.ndarray():
                write_arrays(archive, folder, {"values": value})
                return {"kind": "array"}
            case Basis():
                write_arrays(archive, folder, to_arrays(value))
                return {"kind": "basis"}
            case Inputs():
                write_arrays(archive, folder, inputs_to_arrays(value))
                return {"kind": "inputs"}
            case Prior() | Sampler():
                return {"kind": "settings", "settings": settings_of(value)}
            case Draws():
                write_arrays(archive, f"{folder}-summary", value.summary)
                for output in range(len(value.summary["mean"])):
                    arrays = {field: value.read(field, output) for field in value.fields}
                    write_arrays(archive, f"{folder}/{output}", arrays)
                return {"kind": "draws", "layout": value.layout._asdict(), "fields": value.fields}
        raise TypeError(f"A {type(value).__name__} cannot be saved: its class is not `stored`.")
