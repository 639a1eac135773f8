"""The former name of `AbstractFunction.under`."""

from .base import AbstractFunction

UnderJointLaw = AbstractFunction.under
