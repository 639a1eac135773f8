"""From checked runs to an average of models: candidates, their chains, and their weights."""
