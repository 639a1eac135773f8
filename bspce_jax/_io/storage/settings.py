"""Priors and samplers as JSON: a class's name, and the arguments that build it again."""

import dataclasses
import importlib
import pkgutil
from typing import Any

import numpy as np

from ..._inference import samplers
from ..._inference.samplers.base import Sampler
from ..._models import priors
from ..._models.priors.base import Prior


def settings_of(choice: Prior | Sampler) -> dict[str, Any]:
    """An argument that is None is left out, so a new one does not disown old checkpoints."""
    values = {field.name: getattr(choice, field.name) for field in dataclasses.fields(choice)}
    given = {
        name: np.asarray(value).tolist() for name, value in values.items() if value is not None
    }
    return {"kind": type(choice).__name__, "arguments": given}


def from_settings(settings: dict[str, Any]) -> Any:
    import_all(priors, samplers)
    kinds = {kind.__name__: kind for kind in (*Prior.__subclasses__(), *Sampler.__subclasses__())}
    return kinds[settings["kind"]](**settings["arguments"])


def import_all(*packages: Any) -> None:
    """Define every class of these packages, so that a new file needs no entry in a list."""
    for package in packages:
        for module in pkgutil.iter_modules(package.__path__):
            importlib.import_module(f"{package.__name__}.{module.name}")
