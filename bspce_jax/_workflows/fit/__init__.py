"""The paper's method: one sparse polynomial for each output, sampled until it converges."""
