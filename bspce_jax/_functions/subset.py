"""The former home of `Subset`."""

from .base import Subset

__all__ = ["Subset"]
