"""The statistical models, each a pytree with a log density over named parameters."""
