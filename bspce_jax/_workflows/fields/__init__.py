"""Many outputs as a few columns: alignment and shared components, in NumPy."""
