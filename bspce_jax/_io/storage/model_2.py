"""The reader of model format 2, which restates its objects as format 3's. The format is frozen."""

import zipfile
from typing import Any

import numpy as np

from . import tree
from .schema import built

_KINDS = {
    "emulated part": "member",
    "emulated column": "column",
    "bounded-power": "bounded power",
    "power link": "box-cox",
    "logit link": "logit",
}
_FIELDS = {"surrogate": "function", "parts": "members", "scatter": "noise_std"}
_FIELDS |= {"law": "inputs", "whole": "latent"}


def read(archive: zipfile.ZipFile, manifest: dict[str, Any]) -> Any:
    return tree.read(archive, manifest, _migrated)


def _migrated(kind: str, parts: dict[str, Any]) -> Any:
    match kind:
        case "residual":
            return parts
        case "process":
            return _process(**parts)
        case "under a joint law":
            return parts["whole"].under(parts["law"])
        case "subset" if parts["whole"].dependence:
            return parts["whole"].subset(parts["chosen"])
    renamed = {_FIELDS.get(name, name): part for name, part in parts.items()}
    return built(_KINDS.get(kind, kind), renamed)


def _process(
    basis: Any,
    coefficients: np.ndarray,
    scatter: np.ndarray,
    states: np.ndarray,
    residuals: tuple[dict[str, np.ndarray], ...],
    centres: Any,
    weights: Any,
) -> Any:
    """A residual had its size in its `variances`. That now lies in the draws' weights."""
    parts = {"basis": basis, "coefficients": coefficients, "noise_std": scatter, "states": states}
    parts["noise"] = built("proportional noise", {})
    if not residuals:
        return built("process", parts)
    params = {name: np.stack([one[name] for one in residuals]) for name in residuals[0]}
    sizes = params["variances"].sum(axis=1, keepdims=True)
    params["warp_strength"] = params.pop("bends")
    params["weights"] = params.pop("variances") / sizes
    parts |= {"covariance": built("warped matern", {}), "params": params, "centres": centres}
    return built("process", parts | {"weights": weights * sizes[states]})
