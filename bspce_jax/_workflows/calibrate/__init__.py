"""Which inputs fit the measurements: from the measurements to draws of the inputs."""
