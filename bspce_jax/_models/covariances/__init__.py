"""The covariance of a Gaussian-process residual, one kind a file."""
