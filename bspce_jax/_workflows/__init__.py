"""What users call: each takes runs or measurements through the engine to a result."""
