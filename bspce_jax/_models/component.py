"""What the parts of a Gaussian-process model have in common: named parameters."""

from typing import Any

import equinox as eqx
from jaxtyping import Array

Params = dict[str, Any]
"""Arrays by name. A part made of parts holds a dict for each."""


class Component(eqx.Module):
    """Its fields are fixed settings. What is learned comes in `params`."""

    def shapes(self, inputs: int) -> dict[str, Any]:
        """The name and shape of each parameter. All are standard normal under the prior."""
        return {}

    def constrain(self, normal: Params, relevance: Array) -> Params:
        """The `params` that the other methods get, from those standard normal numbers.

        `relevance` is a unit vector of how much each input matters, which the polynomial learns
        too. The inputs may be padded with some that are always zero, and have no relevance.
        """
        return normal
