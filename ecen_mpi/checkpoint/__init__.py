"""Checkpoints: the file, the names of what it stores, and the migration of older formats."""
