"""Pure JAX functions on arrays, each good under `jit`, `vmap` and, where it applies, `grad`."""
