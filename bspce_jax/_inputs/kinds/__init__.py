"""The kinds of input, one a file. Users declare them by marginals."""
