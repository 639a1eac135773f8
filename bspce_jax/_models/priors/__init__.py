"""Priors, one a file. `base` states what a sampler may ask of any of them."""
