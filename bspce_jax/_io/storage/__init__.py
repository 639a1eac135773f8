"""Models and checkpoints on disk, one format version a file."""
