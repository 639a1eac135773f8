"""What is computed from the draws. Everything streams over outputs, one at a time."""
