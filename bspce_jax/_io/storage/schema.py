"""Model format 3: the names that files give to classes and their fields.

Files outlive releases. A class or a field may be renamed freely if its entry here follows it, but
a stored name keeps its meaning, and a new field needs a default. Loading builds these classes,
and the user's own subclasses that are already defined. It imports and unpickles nothing.
"""

import dataclasses
from collections.abc import Iterator
from typing import Any

from ..._functions.base import AbstractFunction, Subset
from ..._functions.columns import Columns
from ..._functions.decoder import Decoder
from ..._functions.expansion import Expansion
from ..._functions.field import Field
from ..._functions.links import BoxCox, Logit
from ..._functions.mixture import Mixture
from ..._functions.polynomial import Polynomial
from ..._functions.process import Process
from ..._functions.transformed import Transformed
from ..._functions.warping import BoundedPower, Knots, Warping
from ..._inference.problem import Problem
from ..._inputs.cloud import Cloud
from ..._inputs.joint import JointLaw
from ..._inputs.mixture import GaussianMixture
from ..._inputs.runs import Runs
from ..._models.covariances.base import AbstractCovariance, Pair
from ..._models.covariances.matern import WarpedMatern
from ..._models.noise.base import AbstractNoise
from ..._models.noise.proportional import ProportionalNoise
from ..._results.emulator import Emulator
from ..._results.field import SharedEmulator
from ..._results.members import Column, Member
from ..._results.posterior import Posterior
from ..._results.result import Result
from .columns import _Finished
from .model import UndefinedClassError

_EMULATOR = "function=surrogate runs seed predicted elpd members=parts"

KINDS: dict[str, tuple[type, str]] = {
    "result": (Result, "function=surrogate runs seed"),
    "posterior": (Posterior, "problem draws"),
    "emulator": (Emulator, _EMULATOR),
    "field emulator": (SharedEmulator, f"{_EMULATOR} summary alignment spread"),
    "member": (Member, "variables kind weight process x transformed log_ratios"),
    "column": (Column, "function=surrogate predicted log_density members"),
    "finished column": (_Finished, "key column"),
    "problem": (Problem, "basis runs prior sampler seed streams selected counted"),
    "runs": (Runs, "inputs x y names shape grid extras"),
    "joint law": (JointLaw, "inputs copula cloud"),
    "normal mixture": (GaussianMixture, "weights means roots"),
    "cloud": (Cloud, "samples"),
    "polynomial": (Polynomial, "basis draws selected dependence"),
    "expansion": (Expansion, "basis coefficients dependence"),
    "process": (
        Process,
        "basis coefficients noise_std states noise noise_params width covariance params centres "
        "weights dependence",
    ),
    "transformed": (Transformed, "latent link bounds dependence"),
    "mixture": (Mixture, "inputs=law members dependence"),
    "columns": (Columns, "columns dependence"),
    "subset": (Subset, "latent chosen dependence"),
    "field": (Field, "latent decoders weights fixed dependence"),
    "decoder": (Decoder, "mean shapes kept noise_std warping scale"),
    "warping": (Warping, "name knots powers places span"),
    "knots": (Knots, "common offset loadings lead"),
    "bounded power": (BoundedPower, "origin unit exponent least most"),
    "box-cox": (BoxCox, "power origin unit ceiling"),
    "logit": (Logit, "lower upper"),
    "warped matern": (WarpedMatern, ""),
    "pair of covariances": (Pair, "first second added"),
    "proportional noise": (ProportionalNoise, ""),
}
"""Each kind's class and stored fields. `a=b` is stored as `a`, and is the class's argument `b`."""

_KIND_OF = {cls: kind for kind, (cls, _) in KINDS.items()}
_EXTENSIBLE = (AbstractCovariance, AbstractNoise, AbstractFunction)
_OWN = "class "
"""With its qualified name, the kind of a user's own class."""


def arguments_of(kind: str) -> dict[str, str]:
    """The class's argument for each stored field."""
    return {word.split("=")[0]: word.split("=")[-1] for word in KINDS[kind][1].split()}


def described(value: Any) -> tuple[str, dict[str, Any]]:
    """An object's kind and stored fields."""
    if kind := _KIND_OF.get(type(value)):
        read = value._parts().get if isinstance(value, Result) else value.__getattribute__
        return kind, {name: read(argument) for name, argument in arguments_of(kind).items()}
    if not isinstance(value, _EXTENSIBLE):
        raise TypeError(
            f"A {type(value).__name__} cannot be saved. The fields of your own class may hold "
            "numbers, text, arrays, tuples, dicts, and other covariances, noises or functions."
        )
    return _own_kind(type(value)), {name: getattr(value, name) for name in _fields(type(value))}


def built(kind: str, parts: dict[str, Any]) -> Any:
    """The object that `described` took apart."""
    if kind.startswith(_OWN):
        return _built_own(kind, parts)
    if kind not in KINDS or not parts.keys() <= (arguments := arguments_of(kind)).keys():
        raise ValueError(f"it holds a {kind!r}, which may need a newer bspce_jax")
    return KINDS[kind][0](**{arguments[name]: part for name, part in parts.items()})


def _built_own(kind: str, parts: dict[str, Any]) -> Any:
    named = [cls for cls in _subclasses(*_EXTENSIBLE) if _own_kind(cls) == kind]
    if not (fitting := [cls for cls in named if set(_fields(cls)) == set(parts)]):
        raise UndefinedClassError(
            f"holds an object of the {kind}, which "
            + ("now has other fields" if named else "is not defined in this process")
            + ". Before loading, import or define that class as it was saved: in a module of "
            f"that name, with the fields ({', '.join(parts)})."
        )
    # A notebook may have defined it several times. Its `__init__` need not take the fields.
    value: Any = object.__new__(fitting[-1])
    for name, part in parts.items():
        object.__setattr__(value, name, part)
    return value


def _own_kind(cls: type) -> str:
    return f"{_OWN}{cls.__module__}.{cls.__qualname__}"


def _fields(cls: type) -> list[str]:
    return [field.name for field in dataclasses.fields(cls)]


def _subclasses(*bases: type) -> Iterator[type]:
    for base in bases:
        yield base
        yield from _subclasses(*base.__subclasses__())
