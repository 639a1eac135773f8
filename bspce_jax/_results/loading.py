"""Opening a saved result."""

import os
from typing import Any

from .._io.storage.model import read_model
from .result import Result


def load(path: str | os.PathLike[str]) -> Any:
    """Read a result that its `save` method wrote, in this release or an earlier one.

    >>> basis = bp.Basis([bp.Uniform(-1, 1)] * 2, degree=2)
    >>> x = basis.design(20)
    >>> bp.fit(basis, x, 3 + x[:, 0]).save("model.bspce")
    >>> print(bp.load("model.bspce").mean().value.round(2))
    3.0
    """
    return read_model(path, Result)
