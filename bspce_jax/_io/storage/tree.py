"""The container of model formats 2 and 3: a tree of objects, such as functions of functions.

The manifest lists the objects, each after those that it holds, and the result last. An object
that several others hold is stored once. Its arrays lie in a folder named by its number.
"""

import zipfile
from collections.abc import Callable, Mapping
from typing import Any

import jax
import numpy as np

from ..._basis.basis import Basis
from ..._inference.draws import Draws, Layout
from ..._inference.samplers.base import Sampler
from ..._inputs.space import Inputs
from ..._models.priors.base import Prior
from .archive import read_array, read_draws, read_folder, write_arrays
from .basis import from_arrays, inputs_from_arrays, inputs_to_arrays, to_arrays
from .schema import built, described
from .settings import from_settings, settings_of


def write(archive: zipfile.ZipFile, result: Any) -> dict[str, Any]:
    """Write the arrays, and return the rest of the manifest."""
    writer = _Writer(archive)
    writer.encode(result)
    return {"objects": writer.entries}


def read(
    archive: zipfile.ZipFile, manifest: dict[str, Any], build: Callable[..., Any] = built
) -> Any:
    """The last object. `build` makes one from its kind and its parts."""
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
        if "parts" in entry:
            objects.append(build(kind, decode(entry["parts"])))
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
        self._archive = archive
        # Holding each object keeps its id from being used again.
        self._seen: dict[int, tuple[int, Any]] = {}

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if type(value) in (tuple, list):
            return [self.encode(item) for item in value]
        if isinstance(value, Mapping):
            return {"dict": {key: self.encode(item) for key, item in value.items()}}
        if id(value) not in self._seen:
            entry = self._entry(value)
            self._seen[id(value)] = len(self.entries), value
            self.entries.append(entry)
        return {"object": self._seen[id(value)][0]}

    def _entry(self, value: Any) -> dict[str, Any]:
        archive, folder = self._archive, str(len(self.entries))
        match value:
            case np.ndarray() | jax.Array():
                write_arrays(archive, folder, {"values": np.asarray(value)})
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
        kind, parts = described(value)
        return {"kind": kind, "parts": self.encode(parts)}
