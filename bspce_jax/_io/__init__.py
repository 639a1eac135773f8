"""Files: users' tables, and saved models."""
