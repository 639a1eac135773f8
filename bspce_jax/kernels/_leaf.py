"""The type of a tree's array."""

from typing import Any, TypeAlias

Leaf: TypeAlias = Any
"""A NumPy array or number where the tree is built, and a JAX array under tracing."""
