"""How the noise changes over the inputs, one kind a file."""
