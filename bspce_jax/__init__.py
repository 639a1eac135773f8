"""Fully Bayesian sparse polynomial chaos expansions in JAX.

Names load on first use, so that the command line can answer `--help` without importing JAX.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
