"""The JSON file that says whose checkpoint a folder is."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ..._common.atomic import atomic_write

_WAY_OUT = "It was left as it is; choose a new or empty folder."


class Manifest(NamedTuple):
    """That of one kind of checkpoint. `owner` names what made it, as in "a fit"."""

    file: str
    format: str
    version: int
    owner: str

    def read(
        self,
        path: Any,
        identity: dict[str, Any],
        parse: Callable[[dict[str, Any]], dict[str, Any]] = dict,
    ) -> dict[str, Any] | None:
        """Its content if it has this `identity`, None for a new folder, and else an error."""
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"checkpoint must be the path of a folder, got {path!r}.")
        folder = Path(path)
        if folder.exists() and not folder.is_dir():
            raise ValueError(f"checkpoint {folder} is a file, not a folder. {_WAY_OUT}")
        if not (folder / self.file).exists():
            if folder.exists() and any(entry.name[0] != "." for entry in folder.iterdir()):
                raise ValueError(
                    f"checkpoint {folder} holds other files and no {self.file}. {_WAY_OUT}"
                )
            return None
        try:
            found = json.loads((folder / self.file).read_bytes())
            if found["format"] != self.format:
                raise ValueError
            if not (newer := found["version"] > self.version):
                differing = [key for key in identity if found["identity"][key] != identity[key]]
                found = parse(found)
        except (ValueError, KeyError, TypeError):
            raise ValueError(f"{folder / self.file} is damaged or foreign. {_WAY_OUT}") from None
        if newer:
            raise ValueError(
                f"checkpoint {folder} was written by a newer bspce_jax. Upgrade to use it."
            )
        if differing:
            raise ValueError(
                f"checkpoint {folder} belongs to {self.owner} with different "
                f"{', '.join(differing)}. {_WAY_OUT}"
            )
        return found

    def claim(self, path: Any, identity: dict[str, Any], **content: Any) -> Path:
        """The folder, begun if it is new, and cleared of files that a kill left half written."""
        if self.read(path, identity) is None:
            Path(path).mkdir(parents=True, exist_ok=True)
            with atomic_write(Path(path, self.file)) as file:
                whole = {"format": self.format, "version": self.version, "identity": identity}
                file.write(json.dumps(whole | content, indent=1).encode())
        for abandoned in Path(path).glob(f".{'[0-9a-f]' * 16}.tmp"):
            abandoned.unlink(missing_ok=True)
        return Path(path).resolve()
