"""The deterministic baselines."""

from functools import partial
from typing import Any

import numpy as np
import scipy.linalg

from ._arguments import real
from ._basis.basis import Basis
from ._basis.evaluation import design_of
from ._fitting.data import read_data
from ._fitting.plan import require_memory_for_design
from ._fitting.scaling import scaling_of
from ._posterior.expansions import Expansions
from ._posterior.surrogate import Surrogate


class LeastSquares(Surrogate):
    """A single expansion for each output. Its estimates have a `.value`; their bounds are NaN."""

    @property
    def coefficients(self) -> np.ndarray:
        """([outputs,] terms), on `basis.indices`."""
        mean = self._expansions.mean
        return mean[0] if self._expansions.data.single else mean

    def __repr__(self) -> str:
        return f"LeastSquares({self.basis!r}, outputs={len(self.output_names)})"


def least_squares(basis: Basis, x: Any, y: Any, *, ridge: float = 0.0) -> LeastSquares:
    """Minimise ‖y − Ψc‖² + ridge·‖c‖², over all coefficients c, the constant included.

    Without a ridge this is the exact solution for as many runs as terms, and the pseudo-inverse's
    otherwise: least squares for more runs, the interpolant of least norm for fewer. An output
    that is constant in the runs gets that constant.
    """
    ridge = real("ridge", ridge)
    if ridge < 0:
        raise ValueError(f"ridge must be 0 or more, got {ridge:g}.")
    data = read_data(basis, x, y)
    require_memory_for_design(len(data.x), len(basis.indices))
    design = design_of(basis, data.x)
    left, singular, right = scipy.linalg.svd(design, full_matrices=False)
    kept = singular > np.finfo(float).eps * max(design.shape) * singular[0]
    gain = singular[kept] / (singular[kept] ** 2 + ridge)
    coefficients = ((data.y.T @ left[:, kept]) * gain) @ right[kept]
    scaling = scaling_of(data.y)
    constant = scaling.scale == 0
    coefficients[constant] = 0
    coefficients[constant, 0] = scaling.centre[constant]
    coefficients.flags.writeable = False
    return LeastSquares(Expansions(data, (1, 1), partial(_read, coefficients), coefficients))


def _read(coefficients: np.ndarray, field: str, output: int) -> np.ndarray:
    """A solution as one draw without noise."""
    return coefficients[output] if field == "coefficients" else np.zeros(1)
