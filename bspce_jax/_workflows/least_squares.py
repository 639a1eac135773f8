"""The deterministic baselines."""

from functools import wraps
from typing import Any

import numpy as np
import scipy.linalg

from .._basis.basis import Basis, design_of
from .._basis.runs import runs_for
from .._caveats.caveat import warn_of
from .._caveats.dependence import dependence
from .._common.arguments import real
from .._functions.polynomial import Polynomial
from .._inference.draws import Draws, Layout
from .._inputs.repeats import distinct_points
from .._inputs.runs import Runs
from .._models.scaling import scaling_of
from .._results.result import Result
from .._runtime.plan import require_memory_for_design


def _answer(name: str) -> Any:
    """That member of the `Result` inside."""
    if isinstance(member := getattr(Result, name), property):
        return property(lambda self: getattr(self._result, name), doc=member.__doc__)
    return wraps(member)(lambda self, *given, **options: member(self._result, *given, **options))


class LeastSquares:
    """A single expansion for each output. Its estimates have a `.value`; their bounds are NaN."""

    def __init__(self, polynomial: Polynomial, runs: Runs) -> None:
        self._polynomial, self._result = polynomial, Result(polynomial, runs)

    # A result's other members speak of its uncertainty, of which this one knows nothing.
    inputs, output_names = map(_answer, ("inputs", "output_names"))
    mean, std, predict, sobol = map(_answer, ("mean", "std", "predict", "sobol"))
    function, functions = map(_answer, ("function", "functions"))

    @property
    def basis(self) -> Basis:
        return self._polynomial.basis

    @property
    def coefficients(self) -> np.ndarray:
        """([outputs,] terms), on `basis.indices`."""
        return self._result._runs.shaped(self._polynomial.mean)

    def __repr__(self) -> str:
        return f"LeastSquares({self.basis!r}, outputs={len(self.output_names)})"


def least_squares(basis: Basis, x: Any, y: Any, *, ridge: float = 0.0) -> LeastSquares:
    """Minimise ‖y − Ψc‖² + ridge·‖c‖², over all coefficients c, the constant included.

    Without a ridge this is the exact solution for as many runs as terms, and the pseudo-inverse's
    otherwise: least squares for more runs, the interpolant of least norm for fewer. An output
    that is constant in the runs gets that constant.

    >>> basis = bp.Basis([bp.Uniform(-1, 1)] * 2, degree=2)
    >>> x = basis.design(20)
    >>> bp.least_squares(basis, x, x[:, 0] * x[:, 1]).predict([[0.5, 0.5]]).value.round(6)
    array([0.25])
    """
    ridge = real("ridge", ridge)
    if ridge < 0:
        raise ValueError(f"ridge must be 0 or more, got {ridge:g}.")
    runs = runs_for(basis, x, y)
    warn_of(dependence(runs, distinct_points(runs.x)))
    require_memory_for_design(len(runs.x), len(basis.indices))
    design = design_of(basis, runs.x)
    left, singular, right = scipy.linalg.svd(design, full_matrices=False)
    kept = singular > np.finfo(float).eps * max(design.shape) * singular[0]
    gain = singular[kept] / (singular[kept] ** 2 + ridge)
    coefficients = ((runs.y.T @ left[:, kept]) * gain) @ right[kept]
    scaling = scaling_of(runs.y)
    constant = scaling.scale == 0
    coefficients[constant] = 0
    coefficients[constant, 0] = scaling.centre[constant]
    coefficients.flags.writeable = False
    # A solution is one draw without noise.
    layout = Layout(chains=1, draws=1, terms=len(basis.indices) - 1, kept=1)
    arrays = {"coefficients": coefficients[:, None, None], "noise": np.zeros((len(constant), 1, 1))}
    return LeastSquares(Polynomial(basis, Draws(layout, {"mean": coefficients}, arrays)), runs)
