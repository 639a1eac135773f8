"""The base of everything that functions are made of."""

import dataclasses
from typing import Any

import equinox as eqx


class Pytree(eqx.Module):
    # Arrays cannot be hashed, and `jax.jit` hashes the function that it is given.
    __hash__ = object.__hash__

    def __eq__(self, other: object) -> bool:
        return self is other

    # Equinox makes a pytree of each method that is looked up, which takes longer than most run.
    __getattribute__ = object.__getattribute__

    def __getstate__(self) -> dict[str, Any]:
        """Copies and pickles leave out what is cached."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
