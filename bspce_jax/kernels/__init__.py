"""Pure JAX functions on arrays, each good under `jit`, `vmap` and, where it applies, `grad`.

They follow the dtype of their arguments and check nothing.
"""

from .covariance import matern_mixture, squared_distances
from .forward import forward_path
from .gaussian import draw_coefficients, marginal_log_likelihood
from .lasso import lasso_path
from .polynomials import design_matrix, orthonormal_polynomials
from .process import condition_process, leave_out, process_log_likelihood
from .r2d2 import r2d2_log_density
from .sobol import second_order_indices, sobol_indices

__all__ = [
    "condition_process",
    "design_matrix",
    "draw_coefficients",
    "forward_path",
    "lasso_path",
    "leave_out",
    "marginal_log_likelihood",
    "matern_mixture",
    "orthonormal_polynomials",
    "process_log_likelihood",
    "r2d2_log_density",
    "second_order_indices",
    "sobol_indices",
    "squared_distances",
]
