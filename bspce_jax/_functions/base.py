"""Posterior draws of a function as a pytree, and what can be made from any such draws."""

import copy
from abc import abstractmethod
from functools import cached_property
from typing import Any, Self

import equinox as eqx
import jax
import numpy as np
from jaxtyping import ArrayLike, Float

from .._basis.evaluation import as_points
from .._common.namespace import assigned, namespace_of
from .._inputs.joint import JointLaw
from .._inputs.space import Inputs
from .._runtime.tiles import in_blocks
from .pytree import Pytree

TYPICAL_DRAWS = 256
ONLY = np.zeros(1, int)
"""The numbers of the draws, or of the outputs, where there is just one."""
_BLOCK_ENTRIES = 2**22


class AbstractFunction(Pytree):
    """Posterior draws of a function from the inputs to one or more outputs.

    A kind defines the three properties and `__call__`. Every question then has an answer, by
    quasi-Monte Carlo. The other methods have defaults, which a kind overrides where it knows an
    exact or a faster way.

    `x` is a (points, inputs) array of NumPy or of JAX. `draws` and `outputs` are NumPy arrays of
    numbers, and draws are numbered chain by chain. Fields that decide shapes or branches must be
    static. Methods may be called from several threads at once.
    """

    dependence: JointLaw | None = eqx.field(default=None, kw_only=True, repr=False)
    """The inputs' law, if they are dependent. Only the outermost function has it."""

    @property
    @abstractmethod
    def inputs(self) -> Inputs:
        """The inputs' names and marginals."""

    @property
    @abstractmethod
    def outputs(self) -> int:
        """How many outputs there are."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The chains, and the draws of each. A deterministic solution is a single draw."""

    @abstractmethod
    def __call__(
        self, x: Float[ArrayLike, "points inputs"], draws: np.ndarray, outputs: np.ndarray
    ) -> Float[ArrayLike, "draws points outputs"]:
        """The values of some draws, without noise.

        A formula in `jax.numpy` will do. One in the namespace of `x` compiles nothing for NumPy.
        """

    def evaluate(self, x: Any, draws: np.ndarray, outputs: np.ndarray) -> Any:
        """Those values: traceable for JAX points, and a float64 NumPy array for NumPy points."""
        if isinstance(x, jax.Array):
            return self(x, draws, outputs)
        with jax.enable_x64(True):
            return np.asarray(self(x, draws, outputs))

    def observe(
        self, x: np.ndarray, draws: np.ndarray, outputs: np.ndarray, normal: np.ndarray
    ) -> np.ndarray:
        """What new runs would give. The standard `normal` numbers broadcast against the result."""
        return self.evaluate(x, draws, outputs)

    def averaged(self) -> "AbstractFunction":
        """The posterior mean, as a function with a single draw."""
        return Average(self.under(None), self.typical_draws())

    @cached_property
    def _mean(self) -> "AbstractFunction":
        return self.averaged()

    def mean_at(self, x: np.ndarray) -> np.ndarray:
        """The (points, outputs) posterior mean."""
        return np.require(self._mean.evaluate(x, ONLY, np.arange(self.outputs))[0], float, "W")

    def traced(self, draws: np.ndarray, shape: tuple[int, ...] | None = None) -> "PureFunction":
        """These draws, from (..., inputs) to (draws, ..., outputs), or with outputs of `shape`."""
        return PureFunction(self, draws, shape)

    def traced_mean(self, shape: tuple[int, ...] | None = None) -> "PureFunction":
        """The mean in the same way, without the axis of draws."""
        return PureFunction(self._mean, None, shape)

    def portable(self) -> "AbstractFunction":
        """The same function, with leaves that are fit to be arguments of `jax.jit`."""

        def inner(part: Any) -> bool:
            return isinstance(part, AbstractFunction) and part is not self

        return jax.tree.map(lambda one: one.portable() if inner(one) else one, self, is_leaf=inner)

    def subset(self, outputs: np.ndarray) -> "AbstractFunction":
        """Some of the outputs."""
        return Subset(self.under(None), outputs, dependence=self.dependence)

    def under(self, law: JointLaw | None) -> Self:
        """The same draws, of inputs that follow a joint `law`; or with None, independent ones."""
        if law is self.dependence:
            return self
        changed = copy.copy(self)
        object.__setattr__(changed, "dependence", law)
        return changed

    def exact_moments(self, outputs: np.ndarray) -> np.ndarray | None:
        """The (all draws, outputs, 2) means and standard deviations over the inputs, if known."""
        return None

    @property
    def indices(self) -> np.ndarray | None:
        """If `expansion` is offered, the (terms, inputs) degrees of its terms, constant first."""
        return None

    def expansion(self, output: int) -> tuple[np.ndarray, np.ndarray]:
        """An output's (all draws, size) coefficients, and the row of `indices` for each.

        The terms are orthonormal under the inputs' law, which makes Sobol indices exact.
        """
        raise NotImplementedError

    def linear_parts(self) -> "tuple[AbstractFunction, np.ndarray, np.ndarray] | None":
        """(latent, offset, loadings), if the outputs are `offset + latent @ loadings`.

        Moments and indices then need integrals of the few latent outputs alone.
        """
        return None

    def sketch(self) -> tuple[np.ndarray, np.ndarray] | None:
        """For a finely sampled curve: some outputs, and the increasing place of every output.

        Moments and indices are then integrated at those outputs and interpolated between them.
        """
        return None

    @property
    def joint(self) -> JointLaw:
        """The inputs' law."""
        return self.dependence or JointLaw(self.inputs)

    def points(self, unit: np.ndarray) -> np.ndarray:
        """Points of the unit cube, mapped to points that follow the inputs' law."""
        return self.joint.points(unit)

    @property
    def together(self) -> int:
        """How many outputs are best evaluated in one call."""
        return 1

    @property
    def constant(self) -> np.ndarray:
        """Flags of the outputs that are known not to vary."""
        return np.zeros(self.outputs, bool)

    @property
    def failed(self) -> np.ndarray:
        """Flags of the outputs whose values are NaN."""
        return np.zeros(self.outputs, bool)

    @property
    def size(self) -> int:
        """The draws of all chains."""
        chains, length = self.shape
        return chains * length

    def typical_draws(self, most: int = TYPICAL_DRAWS) -> np.ndarray:
        """About `most` evenly spaced draws, equally many of each chain."""
        chains, length = self.shape
        count = min(length, max(1, most // chains))
        return (length * np.arange(chains)[:, None] + np.arange(count) * length // count).ravel()

    def groups(self) -> list[np.ndarray]:
        """All outputs, in the groups that are evaluated together."""
        return np.split(np.arange(self.outputs), range(self.together, self.outputs, self.together))


def integers(values: Any) -> tuple[int, ...]:
    """An array of whole numbers in the form that a static field needs."""
    return tuple(np.asarray(values).tolist())


def interleaved(parts: list[Any], places: list[np.ndarray]) -> Any:
    """The rows of several `parts` in one array, where they have the given increasing `places`."""
    if len(parts) == 1:
        return parts[0]
    joined = namespace_of(*parts).empty((sum(map(len, places)), *parts[0].shape[1:]))
    for part, own in zip(parts, places, strict=True):
        joined = assigned(joined, own, part)
    return joined


class AbstractDerived(AbstractFunction):
    """A function of another's values, which is like it unless it says otherwise."""

    latent: AbstractFunction

    @property
    def inputs(self) -> Inputs:
        return self.latent.inputs

    @property
    def outputs(self) -> int:
        return self.latent.outputs

    @property
    def shape(self) -> tuple[int, int]:
        return self.latent.shape

    @property
    def together(self) -> int:
        return self.latent.together

    @property
    def constant(self) -> np.ndarray:
        return self.latent.constant

    @property
    def failed(self) -> np.ndarray:
        return self.latent.failed

    def typical_draws(self, most: int = TYPICAL_DRAWS) -> np.ndarray:
        return self.latent.typical_draws(most)


class Average(AbstractDerived):
    """The average of some draws, as a single draw."""

    draws: Any = eqx.field(static=True, converter=integers)
    weights: np.ndarray | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return 1, 1

    def typical_draws(self, most: int = TYPICAL_DRAWS) -> np.ndarray:
        return ONLY

    def __call__(self, x: Any, draws: np.ndarray, outputs: np.ndarray) -> Any:
        xp, own = namespace_of(x), np.array(self.draws)

        def of_group(group: np.ndarray) -> Any:
            def block(x: Any) -> Any:
                return xp.average(self.latent.evaluate(x, own, group), 0, self.weights)

            return in_blocks(block, _BLOCK_ENTRIES // (len(own) * len(group)), x)

        # A traced program would grow with the number of groups.
        size = self.together if xp is np else len(outputs)
        return in_blocks(of_group, size, outputs, axis=1)[None]


class Subset(AbstractDerived):
    """Some outputs."""

    chosen: Any = eqx.field(static=True, converter=integers)

    @cached_property
    def _chosen(self) -> np.ndarray:
        return np.array(self.chosen)

    @property
    def outputs(self) -> int:
        return len(self.chosen)

    @property
    def constant(self) -> np.ndarray:
        return self.latent.constant[self._chosen]

    @property
    def failed(self) -> np.ndarray:
        return self.latent.failed[self._chosen]

    def __call__(self, x: Any, draws: np.ndarray, outputs: np.ndarray) -> Any:
        return self.latent.evaluate(x, draws, self._chosen[outputs])

    def observe(
        self, x: np.ndarray, draws: np.ndarray, outputs: np.ndarray, normal: np.ndarray
    ) -> np.ndarray:
        return self.latent.observe(x, draws, self._chosen[outputs], normal)

    def averaged(self) -> AbstractFunction:
        return self.latent._mean.subset(self._chosen)

    def linear_parts(self) -> tuple[AbstractFunction, np.ndarray, np.ndarray] | None:
        if (parts := self.latent.linear_parts()) is None:
            return None
        latent, offset, loadings = parts
        return latent.under(self.dependence), offset[self._chosen], loadings[:, self._chosen]


def _fresh(tree: Any) -> Any:
    """The same arrays, in modules that have cached nothing."""
    tree = copy.copy(tree) if isinstance(tree, Pytree) else tree
    children, structure = jax.tree.flatten(tree, is_leaf=lambda node: node is not tree)
    return jax.tree.unflatten(structure, [c if c is tree else _fresh(c) for c in children])


class PureFunction(Pytree):
    """A pure JAX function from (..., inputs) to ([draws,] ...[, outputs]), in its argument's dtype.

    It is a pytree, so it can be pickled, and passed to a compiled function as an argument.
    """

    function: AbstractFunction
    draws: tuple[int, ...] | None = eqx.field(static=True)
    """None for a function that has one draw, and no axis for it."""
    inputs: int = eqx.field(static=True)
    shape: tuple[int, ...] = eqx.field(static=True)

    def __init__(
        self, function: AbstractFunction, draws: np.ndarray | None, shape: tuple[int, ...] | None
    ) -> None:
        # A copy drops what is cached, which `jax.jit` would take for a new structure.
        self.function = _fresh(function.under(None)).portable()
        self.inputs = len(function.inputs.names)
        self.draws = None if draws is None else integers(draws)
        self.shape = (function.outputs,) if shape is None else shape

    def __call__(self, x: Any) -> jax.Array:
        x, draws = as_points(x, self.inputs), np.array(self.draws or ONLY)
        flat, outputs = x.reshape(-1, self.inputs), np.arange(self.function.outputs)
        # A GPU would otherwise round the factors of float32 products to three digits.
        with jax.default_matmul_precision("highest"):
            values = self.function.evaluate(flat, draws, outputs)
        leading = () if self.draws is None else (len(draws),)
        return values.reshape(leading + x.shape[:-1] + self.shape).astype(x.dtype)
