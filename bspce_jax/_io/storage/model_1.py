"""The reader of model format 1: one posterior of polynomials. The format is frozen."""

import zipfile
from typing import Any

from ..._inference.draws import Layout
from .archive import read_draws, read_folder
from .basis import from_arrays
from .schema import built
from .settings import from_settings

_SIZES = ("chains", "draws", "terms", "kept")
_FIELDS = ("coefficients", "noise", "r2", "acceptance", "diverging", "gradients", "log_ratios")


def read(archive: zipfile.ZipFile, manifest: dict[str, Any]) -> Any:
    arrays, names = read_folder(archive, "problem"), tuple(manifest["outputs"])
    basis = from_arrays(read_folder(archive, "basis"))
    shape = () if manifest["single"] else (len(names),)
    runs = {"x": arrays["x"], "y": arrays["y"], "names": names, "shape": shape}
    problem = {
        "basis": basis,
        "runs": built("runs", runs | {"inputs": basis._inputs}),
        "prior": from_settings(manifest["prior"]),
        "sampler": from_settings(manifest["sampler"]),
        "seed": manifest["seed"],
        "streams": arrays["streams"],
        "selected": arrays.get("selected"),
    }
    layout = Layout(*(manifest["layout"][size] for size in _SIZES))
    draws = read_draws(archive, "", layout, read_folder(archive, "digest"), _FIELDS)
    return built("posterior", {"problem": built("problem", problem), "draws": draws})
