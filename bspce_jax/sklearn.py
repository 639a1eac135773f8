"""Regressors for scikit-learn."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np

from ._basis.basis import Basis
from ._common.arguments import choice, integer
from ._common.arrays import column_names
from ._common.lookup import positions
from ._inference.samplers.base import Sampler
from ._inputs.marginals import Empirical
from ._inputs.space import Inputs
from ._models.priors.base import Prior
from ._workflows.emulate.columns import FEWEST_POINTS
from ._workflows.emulate.entry import emulate
from ._workflows.fit.entry import fit

try:
    from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
    from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data
except ImportError as error:
    raise ImportError(
        "The regressors need scikit-learn. Install it with: pip install scikit-learn"
    ) from error

__all__ = ["BayesianEmulator", "BayesianPCE"]

_QUANTILES = 2_000


class _Regressor(MultiOutputMixin, RegressorMixin, BaseEstimator):
    """What the regressors share. Each names the attribute that holds its result."""

    _RESULT: ClassVar[str]
    marginals: Sequence[Any] | Mapping[str, Any] | None
    random_state: int | np.random.RandomState | None

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """The posterior mean, (samples[, outputs]).

        With `return_std`, also the standard deviation of a new run there, which includes σ.
        """
        check_is_fitted(self, self._RESULT)
        X = validate_data(self, X, dtype=np.float64, reset=False)
        result = getattr(self, self._RESULT)
        found = result.predict(self._inputs(result.inputs, X))
        return (found.value, found.std) if return_std else found.value

    def _checked(self, X: Any, y: Any, fewest: int) -> tuple[Any, np.ndarray, Any]:
        """The marginals, X, and y, which stays a data frame if its columns have names."""
        X, values = validate_data(
            self,
            X,
            y,
            dtype=np.float64,
            multi_output=True,
            y_numeric=True,
            ensure_min_samples=fewest,
        )
        marginals = self._estimated_marginals(X) if self.marginals is None else self.marginals
        return marginals, X, values if column_names(y) is None else y

    def _seed(self) -> int:
        if isinstance(self.random_state, Integral):
            return integer("random_state", self.random_state, minimum=0)
        return int(check_random_state(self.random_state).randint(2**31 - 1))

    def _estimated_marginals(self, X: np.ndarray) -> list[Empirical] | dict[str, Empirical]:
        if not np.ptp(X, axis=0).any():
            raise ValueError("X must hold at least two different rows. Add samples.")
        marginals = [_marginal_of(column) for column in X.T]
        names = getattr(self, "feature_names_in_", [])
        usable = len(set(names) - {""}) == len(marginals)
        return dict(zip(names, marginals, strict=True)) if usable else marginals

    def _inputs(self, inputs: Inputs, X: np.ndarray) -> np.ndarray:
        """The columns of `X` in the order of the inputs."""
        if inputs.named and hasattr(self, "feature_names_in_"):
            return X[:, positions("marginals", inputs.names, list(self.feature_names_in_))]
        if X.shape[1] != len(inputs.names):
            raise ValueError(
                f"X has {X.shape[1]} features, but marginals has {len(inputs.names)}. "
                "Give one marginal for each feature."
            )
        return X


class BayesianPCE(_Regressor):
    """A Bayesian sparse polynomial chaos expansion, for one output or many.

    Args:
        marginals: As for `Basis`. A dict is matched by name to the columns of a data frame. By
            default each feature's distribution is estimated from the training data.
        degree, q, max_interaction: As for `Basis`.
        prior, sampler: As for `fit`.
        select: None keeps every term, a number keeps that many, and "auto" chooses how many.
        random_state: A seed, a `numpy.random.RandomState`, or None for NumPy's global one.

    Attributes:
        posterior_: The fitted `Posterior`, with moments, Sobol indices and diagnostics.
        n_features_in_, feature_names_in_: As everywhere in scikit-learn.
    """

    _RESULT = "posterior_"

    def __init__(
        self,
        marginals: Sequence[Any] | Mapping[str, Any] | None = None,
        degree: int | None = None,
        *,
        q: float = 1.0,
        max_interaction: int | None = None,
        prior: Prior | None = None,
        sampler: Sampler | None = None,
        select: int | str | None = None,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.marginals = marginals
        self.degree = degree
        self.q = q
        self.max_interaction = max_interaction
        self.prior = prior
        self.sampler = sampler
        self.select = select
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Sample the posterior, given (samples, features) `X` and (samples[, outputs]) `y`."""
        size, seed = self._size(), self._seed()
        marginals, X, y = self._checked(X, y, 2)
        basis = Basis(marginals, self.degree, q=self.q, max_interaction=self.max_interaction)
        x = self._inputs(basis._inputs, X)
        posterior = fit(
            basis, x, y, prior=self.prior, sampler=self.sampler, seed=seed, progress=False
        )
        self.posterior_ = (
            posterior if self.select is None else posterior.select(size, progress=False)
        )
        return self

    def _size(self) -> int | None:
        if isinstance(self.select, str):
            choice("select", self.select, ["auto"])
        elif self.select is not None:
            return integer("select", self.select, minimum=1)
        return None


class BayesianEmulator(_Regressor):
    """`emulate` as a regressor: an average of transformed expansions, with and without a residual.

    Args:
        marginals, random_state: As for `BayesianPCE`.
        transform_y, bounds: The `transform` and the `bounds` of `emulate`.

    Attributes:
        emulator_: The fitted `Emulator`, with moments, Sobol indices and caveats.
        n_features_in_, feature_names_in_: As everywhere in scikit-learn.

    >>> X = np.linspace(1, 3, 12)[:, None]
    >>> model = BayesianEmulator().fit(X, np.exp(X[:, 0]))
    >>> model.predict([[2.0]]).round(1)
    array([7.4])
    """

    _RESULT = "emulator_"

    def __init__(
        self,
        marginals: Sequence[Any] | Mapping[str, Any] | None = None,
        *,
        # scikit-learn takes whatever has an attribute `transform` for a transformer.
        transform_y: str | float | None = "auto",
        bounds: tuple[float | None, float | None] | None = None,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.marginals = marginals
        self.transform_y = transform_y
        self.bounds = bounds
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Emulate (samples[, outputs]) `y`, given (samples, features) `X`."""
        seed = self._seed()
        marginals, X, y = self._checked(X, y, FEWEST_POINTS)
        self.emulator_ = emulate(
            marginals,
            self._inputs(Basis(marginals, 0)._inputs, X),
            y,
            transform=self.transform_y,
            bounds=self.bounds,
            seed=seed,
            progress=False,
        )
        return self


def _marginal_of(column: np.ndarray) -> Empirical:
    """A feature's own levels if they repeat, else a continuous distribution through its values.

    Polynomials that are orthonormal on a few dozen points alone grow huge between and just beyond
    them, which is where the next sample falls.
    """
    count = len(column)
    if len(np.unique(column)) <= max(2, count // 2):
        return Empirical(column)
    values = np.sort(column)
    # The spacing near each end, since the next sample lies beyond it with probability 1/(n+1).
    reach = max(1, count // 10)
    below, above = (values[[reach, -1 - reach]] - values[[0, -1]]) / reach
    knots = np.concatenate([[values[0] - below], values, [values[-1] - above]])
    places = np.linspace(0, count + 1, max(_QUANTILES, count + 2))
    return Empirical(np.interp(places, np.arange(count + 2), knots))
