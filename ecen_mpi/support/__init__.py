"""Utilities for every layer: errors, files, array types and calls to the operating system."""
